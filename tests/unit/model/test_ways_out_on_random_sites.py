"""Vans, spares, drivers' hours and bays, mixed with all else on seeded random sites.

`python -m tests.benchmarks.many_seeds` runs the same checks on many more.
"""

import pytest

from tests.support import mixed_checks

SEEDS = range(1000, 1030)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("check", mixed_checks.CHECKS)
def test_a_mixed_site(tmp_path, check, seed):
    mixed_checks.CHECKS[check](tmp_path, seed)
