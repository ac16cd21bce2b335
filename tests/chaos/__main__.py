import argparse
import os
import tempfile
import time

from tests.chaos.open_alarms import OpenAlarmTraffic
from tests.chaos.recovery import measure_recovery
from tests.chaos.storm import run_storm
from tests.chaos.traffic import Traffic

RECOVERY_LIMIT_S = 30

parser = argparse.ArgumentParser(
    prog="python -m tests.chaos", description="Check the guarantee under SIGKILL."
)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--alarms", type=int, default=10_000)
parser.add_argument("--kills", type=int, default=36)
parser.add_argument("--only-revisions", action="store_true", help="only the storm with open alarms")
options = parser.parse_args()

for name in [name for name in os.environ if name.startswith("LIMPHOME_")]:
    del os.environ[name]


def storm(folder, alarms, kills, traffic):
    started = time.monotonic()
    faults, figures = run_storm(folder, options.seed, alarms, kills, traffic)
    for name, value in {
        "seed": options.seed,
        **figures,
        "seconds": round(time.monotonic() - started),
    }.items():
        print(f"{name:<18}{value}", flush=True)
    for kind, names in faults.items():
        print(f"FAILED, {kind}: {len(names)}, such as {names[:5]}")
    if faults:
        raise SystemExit(1)


with tempfile.TemporaryDirectory(prefix="limphome-chaos-") as folder:
    if not options.only_revisions:
        storm(folder, options.alarms, options.kills, Traffic)
        print("None lost, none doubled, and every answer equals decide's.\n", flush=True)
    storm(folder, options.alarms // 50, min(options.kills, 12), OpenAlarmTraffic)
    print("No revision skipped or doubled, and each last one agrees with the final state.", flush=True)
    if options.only_revisions:
        raise SystemExit
    print("\nRecovery after a SIGKILL:", flush=True)
    recovery_s = measure_recovery(folder)
    for victim, seconds in recovery_s.items():
        print(f"{victim:<18}{seconds:.1f} s")
    if max(recovery_s.values()) > RECOVERY_LIMIT_S:
        raise SystemExit(f"FAILED: the limit is {RECOVERY_LIMIT_S} s")
