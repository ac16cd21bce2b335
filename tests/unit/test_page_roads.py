"""The map's background. The example has 14 roads, each written once in each direction."""

import csv

import numpy as np
import pytest

import limphome
from limphome.pipeline.settings import read_settings
from limphome.web.page.roads import Area, road_lines
from tests.support import e4
from tests.support.sites import link_table, small_site

ALL = Area(58.5, 16, 300_000, 1000)


@pytest.fixture(scope="module")
def site():
    return limphome.load_site(e4.SITE)


def roads_in_the_files(*types):
    with (e4.SITE / "node.csv").open() as nodes, (e4.SITE / "link.csv").open() as links:
        at = {row["node_id"]: (float(row["y_coord"]), float(row["x_coord"])) for row in csv.DictReader(nodes)}
        rows = [row for row in csv.DictReader(links) if row["facility_type"] in types]
    return sorted({tuple(sorted((at[row["from_node_id"]], at[row["to_node_id"]]))) for row in rows})


def drawn(layers):
    lines = []
    for layer in layers:
        points = np.cumsum(np.reshape(layer["steps"], (-1, 2)), axis=0) / 1e5
        lines += np.split(points, np.cumsum(layer["lengths"])[:-1])
    return sorted(tuple(sorted(map(tuple, line.tolist()))) for line in lines)


def test_each_road_is_drawn_once_though_areas_overlap(site):
    near = Area(58.33, 15.13, 5000, 1000)
    assert drawn(road_lines(site, [near, ALL])) == roads_in_the_files("motorway", "country")
    assert len(drawn(road_lines(site, [near]))) == 3  # those that meet at node 9


def test_lesser_roads_give_way_as_a_whole_class(site):
    motorways = roads_in_the_files("motorway")
    assert drawn(road_lines(site, [ALL._replace(max_points=2 * len(motorways) + 3)])) == motorways


def test_a_greatest_class_that_does_not_fit_keeps_what_is_nearest(site):
    (only,) = drawn(road_lines(site, [Area(57.8, 14.22, 300_000, 3)]))
    assert (57.8, 14.22) in only


def test_a_line_keeps_the_bends_that_can_be_seen(tmp_path):
    wkt = "LINESTRING (10.005 50.005, 10.00551 50.0075, 10.006 50.01, 10.005 50.015)"
    site = small_site(tmp_path, link=link_table(f'50,"{wkt}"', columns="geometry"))
    start, bend, end = (50.005, 10.005), (50.01, 10.006), (50.015, 10.005)
    assert drawn(road_lines(site, [Area(50.01, 10.005, 5_000, 1000)])) == [(start, bend, end)]
    assert drawn(road_lines(site, [Area(50.01, 10.005, 500_000, 1000)])) == [(start, end)]


def test_a_loop_too_small_to_see_is_still_a_line(tmp_path):
    link = link_table("50,", columns="geometry")
    link += 'loop,B,B,0.2,50,"LINESTRING (10.005 50.015, 10.006 50.015, 10.006 50.0155, 10.005 50.015)"\n'
    lines = drawn(road_lines(small_site(tmp_path, link=link), [Area(50.01, 10.005, 500_000, 1000)]))
    assert [len(line) for line in lines] == [2, 2]


def test_an_area_off_the_site_is_empty(site):
    assert road_lines(site, [Area(-40, 170, 1000, 1000)]) == []


@pytest.mark.parametrize("url", ["tiles.test/{z}/{x}/{y}", "https://a.test/{z}", "https://a; b/{z}/{x}/{y}"])
def test_a_tile_address_that_cannot_work_is_refused_at_the_start(monkeypatch, url):
    monkeypatch.setenv("LIMPHOME_TILE_URL", url)
    with pytest.raises(limphome.LimphomeError, match=r"LIMPHOME_TILE_URL.*must be like"):
        read_settings()
