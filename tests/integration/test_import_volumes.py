import gzip
import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.site.osm.staging import staging
from limphome.site.volumes import records
from tests.support.osm_maps import import_map, lat_lon, rows
from tests.support.volumes import at, collection, feature, flows_vph, import_volumes, vehicles_per_day
from tests.support.workbooks import workbook

# The A 1 runs east on y = 0 (nodes 100 to 111), and west on y = 30 (200 to 211), with a node every 3 km.
# At 6 km, ramps lead to a tertiary road, and at 15 km to the trunk road B 2. Streets join its two ends.
# South of it, the primary B 3 runs on y = -2,000 (300 to 310), with a node every 900 m.
MOTORWAY = {"highway": "motorway", "ref": "A 1", "lanes": "2"}
RAMP = {"highway": "motorway_link"}
STREET = {"highway": "residential"}
PRIMARY = {"highway": "primary", "ref": "B 3"}
NODES = {
    **{100 + step: (3000 * step, 0) for step in range(12)},
    **{200 + step: (3000 * step, 30) for step in range(12)},
    **{300 + step: (900 * step, -2000) for step in range(11)},
    **{1: (-200, 15), 2: (33200, 15), 3: (6300, -400), 4: (6300, -900), 5: (15300, -400), 6: (15300, -900)},
    **{7: (900, -2500), 8: (4500, -2500), 9: (400, -1000), 10: (400, -1500)},
}
WAYS = {
    **{100 + step: ([100 + step, 101 + step], MOTORWAY) for step in range(11)},
    **{200 + step: ([201 + step, 200 + step], MOTORWAY) for step in range(11)},
    **{300 + step: ([300 + step, 301 + step], PRIMARY) for step in range(10)},
    1: ([200, 1, 100], STREET),
    2: ([111, 2, 211], STREET),
    3: ([102, 3], RAMP),
    4: ([3, 202], RAMP),
    5: ([3, 4], {"highway": "tertiary"}),
    6: ([105, 5], RAMP),
    7: ([5, 205], RAMP),
    8: ([5, 6], {"highway": "trunk", "ref": "B 2"}),
    9: ([1, 300], STREET),
    10: ([301, 7], STREET),
    11: ([305, 8], {"highway": "secondary", "ref": "L 4"}),
    12: ([1, 9], STREET),
    13: ([9, 10], {"highway": "secondary", "oneway": "yes", "name": "Mill Road"}),
    14: ([10, 300], STREET),
}
ON_A1 = f"lat,lon,road,aadt\n{at(4000, 15)},A1,30000\n"
BAST_HEADER = (
    "DZ_Nr;DZ_Name;Str_Kl;Str_Nr;Hi_Ri1;DTV_Kfz_MobisSo_Q;DTV_Kfz_MobisSo_Ri1;DTV_Kfz_MobisSo_Ri2;"
    "Koor_WGS84_N;Koor_WGS84_E;Geo_Sequ;\n"
)
DFT_HEADER = "Count_point_id,Year,Road_name,Latitude,Longitude,estimation_method,All_motor_vehicles"


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("volumes")
    import_map(folder, NODES, WAYS, workshop=(900, -2500))
    return folder / "site"


@pytest.fixture
def site(imported, tmp_path):
    return shutil.copytree(imported, tmp_path / "site")


def run(site, content, options="", **name):
    result = import_volumes(site, content, options, **name)
    assert result.exit_code == 0, result.output
    return result


def refusal(site, content, options="", **name):
    before = {path.name: path.read_bytes() for path in site.iterdir()}
    result = import_volumes(site, content, options, **name)
    assert result.exit_code == 2, result.output
    assert {path.name: path.read_bytes() for path in site.iterdir()} == before
    return result.output


def volumes(folder, link_ids):
    """As the loaded site has them, and None where its traffic is a guess."""
    site = limphome.load_site(folder)
    links = np.array([site.find_links(link_id)[0] for link_id in link_ids], np.int32)
    is_counted = site.has_counted_traffic(links)
    return [
        vehicles_per_day(site, link) if yes else None for link, yes in zip(links, is_counted, strict=True)
    ]


def eastbound(folder):
    return volumes(folder, [f"w{100 + step}_{100 + step}_{101 + step}" for step in range(11)])


def westbound(folder):
    return volumes(folder, [f"w{200 + step}_{201 + step}_{200 + step}" for step in range(11)])


def primary(folder):
    return volumes(folder, [f"w{300 + step}_{300 + step}_{301 + step}" for step in range(10)])


def about(*values, length=11):
    """Within the rounding of a profile, and None for the remaining links."""
    return [value and pytest.approx(value, rel=0.0051) for value in values] + [None] * (length - len(values))


def bast_row(number, x, y, volumes, *, course="O", sequence=""):
    lat, lon = (f"{degrees:.8f}".replace(".", ",") for degrees in lat_lon(x, y))
    return f"    {number};Brücke;A;1;{course};{volumes};{lat};{lon};{sequence};\n"


def caltrans(x, y, back, ahead, *, postmile, suffix=None, route=1):
    points = [(x, y)] if suffix else [(x, y - 15), (x, y + 15)]
    properties = {"ROUTE": route, "COUNTY": "IMP", "PM": postmile / 1609.344, "PM_SFX": suffix}
    return feature("MultiPoint", points, **properties, BACK_AADT=back, AHEAD_AADT=ahead, BACK_PEAK_HOUR=9)


def test_a_total_is_split_and_carried_past_a_small_exit_up_to_a_trunk_road(site):
    result = run(site, ON_A1)
    assert eastbound(site) == about(*[15000] * 5)
    assert westbound(site) == about(*[15000] * 5)
    assert volumes(site, ["w3_102_3", "w5_3_4"]) == [None, None]
    assert "1 read, 1 matched, 0 left out" in result.output
    assert "motorway 30 of 66 km 45%" in " ".join(result.output.split())


def test_a_volume_goes_no_farther_than_15_km(site):
    run(site, f"lat,lon,aadt\n{at(32000, 5)},30000\n")
    assert eastbound(site) == about(*[None] * 6, *[15000] * 5)


def test_a_side_street_does_not_end_a_volume_and_a_secondary_road_does(site):
    run(site, f"lat,lon,aadt\n{at(400, -1995)},8000\n")
    assert primary(site) == about(*[4000] * 5, length=10)


def test_between_two_stations_each_link_takes_the_nearer(site):
    run(site, f"lat,lon,aadt\n{at(1000, 10)},30000\n{at(13000, 10)},50000\n")
    assert eastbound(site) == about(15000, 15000, 25000, 25000, 25000)


def test_the_profile_keeps_its_shape(site):
    hours = np.arange(168.0)
    before = limphome.load_site(site)
    run(site, ON_A1)
    (link,) = before.find_links("w101_101_102")
    ratios = flows_vph(limphome.load_site(site), link, hours) / flows_vph(before, link, hours)
    assert ratios == pytest.approx(15000 / vehicles_per_day(before, link), rel=0.0051)


def test_a_one_way_road_and_a_ramp_take_the_whole_total(site):
    run(site, f"lat,lon,road,aadt\n{at(402, -1250)},Mill Rd,5000\n{at(6150, -200)},A1,3000\n")
    assert volumes(site, ["w13_9_10", "w3_102_3"]) == about(5000, 3000, length=2)
    assert eastbound(site) == about()


def test_each_station_that_is_left_out_has_its_cause(site, tmp_path):
    table = f"""station_id,lat,lon,road,aadt,direction
        good,{at(20000, 15)},A1,30000,
        blank,{at(4000, 15)},A1,,
        zero,{at(4100, 15)},A1,0,
        nowhere,,,A1,9000,
        abroad,40,3,A1,9000,
        field,{at(20000, -1500)},,9000,
        other,{at(2000, -2000)},B 7,9000,
        crossing,{at(4500, -2000)},,9000,
        across,{at(10000, 15)},A1,9000,N
        against,{at(400, -1250)},,9000,N"""
    output = run(site, table, f"--geojson {tmp_path / 'out.json'}").output
    assert "10 read, 1 matched, 9 left out" in output
    for line in (
        "2: no volume in the file (blank, zero)",
        "1: no coordinates in the file (nowhere)",
        "1: off the map",
        "1: no road of the site is near (field)",
        "1: the roads there have other numbers (other)",
        "1: several roads are about as near (crossing)",
        "1: its direction could be either way along the road (across)",
        "1: the site has no carriageway in its direction (against)",
    ):
        assert line in output
    features = json.loads((tmp_path / "out.json").read_text())["features"]
    by_id = {each["properties"].get("link_id") or each["properties"]["station"]: each for each in features}
    assert by_id["field"]["properties"]["left_out"] == "no road of the site is near"
    assert by_id["w206_207_206"]["properties"]["vehicles_per_day"] == 15000
    assert by_id["w206_207_206"]["geometry"]["coordinates"][0] == pytest.approx(lat_lon(21000, 30)[::-1])


def test_the_road_number_picks_a_road_at_a_crossing(site):
    run(site, f"lat,lon,road,aadt\n{at(4500, -2000)},L4,2000\n")
    assert volumes(site, ["w11_305_8", "w11_8_305"]) == about(1000, 1000, length=2)
    assert primary(site) == about(length=10)


def test_lanes_that_cannot_carry_a_volume_are_named(site):
    assert "cannot carry" not in run(site, ON_A1).output
    output = run(site, f"lat,lon,aadt\n{at(400, -2000)},60000\n").output
    assert "cannot carry the peak on 10 links (9.0 km)" in output
    assert "w300_300_301 (30,000 a day in 1 lane)" in output


def test_bast_is_read_as_published(site):
    text = BAST_HEADER + bast_row(1, 4000, 15, "76.436;40.298;36.138") + bast_row(2, 10000, 15, ";;")
    result = run(site, text.encode("iso-8859-15"))
    assert eastbound(site) == about(*[40298] * 5)  # O is east, and the blank station ends nothing
    assert westbound(site) == about(*[36138] * 5)
    assert "1: no volume in the file (2)" in result.output
    assert "UTF-8" not in result.output


def test_basts_neighbours_tell_the_direction_where_a_road_leaves_its_course(site):
    first = bast_row(1, 90000, -50000, ";;", course="N", sequence=10)
    here = bast_row(2, 4000, 15, "50.000;30.000;20.000", course="N", sequence=20)
    last = bast_row(3, -30000, 20000, ";;", course="N", sequence=30)
    run(site, BAST_HEADER + last + here + first)
    assert [westbound(site)[1], eastbound(site)[1]] == about(30000, 20000, length=2)

    assert "could not be told apart" in run(site, BAST_HEADER + here).output
    assert [westbound(site)[1], eastbound(site)[1]] == about(25000, 25000, length=2)


@pytest.mark.parametrize(
    ("cells", "cause"), [("50;30.1;19.9", "whole number"), ("50;30.123;19.877", "add up")]
)
def test_a_bast_file_that_a_spreadsheet_has_spoilt_is_refused(site, cells, cause):
    assert cause in refusal(site, BAST_HEADER + bast_row(1, 4000, 15, cells))


@pytest.mark.parametrize("postmiles_run_east", [True, False])
def test_caltrans_back_and_ahead_lie_on_their_sides(site, postmiles_run_east):
    xs = (6000, 18000, 30000) if postmiles_run_east else (30000, 18000, 6000)
    points = [
        caltrans(xs[2], 15, 44000, None, postmile=24000),  # not in order
        caltrans(xs[0], 15, None, 20000, postmile=0),
        caltrans(xs[1], 15, 22000, 40000, postmile=12000),
    ]
    run(site, gzip.compress(collection(*points).encode()), name="aadt.geojson.gz")
    halves = [10000, 10000, 11000, 11000, 20000, 20000, 22000, 22000]
    expected = about(None, None, *(halves if postmiles_run_east else halves[::-1]))
    assert eastbound(site) == expected
    assert westbound(site) == expected


def test_caltrans_rows_for_one_carriageway_are_not_halved(site):
    points = [
        caltrans(6000, 0, 30000, 14000, postmile=6000, suffix="R"),  # 30,000 is of both, before they part
        caltrans(12000, 0, 14000, None, postmile=12000, suffix="R"),
        caltrans(6000, 30, None, 16000, postmile=6000, suffix="L"),
        caltrans(12000, 30, 16000, None, postmile=12000, suffix="L"),
    ]
    run(site, collection(*points))
    assert eastbound(site) == about(None, None, 14000, 14000)
    assert westbound(site) == about(None, None, 16000, 16000)


def test_a_caltrans_point_at_a_junction_goes_to_its_route_and_not_the_nearest_road(site):
    points = [
        caltrans(4500, -2040, 6000, 9000, postmile=4500, route=3),
        caltrans(0, -2000, None, 6000, postmile=0, route=3),
    ]
    run(site, collection(*points))
    assert primary(site) == about(*[3000] * 5, *[4500] * 5, length=10)
    assert volumes(site, ["w11_305_8"]) == [None]


def test_caltrans_csv_export_has_no_coordinates(site):
    assert "Download its GeoJSON" in refusal(
        site, "ROUTE,COUNTY,PM,PM_SFX,BACK_AADT,AHEAD_AADT\n1,IMP,2,,10,20\n"
    )


@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_the_dft_file_gives_each_points_latest_year(site, case):
    years = [(2019, 4050, 90000), (2023, 4000, 30000), (2024, 4000, ""), (2021, 4000, 70000)]
    lines = [f"7,{year},A1,{at(x, 15)},Counted,{volume}" for year, x, volume in years]
    assert "1 read, 1 matched" in run(site, "\n".join([case(DFT_HEADER), *lines])).output
    assert eastbound(site) == about(*[15000] * 5)


@pytest.mark.parametrize(
    ("east", "west"), [("E", "W"), ("Eastbound", "WB"), ("north-east", "SW"), ("88", "268")]
)
def test_the_dft_file_by_direction_keeps_each_direction(site, east, west):
    lines = [f"7,2023,A1,{at(4000, 0)},Counted,{cells}" for cells in (f"17000,{west}", f"13000,{east}")]
    run(site, "\n".join([f"{DFT_HEADER},direction_of_travel", *lines]))
    assert eastbound(site) == about(*[13000] * 5)
    assert westbound(site) == about(*[17000] * 5)


def test_one_direction_says_nothing_of_the_other(site):
    run(site, f"lat,lon,aadt,direction\n{at(4000, 0)},17000,W\n")
    assert westbound(site) == about(*[17000] * 5)
    assert eastbound(site) == about()


def test_hpms_lines_hold_along_their_length_and_are_two_way_except_on_ramps_and_one_way_roads(site):
    lines = [
        feature("LineString", [(18000, 4), (9000, 4)], AADT=40000, Route_Number=1),
        feature("LineString", [(6000, 0), (6300, -400)], AADT=2500, Route_Number=1),
        feature("LineString", [(403, -1000), (403, -1500)], AADT=5000, Route_Number=3012),
        feature("LineString", [(2200, -1800), (2200, -2200)], AADT=700, Route_Number=None),  # only crosses
    ]
    assert "4 read, 3 matched" in run(site, collection(*lines)).output
    assert eastbound(site) == about(None, None, None, 20000, 20000, 20000)
    assert westbound(site) == about(None, None, None, 20000, 20000, 20000)
    assert volumes(site, ["w3_102_3", "w13_9_10"]) == about(2500, 5000, length=2)
    assert primary(site) == about(length=10)


def test_penndots_pages_add_up_and_a_page_alone_is_warned_of(site):
    def page(west_m, east_m, volume, **members):
        line = feature("LineString", [(west_m, -2000), (east_m, -2000)], CUR_AADT=volume, ST_RT_NO="0003")
        return collection(line, **members)

    first = page(0, 1800, 8000, properties={"exceededTransferLimit": True})
    assert "resultOffset" in run(site, first, name="1.geojson").output
    assert "resultOffset" not in run(site, page(1800, 2700, 6000), name="2.geojson").output
    assert primary(site) == about(4000, 4000, 3000, length=10)


LAT, LON = at(4000, 15).split(",")
SAME_FILES = {
    "semicolons": (f"Counts 2023\n\nLat;Long;DTV\n{LAT};{LON};30.000\n".replace(".0", ",0", 2), ""),
    "thousands": (f'Y,X,Volume\n{LAT},{LON},"30,000"\n', ""),
    "utf-16": (ON_A1.encode("utf-16"), ""),
    "gzip": (gzip.compress(ON_A1.encode()), ""),
    "workbook": (workbook(Counts=ON_A1), ""),
    "point": (collection(feature("Point", [(4000, 15)], aadt=30000.0)).encode("utf-8-sig"), ""),
    "named": (f"n,e,all,aadt\n{LAT},{LON},30000,1\n", "--lat-column N --lon-column e --volume-column all"),
    "where": (f"lat,lon,aadt,kind\n{LAT},{LON},900,hgv\n{LAT},{LON},30000,All\n", "--where kind=all"),
}


@pytest.mark.parametrize("form", SAME_FILES)
def test_every_form_of_a_file_gives_the_same_volumes(site, form):
    run(site, *SAME_FILES[form])
    assert eastbound(site) == about(*[15000] * 5)


HERE = f"{LAT},{LON}"
BAD_FILES = {
    "has both 'aadt' and 'adt'. Choose one with --volume-column": f"lat,lon,aadt,adt\n{HERE},1,2\n",
    "Name it with --volume-column": f"lat,lon,cars\n{HERE},100\n",
    "Name it with --lat-column and --lon-column": "easting,northing,aadt\n400000,300000,100\n",
    "row 2: latitude 300000 and longitude 400000 are off the globe": "x,y,aadt\n400000,300000,100\n",
    "latitude and longitude are swapped": f"lon,lat,aadt\n{HERE},30000\n",
    "row 3: row 2 gives the same place another volume": f"lat,lon,aadt\n{HERE},100\n{HERE},200\n",
    "row 2: aadt '12.500' could be a decimal or 12500": f"lat,lon,aadt\n{HERE},12.500\n",
    "row 2: aadt 'many' must be a number": f"lat,lon,aadt\n{HERE},many\n",
    "must be vehicles a day, at most 1,000,000": f"lat,lon,aadt\n{HERE},9000000\n",
    "row 2: the direction 'inbound' must be": f"lat,lon,aadt,dir\n{HERE},100,inbound\n",
    "are codes, not degrees": f"lat,lon,aadt,dir\n{HERE},100,1\n{HERE},200,2\n",
    "has no rows": "lat,lon,aadt\n",
    "is empty": "",
    "is cut off or damaged": gzip.compress(ON_A1.encode())[:-12],
    "is not valid JSON": collection(feature("Point", [(0, 0)], aadt=1))[:-9],
    "nested too deeply": '{"features": ' + "[" * 100_000,
    "not a GeoJSON FeatureCollection": '{"error": {"code": 400}}',
    "f=geojson": '{"features": [{"attributes": {"aadt": 1}, "geometry": {"x": 1, "y": 2}}]}',
    "feature 1: is a 'Polygon'": collection(feature("Polygon", [(0, 0)], aadt=1)),
    "feature 1: is off the globe": collection(feature("Point", [(4e7, 0)], aadt=1)),
}


@pytest.mark.parametrize("cause", BAD_FILES)
def test_a_bad_file_is_refused_with_its_cause(site, cause):
    assert cause in refusal(site, BAD_FILES[cause])


def test_a_file_that_unpacks_past_the_limit_is_refused(site, monkeypatch):
    monkeypatch.setattr(records, "MAX_UNPACKED_BYTES", 2_000_000)
    assert "unpacks to more than 2 MB" in refusal(site, gzip.compress(b"0" * 3_000_000))


def test_two_imports_cannot_write_at_once(site):
    with staging(site):
        assert "another import is writing" in import_volumes(site, ON_A1).output


def test_a_second_file_adds_and_the_same_file_changes_nothing(site):
    run(site, ON_A1, name="a.csv")
    second = f"lat,lon,aadt\n{at(13000, 10)},50000\n"
    assert "6 of them keep a volume from a nearer station" in run(site, second, name="b.csv").output
    assert eastbound(site) == about(15000, 15000, 15000, 25000, 25000)
    version = limphome.load_site(site).version
    run(site, ON_A1, name="a.csv")
    run(site, second, name="b.csv")
    assert limphome.load_site(site).version == version

    run(site, f"lat,lon,aadt\n{at(400, -2000)},8000\n", name="b.csv")
    assert eastbound(site) == about(*[15000] * 5)
    run(site, ON_A1.replace("30000", "32000"), name="next-year.csv")
    assert eastbound(site) == about(*[16000] * 5)


def import_counts(site, link_id, options=""):
    """500 veh/h, on a Friday only."""
    path = site.parent / "counts.csv"
    path.write_text("time,count\n" + "".join(f"2026-03-13 {hour:02}:00,500\n" for hour in range(24)))
    arguments = ["import", "counts", str(path), "--site", str(site), "--link", link_id, *options.split()]
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 0, result.output
    return result.output


def test_hourly_counts_and_rows_by_hand_stay_unless_asked(site):
    import_counts(site, "w100_100_101")
    (site / "link_volumes.csv").write_text("link_id;vehicles_per_day;note\nw101_101_102;9.000;=mine\n")
    assert "1 of them keep their flows from traffic.csv" in run(site, ON_A1).output
    import_counts(site, "w102_102_103")
    loaded = limphome.load_site(site)
    links = [loaded.find_links(link_id)[0] for link_id in ("w100_100_101", "w101_101_102", "w102_102_103")]
    assert [vehicles_per_day(loaded, link) for link in links] == about(12000, 9000, 12000, length=3)
    assert rows(site / "link_volumes.csv")[0]["note"] == "'=mine"

    run(site, ON_A1, "--overwrite")
    assert eastbound(site) == about(*[15000] * 5)
    assert flows_vph(limphome.load_site(site), links[0], [3, 8]).tolist() == about(625, 625, length=2)
    assert "still scales these counts" in import_counts(site, "w100_100_101", "--overwrite")


def test_a_newer_map_keeps_the_volumes_of_links_that_keep_their_ids(site):
    run(site, ON_A1)
    ways = {999 if way == 101 else way: parts for way, parts in WAYS.items()}
    assert "link_volumes.csv" in import_map(site.parent, NODES, ways, workshop=(900, -2500)).kept_files
    link_ids = ["w100_100_101", "w999_101_102"]
    assert volumes(site, link_ids) == about(15000, None, length=2)
    assert "import the volumes again" in " ".join(limphome.load_site(site).warnings)
    run(site, ON_A1)
    assert volumes(site, link_ids) == about(15000, 15000, length=2)
    assert not limphome.load_site(site).warnings


def test_an_answer_warns_of_guessed_traffic_only_while_it_rests_on_some(site):
    def warning_codes():
        lat, lon = lat_lon(1500, -2000)
        alarm = {
            "alarm_id": "a",
            "vehicle_id": "v",
            "time": "2026-03-10T08:00:00Z",
            "location": {"lat": lat, "lon": lon, "heading_deg": 270},
            "remaining_life": {"distribution": "normal", "mean": 3, "std": 1, "unit": "km"},
        }
        return {warning.code for warning in limphome.decide(limphome.load_site(site), alarm).warnings}

    run(site, f"lat,lon,aadt\n{at(400, -2000)},8000\n", name="main.csv")
    assert "guessed_traffic" in warning_codes()
    run(site, f"lat,lon,aadt\n{at(900, -2300)},600\n", name="street.csv")
    assert "guessed_traffic" not in warning_codes()


@pytest.mark.parametrize("ring_tags", [{"ref": "B 3"}, {}])
def test_a_volume_crosses_a_small_roundabout_and_does_not_come_back(tmp_path, ring_tags):
    angles = np.radians(np.arange(0, 360, 30))
    ring = {20 + step: (20 * np.cos(angle), 20 * np.sin(angle)) for step, angle in enumerate(angles)}
    nodes = ring | {1: (-900, 0), 2: (900, 0), 3: (0, 300)}
    ways = {
        1: ([1, 26], PRIMARY),
        2: ([20, 2], PRIMARY),
        3: ([23, 3], STREET),
        4: ([*ring, 20], {"highway": "primary", "junction": "roundabout"} | ring_tags),
    }
    import_map(tmp_path, nodes, ways, workshop=(0, 300))
    run(tmp_path / "site", f"lat,lon,aadt,direction\n{at(-500, 0)},4000,E\n")
    link_ids = ["w1_1_26", "w2_20_2", "w1_26_1", "w2_2_20", "w4_20_23"]
    assert volumes(tmp_path / "site", link_ids) == about(4000, 4000, length=5)
