"""A `served` update says what the positions have not shown."""

import limphome
from tests.support import e4
from tests.support.e4 import of_truck, position
from tests.support.stories import Story

W3_GONE = e4.update(workshop_id="W3", available=False)


def stops_left(answer):
    return [each.node for each in answer.places.customers]


def test_a_silent_truck_is_planned_from_the_stop_that_it_has_served():
    story = Story(e4.tour())
    answer = story.then(of_truck("served", 45, stop=1), W3_GONE)
    assert (stops_left(answer), answer.inputs.stops_served) == (["11", "13"], 1)
    assert (answer.places.truck.node, f"{answer.planned_from:%H:%M}") == ("10", "10:45")
    assert answer.inputs.survived_km == 50


def test_a_truck_that_reports_its_position_is_not_moved_by_it():
    story = Story(e4.tour())
    answer = story.then(position(20, "9-10", 10), of_truck("served", 21, stop=1), W3_GONE)
    assert (stops_left(answer), answer.inputs.survived_km) == (["11", "13"], 30)


def test_the_stop_stays_served_when_the_whole_mission_is_sent_again():
    story = Story(e4.tour())
    story.then(position(20, "9-10", 10), of_truck("served", 21, stop=1))
    answer = story.then(of_truck("mission", 22, mission=e4.tour()["mission"]), W3_GONE)
    assert stops_left(answer) == ["11", "13"]


def test_its_node_finds_the_stop_in_a_mission_that_has_got_shorter():
    shorter = of_truck("mission", -10, mission={"stops": e4.tour()["mission"]["stops"][1:]})
    alarm = {name: value for name, value in e4.tour().items() if name != "mission"}
    site = limphome.load_site(e4.SITE)
    answer = limphome.decide(site, alarm, [shorter, of_truck("served", -5, stop=2, node="11")])
    assert stops_left(answer) == ["13"]

    answer = limphome.decide(site, alarm, [shorter, of_truck("served", -5, stop=3)])
    assert stops_left(answer) == ["11", "13"]
    assert "unknown_stop_served" in [each.code for each in answer.warnings]


def test_a_report_from_before_the_mission_says_nothing_of_it():
    assert stops_left(Story(e4.tour(), before=[of_truck("served", -5, stop=2)]).first) == ["10", "11", "13"]
