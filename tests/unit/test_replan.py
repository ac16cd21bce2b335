"""Planning again, told as stories of one truck on the E4. Case 1's advice is 8-9, 9-10, 10-3 to W3."""

import pytest

import limphome
from tests.support import e4
from tests.support.e4 import of_truck, position
from tests.support.stories import Story

RED = {"code": "X", "lamp": "red"}


def change(minutes=1, **fields):
    return e4.update(time=e4.at_minute(minutes), **fields)


def advice(answer):
    return answer.decisions[0].strategy, answer.decisions[0].workshop_id


def delivering():
    story = Story(e4.case(1, remaining_life=e4.normal_life(900, 70)))
    assert story.first.decisions[0].strategy == "deliver_first"
    return story


def test_a_workshop_that_drops_out_and_comes_back():
    story = Story()
    revised = story.then(change(workshop_id="W3", available=False))
    assert (advice(revised), revised.revision_reason) == (
        ("workshop_first", "W2"),
        "Workshop W3 is no longer available.",
    )
    assert story.then() is None
    back = story.then(change(2, workshop_id="W3", available=True))
    assert advice(back) == ("workshop_first", "W3")
    assert back.revision_reason.startswith(
        "Workshop W3 is available again. Keeping to the earlier advice (go to workshop W2 first, then "
        "deliver) would cost 54 more, because of 1 h more delay (99), though it would save 46 on queues"
    )


def test_a_revision_counts_the_changes_that_it_does_not_name():
    story = Story()
    hours = {"wait_h": 5, "repair_h": 6, "breakdown_repair_h": 7, "tow_dispatch_h": 1}
    revised = story.then(change(workshop_id="W3", **hours), change(workshop_id="W2", wait_h=0.1))
    assert "in 7 h. There are 2 more changes." in revised.revision_reason


def test_a_near_tie_changes_nothing_and_a_clear_lead_does():
    # W3 costs 177.7 and 100 for each hour of waiting, and W2 231.5. The margin is 25, so 0.79 h tips it.
    story = Story()
    wait = change(workshop_id="W3", wait_h=0.75)
    assert advice(limphome.decide(story.site, e4.case(1), [wait]))[1] == "W2"
    assert story.then(wait) is None
    revised = story.then(change(2, workshop_id="W3", wait_h=0.85))
    assert advice(revised)[1] == "W2"
    assert revised.revision_reason.startswith("Workshop W3 now has a wait of 51 min.")


def test_a_lead_must_also_be_a_twentieth_of_the_cost():
    # Ten hours past its deadline, W3 costs 1,477.7 and W2 1,531.5. A lead of 46 passes 25, but not 5%.
    mission = e4.case(1)["mission"] | {"deadline": e4.at_minute(-600)}
    story = Story(e4.case(1, mission=mission))
    assert story.then(change(workshop_id="W3", wait_h=1)) is None
    assert advice(story.then(change(2, workshop_id="W3", wait_h=1.5)))[1] == "W2"


@pytest.mark.parametrize("link_id", ["9-2", "5-13"])
def test_a_closure_ahead_on_either_route_is_always_told(link_id):
    revised = Story(before=[change(workshop_id="W3", wait_h=1)]).then(change(link_id=link_id, closed=True))
    assert revised.revision_reason == f"The advised route is closed at link {link_id}."


def test_a_closure_behind_or_under_the_truck_is_not():
    story = Story()
    assert story.then(position(20, "9-10", 13)) is None
    assert story.then(change(21, link_id="8-9", closed=True), change(21, link_id="9-10", closed=True)) is None


def test_a_road_that_reopens_or_whose_closure_runs_out():
    closure = e4.update(link_id="9-2", closed=True, valid_until=e4.at_minute(5))
    before = [closure, change(workshop_id="W3", available=False)]
    story = Story(before=before)
    assert story.then(change(link_id="9-2", closed=False)).revision_reason.startswith(
        "Link 9-2 is open again."
    )
    story = Story(before=before)
    assert story.then(position(4, "8-9", 16)) is None
    assert advice(story.then(position(6, "8-9", 20)))[1] == "W2"


@pytest.mark.parametrize("gps", [False, True])
def test_driving_the_advised_route_revises_nothing(gps):
    story = Story()
    for km in range(5, 91, 5):
        place = e4.sweep_location(70 + km)
        where = km * 0.6, f"{place['from_node']}-{place['to_node']}", place["offset_km"]
        assert story.then(story.by_gps(*where) if gps else position(*where)) is None
        assert (story.watch.trip.km, story.watch.trip.hours) == pytest.approx((km, km / 100), abs=0.05)


def test_gps_with_no_heading_is_put_on_the_side_that_the_truck_drives():
    story = Story(e4.case(1, location={"link_id": "9-2", "offset_km": 5}))
    for km in (10, 20, 30):
        assert story.then(story.by_gps(km, "9-2", km)) is None
    assert story.watch.trip.km == pytest.approx(25, abs=0.05)
    assert story.watch.trip.location["link_id"] == "9-2"


def test_a_parked_truck_survives_nothing_and_a_jump_no_more_than_it_could_drive():
    story = Story()
    for minutes in range(1, 11):
        story.then(story.by_gps(minutes, "8-9", 10 + 0.04 * (-1) ** minutes))
    assert (story.watch.trip.km, story.watch.trip.hours) == (0, 0)
    story.then(position(16, "3-11", 10))
    assert story.watch.trip.km == pytest.approx(13)


def test_the_life_is_conditioned_on_the_distance_survived():
    story = Story(
        e4.case(1, remaining_life={"distribution": "samples", "values": [5, 75, 500], "unit": "km"})
    )
    story.then(position(6, "8-9", 20))
    revised = story.then(change(7, workshop_id=story.watch.advice.workshop_id, available=False))
    assert (revised.inputs.survived_km, revised.planned_from.isoformat()) == (10, e4.at_minute(6))
    # The life of 5 km is ruled out. Of the other two, one ends before the customer.
    assert revised.decision(revised.baseline).breakdown_probability == pytest.approx(0.5)


def test_a_truck_that_passes_its_workshop_is_sent_to_the_next():
    revised = Story().then(position(66, "3-11", 20))
    assert advice(revised) == ("workshop_first", "W4")
    assert revised.revision_reason.startswith("The truck has passed the place where it was sent.")
    assert revised.inputs.survived_km == 110


def test_a_truck_that_takes_another_road_gets_the_workshop_on_that_road():
    revised = Story().then(position(35, "9-2", 30))
    assert (advice(revised)[1], revised.inputs.survived_km) == ("W2", 50)
    assert revised.revision_reason.startswith("The truck has left the advised route.")


@pytest.mark.parametrize("seen_there", [True, False])
def test_a_truck_in_its_workshop_is_left_there_and_is_done_when_it_leaves(seen_there):
    story = Story()
    if seen_there:
        assert story.then(position(54, "10-3", 40)) is None
        assert story.then(change(60, workshop_id="W3", available=False)) is None
    assert story.then(position(185, "3-11", 10)) is None
    assert story.watch is None


def test_a_stay_too_short_for_the_repair_leaves_the_alarm_open():
    story = Story()
    story.then(position(54, "10-3", 40))
    assert advice(story.then(position(54 + 40 + 6, "3-11", 10))) == ("workshop_first", "W4")


def test_a_truck_that_has_delivered_is_not_sent_back_to_the_customer():
    story = delivering()
    workshop, onward = (
        story.watch.advice.workshop_id,
        story.watch.advice.link_ids[story.watch.advice.leg_ends[0]],
    )
    assert story.then(position(120, "5-13", 10)) is None
    assert story.then(position(160, onward, 10)) is None
    revised = story.then(change(161, workshop_id=workshop, available=False))
    assert (advice(revised)[0], revised.deadline) == ("workshop_only", None)
    assert story.then(position(162, onward, 12)) is None


def test_a_changed_mission():
    mission = e4.case(1)["mission"]
    assert Story().then(of_truck("mission", 1, mission=mission)) is None
    elsewhere = Story().then(of_truck("mission", 1, mission=mission | {"customer": {"node": "6"}}))
    assert elsewhere.revision_reason == "The truck has a new customer."
    relaxed = Story().then(of_truck("mission", 1, mission=mission | {"deadline": e4.at_minute(600)}))
    assert advice(relaxed)[1] == "W2"
    assert relaxed.revision_reason.startswith("The deadline is now 2026-03-10 20:00.")
    assert advice(delivering().then(of_truck("mission", 1, mission=None)))[0] == "workshop_only"


def test_a_mission_that_ends_long_after_the_last_position_waits_for_the_next():
    story = delivering()
    assert story.then(of_truck("mission", 150, mission=None)) is None
    story.then(position(151, "5-13", 40))
    assert story.watch.trip.km == 230


def test_a_stopped_truck_gets_another_tow_and_is_done_once_towed():
    story = Story(e4.case(1, fault=RED))
    assert story.then(position(5, "8-9", 10)) is None
    revised = story.then(change(6, workshop_id=advice(story.first)[1], can_tow=False))
    assert advice(revised)[0] == "stop_and_tow"
    assert revised.revision_reason == "Workshop W2 can no longer send its tow truck."
    assert "from workshop W3" in revised.decisions[0].timeline[0].text
    assert story.then(position(60, "8-9", 15)) is None
    assert story.watch is None


def test_a_lay_by_stays_the_advice_on_the_way_there(tmp_path):
    folder = e4.copy_site(tmp_path, stops="stop_id,node_id\nP1,9\n")
    story = Story(
        e4.case(1, fault=RED, location={"link_id": "8-9", "offset_km": 27}), site=limphome.load_site(folder)
    )
    assert story.first.decisions[0].stop_id == "P1"
    assert [story.then(position(minutes, "8-9", min(27 + minutes, 30))) for minutes in (1, 3, 20)] == [
        None
    ] * 3


def test_the_advice_outlasts_a_new_site_unless_that_lacks_its_road(tmp_path):
    header, *rows = (e4.SITE / "link.csv").read_text(encoding="utf-8").splitlines()
    story = Story()
    story.site = limphome.load_site(e4.copy_site(tmp_path / "a", link="\n".join([header, *rows[::-1]])))
    assert story.then() is None
    renamed = "\n".join([header, *rows]).replace("10-3,", "new,")
    story.site = limphome.load_site(e4.copy_site(tmp_path / "b", link=renamed))
    assert "site's files have changed" in story.then().revision_reason
