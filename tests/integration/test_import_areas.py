"""`limphome import osm` cut to an area, and from several extracts."""

import json
import re

import osmium
import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from limphome.site.osm import map_file
from tests.support.extracts import EXTRACTS
from tests.support.osm_maps import STREET, lat_lon, rows, write_map

# Five streets each way, 100 m apart. Node 23 is in column 2 and row 3, at (200, 300).
SIDE = range(1, 6)
GRID_NODES = {10 * x + y: (100 * x, 100 * y) for x in SIDE for y in SIDE}
GRID_WAYS = {
    **{100 + y: ([10 * x + y for x in SIDE], STREET) for y in SIDE},
    **{200 + x: ([10 * x + y for y in SIDE], STREET) for x in SIDE},
}
LINE_NODES = {node: (100 * node, 0) for node in range(1, 7)}
LAY_BY = {"highway": "rest_area"}


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path / "grid.osm", GRID_NODES, GRID_WAYS)


def run(*arguments, out="site"):
    command = ["import", "osm", *map(str, arguments), "--out", out, "--time-zone", "Europe/Berlin"]
    return CliRunner().invoke(main, command, catch_exceptions=False)


def refusal(*arguments):
    result = run(*arguments)
    assert result.exit_code == 2
    return result.stderr


def column(path, name):
    return {row[name] for row in rows(path)}


def nodes(tmp_path):
    return set(map(int, column(tmp_path / "site/node.csv", "node_id")))


def ring(west, south, east, north):
    corners = [(west, south), (east, south), (east, north), (west, north), (west, south)]
    return [lat_lon(*corner)[::-1] for corner in corners]


def box(*sides):
    south_west, _, north_east, *_ = ring(*sides)
    return ",".join(map(str, (*south_west, *north_east)))


def with_version(path, version):
    path.write_text(re.sub(r"<(node|way|relation) ", rf'<\1 version="{version}" ', path.read_text()))
    return path


def test_a_box_keeps_the_roads_and_places_inside_it(tmp_path):
    stops = {1: (150, 110, LAY_BY), 2: (330, 110, LAY_BY)}
    write_map(tmp_path / "grid.osm", GRID_NODES | stops, GRID_WAYS)
    result = run("grid.osm", "--box", box(50, 50, 320, 250))
    assert column(tmp_path / "site/stops.csv", "stop_id") == {"node/1"}
    on_map = {node for node in column(tmp_path / "site/node.csv", "node_id") if node.isdigit()}
    assert on_map == {"11", "12", "21", "22", "31", "32"}
    assert "lack some nodes" not in result.stdout


WEST, HOLE, EAST = ring(50, 50, 350, 350), ring(150, 150, 250, 250), ring(340, 50, 550, 150)
MULTIPOLYGON = {"type": "MultiPolygon", "coordinates": [[WEST, HOLE], [EAST]]}
PARTS = [
    {"type": "Polygon", "coordinates": [[(*corner, 12) for corner in WEST], HOLE]},
    {"type": "Point", "coordinates": [8, 50]},
    None,
    {"type": "Polygon", "coordinates": [EAST[:-1]]},
]
FEATURES = {
    "type": "FeatureCollection",
    "features": [{"type": "Feature", "geometry": part} for part in PARTS],
}
POLY = "my area\n{}END\n".format(
    "".join(
        "{}\n{}END\n".format(name, "".join(f"   {lon:.9E}\t{lat:.9E}\n" for lon, lat in corners))
        for name, corners in (("1", WEST), ("!2", HOLE), ("east", EAST))
    )
)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(MULTIPOLYGON).encode(),
        json.dumps(FEATURES).encode("utf-8-sig"),
        POLY.encode(),
        POLY.replace("\n", "\r\n").encode("utf-16"),
        POLY.removeprefix("my area").encode(),
    ],
    ids=["multipolygon", "features", "poly", "poly from Windows", "poly with a blank title"],
)
def test_a_polygon_may_have_holes_and_several_parts(tmp_path, content):
    (tmp_path / "area").write_bytes(content)
    run("grid.osm", "--polygon", "area")
    assert nodes(tmp_path) == {11, 13, 31, 33, 51}
    # Round the hole is 800 m, and the eastern part adds 200 m.
    assert sum(float(row["length"]) for row in rows(tmp_path / "site/link.csv")) == pytest.approx(2 * 1.0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("8.1,49.9,7.9,50.1", "sides swapped: west (8.1) must be less than east (7.9)"),
        ("7.9,50.1,8.1,49.9", "sides swapped: south (50.1)"),
        ("7.9,50,8.1,50", "is empty"),
        ("49.9,7.9,50.1,8.1", "latitude and longitude are swapped"),
        ("-9,41,-8,42", "holds nothing of the map, which spans 8.0014,50.0009,8.007,50.0045"),
        (box(90, 90, 110, 110), "grid.osm, cut to --box, has no roads"),
        ("7,9,49,9,8,1,50,1", "must be WEST,SOUTH,EAST,NORTH"),
        ("", "must be WEST,SOUTH,EAST,NORTH"),
        ("880000,6400000,890000,6500000", "off the globe"),
        ("nan,49,9,51", "off the globe"),
    ],
    ids=range(10),
)
def test_a_bad_box_is_explained(tmp_path, text, cause):
    assert cause in refusal("grid.osm", "--box", text)
    assert not (tmp_path / "site").exists()


def polygon(corners):
    return json.dumps({"type": "Polygon", "coordinates": [corners]})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (polygon([corner[::-1] for corner in WEST]), "latitude and longitude are swapped"),
        (polygon([(8e5, 64e5), (9e5, 64e5), (9e5, 65e5)]), "WGS 84"),
        (polygon([(8, 50), (9, 51), (8, 50)]), "encloses no area"),
        (polygon([(8, 50), (9, "north"), (8, 51)]), "not a longitude and a latitude"),
        (json.dumps({"type": "LineString", "coordinates": WEST}), "not points or lines"),
        (json.dumps(FEATURES).replace("Polygon", "polygon", 1), "has the type 'polygon'"),
        (json.dumps(WEST), "is not GeoJSON"),
        (polygon(WEST)[:-9], "is not valid JSON"),
        (POLY.removesuffix("END\n"), "is cut off"),
        (POLY + POLY, "goes on after its last END"),
        (POLY.replace(".", ","), "line 3"),
        ("", "neither GeoJSON nor .poly"),
    ],
    ids=range(12),
)
def test_a_bad_polygon_is_explained(tmp_path, text, cause):
    (tmp_path / "area.txt").write_text(text)
    message = refusal("grid.osm", "--polygon", "area.txt")
    assert "area.txt" in message
    assert cause in message


def test_a_box_and_a_polygon_are_not_taken_together():
    assert "either --box or --polygon" in refusal("grid.osm", "--box", "1,2,3,4", "--polygon", "grid.osm")


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_shortened", [False, True])
def test_a_way_that_the_extracts_divide_is_whole_again(tmp_path, order, is_shortened):
    """An extract either lists nodes that it lacks, or shortens the way to those that it has."""
    files = [
        write_map(
            tmp_path / f"{own[0]}.osm",
            {node: LINE_NODES[node] for node in own},
            {7: (own if is_shortened else list(LINE_NODES), STREET)},
        )
        for own in ([1, 2, 3, 4], [3, 4, 5, 6])
    ]
    result = run(*files[::order])
    links = [(row["link_id"], row["length"]) for row in rows(tmp_path / "site/link.csv")]
    assert links == [("w7_1_6", "0.5000"), ("w7_6_1", "0.5000")]
    assert "lack some nodes" not in result.stdout


@pytest.mark.parametrize("order", [1, -1])
def test_the_newer_version_counts_whichever_file_has_it(tmp_path, order):
    old = write_map(
        tmp_path / "old.osm",
        LINE_NODES | {2: (200, 0, {"barrier": "bollard"}), 9: (150, 10, LAY_BY)},
        {7: ([1, 2, 3], STREET | {"name": "Old"}), 8: ([3, 4], STREET), 9: ([3, 5], STREET)},
        [({"restriction": "no_straight_on"}, "from w7, via n3, to w8")],
    )
    new = write_map(
        tmp_path / "new.osm",
        {1: (-100, 0), 2: (200, 0), 9: (150, 10)},
        {7: ([1, 2, 3], STREET | {"name": "New"}), 9: ([3, 5], {"razed:highway": "residential"})},
        [({"type": "note"}, "from w7")],
    )
    result = run(*[with_version(old, 2), with_version(new, 10)][::order])
    links = {(row["link_id"], row["name"], row["length"]) for row in rows(tmp_path / "site/link.csv")}
    assert links == {
        *((link_id, "New", "0.4000") for link_id in ("w7_1_3", "w7_3_1")),
        *((link_id, "", "0.1000") for link_id in ("w8_3_4", "w8_4_3")),
    }
    assert rows(tmp_path / "site/stops.csv") == []
    assert "Turn rules none on the map" in result.stdout


def test_a_real_extract_in_overlapping_halves_gives_the_same_site(shared_data, tmp_path, monkeypatch):
    whole = EXTRACTS / "harrisburg.osm.pbf"
    lons = {node.id: node.lon for node in osmium.FileProcessor(whole, osmium.osm.NODE)}
    for name, is_inside in (("west", lambda lon: lon < -76.79), ("east", lambda lon: lon > -76.81)):
        inside = {node for node, lon in lons.items() if is_inside(lon)}
        assert 0.2 < len(inside) / len(lons) < 0.9
        with osmium.SimpleWriter(tmp_path / f"{name}.osm.pbf") as writer:
            for each in osmium.FileProcessor(whole):
                ids = [each.id] if each.is_node() else [node.ref for node in getattr(each, "nodes", ())]
                if each.is_relation() or not inside.isdisjoint(ids):
                    writer.add(each)
    run(whole, out="whole")
    monkeypatch.setattr(map_file, "_BATCH_BYTES", 1)
    run("east.osm.pbf", "west.osm.pbf")
    for path in (tmp_path / "whole").glob("*.csv"):
        assert rows(tmp_path / "site" / path.name) == rows(path)
    assert len(rows(tmp_path / "site/link.csv")) > 10_000
