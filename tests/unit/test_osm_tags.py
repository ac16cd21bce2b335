import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limphome.site.limits import Limit, LimitKind
from limphome.site.osm.access import node_limits
from limphome.site.osm.places import is_truck_workshop, stop_kind
from limphome.site.osm.roads import road_name, roads_of
from limphome.site.osm.signs import Access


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
        ("access:conditional=no @ (weight>7.5)", "YES", None, 7.5),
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
        ("maxweight=7.5 & maxweight:hgv=18", "YES", None, 7.5),
        ("maxweight=12 & maxweightrating:hgv=18", "YES", None, 12),
        ("maxheight=3.8 meters & maxweight=10 tons", "YES", 3.8, 9.0718),
        ("maxheight=380 cm & maxweight=7,5 Tonnen", "YES", 3.8, 7.5),
        ("maxheight=3m50 & maxweight=12T", "YES", 3.5, 12),
        ("maxheight=13 ft 6 in & maxweight=5 short tons", "YES", 4.1148, 4.5359),
        ("maxheight=13'-6'' & maxgcweight=40,000 lb.", "YES", 4.1148, 18.1437),
        ("maxheight=12.5 feet & maxweight:backward=5", "YES", 3.81, None),
        ("maxheight:lanes=3.5|4.2 & hgv:lanes=no|yes", "YES", 4.2, None),
        ("hgv:lanes:forward=no|no", "NO", None, None),
        ("motor_vehicle=no & motorcar=yes", "NO", None, None),
        ("goods=no", "NO", None, None),
        ("hgv=no & hgv:conditional=yes @ (weight<7.5)", "YES", None, 7.499),
        ("maxweight=7.5 & maxweight:conditional=none @ agricultural", "YES", None, 7.5),
        ("maxweight=7.5 & maxweight:backward:conditional=none @ destination", "YES", None, 7.5),
        ("maxweight=7.5 & hgv=destination", "DESTINATION", None, 7.5),
        ("hgv:backward:conditional=no @ (22:00-06:00)", "YES", None, None),
        ("hgv=no & maxweight=7.5 & maxweight:conditional=none @ delivery", "NO", None, None),
    ],
)
def test_limits(tags, hgv, height_m, weight_t):
    expected = Access[hgv], height_m or math.inf, weight_t or math.inf
    limits = forward(tags).limits
    sizes = [limits.plain_size(kind) for kind in (LimitKind.HEIGHT, LimitKind.WEIGHT)]
    assert (limits.hgv, *sizes) == pytest.approx(expected, abs=1e-4)
    assert not limits.unread


def weight(most, **fields):
    return Limit(LimitKind.WEIGHT, most, **fields)


def trucks(**fields):
    return Limit(LimitKind.TRUCKS, **fields)


NIGHT = "22:00-06:00"
LOCAL = {"except_local": True}


@pytest.mark.parametrize(
    ("tags", "limits"),
    [
        ("maxlength=40 ft & maxwidth=2.6", {Limit("length_m", 12.192), Limit("width_m", 2.6)}),
        ("maxaxleload=6 t & hgv_articulated=no", {Limit("axle_load_t", 6), Limit("length_m", 12)}),
        *((tags, {Limit("hazmat")}) for tags in ("hazmat=no", "hazmat:water=no", "hazmat:adr_tunnel_cat=E")),
        ("hazmat=designated & hazmat:adr_tunnel_cat=A", set()),
        (f"hgv:conditional=no @ (Mo-Fr {NIGHT}; Su)", {trucks(when=f"Mo-Fr {NIGHT}; Su")}),
        (f"hgv:conditional=no @ Mo-Fr {NIGHT}; Su", {trucks(when=f"Mo-Fr {NIGHT}; Su")}),
        (f"access:conditional=no @ (weight>12) AND ({NIGHT})", {weight(12, when=NIGHT)}),
        (f"maxweight:conditional=7.5 @ ({NIGHT})", {weight(7.5, when=NIGHT)}),
        (f"access=no & access:conditional=yes @ ({NIGHT})", {trucks(unless=NIGHT)}),
        (f"hgv=no & hgv:conditional=delivery @ ({NIGHT})",
         {trucks(**LOCAL), trucks(unless=NIGHT), trucks(when=NIGHT, **LOCAL)}),
        (f"oneway:conditional=-1 @ ({NIGHT})", {Limit("one_way", when=NIGHT)}),
        (f"oneway=-1 & oneway:conditional=no @ ({NIGHT})", {Limit("one_way", unless=NIGHT)}),
        ("maxweight=7.5 & maxweight:conditional=none @ destination", {weight(7.5, **LOCAL)}),
        ("maxweight=7.5 & maxweight:forward:conditional=none @ delivery", {weight(7.5, **LOCAL)}),
        ("maxweight=7.5 & maxweight:destination=none", {weight(7.5, **LOCAL)}),
        ("maxweight=7.5 & maxweight:conditional=18 @ delivery", {weight(7.5, **LOCAL), weight(18)}),
        ("maxweight=12 & maxweight:hgv=7.5 & maxweight:hgv:conditional=none @ delivery",
         {weight(12), weight(7.5, **LOCAL)}),
        ("maxweight=3.5 & maxweight:conditional=none @ destination", {weight(3.5, **LOCAL), trucks(**LOCAL)}),
        ("maxweight=12 & hgv:conditional=destination @ (weight>7.5)", {weight(12), weight(7.5, **LOCAL)}),
    ],
)  # fmt: skip
def test_limits_with_times_and_exemptions(tags, limits):
    assert forward(tags).limits == (limits, set())


@pytest.mark.parametrize(
    ("tag", "limit"),
    [
        ("maxheight=below_default", Limit("height_m")),
        ("maxheight=3.5;low", Limit("height_m")),
        ("maxweight=3 elephants", weight(0)),
        ("maxlength=0", Limit("length_m")),
        ("maxweight:conditional=7.5 @ wet", weight(7.5)),
        ("hgv:conditional=no @ (SH)", trucks()),
        ("hgv:conditional=no", trucks()),
        ("access=Nur für Anwohner", trucks(**LOCAL)),
    ],
)
def test_what_cannot_be_read_holds_and_is_listed(tag, limit):
    assert forward(tag).limits == ({limit}, {tag})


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
    assert road_name({"highway": "primary", "ref": "B 9;B 44", "name": "Ring"}) == "B 9"
    assert road_name({"highway": "tertiary", "ref": "K 7", "name": "Ring"}) == "Ring"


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
    assert all(limit.most == 0 or limit.most >= 0.49 for limit in road.limits.limits)
