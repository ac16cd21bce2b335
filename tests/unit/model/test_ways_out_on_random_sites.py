"""Vans, spares, drivers' hours and bays, mixed with all else on seeded random sites.

`python -m tests.benchmarks.many_seeds` runs the same checks on many more.
"""

import pytest

import limphome
from tests.support import e4
from tests.support.logbook import breaches
from tests.support.mixed_checks import CHECKS
from tests.support.random_sites import SHARES, mixed_features

SEEDS = [1001, 1000, 1010, 1088, 1004, 1007, 1009, 1051, 1089]


def met_by(check, folder, seeds):
    return set().union(*(CHECKS[check](folder / str(seed), seed) for seed in seeds))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_reference_agrees(tmp_path, seed):
    CHECKS["reference"](tmp_path, seed)


def test_the_sites_have_every_addition_between_them():
    assert {feature for seed in SEEDS for feature in mixed_features(seed)} == set(SHARES)


def test_the_simulation_agrees(tmp_path):
    assert met_by("simulation", tmp_path, SEEDS) >= {"plain", "van", "spare"}


def test_no_timeline_breaks_its_drivers_clocks(tmp_path):
    assert met_by("clocks", tmp_path, SEEDS) >= {"truck break", "truck rest", "spare break", "spare rest"}


def test_offering_a_van_or_a_spare_never_makes_the_pick_dearer(tmp_path):
    assert met_by("offers", tmp_path, [1071, *SEEDS[:3]]) == {"van saves", "spares saves"}


@pytest.mark.parametrize(
    ("clock", "name"), [("until_break_h", "break"), ("driving_left_h", "driving"), ("duty_left_h", "window")]
)
def test_a_timeline_that_ignores_a_clock_is_found_out(clock, name):
    answer = limphome.decide(limphome.load_site(e4.SITE), e4.case())
    # The baseline's last drive ends 2.3 h to the customer and 1.125 h to a workshop later.
    found = breaches(answer.decision(answer.baseline), {"rules": "eu", clock: 3}, answer.planned_from)
    assert [text.split()[-1] for text in found] == [name]
    assert "0.425 h past" in found[0]
