"""Where a truck turns round on an imported map."""

import pytest

import limphome
from tests.support.road_cases import alarm, ask, every_route, map_nodes, picked, road, said, site_of

# Main Road runs east from 1 through 2 and 3 to 4. A stub leaves it at 2. The truck faces away from node 1.
NODES = {1: (0, 0), 2: (400, 0), 3: (800, 0), 4: (1600, 0), 5: (400, 60)}
WAYS = {11: ([1, 2], road("Main Road")), 12: ([2, 3], road("Main Road")), 13: ([3, 4], road("Main Road"))}
STUB = {14: ([2, 5], road("Stub", "residential"))}
TRUCK_AT, BEHIND = (200, 0), (0, 0)
ROUNDABOUT_NODES = {6: (1620, -20), 7: (1640, 0), 8: (1620, 20)}
ROUNDABOUT = {15: ([4, 6, 7, 8, 4], road("Circus", junction="roundabout"))}


@pytest.mark.parametrize("search", ["exhaustive", "bounded"])
def test_a_far_roundabout_comes_before_a_near_dead_end(tmp_path, search):
    site = site_of(tmp_path, NODES | ROUNDABOUT_NODES, WAYS | STUB | ROUNDABOUT, workshop=BEHIND)
    answer = limphome.decide(site, alarm(TRUCK_AT, BEHIND), search=search, all_decisions=True)
    assert {map_nodes(each.first_route) for each in answer.decisions} == {"2 3 4 7 8 4 3 2 1"}
    assert not said(answer, "dead_end_turn")


def test_a_dead_end_is_the_last_resort_and_the_answer_says_so(tmp_path):
    answer = ask(site_of(tmp_path, NODES, WAYS | STUB, workshop=BEHIND), TRUCK_AT, BEHIND)
    assert picked(answer) == "2 5 2 1"
    assert "turn round at a dead end on Stub" in said(answer, "dead_end_turn")


@pytest.mark.parametrize(
    ("nodes", "ways", "workshop"),
    [
        ({3: (800, 0, {"highway": "turning_loop"})}, {}, BEHIND),
        ({3: (800, 0, {"highway": "turning_circle"})}, {}, BEHIND),
        ({9: (800, -12, {"highway": "rest_area"})}, {}, BEHIND),
        ({}, {}, (800, 20)),
        ({}, {12: ([2, 3], road("Main Road", turn__lanes__forward="reverse|through"))}, BEHIND),
    ],
    ids=["loop", "circle", "stopping place", "workshop", "lane"],
)
def test_it_turns_where_there_is_room(tmp_path, nodes, ways, workshop):
    answer = ask(site_of(tmp_path, NODES | nodes, WAYS | STUB | ways, workshop=workshop), TRUCK_AT, BEHIND)
    assert picked(answer) == "2 3 2 1"
    assert not said(answer, "dead_end_turn")


def test_a_lane_for_the_other_direction_is_no_use(tmp_path):
    ways = WAYS | STUB | {12: ([2, 3], road("Main Road", turn__lanes__backward="reverse|through"))}
    assert picked(ask(site_of(tmp_path, NODES, ways, workshop=BEHIND), TRUCK_AT, BEHIND)) == "2 5 2 1"


def test_it_turns_at_its_customer_and_does_not_turn_in_the_road_to_avoid_that(tmp_path):
    answer = ask(site_of(tmp_path, NODES, WAYS, workshop=BEHIND), TRUCK_AT, (800, 10))
    assert every_route(answer) == [" 2 3 ", " 3 2 1 "]


def test_a_tow_turns_only_where_the_truck_could(tmp_path):
    site = site_of(tmp_path, NODES | ROUNDABOUT_NODES, WAYS | ROUNDABOUT, workshop=BEHIND)
    (tow,) = ask(site, TRUCK_AT, (400, 0), broken_down=True).decisions
    assert map_nodes(tow.tow_route) == "2 3 4 7 8 4 3 2 1"
    assert tow.tow_route.hours == pytest.approx(tow.tow_route.km / 30, abs=1e-5)


def test_a_closure_makes_a_dead_end(tmp_path):
    site = site_of(tmp_path, NODES, WAYS, workshop=BEHIND)
    closure = {"type": "traffic", "time": "2026-03-10T07:00:00Z", "link_id": "w13_3_4", "closed": True}
    answer = ask(site, TRUCK_AT, BEHIND, updates=[closure])
    assert picked(answer) == "2 3 2 1"
    assert "at a dead end on Main Road" in said(answer, "dead_end_turn")


def test_it_does_not_turn_round_the_tip_of_a_traffic_island(tmp_path):
    carriageways = {11: ([1, 9, 2], road("East", oneway="yes")), 12: ([2, 10, 1], road("West", oneway="yes"))}
    nodes = NODES | ROUNDABOUT_NODES | {9: (350, -6), 10: (350, 6)}
    site = site_of(
        tmp_path, nodes, carriageways | {13: ([2, 4], road("Main Road"))} | ROUNDABOUT, workshop=BEHIND
    )
    assert " 4 7 8 4 " in picked(ask(site, (200, -4), BEHIND))


def test_with_no_heading_the_truck_is_taken_to_face_its_customer(tmp_path):
    answer = ask(site_of(tmp_path, NODES, WAYS, workshop=BEHIND), TRUCK_AT, BEHIND, heading_deg=None)
    assert picked(answer) == "1"
    assert said(answer, "direction_guessed")
