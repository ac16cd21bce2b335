import math

import numpy as np
import polyline
import pytest
import shapely

import limphome
from limphome.messages.errors import MessageError
from limphome.site.geometry.shapes import describe_route, point_on_link, route_polyline
from limphome.site.geometry.snap import snap_place, snap_to_route, snap_truck
from limphome.site.reader import load_site
from tests.support import e4
from tests.support.sites import M_PER_DEGREE, link_table, small_site

HEADER = "link_id,from_node_id,to_node_id,directed,length,free_speed,facility_type,hgv\n"
# A motorway's two carriageways 71 m apart, and a street 357 m east of it. A lane leads off to a dead end.
MOTORWAY = {
    "node": "node_id,x_coord,y_coord\nA,10.005,50.005\nB,10.005,50.025\nN,10.005,50.015\nS,10.004,50.015\n"
    "S1,10.004,50.025\nS2,10.004,50.005\nT,10.01,50.015\nEnd,10.02,50.015\nYard,10.01,50.018\n",
    "link": HEADER + "north,A,N,1,1.112,90,motorway,\nnorth2,N,B,1,1.112,90,motorway,\n"
    "south,S1,S,1,1.112,90,motorway,\nsouth2,S,S2,1,1.112,90,motorway,\n"
    "top,B,S1,1,0.07,50,motorway_link,\nbottom,S2,A,1,0.07,50,motorway_link,\n"
    "street,A,T,0,1.17,50,secondary,\nlane,T,End,1,0.71,30,residential,\nnarrow,T,Yard,0,0.33,30,residential,no\n",
}


def route(site, *ids):
    return np.array([site.find_links(link_id)[0] for link_id in ids], np.int32)


@pytest.fixture(scope="module")
def example():
    return load_site(e4.SITE)


def test_a_point_takes_the_same_share_of_the_stated_length(example):
    # A third of the way from node 8 (58.23, 14.68) to node 9 (58.33, 15.13); the link is 30 km.
    for heading, link_id, offset_km in ((67, "8-9", 10), (247, "9-8", 20), (None, "8-9", 10)):
        position = snap_truck(example, 58.23 + 0.1 / 3, 14.83, heading)
        assert (example.link_id(position.link), position.against_heading) == (link_id, False)
        assert (position.offset_km, position.moved_m) == pytest.approx((offset_km, 0), abs=1e-6)


def test_at_a_node_the_truck_is_at_the_end_of_a_link(example):
    position = snap_truck(example, 58.33, 15.13, None)
    link = example.network.links[position.link]
    assert (example.node_id(link["to_node"]), position.offset_km) == ("9", pytest.approx(link["length_km"]))


def test_the_heading_picks_the_carriageway(tmp_path):
    site = small_site(tmp_path, **MOTORWAY)
    beside_southbound = 50.02, 10.0041
    chosen = [snap_truck(site, *beside_southbound, heading) for heading in (0, 350, 180, None)]
    assert [site.link_id(position.link) for position in chosen] == ["north2", "north2", "south", "south"]
    assert chosen[0].moved_m == pytest.approx(0.0009 * M_PER_DEGREE * math.cos(math.radians(50.02)), abs=0.1)


def test_the_heading_wins_even_when_only_the_other_carriageway_is_close(tmp_path):
    site = small_site(tmp_path, **MOTORWAY)
    # 71 m from the southbound carriageway, and 143 m from the northbound one.
    assert site.link_id(snap_truck(site, 50.02, 10.003, 0).link) == "north2"


@pytest.mark.parametrize(("metres_before_corner", "link_id"), [(60, "east"), (90, "north")])
def test_a_heading_at_right_angles_costs_75_m(tmp_path, metres_before_corner, link_id):
    node = "node_id,x_coord,y_coord\nA,10.005,50.005\nB,10.005,50.015\nC,10.02,50.015\n"
    site = small_site(tmp_path, node=node, link=HEADER + "north,A,B,1,1.112,50,,\neast,B,C,1,1.07,50,,\n")
    lat = 50.015 - metres_before_corner / M_PER_DEGREE
    assert site.link_id(snap_truck(site, lat, 10.005, 90).link) == link_id


def test_at_a_node_the_link_that_ends_there_wins_over_an_earlier_row(tmp_path):
    site = small_site(tmp_path, link=HEADER + "BC,B,C,1,1.112,50,,\nAB,A,B,1,1.112,50,,\n")
    assert site.link_id(snap_truck(site, 50.015, 10.005, None).link) == "AB"


def test_the_offset_counts_every_earlier_piece_of_the_line(tmp_path):
    wkt = "LINESTRING (10.005 50.005, 10.005 50.007, 10.005 50.011, 10.005 50.015)"
    site = small_site(tmp_path, link=link_table(f'50,"{wkt}"', columns="geometry"))
    assert snap_truck(site, 50.013, 10.005, 0).offset_km == pytest.approx(0.8 * 1.112)


def test_snapping_to_a_route_passes_over_nearer_roads(tmp_path):
    site = small_site(tmp_path, **MOTORWAY)
    on_southbound = 50.02, 10.004
    northbound = route(site, "north", "north2")
    position = snap_to_route(site, *on_southbound, None, northbound, within_m=100)
    assert site.link_id(position.link) == "north2"
    assert snap_to_route(site, *on_southbound, None, northbound, within_m=50) is None


def test_a_heading_against_the_only_road_is_flagged(tmp_path):
    position = snap_truck(small_site(tmp_path, link=link_table("50")), 50.01, 10.005, 180)
    assert (position.link, position.against_heading) == (0, True)


def test_a_truck_is_not_put_where_trucks_are_banned(tmp_path):
    site = small_site(tmp_path, **MOTORWAY)
    assert site.link_id(snap_truck(site, 50.016, 10.01, None).link) in ("street", "lane")


@pytest.mark.parametrize(
    "point",
    [(50.015, 10.005), (50.015, 10.0199), (50.018, 10.01)],
    ids=["carriageway", "dead end", "no trucks"],
)
def test_a_place_goes_to_a_node_that_a_truck_can_use(tmp_path, point):
    site = small_site(tmp_path, **MOTORWAY)
    assert site.node_id(snap_place(site, *point, "customer").node) == "T"


def test_a_place_stays_on_a_motorway_that_has_no_alternative(example):
    position = snap_place(example, 58.601, 16.15, "customer")
    assert (example.node_id(position.node), position.moved_m) == ("3", pytest.approx(111.2, abs=0.1))


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        ((15.13, 58.33), "lat and lon are probably swapped"),
        ((58.33, -15.13), "lon probably has the wrong sign"),
        ((0, 0), "no GPS fix"),
        ((59.2, 14.3), "the fix is wrong, or the site lacks the road"),
        ((90, 180), r"outside the site's area \(lat 57.68 to 59.25"),
    ],
)
def test_a_far_point_is_refused_with_its_likely_cause(example, point, cause):
    with pytest.raises(MessageError, match=f"^location: .*{cause}") as refusal:
        snap_truck(example, *point, None)
    assert refusal.value.reason == "invalid_location"
    with pytest.raises(MessageError, match=f"^customer: .*{cause}"):
        snap_place(example, *point, "customer")


def test_a_diagram_has_no_places(tmp_path):
    site = small_site(tmp_path, config="crs\nnone\n")
    with pytest.raises(MessageError, match="no usable coordinates"):
        snap_truck(site, 50.01, 10.005, None)
    assert point_on_link(site, 0, 0.5) is None
    assert route_polyline(site, route(site, "AB")) is None


def test_a_road_over_the_date_line(tmp_path):
    node = "node_id,x_coord,y_coord\nA,179.995,-16.8\nB,-179.995,-16.8\n"
    site = small_site(tmp_path, node=node, link=link_table("50"))
    assert snap_truck(site, -16.8, -179.9975, 90).offset_km == pytest.approx(0.75 * 1.112)
    assert point_on_link(site, 0, 0.75 * 1.112) == pytest.approx((-16.8, -179.9975))
    assert polyline.decode(route_polyline(site, route(site, "0"))) == [(-16.8, 179.995), (-16.8, -179.995)]


def test_snapping_agrees_with_a_search_of_every_link(tmp_path):
    random = np.random.default_rng(7)
    starts = random.uniform(0, 0.3, (700, 2)) + np.array([50, 10])
    ends = np.round(np.stack((starts, starts + random.normal(0, 0.01, (700, 2))), axis=1), 6)
    nodes = "".join(f"{n},{lon},{lat}\n" for n, (lat, lon) in enumerate(ends.reshape(-1, 2)))
    links = "".join(f"{n},{2 * n},{2 * n + 1},0,1,50,,\n" for n in range(700))
    workshops = "workshop_id,node_id,repair_h,breakdown_repair_h\nW,0,2,4\n"
    site = small_site(
        tmp_path, node="node_id,x_coord,y_coord\n" + nodes, link=HEADER + links, workshops=workshops
    )
    samples = ends[:, :1] + np.linspace(0, 1, 401)[:, None] * (ends[:, 1:] - ends[:, :1])
    for point in random.uniform(0.05, 0.25, (40, 2)) + np.array([50, 10]):
        metres = (
            np.linalg.norm((samples - point) * (1, math.cos(math.radians(point[0]))), axis=2) * M_PER_DEGREE
        )
        assert snap_truck(site, *point, None).moved_m == pytest.approx(metres.min(), abs=3)
        assert snap_place(site, *point, "x").moved_m == pytest.approx(metres[:, [0, -1]].min(), rel=1e-3)


def test_a_polyline_runs_between_the_offsets(example):
    line = polyline.decode(route_polyline(example, route(example, "7-8", "8-9", "9-2"), 15, 10))
    assert line == [(58.125, 14.575), (58.23, 14.68), (58.33, 15.13), (58.2575, 15.0925)]
    one_link = polyline.decode(route_polyline(example, route(example, "9-2"), 10, 20))
    assert one_link == [(58.2575, 15.0925), (58.185, 15.055)]
    assert set(polyline.decode(route_polyline(example, route(example, "8-9"), 30))) == {(58.33, 15.13)}


def test_a_polyline_keeps_bends_and_turning_back_but_not_wobbles(tmp_path):
    wkt = "LINESTRING (10.005 50.005, 10.00551 50.0075, 10.006 50.01, 10.005 50.015)"
    site = small_site(tmp_path, link=link_table(f'50,0,"{wkt}"', columns="directed,geometry"))
    there = [(50.005, 10.005), (50.01, 10.006), (50.015, 10.005)]
    assert polyline.decode(route_polyline(site, np.array([0, 1], np.int32))) == there + there[1::-1]


@pytest.mark.parametrize(("lat", "lon"), [(50.0, 10.0), (-33.9, -70.6), (0.0, 0.0)])
@pytest.mark.parametrize("step_deg", [1e-4, 1e-2])
def test_a_polyline_is_what_shapely_and_polyline_make_of_the_road(tmp_path, lat, lon, step_deg):
    steps = np.random.default_rng(1).normal(0.2 * step_deg, step_deg, (400, 2))
    points = (np.cumsum(steps, axis=0) + np.array([lat, lon])).round(6) + 1e-7  # no half to round
    flat = points[:, ::-1] * (math.cos(math.radians(points[0, 0])), 1)
    length_deg = shapely.linestrings(flat).length
    wkt = shapely.linestrings(points[:, ::-1]).wkt
    link = f'road,A,B,0,{length_deg * M_PER_DEGREE / 1000},50,primary,"{wkt}"\n'
    site = small_site(
        tmp_path,
        node="node_id,y_coord,x_coord\nA,{},{}\nB,{},{}\n".format(*points[0], *points[-1]),
        link=HEADER.replace("hgv", "geometry") + link,
    )
    tolerance_deg = max(4.5e-5, length_deg / 5000)
    line = shapely.linestrings(np.column_stack((flat, np.arange(len(flat)))))
    simplified = shapely.simplify(line, tolerance_deg, preserve_topology=False)
    kept = shapely.get_coordinates(simplified, include_z=True)[:, 2].astype(int)
    assert 2 < len(kept) < len(points)
    assert route_polyline(site, route(site, "road")) == polyline.encode(points[kept].tolist())


def test_a_route_is_described_by_its_main_roads(tmp_path, example):
    names = ["Yard Lane", *["A20"] * 10, "", *["VCI"] * 5, "A20", *["N14"] * 8]
    site = small_site(tmp_path, link=link_table(*(f"50,{name}" for name in names), columns="name"))
    assert describe_route(site, np.arange(len(names), dtype=np.int32)) == "A20, then VCI, then N14"
    assert describe_route(example, route(example, "8-9", "9-2")) == "motorway, then country road"
    assert describe_route(example, route(example)) == ""


def test_a_lay_by_stays_on_its_carriageway(tmp_path):
    site = small_site(tmp_path, **MOTORWAY, stops="stop_id,lat,lon\nS,50.015,10.0052\n")
    assert site.node_id(site.stopping_places[0].node) == "N"


@pytest.mark.parametrize(
    ("location", "guessed"),
    [
        ({"lat": 58.2633, "lon": 14.83}, True),
        ({"lat": 58.2633, "lon": 14.83, "heading_deg": 70}, False),
        ({"lat": 58.33, "lon": 15.13}, False),  # at a node, from which it can go either way
    ],
)
def test_a_direction_that_nothing_tells_is_called_a_guess(example, location, guessed):
    answer = limphome.decide(example, e4.case(1, location=location))
    assert ("direction_guessed" in [warning.code for warning in answer.warnings]) == guessed


def test_a_one_way_road_tells_the_direction(tmp_path):
    assert not snap_truck(small_site(tmp_path, **MOTORWAY), 50.02, 10.0041, None).direction_guessed
