"""What must hold for any alarm on E4."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import e4
from tests.support.answers import ask_model, within_tolerance

START = datetime.fromisoformat("2026-03-10T00:00:00+01:00")
few = settings(max_examples=25)
kilometres = st.floats(5, 600)
lives = st.one_of(
    st.fixed_dictionaries(
        {"distribution": st.just("normal"), "mean": kilometres, "std": st.floats(0.01, 200)}
    ),
    st.fixed_dictionaries(
        {"distribution": st.just("lognormal"), "mean": kilometres, "std": st.floats(0.01, 200)}
    ),
    st.fixed_dictionaries(
        {"distribution": st.just("weibull"), "shape": st.floats(0.3, 30), "scale": kilometres}
    ),
    st.fixed_dictionaries({"distribution": st.just("exponential"), "mean": kilometres}),
    st.fixed_dictionaries(
        # Never a whole km, where rounding decides on which side of a node the truck stops.
        {
            "distribution": st.just("samples"),
            "values": st.lists(
                st.none() | st.integers(1, 600).map(lambda km: km + 0.5), min_size=1, max_size=8
            ),
        }
    ),
).map(lambda life: life | {"unit": "km"})


@st.composite
def alarms(draw):
    time = START + timedelta(minutes=draw(st.integers(0, 1439)))
    deadline = time + timedelta(minutes=draw(st.integers(-60, 480)))
    return e4.case(
        time=time.isoformat(),
        location=e4.sweep_location(draw(st.integers(0, 260))),
        remaining_life=draw(lives),
        mission={
            "customer": {"node": draw(st.sampled_from(["13", "12", "7", "3"]))},
            "deadline": deadline.isoformat(),
        },
    )


@st.composite
def update_lists(draw):
    """Each has its own time, and they are about so few things that they overwrite each other."""
    changes = st.one_of(
        st.fixed_dictionaries({"link_id": st.sampled_from(["9-10", "10-3"]), "flow": st.integers(0, 2500)}),
        st.fixed_dictionaries({"workshop_id": st.sampled_from(["W2", "W3"]), "wait_h": st.floats(0, 5)}),
        st.fixed_dictionaries({"workshop_id": st.sampled_from(["W2", "W3"]), "available": st.booleans()}),
    )
    return [
        e4.update(**change, time=f"2026-03-10T09:{minute:02}:00+01:00")
        for minute, change in enumerate(draw(st.lists(changes, min_size=2, max_size=8)))
    ]


def with_life_times(alarm, factor, unit="km"):
    life = dict(alarm["remaining_life"], unit=unit)
    for name in life.keys() & {"mean", "std", "scale"}:
        life[name] *= factor
    if "values" in life:
        life["values"] = [value and value * factor for value in life["values"]]
    return alarm | {"remaining_life": life}


def pairs(before, after):
    """The same decision in two answers."""
    rows = {row.key: row for row in after.rows}
    assert rows.keys() == {row.key for row in before.rows}
    return [(row, rows[row.key]) for row in before.rows]


@given(alarms())
def test_the_front_is_what_nothing_beats_and_the_pick_is_the_cheapest(alarm):
    table = ask_model(e4.SITE, alarm)
    front = [row for row in table.rows if row.pareto]
    for row in table.rows:
        # The margins allow for the 1e-6 of the comparison, and for the rounding of the published figures.
        if row.pareto:
            assert not any(
                other.public < row.public - 1e-3 and other.delay < row.delay - 1e-3 for other in table.rows
            )
        else:
            assert any(
                other.public <= row.public + 1e-3 and other.delay <= row.delay + 1e-3 for other in front
            )
        assert min(*row.risks, row.breakdown_probability, row.late_probability) >= 0
        assert max(row.breakdown_probability, row.late_probability) <= 1
    costs = {row: 20 * row.public + 100 * row.delay for row in table.rows}
    assert table.recommended.pareto
    assert costs[table.recommended] == pytest.approx(min(costs.values()), abs=0.02)


@few
@given(alarms(), st.integers(1, 300))
def test_a_later_deadline_cuts_delay_by_at_most_as_much_and_leaves_the_public_alone(alarm, minutes):
    deadline = datetime.fromisoformat(alarm["mission"]["deadline"]) + timedelta(minutes=minutes)
    relaxed = alarm | {"mission": alarm["mission"] | {"deadline": deadline.isoformat()}}
    for before, after in pairs(ask_model(e4.SITE, alarm), ask_model(e4.SITE, relaxed)):
        assert -1e-3 <= before.delay - after.delay <= minutes / 60 + 1e-3
        assert after.late_probability <= before.late_probability + 1e-3
        assert after.public == within_tolerance(before.public)


@few
@given(alarms(), st.floats(1, 5))
def test_a_longer_life_never_makes_a_breakdown_likelier(alarm, factor):
    for before, after in pairs(ask_model(e4.SITE, alarm), ask_model(e4.SITE, with_life_times(alarm, factor))):
        if before.second_route == after.second_route:
            assert after.breakdown_probability <= before.breakdown_probability + 1e-9


@few
@given(alarms(), st.sampled_from(["8-9", "9-10", "10-3", "4-5"]), st.integers(0, 2000), st.integers(1, 1000))
def test_more_traffic_never_helps_the_public_and_never_delays_the_truck(alarm, link_id, flow, more):
    light, heavy = (
        ask_model(e4.SITE, alarm, [e4.update(link_id=link_id, flow=reading, time=alarm["time"])])
        for reading in (flow, flow + more)
    )
    for before, after in pairs(light, heavy):
        assert after.public >= before.public * (1 - 1e-4) - 1e-4
        assert after.delay == within_tolerance(before.delay)


@few
@given(alarms(), st.sampled_from(["W2", "W3", "W4"]), st.floats(0, 10))
def test_a_wait_adds_at_most_its_own_length(alarm, workshop_id, wait_h):
    waiting = [e4.update(workshop_id=workshop_id, wait_h=wait_h, time=alarm["time"])]
    for before, after in pairs(ask_model(e4.SITE, alarm), ask_model(e4.SITE, alarm, waiting)):
        assert -1e-3 <= after.delay - before.delay <= wait_h + 1e-3


@few
@given(alarms())
def test_miles_give_the_same_answer_as_km(alarm):
    in_miles = with_life_times(alarm, 1 / 1.609344, "mi")
    for km, miles in pairs(ask_model(e4.SITE, alarm), ask_model(e4.SITE, in_miles)):
        assert miles.risks == pytest.approx(km.risks, rel=1e-4, abs=1e-3)


@few
@given(alarms())
def test_at_one_steady_speed_hours_give_the_same_answer_as_km(alarm):
    steady = alarm | {"vehicle": {"max_speed_kmh": 80}}
    for km, hours in pairs(
        ask_model(e4.SITE, steady), ask_model(e4.SITE, with_life_times(steady, 1 / 80, "h"))
    ):
        assert hours.risks == pytest.approx(km.risks, rel=1e-4, abs=1e-3)


@few
@given(update_lists(), st.data())
def test_the_order_and_the_repeating_of_updates_do_not_matter(updates, data):
    shuffled = data.draw(st.permutations(updates + updates[:2]))
    assert ask_model(e4.SITE, e4.case(1), shuffled) == ask_model(e4.SITE, e4.case(1), updates)


@few
@given(update_lists())
def test_expired_updates_change_nothing(updates):
    expired = [update | {"valid_until": "2026-03-10T09:59:00+01:00"} for update in updates]
    assert ask_model(e4.SITE, e4.case(1), expired) == ask_model(e4.SITE, e4.case(1))
