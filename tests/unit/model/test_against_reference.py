"""The model against the slow reference, on seeded random sites."""

import pytest

import limphome
from tests import reference
from tests.support.answers import ask_model, ask_reference, recommendation, within_money, within_tolerance
from tests.support.random_sites import random_case

ROADS_AND_WORKSHOPS = ("turns", "limits", "hours", "skills", "live_roads", "days")
EVERYTHING = (*ROADS_AND_WORKSHOPS, "limp", "stops")
MIXES = [
    "costs",
    "tour",
    "costs tour",
    "costs no_mission",
    "costs hours",
    "costs stops",
    "own_prices",
    "costs tour own_prices",
    "costs tour hours",
    "costs tour limp",
    "costs tour turns",
    "red_lamp",
    "costs tour hours red_lamp",
    "broken_down",
    "costs tour skills own_prices broken_down",
    "costs tour live_roads limits broken_down",
    "costs cut_off",
    "costs tour cut_off",
]


def assert_agreement(case):
    try:
        assert_same_answer(case, fineness=1)
    except AssertionError:
        # The reference's usual steps miss the tolerance on one site in twenty or so.
        assert_same_answer(case, fineness=5)


def assert_same_answer(case, fineness):
    try:
        expected = ask_reference(case.folder, case.alarm, case.updates, fineness)
    except reference.NoAnswer:
        with pytest.raises(limphome.MessageError):
            ask_model(case.folder, case.alarm, case.updates)
        return
    table = ask_model(case.folder, case.alarm, case.updates)
    ours, theirs = table.by_key, expected.by_key
    assert ours.keys() == theirs.keys()
    for key in theirs:
        assert_same_decision(ours[key], theirs[key])
    assert table.baseline.key == expected.baseline.key
    assert_same_decision(table.baseline, expected.baseline)
    # Decisions closer than the tolerance may swap places, so the picks are compared by their cost.
    assert theirs[table.recommended.key].cost == pytest.approx(expected.recommended.cost, rel=0.005, abs=0.1)
    assert table.recommended.cost == within_money(expected.recommended.cost)


def assert_same_decision(ours, theirs):
    assert ours.ruled_out == theirs.ruled_out, theirs
    assert (ours.km, ours.hours) == pytest.approx((theirs.km, theirs.hours), abs=1e-3), theirs
    assert ours.delay == within_tolerance(theirs.delay), theirs
    assert ours.late_probability == pytest.approx(theirs.late_probability, abs=0.005), theirs
    assert ours.cost == within_money(theirs.cost), theirs
    if (ours.second_route, ours.workshop_id) != (theirs.second_route, theirs.workshop_id):
        # Ways on from the last stop may differ where their costs tie, and so may what makes up those costs.
        assert ours.strategy == "deliver_first", theirs
        assert ours.cost == pytest.approx(theirs.cost, rel=0.001, abs=0.1), theirs
        return
    assert ours.public == within_tolerance(theirs.public), theirs
    assert ours.breakdown_probability == pytest.approx(theirs.breakdown_probability, abs=1e-4), theirs
    assert ours.fleet_cost == within_money(theirs.fleet_cost), theirs
    for name in ours.items | theirs.items:
        assert ours.items.get(name, 0) == within_money(theirs.items.get(name, 0)), (name, theirs)


@pytest.mark.parametrize("seed", range(30))
def test_plain_sites(tmp_path, seed):
    assert_agreement(random_case(tmp_path, seed))


@pytest.mark.parametrize("seed", range(100, 105))
@pytest.mark.parametrize("feature", [*EVERYTHING, "no_mission"])
def test_each_addition(tmp_path, feature, seed):
    assert_agreement(random_case(tmp_path, seed, features=[feature]))


@pytest.mark.parametrize("seed", range(200, 215))
def test_all_additions_at_once(tmp_path, seed):
    assert_agreement(random_case(tmp_path, seed, nodes=9, features=EVERYTHING, workshops=4))


@pytest.mark.parametrize("number", range(4))
@pytest.mark.parametrize("mix", MIXES)
def test_costs_tours_and_tows(tmp_path, mix, number):
    # The routes of a tour multiply with each stop, so its site is smaller.
    nodes = 5 if "tour" in mix else 7
    seed = 500 + 4 * MIXES.index(mix) + number
    assert_agreement(random_case(tmp_path, seed, nodes, features=mix.split()))


@pytest.mark.parametrize("seed", range(700, 710))
def test_all_additions_on_a_priced_tour(tmp_path, seed):
    features = [*EVERYTHING, "costs", "tour", "own_prices"]
    assert_agreement(random_case(tmp_path, seed, nodes=6, features=features))


@pytest.mark.parametrize("seed", range(300, 314))
def test_the_95th_percentile_of_delay(tmp_path, seed):
    is_tour = seed >= 310
    features = ["hours"] * (seed % 2) + ["tour"] * is_tour
    case = random_case(tmp_path, seed, nodes=5 if is_tour else 8, features=features)
    answer = recommendation(case.folder, case.alarm, case.updates)
    percentiles = {(tuple(d.first_route.nodes), d.after_stops): d.delay_p95_h for d in answer.decisions}
    for theirs in reference.decide(case.folder, case.alarm, case.updates).decisions:
        # Delay jumps between outcomes, so the tolerance goes on the share as well.
        low, high = theirs.delay_percentiles(0.945, 0.955)
        assert low - 0.02 <= percentiles[theirs.nodes, theirs.after_stops] <= high + 0.02, theirs.nodes
