"""What a van, a spare truck and knowing the driver's hours each save, on the alarms of `savings.py`.

The scenarios were fixed before their results were seen. Do not tune them.
"""

import csv
import random
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import limphome
from limphome.messages.parse import parse_alarm
from limphome.simulation.play import play
from limphome.stages.enrich import Case, enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.select import Ranking
from limphome.stages.state import State
from tests.benchmarks.savings import SEED, real_roads
from tests.reference.hours import RULES
from tests.support import e4, extracts
from tests.support.random_sites import write_table

MAPS = {"porto": ("Porto", "eu"), "imperial": ("Imperial", "us")}
ALARMS, RUNS = 100, 500
VAN_EVERY = 3  # workshops
SPARES = 2
FAULT = {"code": "MADE_UP", "roadside_repair_h": 1.5, "roadside_share": 0.7}
OFFERS = {"A van": ["van"], "A spare": ["spare"], "Both": ["van", "spare"]}


class Pick(NamedTuple):
    case: Case
    plan: object

    def played(self):
        """The amounts of evenly spread lives and evenly spread luck of the van."""
        rng = np.random.default_rng(SEED)
        quantiles = (np.arange(RUNS) + 0.5) / RUNS
        return play(self.case, self.plan, quantiles, van_luck=rng.permutation(quantiles))

    def cost(self):
        return self.case.situation.prices.costs(self.played()).mean()


def pick_for(case):
    plans = generate(case).plans
    ranking = Ranking(case, plans, evaluate(case, plans))
    return Pick(case, ranking[ranking.pick].plan)


def site_with(folder, offer, copy):
    """Every third workshop has a van, and the spares stand at random workshops, ready in half an hour."""
    shutil.copytree(folder, copy)
    with (copy / "workshops.csv").open(encoding="utf-8-sig", newline="") as file:
        workshops = list(csv.DictReader(file))
    if "van" in offer:
        vans = [row | {"has_van": str(n % VAN_EVERY == 1).lower()} for n, row in enumerate(workshops)]
        write_table(copy / "workshops.csv", vans)
    write_table(copy / "faults.csv", [FAULT | e4.normal_life(100, 25)])  # each alarm has its own life
    if "spare" in offer:
        spares = [
            {"spare_id": f"X{number}", "ready_h": 0.5}
            | {key: row[key] for key in ("node_id", "lat", "lon") if row.get(key)}
            for number, row in enumerate(random.Random(SEED).sample(workshops, SPARES), 1)
        ]
        write_table(copy / "spares.csv", spares)
    return limphome.load_site(copy)


def driver_on_shift(rng, name):
    """At a random moment of a full window, having driven for 30% to 80% of the time since it began."""
    rules = RULES[name]
    on_duty_h = rng.uniform(0, rules.window_h)
    driven_h = min(on_duty_h * rng.uniform(0.3, 0.8), rules.driving_h)
    return {
        "rules": name,
        "until_break_h": round(rules.break_after_h - driven_h % rules.break_after_h, 2),
        "driving_left_h": round(rules.driving_h - driven_h, 2),
        "duty_left_h": round(rules.window_h - on_duty_h, 2),
    }


def costs_on(site, alarms):
    """Of the picks, by alarm. One that has no answer is left out."""
    picks = {}
    for alarm in sorted(
        alarms, key=lambda alarm: str(alarm["fault"])
    ):  # those of one skill share their rescue
        try:
            pick = pick_for(enrich(site, parse_alarm(alarm), State()))
            picks[alarm["alarm_id"]] = pick.cost()
        except limphome.MessageError as error:
            print(f"{alarm['alarm_id']}: {error}", file=sys.stderr)
    return picks


def with_and_without_the_clocks(site, alarms):
    """For each alarm, three costs: the pick that ignores the clocks, that pick under them, and theirs."""
    for alarm in sorted(alarms, key=lambda alarm: str(alarm["fault"])):
        try:
            case = enrich(site, parse_alarm(alarm), State())
            blind = pick_for(enrich(site, parse_alarm(alarm | {"driver": None}), State()))
            under_clocks = replace(
                blind.case, situation=replace(blind.case.situation, driver=case.situation.driver)
            )
            yield blind.cost(), blind._replace(case=under_clocks).cost(), pick_for(case).cost()
        except limphome.MessageError as error:
            print(f"{alarm['alarm_id']}: {error}", file=sys.stderr)


def print_row(scenario, what, before, after, note=""):
    costs = np.column_stack((before, after))
    resampled = np.random.default_rng(SEED).choice(costs, (2000, len(costs))).mean(axis=1)
    low, high = np.percentile(1 - resampled[:, 1] / resampled[:, 0], [2.5, 97.5])
    before, after = costs.T
    cells = [
        scenario,
        what,
        str(len(costs)),
        f"{before.mean():,.0f}",
        f"{after.mean():,.0f}",
        f"{1 - after.sum() / before.sum():.0%} ({low:.0%} to {high:.0%})",
        str(np.count_nonzero(after < before - 1)),
        str(np.count_nonzero(after > before + 1)),
    ]
    print(f"| {' | '.join(cells)} |{note}", flush=True)


def report(scenario, folder, alarms, rules):
    alarms = [alarm | {"fault": {"code": FAULT["code"]} | alarm.get("fault", {})} for alarm in alarms]
    plain_site = site_with(folder, [], folder.with_name(f"{folder.name}-plain"))
    plain = costs_on(plain_site, alarms)
    for number, (what, offer) in enumerate(OFFERS.items()):
        site = site_with(folder, offer, folder.with_name(f"{folder.name}-{number}"))
        picks = costs_on(site, alarms)
        print_row(scenario, what, [plain[each] for each in plain], [picks[each] for each in plain])
    rng = random.Random(SEED)
    alarms = [alarm | {"driver": driver_on_shift(rng, rules)} for alarm in alarms]
    for what, each_site in (("The hours", plain_site), ("The hours, given both", site)):
        promised, blind, knowing = np.array(list(with_and_without_the_clocks(each_site, alarms))).T
        print_row(scenario, what, blind, knowing, f" With no limits: {promised.mean():,.0f}")


def report_stopped(scenario, folder, alarms, _):
    """For trucks that cannot drive on, where the van's rival is a tow."""
    offers = {"plain": [], "A van": ["van"], "A spare": ["spare"]}
    sites = {
        what: site_with(folder, offer, folder.with_name(f"{folder.name}-stopped-{what}"))
        for what, offer in offers.items()
    }
    for state, lamp, changes in (
        ("red lamp", {"lamp": "red"}, {}),
        ("broken down", {}, {"broken_down": True}),
    ):
        stopped = [
            alarm | changes | {"fault": {"code": FAULT["code"]} | alarm.get("fault", {}) | lamp}
            for alarm in alarms
        ]
        costs = {what: costs_on(site, stopped) for what, site in sites.items()}
        plain = costs.pop("plain")
        for what, picks in costs.items():
            print_row(f"{scenario}, {state}", what, list(plain.values()), [picks[each] for each in plain])


def scenarios(scratch, wanted):
    prices = e4.priced(van_callout=400, spare_truck=500)
    if "e4" in wanted:
        yield "E4 sweep", e4.copy_site(scratch / "e4", site=prices), e4.sweep(), "eu"
    if not extracts.EXTRACTS.is_dir():
        print("The real roads are left out: there are no extracts in ../shared/data.")
        return
    for name, (title, rules) in MAPS.items():
        if name in wanted:
            _, alarms = real_roads(name, scratch / name, mixed=True)
            yield f"{title}, mixed", scratch / name, alarms[:ALARMS], rules


if __name__ == "__main__":
    headings = ["Scenario", "Added", "Alarms", "Cost without", "Cost with", "Saving", "Cheaper", "Dearer"]
    print(f"| {' | '.join(headings)} |\n{'|---' * len(headings)}|")
    with tempfile.TemporaryDirectory() as temporary:
        for scenario in scenarios(Path(temporary), sys.argv[1:] or ["e4", *MAPS]):
            report(*scenario)
            report_stopped(*scenario)
