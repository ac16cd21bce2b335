"""The checks on mixed random sites, for more seeds than the tests keep: `FIRST COUNT [CHECK...]`."""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import pytest

from tests.support.mixed_checks import CHECKS
from tests.support.random_sites import mixed_features


def failures_of(name, seeds):
    met, failures, started_s = Counter(), 0, time.process_time()
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            try:
                met.update(CHECKS[name](Path(folder), seed))
            except (Exception, pytest.fail.Exception) as error:
                failures += 1
                print(f"{name} {seed} ({' '.join(mixed_features(seed))}): {error!r:.400}", flush=True)
    took_s = time.process_time() - started_s
    print(f"{name}: {failures} of {len(seeds)} sites fail, in {took_s:.0f} s. Met: {dict(met)}", flush=True)
    return failures


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    sys.exit(any([failures_of(name, range(first, first + count)) for name in sys.argv[3:] or CHECKS]))  # noqa: C419
