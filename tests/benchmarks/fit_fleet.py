"""A fleet starts from lives that are wrong by a factor of two, follows the advice, and fits what happened.

Its alarms are those of the E4 sweep, at the placeholder prices. A truck drives the advised route until it
breaks down or is repaired, so the advice decides what the fleet can learn. Each cost is the expectation of
the advised plan under the true life. Work on the fit with another seed, and report this one.
"""

import statistics
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import limphome
from limphome.messages.parse import parse_alarm
from limphome.stages.enrich import enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.select import Ranking
from limphome.stages.state import State
from tests.benchmarks.measure import Row, print_rows
from tests.support import e4
from tests.support.histories import case_lines, distribution_of, fitted_rows, write_history

SEED = 1
FLEETS = 10
CASES = 200
# The lives that it starts from, as a multiple of the true ones, and how often it fits on the way.
STARTS = {"twice too long": (2, 1), "twice too short": (0.5, 1), "twice too short, four fits": (0.5, 4)}
TRUE_LIVES = {
    "SPN 100": {"distribution": "lognormal", "mean": 60, "std": 40},
    "SPN 110": {"distribution": "weibull", "shape": 2.5, "scale": 150},
    "SPN 111": {"distribution": "lognormal", "mean": 300, "std": 150},
    "SPN 168": {"distribution": "normal", "mean": 250, "std": 70},
    "SPN 3251": {"distribution": "weibull", "shape": 1.3, "scale": 900},
}


def faults_csv(factor):
    lines = ["code,distribution,mean,std,shape,scale,unit"]
    for code, life in TRUE_LIVES.items():
        mean, std, scale = (life[name] * factor if name in life else "" for name in ("mean", "std", "scale"))
        lines.append(f"{code},{life['distribution']},{mean},{std},{life.get('shape', '')},{scale},km")
    return "\n".join(lines)


def cases_on(folder):
    """For each code, the 52 alarms with the life that this site gives."""
    site = limphome.load_site(folder)
    return {
        code: [
            enrich(site, parse_alarm(alarm | {"remaining_life": None, "fault": {"code": code}}), State())
            for alarm in e4.sweep()
        ]
        for code in TRUE_LIVES
    }


def follow_advice(folder, true_cases):
    """The mean true cost of an alarm, and by code how far each alarm's advice drives before the repair."""
    costs, exposed_km = [], {code: [] for code in TRUE_LIVES}
    for code, cases in cases_on(folder).items():
        for case, true_case in zip(cases, true_cases[code], strict=True):
            plans = generate(case).plans
            ranking = Ranking(case, plans, evaluate(case, plans))
            (score,) = evaluate(true_case, [ranking[ranking.pick].plan])
            costs.append(true_case.situation.prices.cost(score.amounts))
            exposed_km[code].append(score.exposed_km)
    return np.mean(costs), exposed_km


def learn(folder, exposed_km, true_cases, fits, rng):
    """The cost after the last fit, and each code's breakdowns. Each fit has the whole history so far."""
    lines = []
    each = CASES // fits
    for _ in range(fits):
        for code, life in TRUE_LIVES.items():
            lines += case_lines(
                code, distribution_of(life).rvs(each, rng), rng.choice(exposed_km[code], each)
            )
        fitted_rows(write_history(folder.parent / "history.csv", lines), folder)
        cost, exposed_km = follow_advice(folder, true_cases)
    broken = Counter(line.partition(",")[0] for line in lines if line.endswith("breakdown"))
    return cost, [broken[code] for code in TRUE_LIVES]


def rows(seed=SEED):
    with tempfile.TemporaryDirectory() as scratch:

        def site_with(factor):
            return e4.copy_site(Path(scratch) / "site", site=e4.priced(), faults=faults_csv(factor))

        true_cases = cases_on(site_with(1))
        knowing, _ = follow_advice(site_with(1), true_cases)
        for name, (factor, fits) in STARTS.items():
            before, exposed_km = follow_advice(site_with(factor), true_cases)
            fleets = [
                learn(site_with(factor), exposed_km, true_cases, fits, np.random.default_rng([seed, fleet]))
                for fleet in range(FLEETS)
            ]
            after, breakdowns = zip(*fleets, strict=True)
            by_code = "/".join(f"{count:.1f}" for count in np.mean(breakdowns, axis=0))
            costs = f"{before:,.1f} before, {np.mean(after):,.1f} after, {knowing:,.1f} knowing"
            yield Row(
                f"Share of the gap in cost that is closed: {name}",
                [(before - cost) / (before - knowing) for cost in after],
                at_least=0.8,
                note=f"{costs}; {by_code} broke down",
                average=statistics.mean,
            )


if __name__ == "__main__":
    print_rows(list(rows(*map(int, sys.argv[1:]))))
