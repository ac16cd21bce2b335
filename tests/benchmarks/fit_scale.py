"""The CPU time of `fit` with its report, for a million rows against 100,000. Python's start is in neither."""

import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.measure import Row, print_rows
from tests.support.histories import case_lines, fitted_rows, write_history
from tests.support.sites import write_site

SEED = 1
RUNS = 3
CODES = 20


def history(path, count):
    rng = np.random.default_rng(SEED)
    each = count // CODES
    lines = []
    for number in range(CODES):
        scale_km = 100 + 20 * number
        lives_km = scale_km * rng.weibull(2, each)
        lines += case_lines(f"SPN {100 + number} FMI 3", lives_km, rng.uniform(0, 1.1 * scale_km, each))
    rng.shuffle(lines)
    with_ids = [f"alarm-{number},{line}" for number, line in enumerate(lines)]
    return write_history(path, with_ids, header="alarm_id,code,km,outcome")


def cpu_seconds(file, folder):
    site = write_site(folder / "site", faults=None)
    start = time.process_time()
    assert len(fitted_rows(file, site, "--report", folder / "report.html")) == CODES
    return time.process_time() - start


def rows():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        small, large = (history(folder / f"{count}.csv", count) for count in (100_000, 1_000_000))
        cpu_seconds(small, folder)  # the imports
        pairs = [(cpu_seconds(large, folder), cpu_seconds(small, folder)) for _ in range(RUNS)]
    note = ", ".join(f"{seconds:.1f} s" for seconds in np.median(pairs, axis=0))
    yield Row(
        "`fit` of 1,000,000 rows / 100,000", [one / other for one, other in pairs], at_most=12, note=note
    )


if __name__ == "__main__":
    print_rows(list(rows()))
