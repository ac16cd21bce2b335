"""How often the 90% intervals that `fit` states hold the truth, with 70% of the cases censored.

Each trial is one code with a life of its own. Work on the fit with another seed, and report this one.
"""

import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from tests.benchmarks.measure import Row, print_rows
from tests.support.histories import case_lines, distribution_of, fitted_rows, write_history
from tests.support.sites import write_site

SEED = 1
TRIALS = 800
CASES = (10, 30, 300)
CENSORED = 0.7
# The median of the row that faults.csv has beforehand, as a multiple of the true one.
GIVEN = {"no row": None, "right": 1, "half": 0.5, "double": 2}
GIVEN_STD_SHARE = 0.5  # whatever the truth is, the row is shaped like the example's placeholders


def true_life(rng):
    scale_km = rng.uniform(50, 500)
    if rng.random() < 0.5:
        return stats.weibull_min(rng.uniform(1, 4), scale=scale_km)
    return stats.lognorm(rng.uniform(0.3, 1), scale=scale_km)


def farthest_repair_km(life):
    """Repairs come evenly between 0 and this distance, which censors the wanted share."""
    lives_km = life.ppf((np.arange(500) + 0.5) / 500)
    return brentq(lambda km: np.minimum(lives_km / km, 1).mean() - CENSORED, 1, 1e5)


def trials(cases, seed, folder):
    """For each, what was given, the true life and the fitted row, which is None if `fit` declined."""
    rng = np.random.default_rng([seed, cases])
    truths, lines, faults = {}, [], ["code,distribution,mean,std,unit"]
    for number in range(TRIALS):
        code = f"CODE_{number}"
        given = list(GIVEN)[number % len(GIVEN)]
        life = true_life(rng)
        truths[code] = (given, life)
        lines += case_lines(code, life.rvs(cases, rng), rng.uniform(0, farthest_repair_km(life), cases))
        if factor := GIVEN[given]:
            mean = factor * life.median() * np.hypot(1, GIVEN_STD_SHARE)
            faults.append(f"{code},lognormal,{mean:.2f},{mean * GIVEN_STD_SHARE:.2f},km")
    site = write_site(folder / "site", faults="\n".join(faults))
    fitted = fitted_rows(write_history(folder / "history.csv", lines), site, "--dry-run")
    return [(given, life, fitted.get(code)) for code, (given, life) in truths.items()]


def coverage(life, row):
    written = distribution_of(row)
    return {
        "median": row["median"]["low"] <= life.median() <= row["median"]["high"],
        "first tenth": row["first_tenth"]["low"] <= life.ppf(0.1) <= row["first_tenth"]["high"],
        "next truck": life.cdf(written.ppf(0.95)) - life.cdf(written.ppf(0.05)),
    }


def rows(seed=SEED):
    for cases in CASES:
        with tempfile.TemporaryDirectory() as folder:
            results = trials(cases, seed, Path(folder))
        covered = defaultdict(lambda: defaultdict(list))
        for given, life, row in results:
            for name, share in coverage(life, row).items() if row else ():
                covered[name][given].append(float(share))
        declined = sum(row is None for _, _, row in results)
        for name, by_given in covered.items():
            sides = ", ".join(f"{given} {np.mean(by_given[given]):.1%}" for given in GIVEN)
            yield Row(
                f"90% interval that holds the truth: {name}, {cases} cases",
                [share for shares in by_given.values() for share in shares],
                at_least=0.85,
                at_most=0.95,
                note=f"{sides}; {declined} not fitted",
                average=statistics.mean,
            )


if __name__ == "__main__":
    print_rows(list(rows(*map(int, sys.argv[1:]))))
