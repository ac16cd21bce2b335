"""Planning again with a van, a spare and a driver's hours."""

import pytest

from tests.support import e4
from tests.support.e4 import of_truck, position
from tests.support.stories import Story
from tests.support.vans_and_spares import (
    RED_AND_MENDABLE,
    clock,
    driver_update,
    e4_site,
    entries,
    spare_update,
    warning,
)

NEAR_NODE_9 = {"from_node": "8", "to_node": "9", "offset_km": 29.5}
EMPTY_ROADS = "facility_type,time,flow\nmotorway,00:00,0\n"


def pick(answer):
    return answer.decision(answer.recommended)


def hours_left(story):
    hours = story.watch.trip.driver
    return round(hours["until_break_h"], 2), round(hours["driving_left_h"], 2)


@pytest.fixture(scope="module")
def with_spares(tmp_path_factory):
    return e4_site(tmp_path_factory.mktemp("spares"), spares=["S1,4,0.25,0.5", "S2,13,0,0.5"])


@pytest.fixture(scope="module", params=["on the spot", "at a lay-by"])
def van_story(request, tmp_path_factory):
    files = (
        {"traffic": EMPTY_ROADS} if request.param == "on the spot" else {"stops": "stop_id,node_id\nP,9\n"}
    )
    site = e4_site(tmp_path_factory.mktemp("vans"), vans=["W2", "W3"], share=0.9, **files)

    def start():
        story = Story(e4.case(1, fault=RED_AND_MENDABLE, location=NEAR_NODE_9), site=site)
        assert (pick(story.first).strategy, bool(pick(story.first).stop_id)) == (
            "stop_and_repair",
            "stops" in files,
        )
        return story

    return start


def test_advice_for_a_van_stands_while_the_truck_waits_and_ends_when_it_drives_on(van_story):
    story = van_story()
    assert story.then(position(1, "8-9", 29.98)) is None
    assert story.then(position(60, "8-9", 29.98), e4.update(workshop_id="W2", wait_h=9)) is None
    assert story.watch.advice.workshop_id == "W2"
    assert story.then(position(160, "9-10", 10)) is None
    assert story.watch is None


def test_another_van_is_sent_if_the_first_cannot_come(van_story):
    answer = van_story().then(e4.update(workshop_id="W2", available=False))
    assert answer.revision_reason == "Workshop W2 can no longer send its van."
    assert (pick(answer).strategy, pick(answer).workshop_id) == ("stop_and_repair", "W3")


def test_a_closure_on_the_way_on_from_a_van_is_told(van_story):
    works = e4.update(
        link_id="5-13", closed=True, valid_from=e4.at_minute(200), valid_until=e4.at_minute(400)
    )
    answer = van_story().then(works)
    assert answer.revision_reason.startswith("On the advised route")
    assert pick(answer).second_route.nodes[-2] == "12"


@pytest.mark.parametrize(
    ("update", "reason"),
    [
        (spare_update(1, available=False), "Spare truck S1 is no longer available."),
        (spare_update(1, ready_h=3), "Spare truck S1 now sets out after 3 h."),
        (spare_update(1, location={"node": "1"}), "Spare truck S1 has moved."),
    ],
)
def test_a_change_to_the_advised_spare_is_the_cause(with_spares, update, reason):
    story = Story(site=with_spares)
    assert pick(story.first).spare_id == "S1"
    assert story.then(spare_update(0, "S2", ready_h=0.1)) is None
    answer = story.then(update)
    assert answer.revision_reason.startswith(reason)
    assert (pick(answer).spare_id, pick(answer).workshop_id) != ("S1", "W3")


def test_a_spare_that_comes_free_is_the_cause(with_spares):
    story = Story(before=[spare_update(-5, name, available=False) for name in ("S1", "S2")], site=with_spares)
    assert story.then(spare_update(1, available=True)).revision_reason.startswith(
        "Spare truck S1 can now take the load."
    )


@pytest.mark.parametrize(("minutes", "is_told"), [(60, True), (100, False)])
def test_a_truck_at_the_workshop_hears_of_a_lost_spare_until_the_hand_over(with_spares, minutes, is_told):
    story = Story(site=with_spares)
    assert story.then(position(54, "10-3", 40)) is None
    assert bool(story.then(spare_update(minutes, available=False))) == is_told


def test_new_hours_that_the_timeline_would_break_are_told_once():
    story = Story(e4.case(1, driver={"rules": "eu"}))
    answer = story.then(driver_update(1, until_break_h=1))
    assert answer.revision_reason == "The driver's hours now call for a break of 45 min at 13:00."
    assert story.then(position(12, "8-9", 30), driver_update(12, until_break_h=0.8)) is None


def test_a_rest_that_is_no_longer_needed_is_told():
    story = Story(e4.case(1, driver={"rules": "eu", "driving_left_h": 2}))
    answer = story.then(driver_update(1))
    assert "rest" not in [kind for kind, _, _ in entries(pick(answer))]


def test_a_followed_truck_uses_its_driving_clocks_only_while_it_drives():
    story = Story(e4.case(1, driver={"rules": "eu", "until_break_h": 3, "driving_left_h": 6}))
    story.then(position(12, "8-9", 30))
    assert hours_left(story) == (2.8, 5.8)
    story.then(position(42, "8-9", 30))
    assert hours_left(story) == (2.8, 5.8)
    story.then(position(60, "8-9", 30))
    assert hours_left(story) == (4.5, 5.8)
    answer = story.then(of_truck("breakdown", 60))
    assert (answer.inputs.driver.duty_left_h, warning(answer, "stale_hours")) == (12, None)


def test_a_followed_truck_that_stands_for_the_night_has_a_fresh_driver():
    story = Story(e4.case(1, driver={"rules": "us", "driving_left_h": 3}))
    story.then(position(12, "8-9", 30))
    story.then(position(12 + 600, "8-9", 30))
    assert hours_left(story) == (8, 11)


def test_a_stand_at_a_stop_is_no_break_in_the_eu():
    story = Story(e4.tour(driver={"rules": "eu", "until_break_h": 3}))
    story.then(position(30, "9-10", 30))
    story.then(position(90, "9-10", 30))
    assert hours_left(story)[0] == 2.5


def test_a_driver_who_takes_the_advised_break_is_not_told_to_take_it_again():
    story = Story(e4.case(1, driver={"rules": "eu", "until_break_h": 0.3}))
    assert ("break", "10:18", "11:03") in entries(pick(story.first))
    for minutes in (18, 23, 40):
        assert story.then(position(minutes, "9-10", 10)) is None
    answer = story.then(e4.update(workshop_id="W3", available=False, time=e4.at_minute(41)))
    assert clock(answer.planned_from) == "11:03"
    assert "break" not in [kind for kind, _, _ in entries(pick(answer))]


def test_a_driver_who_drives_through_the_break_is_told():
    story = Story(e4.case(1, driver={"rules": "eu", "until_break_h": 0.1}))
    answer = story.then(position(53, "10-3", 38))
    assert answer.revision_reason == "The driver's hours now call for a break of 45 min at 10:53."
