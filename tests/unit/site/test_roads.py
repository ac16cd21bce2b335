"""The GMNS files: ids, units, coordinates, defaults and turns."""

import csv
import math
import shutil

import numpy as np
import pytest

from limphome.model.network import LinkFlag
from limphome.site.geometry.shapes import link_shape
from limphome.site.reader import SiteError, load_site
from tests.support import e4
from tests.support.sites import (
    LINKS,
    NODES,
    SETTINGS,
    WORKSHOPS,
    link_table,
    only_problem,
    problems_of,
    small_site,
    warned,
)


def links_of(folder, *rows, columns="", **files):
    return small_site(folder, link=link_table(*rows, columns=columns), **files).network.links


def test_the_example_is_read_as_written():
    site = load_site(e4.SITE)
    (link,) = site.find_links("8-9")
    assert site.links_between(site.find_node("8"), site.find_node("9")) == (link,)
    record = site.network.links[link]
    assert (record["length_km"], record["speed_kmh"], record["towing_speed_kmh"]) == (30, 100, 30)
    assert [record[f"{kind}capacity_vph"] for kind in ("", "breakdown_", "towing_")] == [2000, 800, 1000]
    assert not site.network.links["flags"].any()
    assert site.node_lat_lon(site.find_node("13")) == (59.25, 17.9)
    assert site.warnings == ()


def test_ids_match_across_files_and_keep_zeros_and_spaces(tmp_path):
    site = small_site(
        tmp_path,
        node=NODES.replace("A", "1.0").replace("B", "007").replace("C", "Main St") + "7,10.1,50.1\n",
        link=LINKS.replace(",A,", ",1,").replace(",B,", ",007,").replace(",C,", ", Main St ,"),
        workshops=WORKSHOPS.replace("W,A", "5.0,1.00"),
    )
    assert site.node_ids(range(4)) == ["1", "007", "Main St", "7"]
    assert [site.find_node(name) for name in ("1.0", "007", "7", "07")] == [0, 1, 3, None]
    assert (site.workshops[0].node, site.find_workshop("5")) == (0, 0)


def test_zeros_dropped_by_a_spreadsheet_are_named(tmp_path):
    problem = only_problem(tmp_path, node=NODES.replace("C", "007"), link=LINKS.replace(",C,", ",7,"))
    assert "link.csv row 3: to_node_id '7' is not in node.csv (it has '007'" in problem


def test_an_undirected_link_is_two_and_blank_is_directed(tmp_path):
    site = small_site(tmp_path, link=LINKS.replace("B,C,false", "B,C,"))
    assert site.network.links[["from_node", "to_node"]].tolist() == [(0, 1), (1, 0), (1, 2)]
    assert [site.find_links(name) for name in ("AB", "BC", "CD")] == [(0, 1), (2,), ()]
    assert [site.link_id(link) for link in range(3)] == ["AB", "AB", "BC"]


@pytest.mark.parametrize(
    ("row", "speed", "capacities"),
    [
        (",motorway,2,", 85, (4600, 0.35 * 4600, 2300)),
        (",motorway,3,yes", 85, (6900, 0.99 * 6900, 4600)),
        (",motorway_link,,", 50, (2300, 0.4 * 2300, 1150)),
        (",Tertiary,1,", 50, (1200, 480, 600)),
        ("20,residential,1,", 20, (1000, 400, 500)),
        ("100,,2,", 100, (4600, 0.35 * 4600, 2300)),
    ],
)
def test_defaults_follow_the_class(tmp_path, row, speed, capacities):
    (link,) = links_of(tmp_path, row, columns="facility_type,lanes,hard_shoulder")
    assert (link["speed_kmh"], link["towing_speed_kmh"]) == (speed, min(speed, 30))
    assert [link[f"{kind}capacity_vph"] for kind in ("", "breakdown_", "towing_")] == pytest.approx(
        capacities
    )
    assert link["flags"] & LinkFlag.DEFAULT_CAPACITY
    assert bool(link["flags"] & LinkFlag.DEFAULT_SPEED) == row.startswith(",")


def test_a_connector_of_zeros_divides_nothing_by_zero(tmp_path):
    site = small_site(tmp_path, link=link_table("0,0,0", columns="lanes,capacity").replace("1.112", "0"))
    (link,) = site.network.links
    assert link["length_km"] == 0
    assert min(link["speed_kmh"], link["towing_speed_kmh"], link["capacity_vph"]) > 0


def test_footpaths_are_left_out_and_truck_limits_kept(tmp_path):
    rows = ",footway,,,", ',,"WALK, BIKE",,', "50,,auto,,4", "50,,car,,", "50,,,destination,", "50,,,no,"
    links = links_of(tmp_path, *rows, columns="facility_type,allowed_uses,hgv,max_height_m")
    assert (links["flags"] & 3).tolist() == [
        0,
        LinkFlag.NO_TRUCKS,
        LinkFlag.LOCAL_TRUCKS_ONLY,
        LinkFlag.NO_TRUCKS,
    ]
    assert links["max_height_m"].tolist() == [4, math.inf, math.inf, math.inf]


def test_units_come_from_the_config(tmp_path):
    link = link_table("50,10", columns="towing_speed").replace("1.112", "3648")
    (read,) = small_site(tmp_path, link=link, config="long_length,speed\nfeet,mph\n").network.links
    assert (read["length_km"], read["speed_kmh"], read["towing_speed_kmh"]) == pytest.approx(
        (1.1119104, 80.4672, 16.09344)
    )


@pytest.mark.parametrize(
    ("length", "config", "unit"),
    [
        ("1112", None, "meter"),
        ("3648", None, "foot"),
        ("3648", "long_length\nmile\n", "foot"),
        ("1.112", "long_length\nm\n", "km"),
    ],
)
def test_lengths_in_another_unit_are_found(tmp_path, length, config, unit):
    problem = only_problem(tmp_path, link=LINKS.replace("1.112", length), config=config)
    assert f"set long_length to {unit} in config.csv" in problem


@pytest.mark.parametrize(("factor", "unit"), [(1000, "meter"), (1 / 1.609344, "mile")])
def test_the_unit_is_found_on_rough_coordinates_too(tmp_path, factor, unit):
    with (e4.SITE / "link.csv").open() as file:
        changes = {row["link_id"]: {"length": float(row["length"]) * factor} for row in csv.DictReader(file)}
    with pytest.raises(SiteError, match=f"set long_length to {unit}"):
        load_site(e4.copy_site(tmp_path, link=e4.edited("link", changes)))


def test_metres_on_a_national_grid_with_no_config_are_found(tmp_path):
    node = "node_id,x_coord,y_coord\nA,500000,5540000\nB,500000,5541112\nC,500000,5542224\n"
    assert "probably metres or feet" in only_problem(tmp_path, node=node, link=LINKS.replace("1.112", "1112"))
    assert warned(small_site(tmp_path, node=node), "set crs in config.csv")
    # UTM zone 32 has its central meridian, 9° east, at x = 500 km.
    lat, lon = small_site(tmp_path, node=node, config="crs\n32632\n").node_lat_lon(0)
    assert (lat, lon) == (pytest.approx(50.012, abs=0.001), 9)


@pytest.mark.parametrize(
    "points",
    [
        "0,0 0,0 0,0",
        ", , ,",
        "0,0 1,0 1,1",
        "0,0 100,200 300,200",
        "0,0 25.5,3 60.5,41",
        "5.5,2.5 48.1,60.2 70.3,95.5",
    ],
)
def test_a_diagram_loads_without_a_map(tmp_path, points):
    node = "node_id,x_coord,y_coord\n" + "".join(
        f"{n},{p}\n" for n, p in zip("ABC", points.split(), strict=True)
    )
    site = small_site(tmp_path, node=node)
    assert site.node_lat_lon(0) is None
    assert site.network.links["length_km"].tolist() == [1.112] * 4
    assert warned(site, "GPS positions and maps are off")


def test_crs_none_turns_the_unit_check_off(tmp_path):
    assert (
        small_site(tmp_path, link=LINKS.replace("1.112", "1112"), config="crs\nnone\n").node_lat_lon(0)
        is None
    )


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({"node": NODES.replace("10.005,50.025", "0,0")}, "node.csv row 4: x_coord and y_coord are 0, 0"),
        ({"node": NODES.replace("10.005,50.025", ",")}, "node.csv row 4: x_coord or y_coord is blank"),
        ({"node": NODES.replace("50.025", "500.25")}, "node.csv row 4: x_coord and y_coord are not a place"),
        ({"node": NODES.replace(",50.0", ",-120.0")}, "they look swapped"),
        ({"config": "crs\n999999\n"}, "config.csv row 2: crs 'EPSG:999999' is unknown"),
        ({"config": "long_length\nfurlong\n"}, "config.csv row 2: long_length 'furlong' must be"),
        ({"link": link_table("0")}, "link.csv row 2: free_speed must be above 0"),
        ({"link": link_table("50").replace("1.112", "")}, "link.csv row 2: length is blank"),
        (
            {"link": link_table("50,POINT (1 2)", columns="geometry")},
            "link.csv row 2: geometry 'POINT (1 2)'",
        ),
        ({"link": None}, "link.csv: is missing"),
    ],
)
def test_bad_roads_name_their_row(tmp_path, files, expected):
    assert expected in only_problem(tmp_path, **files)


@pytest.mark.parametrize(
    "wkt",
    [
        "LINESTRING (10.005 50.005, 10.006 50.01, 10.005 50.015)",
        "linestring(10.005 50.015,10.006 50.01,10.005 50.005)",
        "MULTILINESTRING Z ((10.005 50.005 7, 10.006 50.01 8, 10.005 50.015 9))",
        "SRID=4326;LINESTRING Z (10.005 50.005, 10.006 50.01, 10.005 50.015)",
        "LINESTRING (10.005 50.005 7 0, 10.006 50.01 8 1, 10.005\xa050.015 9 2)",
    ],
)
def test_geometry_runs_from_the_from_node(tmp_path, wkt):
    inline = {"link": link_table(f'50,0,"{wkt}"', columns="directed,geometry")}
    shared = {
        "link": link_table("50,0,g", columns="directed,geometry_id"),
        "geometry": f'geometry_id,geometry\ng,"{wkt}"',
    }
    expected = [[50.005, 10.005], [50.01, 10.006], [50.015, 10.005]]
    for files in (inline, shared):
        site = small_site(tmp_path, **files)
        assert (link_shape(site, 0).tolist(), link_shape(site, 1).tolist()) == (expected, expected[::-1])


@pytest.mark.parametrize(
    "wkt",
    [
        "POINT (10.005 50.005)",
        "CIRCULARSTRING (0 0, 1 1, 2 0)",
        "LINESTRING (10.005 50.005)",
        "LINESTRING (10.005 50.005, 10.005 north)",
        "LINESTRING (10.005 50.005, 10.005)",
        "LINESTRING (10.005 50.005, 10.005 50.015",
    ],
)
def test_bad_geometry_is_refused_with_its_file_and_row(tmp_path, wkt):
    cause = f"row 3: geometry '{wkt}' must be WKT, as in LINESTRING (x y, x y)"
    inline = link_table("50,", f'50,"{wkt}"', columns="geometry")
    assert only_problem(tmp_path, link=inline) == f"link.csv {cause}"
    by_id = link_table("50,g", columns="geometry_id")
    shared = f'geometry_id,geometry\nf,\ng,"{wkt}"'
    assert only_problem(tmp_path, link=by_id, geometry=shared) == f"geometry.csv {cause}"


def test_rows_with_and_without_geometry_each_keep_their_own(tmp_path):
    cells = ["", "NULL", "LINESTRING EMPTY"] * 700  # more rows than are read at once
    bends = {1: 10.006, 5: 10.007, 2050: 10.008}
    for row, lon in bends.items():
        cells[row] = f"LINESTRING (10.005 50.005, {lon} 50.01, 10.005 50.015)"
    site = small_site(tmp_path, link=link_table(*(f'50,"{cell}"' for cell in cells), columns="geometry"))
    shapes = [link_shape(site, link) for link in range(len(cells))]
    assert {link: shape[1, 1] for link, shape in enumerate(shapes) if len(shape) > 2} == bends


def test_geometry_that_is_elsewhere_gives_way_to_a_straight_line(tmp_path):
    site = small_site(
        tmp_path, link=link_table('50,"LINESTRING (50.005 10.005, 50.015 10.005)"', columns="geometry")
    )
    assert link_shape(site, 0).tolist() == [[50.005, 10.005], [50.015, 10.005]]
    assert warned(site, "link.csv row 2: geometry is not at the link's nodes")


def test_a_link_with_movements_may_make_only_those(tmp_path):
    # Links: 0 A→B, 1 B→A, 2 B→C, 3 C→B. Coming from C there are no rows, so all turns stay open.
    site = small_site(tmp_path, movement="node_id,ib_link_id,ob_link_id\nB,AB,BC\nC,AB,BC\n")
    assert site.network.banned_turns.tolist() == [[0, 1]]
    assert warned(site, "movement.csv row 3: the links do not meet")


def test_every_problem_is_found_in_one_pass(tmp_path):
    problems = problems_of(
        tmp_path,
        node=NODES + "A,10,50\n",
        link=LINKS + "CD,C,D,maybe,1,50\nCA,C,A,true,-2,50\n",
        movement="node_id,ib_link_id,ob_link_id\nB,AB,XY\n",
        site=SETTINGS.replace("Berlin", "Berlinn"),
        workshops=WORKSHOPS + "V,Z,2,4\n",
        traffic="link_id,time,flow\nAB,25:00,1\nCD,01:00,1\nXY,01:00,1\n",
        faults="code,distribution,mean,unit\nX,normal,5,km\n",
    )
    assert [problem.split(":")[0] for problem in problems] == [
        *(
            "node.csv row 5",
            "link.csv row 4",
            "link.csv row 4",
            "link.csv row 5",
            "movement.csv row 2",
            "site.toml",
        ),
        *("workshops.csv row 3", "traffic.csv row 2", "traffic.csv row 4", "faults.csv row 2"),
    ]


def gmns_example(shared_data, folder, name, node):
    for path in (shared_data / "gmns" / name).iterdir():
        shutil.copyfile(path, folder / path.name)
    (folder / "site.toml").write_text(SETTINGS)
    (folder / "workshops.csv").write_text(WORKSHOPS.replace(",A,", f",{node},"))
    return folder


def test_gmns_arlington_loads_without_its_paths(shared_data, tmp_path):
    site = load_site(gmns_example(shared_data, tmp_path, "Arlington_Signals", 6))
    assert len(site.network.links) == 10  # its ARTERIAL rows
    assert site.network.links[site.find_links("21")[0]]["length_km"] == pytest.approx(1.609344 / 8)
    assert site.node_lat_lon(site.find_node("6")) == pytest.approx((42.415, -71.153), abs=0.002)


@pytest.mark.parametrize(("name", "node", "count"), [("Freeway_Interchange", 13, 12), ("Lima", 1, 6095)])
def test_gmns_examples_in_feet_load_after_the_cure_that_is_named(shared_data, tmp_path, name, node, count):
    folder = gmns_example(shared_data, tmp_path, name, node)
    with pytest.raises(SiteError, match=r"probably in feet: set long_length to foot in config\.csv"):
        load_site(folder)
    config = folder / "config.csv"
    config.write_text(config.read_text().replace("mile", "foot"))
    site = load_site(folder)
    starts = [link_shape(site, link)[0] for link in range(len(site.network.links))]
    from_nodes = [site.node_lat_lon(node) for node in site.network.links["from_node"]]
    assert len(starts) == count
    assert np.abs(np.subtract(starts, from_nodes)).max() < 0.001
