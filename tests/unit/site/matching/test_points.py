import math
from dataclasses import replace

import pytest

from limphome.messages.road_place import RoadPlace
from limphome.model.arrays import NO_LINKS
from limphome.site.matching import Cause, match_place, match_places
from limphome.site.reader import load_site
from tests.support.named_roads import drawn_site, outcome, place_at, road
from tests.support.osm_maps import import_map, lat_lon, rows
from tests.support.sites import small_site

ROUGH = {"heading_is_rough": True}
BOTH = {"both_directions": True}


@pytest.mark.parametrize(
    ("point", "fields", "expected"),
    [
        pytest.param((300, 2), {}, "east1", id="plainly on one carriageway"),
        pytest.param((300, 12), {}, "two_directions_fit", id="between the carriageways"),
        pytest.param((1502, 500), {}, "two_directions_fit", id="on a two-way road"),
        pytest.param((300, 10), {"heading_deg": 265}, "west4", id="the heading beats the distance"),
        pytest.param((1502, 500), {"heading_deg": 170}, "-over3", id="against the drawing"),
        pytest.param((1502, 500), {"heading_deg": 359}, "over3", id="round north"),
        pytest.param((1502, 500), {"heading_deg": 90}, "wrong_direction", id="across the road"),
        pytest.param((2000, 600), {"heading_deg": 180}, "wrong_direction", id="against a one-way street"),
        pytest.param((300, 15), {"heading_deg": 30}, "wrong_direction", id="an exact heading 60° off"),
        pytest.param((300, 15), {"heading_deg": 30, **ROUGH}, "east1", id="a side 60° off"),
        pytest.param((300, 15), {"heading_deg": 0, **ROUGH}, "two_directions_fit", id="a side across"),
        pytest.param((1500, 0), {}, "two_roads_fit", id="under a bridge"),
        pytest.param((1500, 0), {"road": "BAB 5"}, "east3", id="the number tells the level"),
        pytest.param((1500, 0), {"road": "E35"}, "east3", id="so does the second number"),
        pytest.param((1500, 0), {"heading_deg": 0}, "over2", id="so does the heading"),
        pytest.param((300, 2), {"road": "A6"}, "no_such_road", id="another number"),
        pytest.param((1800, 400), {"road": "A5", **BOTH}, "no_such_road", id="a number on a street"),
        pytest.param((1800, 400), {"road": "Mill St", "heading_deg": 90}, "mill1", id="closed to trucks"),
        pytest.param((2600, -12), {"heading_deg": 90}, "two_roads_fit", id="between two roads"),
        pytest.param((2600, -20), {"heading_deg": 90, "road": "A5"}, "east5", id="nearer to the other"),
        pytest.param((1100, -5), {"heading_deg": 90}, "two_roads_fit", id="at a fork"),
        pytest.param((1100, -5), {"heading_deg": 90, "is_ramp": True}, "off1", id="the ramp"),
        pytest.param((1100, -9), {"heading_deg": 90, "is_ramp": False}, "east3", id="the main carriageway"),
        pytest.param((1200, -20), {"heading_deg": 90, "road": "A5"}, "off1", id="a ramp with no number"),
        pytest.param((300, 0), {"is_ramp": True}, "no_such_road", id="no ramp here"),
        pytest.param((500, 0), {"heading_deg": 90}, "east1", id="at a node"),
        pytest.param((503, -6), {"heading_deg": 90}, "east2", id="just past a node"),
        pytest.param((300, -25), {"heading_deg": 90, **ROUGH}, "no_road_near", id="25 m off"),
        pytest.param((300, -25), {"heading_deg": 90}, "east1", id="25 m off with a heading"),
        pytest.param((300, -45), {"heading_deg": 90}, "no_road_near", id="45 m off"),
        pytest.param((300, -45), {"heading_deg": 90, "road": "A5"}, "east1", id="45 m off with the number"),
        pytest.param((300, 12), BOTH, "east1 | west4", id="both carriageways"),
        pytest.param((300, 12), {"heading_deg": 270, **BOTH}, "west4 | east1", id="the heading's first"),
        pytest.param((1502, 500), BOTH, "over3 | -over3", id="both directions"),
        pytest.param((2000, 600), BOTH, "oneway1", id="a one-way street has one"),
        pytest.param((1500, 800), BOTH, "two_roads_fit", id="at a crossroads"),
        pytest.param((9000, 0), {}, "off_the_map", id="far away"),
    ],
)
def test_a_point(region, point, fields, expected):
    assert outcome(region, point, **fields) == expected


def test_the_distance_is_to_the_road(region):
    assert match_place(region, place_at((300, -7))).distance_m == pytest.approx(7, abs=0.05)


def test_a_side_tells_the_course_and_not_the_bend(tmp_path):
    """The road leads north, but for a bend in which it runs south."""
    points = (0, 0), (0, 1500), (200, 1500), (200, 1400), (400, 1400), (400, 3000)
    site = drawn_site(tmp_path, road("pass", "primary", "B 3", *points, two_way=True))
    assert outcome(site, (200, 1450), heading_deg=0, **ROUGH) == "pass3"
    assert outcome(site, (200, 1450), heading_deg=0) == "-pass3"


def test_carriageways_far_apart(tmp_path):
    east = road("east", "freeway", "I-8", (0, 0), (2000, 0))
    site = drawn_site(tmp_path, east, road("west", "freeway", "I-8", (2000, 150), (0, 150)))
    assert outcome(site, (900, 0), **BOTH) == "east1 | west1"
    assert outcome(site, (500, 0), (1500, 0), **BOTH) == "east1 | west1"


def test_a_site_with_no_names_ignores_the_number(tmp_path):
    site = small_site(tmp_path)
    result = match_place(site, RoadPlace(((50.01, 10.005),), heading_deg=180, road="A5"))
    assert result.links == site.find_links("AB")[1:]


def test_a_site_without_coordinates(tmp_path):
    site = small_site(tmp_path, node="node_id,x_coord,y_coord\nA,0,0\nB,0,0\nC,0,0\n")
    assert match_place(site, place_at((0, 0))).cause is Cause.NO_COORDINATES


@pytest.mark.parametrize(
    "place",
    [
        RoadPlace(()),
        RoadPlace(((math.nan, 8),)),
        RoadPlace(((50, 8), (5_600_000, 420_000))),
        RoadPlace(((50, 8),), heading_deg=math.inf),
        RoadPlace(((50, 8),) * 20_001),
    ],
)
def test_what_is_no_place(region, place):
    assert match_place(region, place).cause is Cause.INVALID_PLACE


def test_refusals_say_what_is_there(region):
    swapped = RoadPlace((lat_lon(300, 0)[::-1],))
    outside, other_road = match_places(region, [swapped, place_at((1502, 500), road="A6")])
    assert "lat and lon are probably swapped" in outside.text
    assert "'A6'" in other_road.text
    assert "the nearest is B 3" in other_road.text


def test_the_import_keeps_every_number_and_the_name(tmp_path):
    tags = {"highway": "primary", "ref": "B 9;B 44", "int_ref": "E 31", "name": "Ring, Nord"}
    import_map(tmp_path, {1: (0, 0), 2: (400, 0)}, {10: ([1, 2], tags)})
    link = rows(tmp_path / "site" / "link.csv")[0]
    assert (link["name"], link["other_names"]) == ("B 9", "B 44;E 31;Ring, Nord")
    site = load_site(tmp_path / "site")
    for name in ("B9", "B44", "E31", "Ring"):
        assert len(match_place(site, place_at((100, 40), road=name, **BOTH)).links) == 2
    assert outcome(site, (100, 0), road="B45", **BOTH) == "no_such_road"


def test_a_nearer_link_that_is_out_of_reach_hides_no_other(tmp_path):
    main = road("main", "motorway", "A 5", (-500, 0), (0, 0))
    site = drawn_site(tmp_path, main, road("off", "motorway_link", "", (0, 0), (300, 0)))
    assert outcome(site, (35, 25), road="A5") == "main1"


def test_a_site_that_was_compiled_without_other_names(region):
    older = replace(region, roads=replace(region.roads, road_other_names=NO_LINKS))
    assert outcome(older, (300, 2), road="A5") == "east1"


def test_a_ramp_of_the_other_direction_is_another_direction(tmp_path):
    main = road("main", "motorway", "A 5", (0, 0), (900, 0))
    site = drawn_site(tmp_path, main, road("on", "motorway_link", "", (900, 12), (0, 12)))
    assert outcome(site, (400, 10)) == "two_directions_fit"
