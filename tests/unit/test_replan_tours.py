"""Planning again through a tour and after a breakdown, on the E4 with the placeholder prices.

The tour's advice is to serve node 10, go to W3 at node 3, and then serve nodes 11 and 13.
"""

import pytest

import limphome
from tests.support import e4
from tests.support.e4 import at_minute, of_truck, position
from tests.support.stories import Story

STOPS = e4.tour()["mission"]["stops"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    return limphome.load_site(e4.copy_site(tmp_path_factory.mktemp("priced"), site=e4.priced()))


@pytest.fixture
def story(site):
    story = Story(e4.tour(), site=site)
    assert orders(story.first) == ("workshop_between", "W3", 1)
    return story


def orders(answer):
    pick = answer.decision(answer.recommended)
    return pick.strategy, pick.workshop_id, pick.after_stops


def stops_left(answer):
    return [(stop.number, stop.node) for stop in answer.places.customers]


def out(workshop_id, minutes):
    return e4.update(time=at_minute(minutes), workshop_id=workshop_id, available=False)


def test_a_truck_that_follows_its_tour_gets_no_revision_and_is_done_after_the_repair(story):
    day = [(12, "8-9", 30), (30, "9-10", 30), (44, "9-10", 30), (57, "10-3", 20), (69, "10-3", 40)]
    assert [story.then(position(*where)) for where in day] == [None] * 5
    assert story.then(position(195, "3-11", 10)) is None
    assert story.watch is None


def test_a_stop_that_was_served_is_not_planned_again(story):
    story.then(position(51, "10-3", 10))
    revised = story.then(out("W3", 52))
    assert (revised.inputs.stops_served, stops_left(revised)) == (1, [(2, "11"), (3, "13")])
    assert revised.decisions[0].summary.startswith("Serve stop 2, then go to workshop W4")


def test_a_stop_ahead_is_still_planned(story):
    story.then(position(20, "9-10", 13))
    revised = story.then(out("W3", 21))
    assert (revised.inputs.stops_served, len(stops_left(revised))) == (0, 3)


def test_a_truck_at_a_stop_sets_off_once_its_window_has_opened_and_it_is_served(site):
    # It reaches stop 2 at 11:27. The window opens at 12:30, and the service takes half an hour.
    stops = [STOPS[0], STOPS[1] | {"deadline": at_minute(150)}, STOPS[2] | {"deadline": at_minute(250)}]
    story = Story(
        e4.tour(remaining_life=e4.ENDLESS_LIFE, mission={"stops": stops, "late_stop": 1000}), site=site
    )
    assert orders(story.first) == ("deliver_first", "W5", 3)
    assert story.then(position(87, "3-11", 30)) is None
    revised = story.then(out("W5", 90))
    assert (revised.inputs.stops_served, revised.planned_from.isoformat()) == (2, at_minute(180))


def test_long_stays_at_stops_are_not_taken_for_the_repair(site):
    stops = [stop | {"service_h": 2, "deadline": None} for stop in STOPS]
    story = Story(e4.tour(remaining_life=e4.ENDLESS_LIFE, mission={"stops": stops}), site=site)
    story.then(*(out(name, 1) for name in ("W1", "W2", "W3", "W5")))
    workshop_id = story.watch.advice.workshop_id
    # It is next seen past node 4, after two stops and no repair.
    story.then(position(30 + 120 + 42 + 120 + 24, "4-5", 10))
    assert (workshop_id, story.watch.trip.served) == ("W4", ("10", "11"))


@pytest.mark.parametrize("sent", [STOPS, STOPS[1:]], ids=["whole", "what is left"])
def test_a_mission_that_is_sent_again_changes_nothing(story, sent):
    story.then(position(51, "10-3", 10))
    assert story.then(of_truck("mission", 52, mission={"stops": sent})) is None
    assert [node for _, node in stops_left(story.then(out("W3", 53)))] == ["11", "13"]


def test_a_tour_that_returns_to_a_stop_serves_it_twice(site):
    stops = [{"customer": {"node": node}} for node in ("10", "11", "10")]
    story = Story(e4.tour(remaining_life=e4.ENDLESS_LIFE, mission={"stops": stops}), site=site)
    story.then(position(36, "10-3", 10))
    revised = story.then(out(story.watch.advice.workshop_id, 37))
    assert stops_left(revised) == [(2, "11"), (3, "10")]


def test_changed_stops_are_always_told(story):
    revised = story.then(of_truck("mission", 1, mission={"stops": [STOPS[0], STOPS[2]]}))
    assert revised.revision_reason == "The truck's stops have changed."


def test_a_changed_window_is_named_when_it_changes_the_advice(story):
    sooner = [STOPS[0], STOPS[1] | {"earliest": None, "deadline": at_minute(90)}, STOPS[2]]
    revised = story.then(of_truck("mission", 1, mission={"stops": sooner, "delay_hour_cost": 1000}))
    assert orders(revised) == ("workshop_between", "W4", 2)
    assert revised.revision_reason.startswith("The deadline at stop 2 is now 2026-03-10 11:30.")


def test_a_stop_that_leaves_the_mission_long_after_the_last_position_waits_for_the_next(story):
    assert story.then(of_truck("mission", 46, mission={"stops": STOPS[1:]})) is None
    assert story.then(position(51, "10-3", 10)) is None
    assert story.watch.trip.served == ("10",)


def test_a_stop_that_is_cut_off_and_comes_back(story):
    def roads_to_13(minutes, closed):
        return [e4.update(time=at_minute(minutes), link_id=link, closed=closed) for link in ("5-13", "12-13")]

    revised = story.then(*roads_to_13(1, True))
    assert revised.revision_reason == "The delivery to stop 3 cannot be planned."
    assert (len(stops_left(revised)), story.then()) == (2, None)
    assert story.then(*roads_to_13(2, False)).revision_reason == "The delivery can now be planned."


def test_a_breakdown_gets_a_tow_from_where_it_happened(story):
    place = {"link_id": "10-3", "offset_km": 10}
    revised = story.then(of_truck("breakdown", 51, location=place))
    assert (revised.revision_reason, revised.broken_down) == ("The truck has broken down.", True)
    assert {decision.strategy for decision in revised.decisions} == {"stop_and_tow"}
    assert (revised.planned_from.isoformat(), revised.inputs.stops_served) == (at_minute(51), 1)
    # W3's tow truck drives 40 km to node 10 and 10 km on, tows 30 km in an hour, and the repair takes 4 h.
    assert revised.decisions[0].repaired_at.isoformat() == at_minute(51 + 30 + 60 + 240)
    assert story.then(position(60, "10-3", 10)) is None


def test_a_breakdown_with_no_place_is_at_the_last_position(story):
    story.then(position(20, "9-10", 13))
    revised = story.then(of_truck("breakdown", 50))
    assert (revised.places.truck.node, revised.planned_from.isoformat()) == ("10", at_minute(50))
    assert "stale_position" in {warning.code for warning in revised.warnings}


@pytest.mark.parametrize(("minutes", "link_id", "km"), [(69, "10-3", 39.9), (300, "3-11", 5)])
def test_a_breakdown_is_answered_even_where_the_truck_seemed_to_be_in_its_workshop(
    story, minutes, link_id, km
):
    revised = story.then(of_truck("breakdown", minutes, location={"link_id": link_id, "offset_km": km}))
    assert revised.revision_reason == "The truck has broken down."
