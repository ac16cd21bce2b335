"""The map's background: the tiles, those in a report, and the roads in a circle."""

import csv
import random

import numpy as np
import pytest

import limphome
from limphome.pipeline.settings import read_settings
from limphome.web.page.roads import build, for_report, in_circle
from limphome.web.page.roads.build import road_tiles, tiles_version
from limphome.web.page.roads.for_report import embedded_roads
from limphome.web.page.roads.in_circle import roads_in_circle
from limphome.web.page.roads.mercator import Tile
from tests.support import e4
from tests.support.drawn_roads import (
    EAST_TOWN,
    MIDDLE_TOWN,
    ROOM_FOR_TWO_TOWNS_BYTES,
    WEST_TOWN,
    furthest_apart_m,
    length_m,
    lines_in_tile,
    long_trip,
    site_of_lines,
    street_grid,
    three_towns_site,
    tile_at,
)
from tests.support.sites import WORKSHOPS, small_site

MOTORWAY, PRIMARY, STREET = 0, 1, 3


def drawn(tiles, zoom, ranks=range(4)):
    all_tiles = map(Tile.with_number, tiles.numbers.tolist())
    texts = [(tile, tiles.texts_of(tile)) for tile in all_tiles if tile.zoom == zoom]
    return [line for tile, by_rank in texts for rank in ranks for line in lines_in_tile(tile, by_rank[rank])]


def pixel_m(zoom):
    """At the equator, with a tile drawn 1024 pixels wide."""
    return 40_075_000 / 2**zoom / 1024


@pytest.fixture(scope="module")
def three_towns(tmp_path_factory):
    return three_towns_site(tmp_path_factory.mktemp("towns"))


def test_the_finest_tiles_hold_every_road_once_and_in_its_place(tmp_path):
    rng = random.Random(1)
    bends = [(-33.9 + rng.uniform(-0.03, 0.03), 18.5 + rng.uniform(-0.05, 0.05)) for _ in range(61)]
    lines = [bends[first : first + 4] for first in range(0, 60, 3)]
    tiles = road_tiles(site_of_lines(tmp_path, [("residential", line) for line in lines]))
    found = drawn(tiles, 13, [STREET])
    assert len(found) > 3 * len(lines)  # they cross many borders, in every direction
    assert furthest_apart_m(found, lines) < 1
    assert length_m(found) == pytest.approx(length_m(lines), rel=1e-4)


@pytest.mark.parametrize("zoom", [3, 5, 7, 9, 11, 13])
def test_a_small_site_shows_all_its_roads_at_every_zoom(zoom):
    with (e4.SITE / "node.csv").open() as nodes, (e4.SITE / "link.csv").open() as links:
        at = {row["node_id"]: (float(row["y_coord"]), float(row["x_coord"])) for row in csv.DictReader(nodes)}
        roads = [(at[row["from_node_id"]], at[row["to_node_id"]]) for row in csv.DictReader(links)]
    # A long line that is straight on a web map bends by up to a kilometre in degrees.
    assert furthest_apart_m(drawn(road_tiles(limphome.load_site(e4.SITE)), zoom), roads) < 1000 + 2 * pixel_m(
        zoom
    )


def test_far_out_a_motorway_is_one_unbroken_line_and_a_large_towns_streets_are_left_out(three_towns):
    tiles = road_tiles(three_towns)
    for zoom in (1, 3):
        [line] = drawn(tiles, zoom)
        assert len(line) == 2
        assert furthest_apart_m([line], [[WEST_TOWN, EAST_TOWN]]) < pixel_m(zoom)
    assert length_m(drawn(tiles, 7)) == pytest.approx(length_m([[WEST_TOWN, EAST_TOWN]]), rel=0.002)
    assert drawn(tiles, 11, [STREET]) == []
    assert len(drawn(tiles, 13, [STREET])) >= 2 * (60 * 59 + 2 * 20 * 19)


def test_two_carriageways_become_one_line_and_only_visible_bends_stay(tmp_path):
    northward = [(50, 10), (50.05, 10.003), (50.1, 10)]
    beside = [(lat, lon + 0.0003) for lat, lon in northward]
    tiles = road_tiles(site_of_lines(tmp_path, [("motorway", northward), ("motorway", beside)]))
    assert length_m(drawn(tiles, 13)) == pytest.approx(2 * length_m([northward]), rel=0.001)
    assert max(lon for line in drawn(tiles, 9) for _, lon in line) > 10.002
    [line] = drawn(tiles, 5)
    assert len(set(line)) == 2


def test_a_site_of_streets_alone_is_drawn_however_crowded(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "_CROWDED_TILE_BYTES", 10)
    assert drawn(road_tiles(site_of_lines(tmp_path, street_grid(40, 10, 12, step_deg=0.01))), 7, [STREET])


def test_a_tile_over_the_limit_loses_whole_streets_and_keeps_its_main_road(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "MAX_TILE_BYTES", 500)
    roads = [*street_grid(50, 10, 12), ("primary", [(50, 10), (49.999, 9.999)])]
    tile = Tile(*tile_at(50, 10, 13))
    texts = road_tiles(site_of_lines(tmp_path, roads)).texts_of(tile)
    assert 450 < sum(map(len, texts)) <= 500
    assert len(lines_in_tile(tile, texts[PRIMARY])) == 1
    assert {len(line) for line in lines_in_tile(tile, texts[STREET])} == {2}


def test_lines_that_would_fill_too_many_tiles_are_drawn_from_a_coarser_zoom(tmp_path, monkeypatch):
    monkeypatch.setattr(build, "_MAX_BORDER_CROSSINGS", 20)
    # Six degrees are 136 tiles at zoom 13, 34 at zoom 11 and 8 at zoom 9.
    tiles = road_tiles(site_of_lines(tmp_path, [("residential", [(45, 8), (45, 14)])]))
    assert tiles.zooms.tolist() == [1, 3, 5, 7, 9]
    assert furthest_apart_m(drawn(tiles, 9), [[(45, 8), (45, 14)]]) < pixel_m(9)


def test_a_road_across_the_date_line_lies_on_both_edges_of_the_world(tmp_path):
    tiles = road_tiles(site_of_lines(tmp_path, [("primary", [(-16.8, 179.99), (-16.8, -179.99)])]))
    halves = [[(-16.8, 179.99), (-16.8, 180)], [(-16.8, -180), (-16.8, -179.99)]]
    assert furthest_apart_m(drawn(tiles, 13), halves) < 1
    whole = [[(-16.8, 179.99), (-16.8, 180.01)]]
    assert furthest_apart_m(lines_of_layers(roads_in_circle(tiles, -16.8, 180, 2000)), whole) < 2


def test_a_site_without_coordinates_has_no_tiles(tmp_path):
    site = small_site(tmp_path, node="node_id,x_coord,y_coord\nA,0,0\nB,0,0\nC,0,0\n")
    tiles = road_tiles(site)
    assert (tiles.zooms.tolist(), tiles.texts_of(Tile(1, 0, 0))) == ([], [])
    assert roads_in_circle(tiles, 0, 0, 1000) == []


def test_tiles_are_made_once_for_the_same_roads(tmp_path, monkeypatch):
    site = small_site(tmp_path / "first")
    expected = drawn(road_tiles(site), 13)
    monkeypatch.setattr(build, "cut_into_tiles", lambda _: pytest.fail("they were made again"))
    other_workshop = small_site(tmp_path / "second", workshops=WORKSHOPS.replace("W,A", "W,C"))
    assert drawn(road_tiles(other_workshop), 13) == expected
    assert tiles_version(other_workshop) == tiles_version(site) != tiles_version(limphome.load_site(e4.SITE))


def test_a_long_trips_report_has_the_whole_way_and_the_streets_at_its_ends(three_towns, monkeypatch):
    alarm = long_trip()
    truck, customer = alarm["location"], alarm["mission"]["customer"]
    answer = limphome.decide(three_towns, alarm)
    tiles = road_tiles(three_towns)
    assert embedded_roads(tiles, answer)["is_whole_site"]

    monkeypatch.setattr(for_report, "MAX_ROAD_BYTES", ROOM_FOR_TWO_TOWNS_BYTES)
    embedded = embedded_roads(tiles, answer)
    assert not embedded["is_whole_site"]
    assert (
        sum(len(name) + len("".join(texts)) for name, texts in embedded["tiles"].items())
        < ROOM_FOR_TWO_TOWNS_BYTES
    )

    def texts_at(lat, lon, zoom):
        return embedded["tiles"].get("/".join(map(str, tile_at(lat, lon, zoom))))

    assert all(texts_at(50, lon, zoom)[MOTORWAY] for lon in np.arange(8, 14, 0.1) for zoom in (5, 7, 9))
    assert texts_at(**truck, zoom=13)[STREET]
    assert texts_at(**customer, zoom=13)[STREET]
    assert texts_at(*MIDDLE_TOWN, zoom=13) is None


def lines_of_layers(layers):
    lines = []
    for layer in layers:
        points = np.cumsum(np.reshape(layer["steps"], (-1, 2)), axis=0) / 1e5
        lines += np.split(points, np.cumsum(layer["lengths"])[:-1])
    return lines


def test_a_circle_has_the_whole_ranks_that_fit_and_nothing_far_away(three_towns, monkeypatch):
    tiles = road_tiles(three_towns)
    motorway, streets = roads_in_circle(tiles, *MIDDLE_TOWN, 2000)
    assert (motorway["rank"], streets["rank"]) == (MOTORWAY, STREET)
    town = [line for _, line in street_grid(*MIDDLE_TOWN, 20)]
    assert furthest_apart_m(lines_of_layers([streets]), town) < 2
    assert roads_in_circle(tiles, -40, 170, 1000) == []
    for lat, lon, radius_m in ((50, 11, 300_000), (90, 0, 1e8), (50, 11 - 360, 1e6)):
        [line, *_] = lines_of_layers(roads_in_circle(tiles, lat, lon, radius_m))
        assert line[0][0] == pytest.approx(50, abs=0.2)

    monkeypatch.setattr(in_circle, "MAX_POINTS", 100)
    assert roads_in_circle(tiles, *MIDDLE_TOWN, 2000) == [motorway]


@pytest.mark.parametrize("url", ["tiles.test/{z}/{x}/{y}", "https://a.test/{z}", "https://a; b/{z}/{x}/{y}"])
def test_a_tile_address_that_cannot_work_is_refused_at_the_start(monkeypatch, url):
    monkeypatch.setenv("LIMPHOME_TILE_URL", url)
    with pytest.raises(limphome.LimphomeError, match=r"LIMPHOME_TILE_URL.*must be like"):
        read_settings()
