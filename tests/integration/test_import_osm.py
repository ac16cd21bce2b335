"""`limphome import osm` with bad input, and into a folder that holds earlier work."""

import gzip

import osmium
import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from tests.support.osm_maps import CROSS_NODES, CROSS_WAYS, STREET, lat_lon, write_map, write_sheet

LAT, LON = lat_lon(200, 10)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path / "map.osm")
    write_sheet(tmp_path / "w.csv", (200, 10))


def run(options="--workshops w.csv", source="map.osm", zone="Europe/Berlin"):
    arguments = ["import", "osm", source, "--out", "site", "--time-zone", zone, *options.split()]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def refusal(*arguments, **options):
    result = run(*arguments, **options)
    assert result.exit_code == 2
    return result.stderr


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def as_pbf(folder):
    with osmium.SimpleWriter(folder / "whole.osm.pbf") as writer:
        for record in osmium.FileProcessor(folder / "map.osm"):
            writer.add(record)
    return (folder / "whole.osm.pbf").read_bytes()


def test_the_report_says_what_was_made_and_what_is_a_guess():
    result = run()
    assert "10 links, 6 nodes, 3 km" in result.stdout  # four arms, one cut in two at the workshop
    assert "OpenStreetMap contributors" in result.stdout
    assert "traffic.csv is a guess" in result.stderr


@pytest.mark.parametrize("pack", [as_pbf, lambda folder: gzip.compress((folder / "map.osm").read_bytes())])
def test_the_format_is_told_by_content(tmp_path, pack):
    (tmp_path / "download (1)").write_bytes(pack(tmp_path))
    assert "10 links" in run(source="download (1)").stdout


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda folder: as_pbf(folder)[:-20], "cut off"),
        (lambda folder: (folder / "map.osm").read_bytes()[:-30], "cut off"),
        (lambda folder: b"", "not OpenStreetMap data"),
        (lambda folder: b"<html><body>404</body></html>", "not OpenStreetMap data"),
        (lambda folder: b"PK\x03\x04", "zip archive"),
        (
            lambda folder: write_map(folder / "x", ways={1: ([1, 2], {"highway": "path"})}).read_bytes(),
            "no roads",
        ),
        (lambda folder: write_map(folder / "x", nodes={}).read_bytes(), "lack their nodes"),
        (
            lambda folder: write_map(folder / "x", ways={1: ([1, 2], {"highway": "motorway"})}).read_bytes(),
            "come back",
        ),
    ],
)
def test_a_bad_extract_is_named_and_leaves_the_site_as_it_was(tmp_path, content, cause):
    run()
    before = contents(tmp_path / "site")
    (tmp_path / "bad.osm.pbf").write_bytes(content(tmp_path))
    message = refusal(source="bad.osm.pbf")
    assert "bad.osm.pbf" in message
    assert cause in message
    assert contents(tmp_path / "site") == before


def test_an_unknown_time_zone_is_refused_with_a_suggestion(tmp_path):
    message = refusal(zone="Berlin")
    assert "--time-zone" in message
    assert "Europe/Berlin" in message
    assert not (tmp_path / "site").exists()


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [
        (
            f"id,lat,lon\nA,{LON},{LAT}",
            "row 2: 8.0028, 50.0001 is off the map: probably lat and lon are swapped",
        ),
        (f"id,lat,lon\nA,{LAT},{-LON}", "lon has the wrong sign"),
        ("id,lat,lon\nA,0,0", "row 2: is at 0, 0"),
        ("id,lat,lon\nA,40,3", "none of the workshops is on this map"),
        (f"id,lat,lon,repair_h\nA,{LAT},{LON},soon", "w.csv row 2: repair_h 'soon' must be a number"),
        (f"id,lat,lon\nA,{LAT},{LON}\nA,{LAT},{LON}", "w.csv row 3: 'A' is used twice"),
        ("id,address\nA,1 High Street", "the column lat is missing"),
        ("id,lat,lon", "has no workshops"),
    ],
)
def test_a_bad_workshop_is_named(tmp_path, sheet, cause):
    (tmp_path / "w.csv").write_text(sheet)
    assert refusal().count(cause) == 1
    assert not (tmp_path / "site").exists()


def test_a_spreadsheet_as_people_save_it(tmp_path):
    sheet = (
        f"Partners\n\nName;Latitude;Longitude;Repair hours;Can tow\nMüller;{LAT};{LON};1.5;ja\nFar;40;3;;\n"
    )
    (tmp_path / "w.csv").write_text(sheet.replace(".", ","), "cp1252")
    assert "w.csv row 5: 'Far' is left out" in run().stderr
    (workshop,) = limphome.load_site("site").workshops
    assert (workshop.workshop_id, workshop.repair_h, workshop.placeholder) == ("Müller", 1.5, True)


def test_a_site_without_workshops_is_written_and_can_be_completed():
    assert "Import again with --workshops" in run("").stderr
    assert run().exit_code == 0
    assert len(limphome.load_site("site").workshops) == 1


def test_importing_a_newer_map_keeps_ids_and_the_users_files(tmp_path):
    run()
    site = tmp_path / "site"
    link_ids = [line.split(",")[0] for line in (site / "link.csv").read_text().splitlines()[1:]]
    for name, line in (("traffic.csv", "w12_1_2,,,,08:00,77,\n"), ("site.toml", "delay_hour_cost = 5\n")):
        (site / name).write_bytes((site / name).read_bytes() + line.encode())
    before = contents(site)
    write_map(tmp_path / "map.osm", CROSS_NODES | {6: (0, 700)}, {9: ([4, 6], STREET)} | CROSS_WAYS)
    assert "your traffic.csv, workshops.csv, site.toml" in run("").stdout
    assert {name for name, content in contents(site).items() if content != before[name]} == {
        *("node.csv", "link.csv", ".import.json")
    }
    assert all(map(limphome.load_site(site).find_links, link_ids))


@pytest.mark.parametrize("name", ["link.csv", "workshops.csv"])
def test_an_edited_file_is_replaced_only_on_request_and_then_backed_up(tmp_path, name):
    run()
    path = tmp_path / "site" / name
    original = path.read_bytes()
    path.write_bytes(edited := original.replace(b",2,", b",3,").replace(b",30,", b",20,"))
    assert f"your own version of {name}" in refusal()
    assert path.read_bytes() == edited
    assert run("--workshops w.csv --overwrite").exit_code == 0
    assert (path.read_bytes(), path.with_name(f"{name}.1.bak").read_bytes()) == (original, edited)


def test_nothing_is_written_if_the_users_files_would_no_longer_fit(tmp_path):
    run()
    (tmp_path / "site/traffic.csv").write_text("link_id,time,flow\nw12_1_2,08:00,77\n")
    before = contents(tmp_path / "site")
    write_map(tmp_path / "map.osm", ways={13: CROSS_WAYS[13]})
    assert "traffic.csv row 2: link_id 'w12_1_2' is not in link.csv" in refusal()
    assert contents(tmp_path / "site") == before


def test_a_newer_record_is_refused(tmp_path):
    run()
    (tmp_path / "site/.import.json").write_text('{"format": 2}')
    assert "newer limphome" in refusal()


@pytest.mark.parametrize("way", ["<way id='12' action='delete'>", '<way visible="false" id="12">'])
def test_a_way_that_an_editor_has_deleted_is_no_road(tmp_path, way):
    source = tmp_path / "map.osm"
    source.write_text(source.read_text().replace('<way id="12">', way))
    run()
    links = (tmp_path / "site" / "link.csv").read_text(encoding="utf-8-sig")
    assert ("w12_" in links, "w13_" in links) == (False, True)


def test_the_report_lists_the_limits_that_it_cannot_read(tmp_path):
    write_map(tmp_path / "map.osm", ways=CROSS_WAYS | {13: ([1, 3], STREET | {"maxheight": "lowish"})})
    assert "'maxheight=lowish' on way 13" in run().stdout


def test_check_says_what_a_new_import_would_add_to_an_older_one(tmp_path):
    def checked():
        return CliRunner().invoke(main, ["check", "--site", "site"], catch_exceptions=False).stdout

    run()
    assert "earlier release" not in checked()
    for name in ("banned_paths.csv", "link_limits.csv", "surroundings.csv"):
        (tmp_path / "site" / name).unlink()
    (tmp_path / "site/config.csv").write_text("long_length,speed,crs\nkm,kph,EPSG:4326\n")
    assert "again to add\n  turning round only where a truck has room" in checked()
    assert "OK: the site can be used" in checked()
