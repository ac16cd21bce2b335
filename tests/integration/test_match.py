"""`limphome match`."""

import json

import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.messages.road_place import RoadPlace
from tests.support import e4, traffic_files

FOUR_TO_FIVE = RoadPlace(points=((58.76, 17.0), (59.01, 17.47)))
BETWEEN = RoadPlace(points=((58.885, 17.235),))
ELSEWHERE = RoadPlace(points=((52.0, 4.3), (52.1, 4.3)))
START_S = 1773133200  # of case 1


@pytest.fixture
def match(tmp_path):
    def run(*contents, options=(), site=e4.SITE):
        paths = [tmp_path / f"file{number}" for number in range(len(contents))]
        for path, content in zip(paths, contents, strict=True):
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return CliRunner().invoke(main, ["match", "--site", str(site), *map(str, paths), *options])

    return run


def lines(result):
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_a_feeds_closure_becomes_an_update_that_decide_takes(match):
    places = {"works": FOUR_TO_FIVE, "far": ELSEWHERE}
    file = traffic_files.datex_closures(
        places, start_s=START_S + 3 * 3600, end_s=START_S + 6 * 3600, published_s=START_S
    )
    result = match(file, options=["--from", "datex2"])
    [update] = lines(result)
    assert update | {"event_id": ""} == {
        "type": "traffic",
        "link_id": "4-5",
        "event_id": "",
        "time": "2026-03-10T10:00:00+01:00",
        "valid_from": "2026-03-10T13:00:00+01:00",
        "valid_until": "2026-03-10T16:00:00+01:00",
        "closed": True,
    }
    assert result.exit_code == 0
    assert "far: It is outside the site's area" in result.stderr
    assert result.stderr.endswith("1 matched, 1 did not: 1 off the map\n")
    assert (
        "12"
        in limphome.decide(limphome.load_site(e4.SITE), e4.case(1), [update]).decisions[0].second_route.nodes
    )


def test_a_table_and_its_values_may_come_in_either_order(match):
    table = traffic_files.datex_site_table({"north": BETWEEN._replace(heading_deg=40), "unsure": BETWEEN})
    minute = traffic_files.datex_minute({"north": (1200, 45), "unsure": (60, 90)}, end_s=START_S)
    for files in ((table, minute), (minute, table)):
        result = match(*files, options=["--from", "DATEX2"])
        assert [(each["link_id"], each["flow"], each["speed_kmh"]) for each in lines(result)] == [
            ("4-5", 1200, 45)
        ]
        assert "1 two directions fit" in result.stderr

    features = json.loads(match(table, minute, options=["--from", "datex2", "--geojson"]).stdout)["features"]
    assert [(each["properties"]["matched"], each["geometry"]["coordinates"]) for each in features] == [
        (True, [[17.0, 58.76], [17.47, 59.01]]),
        (False, [17.235, 58.885]),
    ]


def test_a_detector_whose_link_has_another_is_counted(match):
    north = BETWEEN._replace(heading_deg=40)
    table = traffic_files.datex_site_table({"a": north, "b": north})
    minute = traffic_files.datex_minute({"a": (1200, 45), "b": (1260, 47)})
    result = match(table, minute, options=["--from", "datex2"])
    assert len(lines(result)) == 1
    assert result.stderr.endswith("1 matched, 1 did not: 1 link taken\n")


def test_every_effect_of_an_event_is_kept(match):
    lanes = [
        {"order": 1, "type": "general", "status": status} for status in ("open", "open", "open", "closed")
    ]
    feature = traffic_files.wzdx_feature(
        "w", FOUR_TO_FIVE, vehicle_impact="some-lanes-closed", lanes=lanes, reduced_speed_limit_kph=60
    )
    [update] = lines(match(traffic_files.wzdx_feed([feature]), options=["--from", "wzdx"]))
    assert (update["lanes_closed"], update["capacity_share"], update["speed_kmh"]) == (1, 0.75, 60)


def test_our_own_updates_are_matched_too(match):
    path = [{"lat": lat, "lon": lon} for lat, lon in FOUR_TO_FIVE.points]
    told = {"type": "traffic", "time": "2026-03-10T09:55:00+01:00", "speed_kmh": 20}
    updates = [
        told | {"path": path, "both_directions": True},
        told | {"location": {"lat": 58.885, "lon": 17.235}},
    ]
    result = match("\n".join(map(json.dumps, updates)))
    assert (result.exit_code, lines(result)) == (0, [told | {"link_id": "4-5"}, told | {"link_id": "5-4"}])
    assert "file0, line 2: " in result.stderr

    result = match("\n".join(map(json.dumps, [e4.update(workshop_id="W1", wait_h=1), updates[0]])))
    assert (result.exit_code, len(lines(result))) == (2, 2)
    assert "line 1: type: must be 'traffic'" in result.stderr


def test_a_misspelt_field_is_a_warning(match):
    result = match(json.dumps(e4.update(link_id="4-5", closed=True, valid_form=e4.at_minute(600))))
    assert "valid_form (did you mean valid_from?)" in result.stderr


def test_one_direction_of_an_undirected_row_is_a_warning(match, tmp_path):
    rows = e4.edited("link", {"4-5": {"directed": "false"}}).splitlines()
    site = e4.copy_site(tmp_path / "site", link="\n".join(row for row in rows if not row.startswith("5-4")))
    result = match(
        traffic_files.datex_closures({"works": FOUR_TO_FIVE}), options=["--from", "datex2"], site=site
    )
    assert "its link_id stands for both" in result.stderr


@pytest.mark.parametrize(
    ("options", "cut", "text"),
    [
        ([], None, "looks like a feed: give --from"),
        (["--from", "wzdx"], None, "file0"),
        (["--from", "datex2"], -30, "file0"),
    ],
)
def test_a_file_of_another_kind_is_an_error(match, options, cut, text):
    result = match(traffic_files.datex_closures({"works": FOUR_TO_FIVE})[:cut], options=options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert text in result.stderr
