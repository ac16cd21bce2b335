"""Alarms on a map that is planned in areas get the advice of the whole map, and the same warnings."""

import json
from datetime import datetime

import pytest

import limphome
from limphome.messages.parse import parse_alarm, parse_update
from limphome.simulation.compare import Contest, compare
from limphome.stages.answer import Draft
from limphome.stages.state import State, latest, readings_of
from tests.support import e4
from tests.support.areas import as_a_whole, in_an_area, on_the_whole_map, share_of_the_map, small_areas
from tests.support.province import ISLAND, TOWNS, province

NEAR_TOWNS = range(5)
RED_LAMP = {"fault": {"code": "X", "lamp": "red"}}
BROKEN_DOWN = {"broken_down": True}
STATES = pytest.mark.parametrize("state", [{}, RED_LAMP, BROKEN_DOWN], ids=["driving", "red lamp", "broken"])


@pytest.fixture(scope="module", autouse=True)
def _small_areas():
    with small_areas():
        yield


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Only W6 mends gearboxes."""
    life = {"distribution": "exponential", "mean": 100, "unit": "km"}
    return province(
        tmp_path_factory.mktemp("province"),
        workshops={f"W{town}": {"skills": "gearbox" if town == 6 else "engine"} for town in range(TOWNS)},
        links={"J7-7.3.0": {"max_height_m": 3.5}, "6.6.6-L6.1": {"max_height_m": 3.5}},
        faults=[{"code": "GEARS", **life, "skill": "gearbox"}],
        stops=[{"stop_id": f"P{post}", "node_id": f"E{post}"} for post in (5, 65)],
        config=[{"truck_rules": "strict"}],
    )


def alarm(*customers, link_id="E2-E3", **changes):
    """By default the truck is 5 km past town 0, on its way east."""
    stops = [{"customer": {"node": node}, "deadline": e4.at_minute(120)} for node in customers]
    fields = {
        "location": {"link_id": link_id, "offset_km": 0.25},
        "mission": {"stops": stops} if stops else None,
        "remaining_life": e4.normal_life(400, 100),
    }
    return e4.case(1, **fields | changes)


def closed(*link_ids):
    return [e4.update(link_id=link_id, closed=True) for link_id in link_ids]


def ways_into(town):
    return f"J{town}-{town}.3.0", f"L{town - 1}.49-{town}.0.6", f"L{town}.1-{town}.6.6"


def shut_in(*towns):
    """No street leads to their workshops."""
    return closed(*(f"{town}.{xy}-{town}.3.1" for town in towns for xy in ("3.0", "3.2", "2.1", "4.1")))


def changed(towns, **fields):
    return [e4.update(workshop_id=f"W{town}", **fields) for town in towns]


def warnings_of(answer):
    return {warning.code: warning.message for warning in answer.warnings}


def agreed(site, message, updates=(), most_share=0.6):
    """The area's answer, once it is known to be the whole map's."""
    answer = in_an_area(site, message, updates, most_share).first
    assert_same_advice(answer, on_the_whole_map(site, message, updates).first)
    return answer


def assert_same_advice(answer, expected):
    for decision_id in ("recommended", "baseline"):
        ours, theirs = (each.decision(getattr(each, decision_id)) for each in (answer, expected))
        assert ours.summary == theirs.summary
        assert ours.cost == pytest.approx(theirs.cost, rel=0.01)
    assert warnings_of(answer) == warnings_of(expected)


def pick_of(answer):
    return answer.decision(answer.recommended)


def hours_until(time):
    return (time - datetime.fromisoformat(e4.at_minute(0))).total_seconds() / 3600


@STATES
def test_a_delivery_two_towns_on(site, state):
    answer = agreed(site, alarm("2.5.5", **state))
    assert (pick_of(answer).strategy == "stop_and_tow") == bool(state)
    if not state:
        # The rest of its link, 17 more, the ramp, the town's road and seven blocks.
        assert answer.decision(answer.baseline).first_route.km == pytest.approx(1.75 + 34 + 0.4 + 1 + 2.1)


def test_a_closed_motorway_is_left_for_the_lane(site):
    answer = agreed(site, alarm("3.3.3"), closed("E15-E16"))
    route = answer.decision(answer.baseline).first_route
    assert "L1.25" in route.nodes
    motorway_h, ramps_h, roads_h, blocks_h, lane_h = 35.75 / 80, 1.2 / 40, 3 / 60, 21 * 0.3 / 30, 25 / 40
    assert route.hours == pytest.approx(motorway_h + ramps_h + roads_h + blocks_h + lane_h, abs=0.001)


@STATES
def test_a_customer_behind_closures_is_cut_off(site, state):
    answer = agreed(site, alarm("3.3.3", **state), closed(*ways_into(3)))
    assert "the customer is cut off" in warnings_of(answer)["delivery_not_planned"]


def test_the_low_bridge_before_a_far_customer_is_named(site):
    message = alarm("7.3.3", link_id="E42-E43", vehicle={"height_m": 4})
    assert "height limit of 3.5 m" in warnings_of(agreed(site, message))["delivery_not_planned"]


def test_a_customer_on_an_island_is_cut_off(site):
    assert pick_of(agreed(site, alarm(f"{ISLAND}.3.3"))).strategy == "workshop_only"


def test_a_workshop_with_no_way_out_is_left_out(site):
    answer = agreed(site, alarm("2.5.5"), closed("1.3.0-J1", "1.0.6-L0.49", "1.6.6-L1.1"))
    assert "to the customer: W1 while" in warnings_of(answer)["workshop_cut_off"]


@STATES
def test_a_far_workshop_serves_where_no_road_leads_to_the_near_ones(site, state):
    assert pick_of(agreed(site, alarm(**state), shut_in(0, 1, 2))).workshop_id == "W3"


@STATES
def test_a_far_workshop_serves_where_no_road_leads_on_from_the_near_ones(site, state):
    ways_out = (f"{town}.3.1-{town}.{xy}" for town in range(3) for xy in ("3.0", "3.2", "2.1", "4.1"))
    answer = agreed(site, alarm("1.5.5", **state), closed(*ways_out))
    assert pick_of(answer).workshop_id == "W3"


@STATES
def test_a_far_workshop_is_open_while_the_near_ones_are_shut(tmp_path, state):
    site = province(tmp_path, {f"W{town}": {"opening_hours": "Sa 08:00-18:00"} for town in NEAR_TOWNS})
    assert pick_of(agreed(site, alarm(**state))).workshop_id == "W5"


def test_a_near_workshop_that_is_free_but_shut_in_hides_no_far_one(site):
    updates = changed([0, 2, 3, 4], wait_h=30) + shut_in(1)
    assert pick_of(agreed(site, alarm(), updates)).workshop_id == "W5"


@STATES
def test_only_a_far_workshop_has_the_skill(site, state):
    message = alarm("1.5.5", **state | {"fault": state.get("fault", {}) | {"code": "GEARS"}})
    assert pick_of(agreed(site, message)).workshop_id == "W6"


def test_only_far_workshops_tow(site):
    answer = agreed(site, alarm(**BROKEN_DOWN), changed(NEAR_TOWNS, can_tow=False))
    # From W5: its dispatch, a block, its road and ramp, 100 km west, two ramps and 4.25 km east.
    callout_h = 0.25 + 0.3 / 30 + 1 / 60 + 1.2 / 40 + 104.25 / 80
    assert hours_until(pick_of(answer).timeline[0].end) == pytest.approx(callout_h, abs=0.02)


@STATES
def test_a_far_tow_truck_takes_the_lane_round_a_closed_motorway(site, state):
    agreed(site, alarm(**state), changed(NEAR_TOWNS, can_tow=False) + closed("E35-E36", "W36-W35"))


def test_a_delivery_is_possible_though_every_tow_from_there_takes_the_lane(site):
    updates = changed(range(1, TOWNS), can_tow=False) + closed("W26-W25")
    assert "cannot_deliver_first" not in warnings_of(agreed(site, alarm("4.5.5"), updates))


@STATES
@pytest.mark.parametrize("customers", [(), ("2.5.5",)], ids=["no mission", "delivery"])
def test_a_truck_on_an_island_is_refused_as_on_the_whole_map(site, customers, state):
    message = alarm(*customers, link_id=f"{ISLAND}.3.3-{ISLAND}.3.4", **state)
    with pytest.raises(limphome.MessageError) as in_its_area:
        limphome.decide(site, message)
    with as_a_whole(), pytest.raises(limphome.MessageError) as on_the_map:
        limphome.decide(site, message)
    assert (in_its_area.value.reason, str(in_its_area.value)) == (
        on_the_map.value.reason,
        str(on_the_map.value),
    )


@pytest.mark.parametrize(("life_km", "after_stops"), [(400, 3), (25, 1)])
def test_a_tour(site, life_km, after_stops):
    message = alarm("1.0.3", "3.6.2", "2.1.5", remaining_life=e4.normal_life(life_km, life_km / 8))
    assert pick_of(agreed(site, message)).after_stops == after_stops


def test_a_tour_ends_before_a_stop_that_is_cut_off(site):
    answer = agreed(site, alarm("1.0.3", "3.6.2", "2.1.5"), closed(*ways_into(3)))
    assert "stop 2 is cut off" in warnings_of(answer)["delivery_not_planned"]


def test_a_tour_can_be_delivered_first_though_the_motorway_back_is_closed(site):
    answer = agreed(site, alarm("1.0.3", "5.6.2"), closed("W26-W25"), most_share=0.8)
    assert (pick_of(answer).strategy, pick_of(answer).workshop_id) == ("deliver_first", "W5")


@pytest.mark.parametrize(
    ("updates", "reason"),
    [
        ([e4.position(15, "E12-E13", 1)], None),
        ([e4.position(15, "E12-E13", 1), *closed("E25-E26")], "The advised route is closed"),
        ([e4.position(15, "E12-E13", 1), *changed([3], available=False)], "Workshop W3 is no longer"),
        ([e4.position(40, "L1.20-L1.21", 0.1)], None),
        ([e4.position(80, "E52-E53", 1)], None),
    ],
    ids=["on its way", "closure ahead", "workshop gone", "on a lane", "far past its stop"],
)
def test_planning_again_after_the_truck_has_moved(site, updates, reason):
    revision = in_an_area(site, alarm("3.3.3")).then(*updates)
    story = on_the_whole_map(site, alarm("3.3.3"))
    with as_a_whole():
        expected = story.then(*updates)
    assert (revision is None) == (expected is None)
    if expected:
        assert_same_advice(revision, expected)
        assert revision.revision_reason == expected.revision_reason
    if reason:
        assert revision.revision_reason.startswith(reason)


def test_a_truck_that_drove_far_past_its_lay_by_is_not_told_that_no_road_leads_there(site):
    message = alarm(link_id="E3-E4", **RED_LAMP)
    stories = in_an_area(site, message), on_the_whole_map(site, message)
    assert pick_of(stories[0].first).stop_id == "P5"
    revision = stories[0].then(e4.position(80, "E52-E53", 1))
    with as_a_whole():
        assert revision.revision_reason == stories[1].then(e4.position(80, "E52-E53", 1)).revision_reason


@pytest.mark.parametrize("fault", ["X", "GEARS"])
def test_the_simulation_gives_each_policy_the_cost_of_the_whole_map(site, fault):
    message = alarm("2.5.5", remaining_life=e4.normal_life(40, 20), fault={"code": fault})
    in_its_area, on_the_map = (
        compare([Contest(story(site, message).case).trial(runs=50, seed=1)]).policies
        for story in (in_an_area, on_the_whole_map)
    )
    assert in_its_area["carry_on"].breakdown_probability.mean > 0.2
    for policy, result in on_the_map.items():
        assert in_its_area[policy].cost.mean == pytest.approx(result.cost.mean, rel=0.01), policy


def test_a_split_job_is_restored_on_the_same_area_after_other_alarms(site):
    state = State(latest(readings_of(site, parse_update(closed("E15-E16")[0]))))
    message = parse_alarm(alarm("1.0.3", "3.6.2", remaining_life=e4.normal_life(60, 30)))
    draft = Draft.prepare(site, message, state, ())
    limphome.decide(site, alarm("7.1.1", link_id="E52-E53"))

    restored = Draft.restore(site, message, state, (), json.loads(json.dumps(draft.save())), not_before_s=0.0)

    assert share_of_the_map(restored.case) < 0.6
    assert restored.evaluate(0, 3) + restored.evaluate(3) == draft.evaluate()
