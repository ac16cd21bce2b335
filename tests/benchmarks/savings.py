"""What limphome saves against the best of four simple rules, with the life right and 30% shorter.

The scenarios were fixed before any result was seen. Do not tune them. The real roads need the extracts in
../shared/data; their workshops, faults and missions are made up, and their traffic is the importer's guess.
"""

import csv
import random
import sys
import tempfile
from pathlib import Path

import numpy as np

import limphome
from limphome.messages.parse import parse_alarm
from limphome.simulation.compare import Contest, compare
from limphome.simulation.policies import POLICIES, VAN_POLICY
from limphome.stages.enrich import enrich
from limphome.stages.state import State
from tests.support import e4, extracts
from tests.support.random_sites import write_table

SEED, RUNS, ALARMS = 1, 2000, 200
LIFE_FACTORS = (1, 0.7)
OPENING_HOURS = (
    "24/7",
    "Mo-Fr 07:00-17:00",
    "Mo-Fr 08:00-18:00; Sa 08:00-13:00",
    "Mo-Fr 07:30-12:00,13:00-16:30",
    "Mo-Sa 06:00-22:00",
    "Mo-Fr 07:00-19:00",
)
TOUR_STOPS = (3, 6, 10)
TOUR_EVERY = 6  # so half of the alarms are tours
WAITS_H = (0, 0.5, 1, 2, 4)
SKILLS = ("engine", "brakes", "electrics")
REAL_ROADS = {
    "rnv-plain": ("Rhine-Neckar, no waits", "rnv", False),
    "rnv": ("Rhine-Neckar, mixed", "rnv", True),
    "porto": ("Porto, mixed", "porto", True),
    "imperial": ("Imperial, mixed", "imperial", True),
    "harrisburg": ("Harrisburg, mixed", "harrisburg", True),
}


def mix_workshops(folder):
    """Deal out the hours evenly and draw the waits. Half of the workshops lack one or two of three skills."""
    with (folder / "workshops.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    rng = random.Random(SEED)
    for number, row in enumerate(rng.sample(rows, len(rows))):
        row["opening_hours"] = OPENING_HOURS[number % len(OPENING_HOURS)]
        row["wait_h"] = rng.choice(WAITS_H)
        row["skills"] = ";".join(rng.sample(SKILLS, rng.choice([1, 2]))) if rng.random() < 0.5 else ""
    write_table(folder / "workshops.csv", rows)


def real_roads(name, folder, mixed):
    """Twelve made-up workshops and the map's. Half are tours, and three alarms in four need a skill."""
    extracts.import_extract(name, folder, workshops=12, seed=SEED)
    if mixed:
        mix_workshops(folder)
    site, rng = limphome.load_site(folder), random.Random(SEED)
    alarms = extracts.gps_alarms(site, ALARMS, SEED)
    for number, stops in enumerate(TOUR_STOPS):
        tours = extracts.tour_alarms(site, ALARMS, stops, SEED)
        alarms[number::TOUR_EVERY] = tours[number::TOUR_EVERY]
    for alarm in alarms:
        if skill := rng.choice([None, *SKILLS]):
            alarm |= {"fault": {"code": "MADE_UP", "skill": skill}}
    return site, alarms


def scenarios(scratch, wanted):
    """`wanted` holds `e4` and keys of REAL_ROADS. Each takes some minutes."""
    if "e4" in wanted:
        yield "E4 sweep, no costs", limphome.load_site(e4.SITE), e4.sweep()
        yield "E4 sweep", limphome.load_site(e4.copy_site(scratch / "e4", site=e4.priced())), e4.sweep()
    if not extracts.EXTRACTS.is_dir():
        print("The real roads are left out: there are no extracts in ../shared/data.")
        return
    for key, (title, extract, mixed) in REAL_ROADS.items():
        if key in wanted:
            yield title, *real_roads(extract, scratch / key, mixed)


def trials_of(site, alarms):
    """For each life factor, a trial of each alarm. One that has no answer is left out for every policy."""
    rows = []
    # Alarms that need the same skill share their rescue, so they are taken together.
    for alarm in sorted(alarms, key=lambda alarm: str(alarm.get("fault"))):
        try:
            contest = Contest(enrich(site, parse_alarm(alarm), State()))
            rows.append([contest.trial(RUNS, SEED, life_factor) for life_factor in LIFE_FACTORS])
        except limphome.MessageError as error:
            print(f"{alarm['alarm_id']}: {error}", file=sys.stderr)
    return zip(*rows, strict=True)


def saving_on_mixed_rules(trials):
    """Against a dispatcher who knows for each alarm which of the four rules is best."""
    costs = np.array([trial.means[:, 0] for trial in trials])
    return 1 - costs[:, 0].sum() / costs[:, 1:].min(axis=1).sum()


def saving_range(trials, rule):
    """The 95% interval of the saving when the alarms are resampled."""
    costs = np.array([trial.means[[0, list(POLICIES).index(rule)], 0] for trial in trials])
    resampled = np.random.default_rng(SEED).choice(costs, (2000, len(costs))).mean(axis=1)
    return np.percentile(1 - resampled[:, 0] / resampled[:, 1], [2.5, 97.5])


def report(name, site, alarms):
    for life_factor, trials in zip(LIFE_FACTORS, trials_of(site, alarms), strict=True):
        result = compare(trials)
        low, high = saving_range(trials, result.best_simple_rule)
        cells = [
            name,
            f"× {life_factor}",
            f"{len(trials)} of {len(alarms)}",
            *(f"{policy.cost.mean:,.1f}" for policy in result.policies.values()),
            f"{result.saving.mean:.0%} ({low:.0%} to {high:.0%})",
            f"{saving_on_mixed_rules(trials):.0%}",
            f"{result.policies['limphome'].breakdown_probability.mean:.1%}",
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    headings = [
        "Scenario",
        "True life",
        "Alarms",
        *(name for policy, name in POLICIES.items() if policy != VAN_POLICY),
        "Saving",
        "On the best rule for each alarm",
        "Pick breaks down",
    ]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    with tempfile.TemporaryDirectory() as temporary:
        for scenario in scenarios(Path(temporary), sys.argv[1:] or ["e4", *REAL_ROADS]):
            report(*scenario)
