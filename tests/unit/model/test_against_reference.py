"""The model against the slow reference, on seeded random sites."""

import pytest

import limphome
from tests import reference
from tests.support.answers import ask_model, ask_reference, recommendation, within_tolerance
from tests.support.random_sites import ADDITIONS, random_case

EVERYTHING = tuple(feature for feature in ADDITIONS if feature != "no_mission")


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
    rows = {row.key: row for row in table.rows}
    assert len(rows) == len(table.rows)
    assert rows.keys() == {row.key for row in expected.rows}
    for theirs in expected.rows:
        assert_same_decision(rows[theirs.key], theirs, has_deadline=case.alarm["mission"] is not None)
    assert table.baseline.key == expected.baseline.key
    # Decisions closer than the tolerance may swap places, so the picks are compared by their cost.
    prices = recommendation(case.folder, case.alarm, case.updates).prices
    costs = {
        row.key: prices.public_hour_cost * row.public + prices.delay_hour_cost * row.delay
        for row in expected.rows
    }
    assert costs[table.recommended.key] == pytest.approx(costs[expected.recommended.key], rel=0.005, abs=0.1)


def assert_same_decision(ours, theirs, has_deadline):
    assert ours.risks == within_tolerance(theirs.risks), theirs
    assert (ours.km, ours.hours) == pytest.approx((theirs.km, theirs.hours), abs=1e-3), theirs
    if has_deadline:
        assert ours.late_probability == pytest.approx(theirs.late_probability, abs=0.005), theirs
    # Second routes whose risks tie within rounding may differ, and so may the chance of a breakdown on them.
    if ours.strategy != "deliver_first" or ours.second_route == theirs.second_route:
        assert ours.breakdown_probability == pytest.approx(theirs.breakdown_probability, abs=1e-4), theirs


@pytest.mark.parametrize("seed", range(30))
def test_plain_sites(tmp_path, seed):
    assert_agreement(random_case(tmp_path, seed))


@pytest.mark.parametrize("seed", range(100, 105))
@pytest.mark.parametrize("feature", ADDITIONS)
def test_each_addition(tmp_path, feature, seed):
    assert_agreement(random_case(tmp_path, seed, features=[feature]))


@pytest.mark.parametrize("seed", range(200, 215))
def test_all_additions_at_once(tmp_path, seed):
    assert_agreement(random_case(tmp_path, seed, nodes=9, features=EVERYTHING, workshops=4))


@pytest.mark.parametrize("seed", range(300, 310))
def test_the_95th_percentile_of_delay(tmp_path, seed):
    case = random_case(tmp_path, seed, features=["hours"] if seed % 2 else [])
    answer = recommendation(case.folder, case.alarm, case.updates)
    percentiles = {tuple(d.first_route.nodes): d.delay_p95_h for d in answer.decisions}
    for theirs in reference.decide(case.folder, case.alarm, case.updates).decisions:
        # Delay jumps between outcomes, so the tolerance goes on the share as well.
        low, high = theirs.delay_percentile(0.945), theirs.delay_percentile(0.955)
        assert low - 0.02 <= percentiles[theirs.nodes] <= high + 0.02, theirs.nodes
