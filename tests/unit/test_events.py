"""Events hold when the truck or its tow would be there.

In case 1 the truck takes 9-10 at 10:12 and 10-3 at 10:30, is repaired at W3 from 10:54 to 12:54, and takes
4-5 from 13:30 and 5-13 from 13:54 to 14:18. Country roads lead from 9 by W2 to 7, and from 4 by 12 to 13.
"""

import random
from datetime import datetime
from itertools import pairwise

import pytest

import limphome
from limphome.model.areas import choice
from tests.support import e4
from tests.support.stories import Story

BY_MOTORWAY, BY_COUNTRY_ROAD = ["3", "11", "4", "5", "13"], ["3", "11", "4", "12", "13"]


@pytest.fixture(params=["whole map", "areas"])
def site(request, monkeypatch):
    if request.param == "areas":
        monkeypatch.setattr(choice, "WHOLE_MAP_LINKS", 0)
    return limphome.load_site(e4.SITE)


def at(clock):
    return f"2026-03-10T{clock}:00+01:00"


def event(link_id, start=None, end=None, **fields):
    times = {"valid_from": start and at(start), "valid_until": end and at(end)}
    return e4.update(link_id=link_id, **{"event_id": "works"} | times | fields)


def closure(link_id, start=None, end=None, **fields):
    return event(link_id, start, end, closed=True, **fields)


def pick(site, *updates, alarm=None):
    answer = limphome.decide(site, alarm or e4.case(1), updates)
    return answer.decision(answer.recommended)


def warning(answer, code):
    return next((each.message for each in answer.warnings if each.code == code), None)


@pytest.mark.parametrize(
    ("start", "end", "way_on"),
    [
        ("22:00", "23:30", BY_MOTORWAY),
        ("09:00", "13:00", BY_MOTORWAY),  # closed now, and open again by then
        ("13:40", "15:00", BY_COUNTRY_ROAD),  # it would still be on that link
        ("13:00", "13:35", BY_COUNTRY_ROAD),
        (None, None, BY_COUNTRY_ROAD),
    ],
)
def test_a_closure_after_the_repair_holds_only_if_the_truck_would_meet_it(site, start, end, way_on):
    chosen = pick(site, closure("4-5", start, end))
    assert (chosen.workshop_id, chosen.second_route.nodes) == ("W3", way_on)
    expected_h = 0.3 + 0.3 + (0.8 if way_on == BY_MOTORWAY else 90 / 80)
    assert chosen.second_route.hours == pytest.approx(expected_h, abs=0.001)


@pytest.mark.parametrize(("start", "count"), [("13:00", 1), ("22:00", 0)])
def test_the_answer_names_the_closures_that_its_pick_goes_round(site, start, count):
    elsewhere = closure("7-8", event_id="elsewhere"), closure("5-4", event_id="other side")
    avoided = limphome.decide(site, e4.case(1), [closure("4-5", start), *elsewhere]).inputs.traffic.avoided
    expected = "works", "An unnamed motorway (link 4-5) is closed from 13:00."
    assert [(each.event_id, each.text) for each in avoided] == [expected] * count


def test_tonights_roadworks_change_no_figure_of_this_mornings_answer(site):
    tonight = [closure(link, "22:00", "23:59") for link in ("9-10", "10-3", "3-10")]
    tonight.append(event("3-11", "22:00", "23:59", event_id="lanes", lanes_closed=1, speed_kmh=30))
    assert pick(site, *tonight) == pick(site)


def test_the_truck_is_repaired_while_its_only_road_is_closed(site):
    answer = limphome.decide(site, e4.case(1), [closure("10-3", "10:20", "12:00")], all_decisions=True)
    chosen = answer.decision(answer.recommended)
    assert (chosen.workshop_id, chosen.second_route.nodes[:4]) == ("W2", ["2", "9", "10", "3"])
    assert not any("3" in each.first_route.nodes for each in answer.decisions)
    assert warning(answer, "cannot_deliver_first").endswith("is closed from 10:20 until 12:00.")


def test_a_closure_that_ends_before_the_truck_gets_there_is_none(site):
    assert pick(site, closure("10-3", "08:00", "10:25")).first_route.nodes == ["9", "10", "3"]


def test_a_customer_behind_a_closure_that_begins_later_is_not_promised(site):
    answer = limphome.decide(site, e4.case(1), [closure("3-11", "10:30")])
    assert answer.decision(answer.recommended).strategy == "workshop_only"
    assert "is closed from 10:30" in warning(answer, "delivery_not_planned")


def test_a_tow_goes_round_a_closure_that_begins_while_the_truck_waits(site):
    # The tow truck needs 24 minutes from W4 to node 5, and the tow 1 h 20 min from there to node 13.
    where = {"link_id": "5-13", "offset_km": 0}
    alarm = e4.case(1, broken_down=True, location=where)
    only_w4 = [e4.update(workshop_id=name, available=False) for name in ("W1", "W2", "W3", "W5")]
    assert pick(site, *only_w4, alarm=alarm).tow_route.nodes == ["13", "5", "4"]
    for start, end, nodes in (("11:30", "14:00", ["13", "12", "4"]), ("10:50", "11:20", ["13", "5", "4"])):
        assert pick(site, *only_w4, closure("13-5", start, end), alarm=alarm).tow_route.nodes == nodes


def test_a_closure_soon_after_the_truck_passes_is_a_warning(site):
    answer = limphome.decide(site, e4.case(1), [closure("4-5", "14:15", "18:00")])
    assert answer.decision(answer.recommended).second_route.nodes == BY_MOTORWAY
    assert warning(answer, "closes_soon").endswith(
        "closed from 14:15 until 18:00, and the pick gets there at 13:30."
    )


@pytest.mark.parametrize(
    ("only_for", "weight_t", "way_on"),
    [
        ({"trucks": True}, None, BY_COUNTRY_ROAD),
        ({"above_weight_t": 3.5}, None, BY_COUNTRY_ROAD),
        ({"above_weight_t": 20}, 40, BY_COUNTRY_ROAD),
        ({"above_weight_t": 20}, 12, BY_MOTORWAY),
        ({"above_weight_t": 20}, None, BY_MOTORWAY),
    ],
)
def test_a_closure_may_bind_only_some_trucks(site, only_for, weight_t, way_on):
    alarm = e4.case(1, vehicle={"weight_t": weight_t, "height_m": 4})
    answer = limphome.decide(site, alarm, [closure("4-5", only_for=only_for)])
    assert answer.decision(answer.recommended).second_route.nodes == way_on
    assert bool(warning(answer, "size_unknown")) == (way_on == BY_MOTORWAY and weight_t is None)


@pytest.mark.parametrize(
    ("start", "end", "arrival"),
    [("10:25", "11:30", "11:00"), ("08:00", "10:20", "10:54"), ("12:00", None, "10:54")],
)
def test_a_speed_limit_slows_only_a_truck_that_meets_it(site, start, end, arrival):
    answer = limphome.decide(site, e4.case(1), [event("10-3", start, end, speed_kmh=80)])
    assert answer.decision(answer.recommended).workshop_arrival == datetime.fromisoformat(at(arrival))
    texts = [each.text for each in answer.inputs.traffic.events]
    assert [text.split(" has ")[1] for text in texts] == [
        "a speed limit of 80 km/h from 10:25 until 11:30."
    ] * (arrival == "11:00")


def test_a_closed_lane_leaves_a_road_of_one_lane(site, tmp_path):
    # One of two lanes of 1,000 an hour is left. A standing truck leaves 40% of that, and a tow half.
    one_lane = {"lanes": 1, "breakdown_capacity": 400, "towing_capacity": 500}
    narrow = limphome.load_site(e4.copy_site(tmp_path, link=e4.edited("link", {"9-10": one_lane})))
    alarm = e4.case(1, broken_down=True, location={"link_id": "9-10", "offset_km": 5})
    light = e4.update(link_id="9-10", flow=700)
    expected_h, usual_h = (pick(each, light, alarm=alarm).public_time_loss_h for each in (narrow, site))
    assert expected_h > 2 * usual_h
    for update, loss_h in (
        (e4.update(link_id="9-10", lanes_closed=1), expected_h),
        (event("9-10", "09:00", "18:00", capacity_share=0.5), expected_h),
        (event("9-10", "18:00", "23:00", lanes_closed=1), usual_h),
        (e4.update(link_id="9-10", lanes_closed=0), usual_h),
    ):
        assert pick(site, light, update, alarm=alarm).public_time_loss_h == pytest.approx(loss_h)


def test_closing_every_lane_does_not_close_the_road(site):
    assert pick(site, e4.update(link_id="3-11", lanes_closed=5)).second_route.nodes == BY_MOTORWAY


def test_events_on_one_link_stand_side_by_side_and_each_is_replaced_as_a_whole(site):
    now, tonight = closure("4-5", event_id="crash"), closure("4-5", "22:00", "23:00", time=at("09:58"))
    assert pick(site, now, tonight).second_route.nodes == BY_COUNTRY_ROAD
    for ended in (
        event("4-5", event_id="crash", closed=False, time=at("09:59")),
        event("4-5", event_id="crash", speed_kmh=100, time=at("09:59")),
        closure("4-5", end="09:57", event_id="crash", time=at("09:59")),
    ):
        for updates in ([now, tonight, ended], [ended, tonight, now]):
            assert pick(site, *updates).second_route.nodes == BY_MOTORWAY


def test_a_later_start_without_an_id_does_not_reopen_the_road(site):
    planned = e4.update(link_id="4-5", closed=True, valid_from=at("22:00"), time=at("09:59"))
    assert pick(site, planned).second_route.nodes == BY_MOTORWAY
    assert pick(site, e4.update(link_id="4-5", closed=True), planned).second_route.nodes == BY_COUNTRY_ROAD


@pytest.mark.parametrize(
    ("update", "text"),
    [
        (closure("4-5", "12:00", "11:00"), "valid_until: is before valid_from"),
        (event("4-5", "12:00", flow=100), "flow: cannot be given for a later valid_from"),
        (e4.update(link_id="4-5", closed=True, only_for={"trucks": True}), "needs an event_id"),
        (e4.update(link_id="4-5", lanes_closed=1.5), "lanes_closed: must be a valid integer"),
    ],
)
def test_an_event_that_makes_no_sense_is_refused(update, text):
    with pytest.raises(limphome.MessageError, match=text):
        pick(limphome.load_site(e4.SITE), update)


@pytest.mark.parametrize("seed", range(25))
def test_no_decision_drives_on_a_link_while_it_is_closed(site, seed):
    rng = random.Random(seed)
    roads = {site.link_id(number): link for number, link in enumerate(site.network.links)}
    closed = {}
    for link_id in rng.sample(sorted(roads.keys() - {"8-9"}), 5):
        start_min = rng.randrange(-60, 360)
        closed[link_id] = start_min, start_min + rng.randrange(10, 240)
    updates = [
        closure(link_id) | {"valid_from": e4.at_minute(start), "valid_until": e4.at_minute(end)}
        for link_id, (start, end) in closed.items()
    ]
    answer = limphome.decide(site, rng.choice([e4.case(1), e4.tour()]), updates, all_decisions=True)
    for decision in answer.decisions:
        nodes = decision.first_route.nodes + (
            decision.second_route.nodes[1:] if decision.second_route else []
        )
        links = [f"{start}-{end}" for start, end in pairwise(nodes)]
        for number, drive in enumerate(entry for entry in decision.timeline if entry.kind == "drive"):
            minute = (drive.start - answer.planned_from).total_seconds() / 60 + (12 if number == 0 else 0)
            while links and minute < (drive.end - answer.planned_from).total_seconds() / 60 - 0.5:
                link_id = links.pop(0)
                entered, minute = (
                    minute,
                    minute + 60 * roads[link_id]["length_km"] / roads[link_id]["speed_kmh"],
                )
                start, end = closed.get(link_id, (0, -1))
                assert minute <= start or entered >= end - 0.01
        assert not links


def test_advice_is_revised_for_a_closure_that_it_would_meet_and_for_no_other(site):
    story = Story(site=site)
    assert story.then(closure("4-5", "22:00", "23:00", time=at("10:01"))) is None
    assert story.then(closure("4-5", "09:00", "13:00", event_id="early", time=at("10:01"))) is None
    revised = story.then(closure("4-5", "13:00", "15:00", time=at("10:02")))
    assert revised.decisions[0].second_route.nodes == BY_COUNTRY_ROAD
    assert revised.revision_reason.startswith("On the advised route, ")
    assert revised.revision_reason.endswith("is closed from 13:00 until 15:00.")
    assert story.then() is None


def test_a_revision_names_the_event_that_caused_it_and_its_end(site):
    story = Story(site=site)
    revised = story.then(event("10-3", "10:20", "11:59", speed_kmh=10, time=at("10:01")))
    assert revised.decisions[0].workshop_id == "W2"
    assert "(link 10-3) has a speed limit of 10 km/h from 10:20 until 11:59." in revised.revision_reason
    back = story.then(event("10-3", "09:00", "10:01", speed_kmh=10, time=at("10:02")))
    assert back.decisions[0].workshop_id == "W3"
    assert "(link 10-3) is back to normal." in back.revision_reason
