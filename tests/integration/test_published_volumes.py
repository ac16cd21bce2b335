"""The real files on the real maps. What is expected is read from each file here, by plain means."""

import csv
import gzip
import json
import math
from itertools import pairwise

import numpy as np
import pytest

import limphome
from limphome.site.osm.area import Area
from limphome.site.osm.importer import import_osm
from tests.support.volumes import import_volumes, vehicles_per_day


def site_with_volumes(shared_data, folder, *, extract, box, workshop, file):
    sheet = folder / "workshops.csv"
    sheet.write_text(f"workshop_id,lat,lon\nW,{workshop}\n")
    import_osm(shared_data / "osm" / extract, folder / "site", "UTC", sheet, area=Area.of_box(box))
    result = import_volumes(folder / "site", shared_data / "volumes" / file)
    assert result.exit_code == 0, result.output
    return limphome.load_site(folder / "site"), result.output


def links_of(site, *names):
    """Each link of the main carriageways with one of these names, and its two ends as (lat, lon)."""
    roads = site.roads
    is_named = np.isin(roads.road_name[roads.link_road], [roads.names.find(name) for name in names])
    is_main = np.array([not name.endswith("link") for name in roads.road_types.tolist()])
    for link in np.flatnonzero(is_named & is_main[roads.links["road_type"]]).tolist():
        yield link, *(site.node_lat_lon(roads.links[end][link]) for end in ("from_node", "to_node"))


@pytest.fixture(scope="module")
def imperial(shared_data, tmp_path_factory):
    site, output = site_with_volumes(
        shared_data,
        tmp_path_factory.mktemp("imperial"),
        extract="imperial.osm.pbf",
        box="-116.2,32.62,-114.5,33.06",
        workshop="32.79,-115.55",
        file="caltrans_aadt.geojson.gz",
    )
    assert "7,114 read" in output
    with gzip.open(shared_data / "volumes" / "caltrans_aadt.geojson.gz") as file:
        features = json.load(file)["features"]
    points = [each["properties"] | {"at": each["geometry"]["coordinates"][0]} for each in features]
    return site, [point for point in points if point["COUNTY"] == "IMP"]


@pytest.mark.parametrize("eastbound", [True, False])
def test_interstate_8_has_the_published_volumes_in_each_direction(imperial, eastbound):
    site, points = imperial
    # From Route 98 to Winterhaven it runs east, so a longitude tells between which two points a link lies.
    points = [point for point in points if point["ROUTE"] == 8 and 10 < point["PM"] < 95]
    links = [
        (link, (start[1] + end[1]) / 2)
        for link, start, end in links_of(site, "I 8", "I-8")
        if (end[1] > start[1]) == eastbound
    ]
    assert len(points) == 20
    for west, east in pairwise(points):
        west_lon, east_lon = west["at"][0], east["at"][0]
        shares = {link: (lon - west_lon) / (east_lon - west_lon) for link, lon in links}
        between = {link: share for link, share in shares.items() if 0.02 < share < 0.98}
        assert between, west["DESCRIPTION"]
        for link, share in between.items():
            published = [west["AHEAD_AADT"]] * (share < 0.6) + [east["BACK_AADT"]] * (share > 0.4)
            ends = site.network.links[link]
            side_by_side = site.links_between(ends["from_node"], ends["to_node"])  # two, at a checkpoint
            total = 2 * sum(vehicles_per_day(site, each) for each in side_by_side)
            assert any(total == pytest.approx(each, rel=0.0051) for each in published), site.link_id(link)


def test_where_the_carriageways_of_interstate_8_part_each_has_its_own_volume(imperial):
    site, points = imperial
    apart = [point for point in points if point["ROUTE"] == 8 and "MOUNTAIN SPRINGS" in point["DESCRIPTION"]]
    assert {point["PM_SFX"] for point in apart} == {"R", "L"}
    for point in apart:
        lon, lat = point["at"]
        link, start, end = min(links_of(site, "I 8"), key=lambda each: math.dist(each[1], (lat, lon)))
        assert (end[1] > start[1]) == (point["PM_SFX"] == "R")
        assert vehicles_per_day(site, link) == pytest.approx(point["AHEAD_AADT"], rel=0.0051)


def test_a_road_that_two_routes_share_has_the_volumes_of_the_one_that_is_counted_on_it(imperial):
    site, points = imperial
    # North-west of Brawley, Route 78 runs on Route 86. Its "back" of 1,250 is from 30 km farther on.
    (junction,) = [point for point in points if (point["ROUTE"], point["PM"]) == (86, 24.057)]
    shared = [
        link
        for link, start, end in links_of(site, "CA 78", "CA 86")
        if all(33.001 < lat < 33.015 and lon < -115.589 for lat, lon in (start, end))
    ]
    assert len(shared) >= 2
    for link in shared:
        assert 2 * vehicles_per_day(site, link) == pytest.approx(junction["AHEAD_AADT"], rel=0.0051)


def test_bast_stations_have_each_direction_on_its_carriageway(shared_data, tmp_path):
    site, output = site_with_volumes(
        shared_data,
        tmp_path,
        extract="rnv.osm.pbf",
        box="8.43,49.36,8.68,49.59",
        workshop="49.54,8.58",
        file="bast_2023.csv",
    )
    assert "2,116 read" in output
    with (shared_data / "volumes" / "bast_2023.csv").open(encoding="iso-8859-15", newline="") as file:
        stations = {row["DZ_Nr"]: row for row in csv.DictReader(file, delimiter=";")}
    # Whether direction 1 runs north there, by its destination. The A 6 is "east", but here runs south.
    first_runs_north = {"8005": True, "8010": True, "6830": False, "8009": False, "6987": True}
    for number, runs_north in first_runs_north.items():
        station = stations[number]
        lat, lon = (float(station[f"Koor_WGS84_{axis}"].replace(",", ".")) for axis in "NE")
        found = {
            "Ri1" if (end[0] > start[0]) == runs_north else "Ri2": vehicles_per_day(site, link)
            for link, start, end in links_of(site, f"{station['Str_Kl']} {station['Str_Nr']}")
            if min(start[0], end[0]) <= lat < max(start[0], end[0]) and abs(start[1] - lon) < 0.1
        }
        published = {way: int(station[f"DTV_Kfz_MobisSo_{way}"].replace(".", "")) for way in ("Ri1", "Ri2")}
        assert found == pytest.approx(published, rel=0.0051), station["DZ_Name"]
