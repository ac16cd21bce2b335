import argparse
import os
import tempfile
import time
from collections import Counter
from pathlib import Path

from tests.chaos.choices import ChoiceTraffic
from tests.chaos.history import play_history
from tests.chaos.no_room import FullStore, run_on_a_small_disk, run_out_of_room
from tests.chaos.open_alarms import OpenAlarmTraffic
from tests.chaos.recovery import measure_recovery
from tests.chaos.storm import run_storm
from tests.chaos.traffic import Traffic

RECOVERY_LIMIT_S = 30
HISTORY_STEPS = 150
FULL_FOR_S = 60


def report(faults, figures):
    for name, value in figures.items():
        print(f"{name:<36}{value}", flush=True)
    for kind, names in faults.items():
        print(f"FAILED, {kind}: {len(names)}, such as {names[:5]}")
    if faults:
        raise SystemExit(1)


def storm(folder):
    report(*run_storm(folder, options.seed, options.alarms, options.kills, Traffic))
    print("None lost, none doubled, and no answer differs from decide's.")


def revisions(folder):
    report(*run_storm(folder, options.seed, options.alarms // 50, min(options.kills, 12), OpenAlarmTraffic))
    print("No revision skipped or doubled, and each last one agrees with the final state.")


def choices(folder):
    report(*run_storm(folder, options.seed, options.alarms // 25, min(options.kills, 24), ChoiceTraffic))
    print(
        "Nothing was ever overbooked, each choice was taken or refused once, and no booking lacks its alarm."
    )


def histories(folder):
    faults, checks = {}, Counter()
    for seed in range(options.seed, options.seed + options.histories):
        (folder / str(seed)).mkdir()
        breaches, counts = play_history(folder / str(seed), seed, HISTORY_STEPS, is_live=seed % 2 == 0)
        checks += counts
        if breaches:
            faults[f"seed {seed}"] = breaches
    report(faults, {"steps": options.histories * HISTORY_STEPS, **checks})
    print("Rules 1 to 4 held after every step.")


def full_store(folder):
    report(*run_out_of_room(folder, folder / "data", FullStore, FULL_FOR_S))


def full_disk(folder):
    if result := run_on_a_small_disk(folder, FULL_FOR_S):
        report(*result)
    else:
        print("NOT RUN: it needs `unshare -rm`, which this system refuses.")


def recovery(folder):
    seconds = measure_recovery(folder)
    too_slow = [victim for victim in seconds if seconds[victim] > RECOVERY_LIMIT_S]
    figures = {victim: f"{seconds[victim]:.1f} s" for victim in seconds}
    report({f"over {RECOVERY_LIMIT_S} s": too_slow} if too_slow else {}, figures)


PARTS = {
    part.__name__: part for part in (storm, revisions, choices, histories, full_store, full_disk, recovery)
}

parser = argparse.ArgumentParser(
    prog="python -m tests.chaos", description="Check the guarantee and the five rules under abuse."
)
parser.add_argument("--only", choices=PARTS, action="append", help="run this part, and not all")
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--alarms", type=int, default=10_000)
parser.add_argument("--kills", type=int, default=36)
parser.add_argument("--histories", type=int, default=12)
options = parser.parse_args()

for name in [name for name in os.environ if name.startswith("LIMPHOME_")]:
    del os.environ[name]

for name in options.only or PARTS:
    print(f"\n{name}, seed {options.seed}", flush=True)
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="limphome-chaos-") as scratch:
        PARTS[name](Path(scratch).resolve())
    print(f"It took {time.monotonic() - started:.0f} s.", flush=True)
