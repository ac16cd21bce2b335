"""The audit finds each kind of breach on made-up maps, and lets the lawful twin of each pass."""

import math
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

import polyline
import pytest

from tests.audit.audit import audit
from tests.audit.checkout import Checkout
from tests.audit.draw import DrawnAlarm, DrawnWorkshop
from tests.audit.network import Network
from tests.audit.refusals import checked_refusal
from tests.audit.replay import Auditor
from tests.audit.report import summary
from tests.audit.road_map import RoadMap, Step
from tests.audit.vehicles import TRUCK
from tests.support.osm_maps import lat_lon, write_map

#       5 ----- 6 ----- 7
#       |       |       |
#   1 - 2 -- 9  3 ----- 4 - 8       Way 23 runs through node 9. Nodes 1, 8 and 10 are dead ends.
#               |
#              10
NODES = {1: (-300, 0), 2: (0, 0), 9: (200, 0), 3: (400, 0), 4: (800, 0), 8: (1100, 0), 10: (400, -300)}
NODES |= {5: (0, 300), 6: (400, 300), 7: (800, 300)}
WAYS = {12: [1, 2], 23: [2, 9, 3], 34: [3, 4], 48: [4, 8], 25: [2, 5], 56: [5, 6], 67: [6, 7], 47: [4, 7]}
WAYS |= {36: [3, 6], 310: [3, 10]}
ROAD = {"highway": "secondary"}
TUESDAY_AT_8 = datetime.fromisoformat("2026-03-10T08:00+01:00")
DEAD_END_WARNING = {"code": "any", "message": "The truck must turn round at a dead end."}


class Town:
    def __init__(self, folder, way_tags=None, node_tags=None, relations=(), nodes=NODES, ways=WAYS):
        self.places = nodes
        tagged_nodes = {node: (*at, (node_tags or {}).get(node, {})) for node, at in nodes.items()}
        tagged_ways = {way: (refs, ROAD | (way_tags or {}).get(way, {})) for way, refs in ways.items()}
        self.path = write_map(folder / "map.osm", tagged_nodes, tagged_ways, relations)
        self.network = Network(RoadMap(self.path), TRUCK)

    def route(self, text, *, from_truck=False):
        """A node in brackets is on the line, and not among the route's nodes."""
        points = [self.places[int(name.strip("()"))] for name in text.split()]
        names = [name for name in text.split() if name.isdecimal()]
        if from_truck:  # it stands half-way between the first two
            points[0] = tuple((one + other) / 2 for one, other in zip(*points[:2], strict=True))
            names = names[1:]
        km = sum(math.dist(*pair) for pair in pairwise(points)) / 1000
        line = polyline.encode([lat_lon(*point) for point in points])
        return {"nodes": names, "km": km, "hours": km / 50, "polyline": line}

    def findings(self, first, *, yards=(), warnings=(), heading_deg=None, **fields):
        decision = {
            "id": "1",
            "strategy": "workshop_first",
            "stop_id": None,
            "first_route": self.route(first, from_truck=True),
            "second_route": None,
            "workshop_arrival": (TUESDAY_AT_8 + timedelta(hours=1)).isoformat(),
            "customer_arrival": (TUESDAY_AT_8 + timedelta(hours=5)).isoformat(),
        }
        answer = {
            "alarm_id": "a",
            "planned_from": TUESDAY_AT_8.isoformat(),
            "recommended": "1",
            "decisions": [decision | fields],
            "places": {"customer": None},
            "warnings": list(warnings),
        }
        nodes = {str(node): node for node in self.places}
        auditor = Auditor(self.network, TRUCK, ZoneInfo("Europe/Berlin"), nodes, yards)
        return list(auditor.findings({"location": {"heading_deg": heading_deg}}, answer))

    def breaches(self, first, **options):
        return sorted(each.fault.kind for each in self.findings(first, **options) if each.fault.is_breach)


def tags(text):
    return dict(tag.split("=", 1) for tag in text.split(" | ") if tag)


@pytest.mark.parametrize(
    ("way", "expected"),
    [
        ("", ""),
        ("oneway=yes", ""),
        ("oneway=-1", "one-way"),
        ("oneway:hgv=-1", "one-way"),
        ("oneway:conditional=-1 @ (Mo-Fr 07:00-10:00)", "one-way, conditional"),
        ("oneway:conditional=-1 @ (Sa,Su 07:00-10:00)", ""),
        ("maxheight=4", ""),
        ("maxheight=3,8 meters", "height"),
        ("maxheight=13'0\"", "height"),
        ("maxheight=13'6\"", ""),
        ("maxheight=below_default", "height"),
        ("maxheight=4.5 | maxheight:physical=3.9", "height"),
        ("maxweight=44 st", "weight"),
        ("maxweight=90000 lbs", ""),
        ("maxweight:forward=12", "weight"),
        ("maxweight:backward=12", ""),
        ("maxweightrating:hgv=7.5", "weight"),
        ("maxweight:conditional=7.5 @ (06:00-22:00)", "weight, conditional"),
        ("maxweight:conditional=7.5 @ (22:00-06:00)", ""),
        ("maxweight:conditional=7.5 @ thaw", "weight, conditional"),
        ("maxweight=7.5 | maxweight:conditional=none @ (Mo-Fr 06:00-11:00; Sa 06:00-09:00)", ""),
        ("maxweight=7.5 | maxweight:conditional=none @ dry", "weight"),
        ("maxlength=12", "length"),
        ("maxwidth=2.3", "width"),
        ("maxaxleload=8", "axle load"),
        ("hazmat=no", ""),
        ("hgv=no", "access"),
        ("access=no | hgv=yes", ""),
        ("motor_vehicle=agricultural", "access"),
        ("access=private", "access"),
        ("highway=footway", "access"),
        ("hgv:conditional=no @ (weight > 12 AND 06:00-22:00)", "access, conditional"),
        ("hgv:conditional=no @ (length > 18)", ""),
        ("hgv=destination", "through traffic"),
        ("maxweight=7.5 | maxweight:conditional=none @ destination", "through traffic"),
    ],
)
def test_a_way_that_is_driven_through(tmp_path, way, expected):
    town = Town(tmp_path, {36: tags(way)})
    assert town.breaches("9 3 6 7") == ([expected] if expected else [])


@pytest.mark.parametrize(
    ("way", "expected"),
    [
        ("hgv=destination", []),
        ("access=private", []),
        ("hgv=no", ["access"]),
        ("maxweight=7.5 | maxweight:conditional=none @ delivery", []),
        ("maxweight=5 | hgv:conditional=destination @ (maxweight > 5)", []),
        ("maxweight=12 | maxweightrating=7.5 | maxweightrating:conditional=none @ destination", ["weight"]),
    ],
)
def test_a_way_on_which_the_trip_ends(tmp_path, way, expected):
    assert Town(tmp_path, {310: tags(way)}).breaches("9 3 10") == expected


@pytest.mark.parametrize(
    ("node", "expected"),
    [
        ("barrier=bollard", ["barrier"]),
        ("barrier=bollard | motor_vehicle=yes", []),
        ("barrier=gate", []),
        ("barrier=gate | access=no", ["barrier"]),
        ("barrier=height_restrictor | maxheight=3.2", ["height"]),
    ],
)
def test_a_node_on_the_trucks_own_link(tmp_path, node, expected):
    assert Town(tmp_path, node_tags={9: tags(node)}).breaches("2 (9) 3 4") == expected


@pytest.mark.parametrize(
    ("rule", "members", "expected"),
    [
        ("restriction=no_left_turn", "from w23, via n3, to w36", ["turn restriction"]),
        ("restriction=no_right_turn", "from w23, via n3, to w310", []),
        ("restriction=only_straight_on", "from w23, via n3, to w34", ["turn restriction"]),
        ("restriction=only_left_turn", "from w23, via n3, to w36", []),
        ("restriction:hgv=no_left_turn", "from w23, via n3, to w36", ["turn restriction"]),
        ("type=restriction:hgv | restriction=no_left_turn", "from w23, via n3, to w36", ["turn restriction"]),
        ("restriction:bus=no_left_turn", "from w23, via n3, to w36", []),
        ("restriction=no_left_turn | except=psv;hgv", "from w23, via n3, to w36", []),
        ("restriction:conditional=no_left_turn @ 15:00-18:00", "from w23, via n3, to w36", []),
        (
            "restriction:conditional=no_left_turn @ 07:00-09:00",
            "from w23, via n3, to w36",
            ["turn restriction, conditional"],
        ),
        ("restriction=no_u_turn", "from w23, via w36, to w56", ["turn restriction through a way"]),
        ("restriction=no_u_turn", "from w34, via w36, to w56", []),
        ("restriction=no_u_turn", "from w23, via w56, via w36, to w25", ["turn restriction through a way"]),
        ("restriction=only_right_turn", "from w23, via w36, to w67", ["turn restriction through a way"]),
    ],
)
def test_turn_restrictions(tmp_path, rule, members, expected):
    assert Town(tmp_path, relations=[(tags(rule), members)]).breaches("9 3 6 5 2") == expected


def test_turning_round_needs_a_place_for_it(tmp_path):
    town = Town(tmp_path, node_tags={8: {"highway": "turning_circle"}})
    assert town.breaches("9 3 4 3") == ["turning in the road"]
    assert town.breaches("9 3 4 3", warnings=[DEAD_END_WARNING]) == ["turning in the road"]
    assert town.breaches("9 3 10 3 4", warnings=[DEAD_END_WARNING]) == ["turning at a needless dead end"]
    assert town.breaches("9 3 4", heading_deg=270) == ["turning in the road"]
    assert town.breaches("9 3 4 3", yards=["4"]) == []
    assert town.breaches("3 4 8 4 7") == []


def test_a_dead_end_that_cannot_be_avoided_must_be_said(tmp_path):
    town = Town(tmp_path, node_tags={10: {"barrier": "bollard"}})  # which it reaches, and does not pass
    assert town.breaches("3 10 3 4") == ["turning as a last resort, unsaid"]
    assert town.breaches("3 10 3 4", warnings=[DEAD_END_WARNING]) == []


def test_a_corner_too_tight_for_a_truck_is_not_held_against_a_dead_end(tmp_path):
    for fork_east_m, expected in ((700, ["turning at a needless dead end"]), (410, [])):
        nodes = NODES | {30: (400, -600), 31: (fork_east_m, -100)}
        ways = WAYS | {310: [3, 10, 30], 40: [10, 31, 4]}
        town = Town(tmp_path, nodes=nodes, ways=ways)
        assert town.breaches("3 10 30 10 3", warnings=[DEAD_END_WARNING]) == expected


def test_a_short_cut_through_local_roads_is_not_held_against_a_dead_end(tmp_path):
    nodes, ways = NODES | {30: (400, -600)}, WAYS | {310: [3, 10, 30], 40: [10, 4]}
    for shortcut, expected in (("hgv=yes", ["turning at a needless dead end"]), ("hgv=destination", [])):
        town = Town(tmp_path, {40: tags(shortcut)}, nodes=nodes, ways=ways)
        assert town.breaches("3 10 30 10 3", warnings=[DEAD_END_WARNING]) == expected


def test_the_tip_of_a_traffic_island_is_no_place_to_turn(tmp_path):
    nodes = NODES | {20: (600, 8), 21: (600, -8)}
    ways = WAYS | {34: [3, 21, 4], 43: [4, 20, 3]}
    town = Town(tmp_path, {34: {"oneway": "yes"}, 43: {"oneway": "yes"}}, nodes=nodes, ways=ways)
    assert town.breaches("9 3 (21) 4 (20) 3 6") == ["turning at a hairpin"]


def test_the_line_tells_which_of_two_ways_is_driven(tmp_path):
    nodes, ways = NODES | {20: (600, -100)}, WAYS | {99: [3, 20, 4]}
    town = Town(tmp_path, {99: {"maxweight": "12"}}, nodes=nodes, ways=ways)
    assert (town.breaches("9 3 4"), town.breaches("9 3 (20) 4")) == ([], ["weight"])


@pytest.mark.parametrize(("first", "heading_deg"), [("21 (22) 1 2", 270), ("22 (21) 1 2", 90)])
def test_the_heading_tells_the_way_round_a_ring_too_small_for_the_line_to_show(tmp_path, first, heading_deg):
    town = Town(tmp_path, nodes=NODES | {21: (-295, 5), 22: (-305, 5)}, ways=WAYS | {99: [1, 21, 22, 1]})
    route = town.route(first, from_truck=True)
    route["polyline"] = polyline.encode([lat_lon(-300, 5), lat_lon(0, 0)])
    assert town.breaches(first, first_route=route, heading_deg=heading_deg) == []


def test_a_route_that_leaves_the_roads_is_a_breach(tmp_path):
    assert Town(tmp_path).breaches("9 3 7") == ["off the map"]


def test_tows_and_second_routes_are_replayed_at_their_own_times(tmp_path):
    noon_ban = {"hgv:conditional": "no @ (12:00-14:00)"}
    town = Town(tmp_path, {36: {"maxheight": "3.5"} | noon_ban, 67: noon_ban})
    found = town.findings(
        "2 9", tow_route=town.route("9 3 6"), second_route=town.route("6 7"), stop_id="lay-by"
    )
    assert [(each.leg, each.fault.kind, each.fault.place) for each in found] == [
        ("tow_route", "height", "way 36"),
        ("second_route", "access, conditional", "way 67"),
    ]


@pytest.mark.parametrize(
    ("closed_way", "is_true", "cause"),
    [(67, False, "can reach both"), (48, True, "behind maxweight=12 on way 48"), (23, True, "shut in by")],
)
def test_a_refusal_is_checked_on_the_map(tmp_path, closed_way, is_true, cause):
    town = Town(tmp_path, {closed_way: {"maxweight": "12"}, 25: {"hgv": "no"}})
    alarm = DrawnAlarm({"alarm_id": "a"}, Step(12, 1, 2, True), customer_road=Step(48, 4, 8, True))
    refusal = checked_refusal(town.network, TRUCK, alarm, [DrawnWorkshop({}, Step(36, 3, 6, True))], "no")
    assert (refusal.is_true, cause in refusal.on_the_map) == (is_true, True)


def test_it_can_follow_this_checkouts_own_answers(tmp_path):
    """The ways are long, so that the import divides them at nodes of its own."""
    town = Town(tmp_path, nodes={node: (4 * x, 4 * y) for node, (x, y) in NODES.items()})
    checkout = Checkout(Path(__file__).parents[2], tmp_path)
    result = audit(checkout, town.path, "Europe/Berlin", alarm_count=6, seed=1)
    assert next(summary("town", result)) == "town: 6 of 6 alarms answered (100.0%)"
    assert result.counts["drives"] > 6
    assert [each for each in result.findings if each.fault.kind == "off the map"] == []
