import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limphome.site.osm.access import Access, node_limits
from limphome.site.osm.places import is_truck_workshop, stop_kind
from limphome.site.osm.roads import roads_of


def tagged(text):
    return dict(pair.split("=", 1) for pair in f"highway=primary & {text}".split(" & ") if pair)


def forward(text):
    return roads_of(tagged(text))["forward"]


@pytest.mark.parametrize(
    ("tags", "kmh"),
    [
        ("", 60),
        ("highway=motorway & maxspeed=60", 60),
        ("highway=motorway & maxspeed=70|100", 70),
        ("maxspeed=50;30", 0.8 * 30),
        *((f"maxspeed={text}", 60) for text in ("none", "signals", "CH:rural", "0", "70100", "35 mpg", "-5")),
        ("maxspeed=25 mph", 0.8 * 40.23),
        ("maxspeed=25mph", 0.8 * 40.23),
        ("maxspeed=40 km/h", 0.8 * 40),
        ("maxspeed=DE:urban", 0.8 * 50),
        ("maxspeed=DE:zone30", 0.8 * 30),
        ("maxspeed=GB:zone:20", 0.8 * 32.19),
        ("maxspeed=walk", 0.8 * 6),
        ("maxspeed=100", 75),
        ("highway=motorway & maxspeed=55 mph", 85),
        ("highway=motorway_link", 50),
        ("maxspeed=70 & maxspeed:hgv=40", 0.8 * 40),
        ("maxspeed=70 & maxspeed:forward=30 & maxspeed:backward=20", 0.8 * 30),
        ("maxspeed=70 & maxspeed:hgv:conditional=30 @ (weight>7.5)", 0.8 * 30),
        ("maxspeed=70 & maxspeed:conditional=30 @ wet", 70),
    ],
)
def test_speed(tags, kmh):
    assert forward(tags).speed_kmh == pytest.approx(kmh, abs=0.05)


@pytest.mark.parametrize(
    ("tags", "directions"),
    [
        ("", "forward backward"),
        ("oneway=yes", "forward"),
        ("oneway=-1", "backward"),
        ("oneway=alternating", "forward backward"),
        ("oneway=reversible", ""),
        ("highway=motorway", "forward"),
        ("highway=motorway_link", "forward"),
        ("highway=motorway_link & oneway=no", "forward backward"),
        ("highway=trunk_link", "forward backward"),
        ("junction=roundabout", "forward"),
        ("junction=circular", "forward"),
        ("oneway=yes & oneway:bicycle=no", "forward"),
        ("oneway=no & oneway:hgv=yes", "forward"),
        ("motor_vehicle:forward=no", "backward"),
        ("access=private", ""),
        ("vehicle=agricultural;forestry", ""),
        ("access=yes & motor_vehicle=no", ""),
    ],
)
def test_directions(tags, directions):
    assert list(roads_of(tagged(tags))) == directions.split()


@pytest.mark.parametrize(
    ("tags", "hgv", "height_m", "weight_t"),
    [
        ("hgv=no", "NO", None, None),
        ("access=no & hgv=designated", "YES", None, None),
        ("hgv=no & hgv:forward=delivery", "DESTINATION", None, None),
        ("motor_vehicle=agricultural; destination", "DESTINATION", None, None),
        ("access=Nur für Anwohner", "YES", None, None),
        ("hgv:conditional=no @ (Mo-Fr 22:00-06:00; Su)", "DESTINATION", None, None),
        ("access:conditional=no @ (weight>7.5)", "YES", None, 7.5),
        ("maxweight=7.5 & maxweight:conditional=none @ destination", "DESTINATION", None, None),
        ("maxheight=13'6\"", "YES", 4.1148, None),
        ("maxheight=13′ 6″", "YES", 4.1148, None),
        ("maxheight=12'", "YES", 3.6576, None),
        ("maxheight=3,8 m", "YES", 3.8, None),
        ("maxheight=default & maxheight:physical=4.5", "YES", 4.5, None),
        ("maxheight=none", "YES", None, None),
        ("maxweight=10 st", "YES", None, 9.0718),
        ("maxweight=20,000 lbs", "YES", None, 9.0718),
        ("maxweight=7500 kg", "YES", None, 7.5),
        ("maxweightrating:hgv=12", "YES", None, 12),
        ("maxweight=3.5 t", "NO", None, 3.5),
        ("maxwidth=2.2", "NO", None, None),
        ("maxwidth=2.5", "YES", None, None),
        ("maxheight=4.2 & maxheight:physical=3.9", "YES", 3.9, None),
        ("maxweight=7.5 & maxweight:hgv=18", "YES", None, 18),
        ("hgv:forward:conditional=no @ (22:00-06:00)", "DESTINATION", None, None),
        ("hgv:backward:conditional=no @ (22:00-06:00)", "YES", None, None),
        ("hgv:conditional=destination @ (weight>7.5)", "DESTINATION", None, None),
        ("hgv=no & maxweight=7.5 & maxweight:conditional=none @ delivery", "NO", None, None),
    ],
)
def test_limits(tags, hgv, height_m, weight_t):
    expected = Access[hgv], height_m or math.inf, weight_t or math.inf
    assert forward(tags).limits == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ("", [1, 1]),
        ("lanes=1;1", [1, 1]),
        ("lanes=4", [2, 2]),
        ("lanes=3 & lanes:forward=2", [2, 1]),
        ("lanes=5 & lanes:both_ways=1", [2, 2]),
        ("lanes=3 & oneway=yes", [3]),
        ("lanes=0 & highway=motorway", [2]),
        ("lanes=1.5 & oneway=yes", [1]),
    ],
)
def test_lanes(tags, lanes):
    assert [road.lanes for road in roads_of(tagged(tags)).values()] == lanes


def test_a_shoulder_counts_only_where_it_is_on_the_trucks_side():
    assert forward("shoulder=yes").hard_shoulder
    assert forward("highway=motorway & shoulder=right").hard_shoulder
    assert not forward("shoulder=right").hard_shoulder
    assert not forward("highway=motorway").hard_shoulder


def test_main_roads_go_by_number_and_streets_by_name():
    assert forward("ref=B 9;B 44 & name=Ring").name == "B 9"
    assert forward("highway=tertiary & ref=K 7 & name=Ring").name == "Ring"


@pytest.mark.parametrize(
    ("tags", "passable"),
    [
        ("barrier=bollard", False),
        ("barrier=bollard & motor_vehicle=yes", True),
        ("barrier=gate", True),
        ("barrier=gate & access=private", False),
        ("barrier=gate & locked=yes", False),
        ("barrier=toll_booth", True),
    ],
)
def test_barriers(tags, passable):
    assert (node_limits(tagged(tags)) is not None) == passable


def test_places():
    assert is_truck_workshop({"shop": "truck_repair"})
    assert is_truck_workshop({"shop": "car_repair", "service:vehicle:truck_repair": "yes"})
    assert not is_truck_workshop({"shop": "car_repair"})
    assert stop_kind({"amenity": "parking", "parking": "layby"}) == "Lay-by"
    assert stop_kind({"amenity": "parking"}) is None
    assert stop_kind({"highway": "rest_area", "hgv": "no"}) is None


@given(st.text() | st.text("0123456789.,;|'\" mpht@()", max_size=12))
def test_any_text_gives_a_sound_road(text):
    keys = "maxspeed", "lanes", "maxheight", "maxweight", "hgv:conditional", "maxspeed:conditional"
    road = roads_of({"highway": "primary", **dict.fromkeys(keys, text)})["forward"]
    assert 2 <= road.speed_kmh <= 85
    assert 1 <= road.lanes <= 16
    assert min(road.limits.height_m, road.limits.weight_t) >= 0.5
