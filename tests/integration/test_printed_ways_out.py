"""What `decide` prints of a van, a spare and a driver's hours."""

import json

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support import e4
from tests.support.vans_and_spares import MENDABLE, e4_site


@pytest.fixture(scope="module")
def decide(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    e4_site(folder, vans=["W2"], share=0.8, spares=["S1,4,0.25,0.5"])

    def printed(alarm, *options):
        (folder / "alarm.json").write_text(json.dumps(alarm))
        arguments = ["decide", "--site", str(folder), str(folder / "alarm.json"), *options]
        result = CliRunner(env={"COLUMNS": "200"}).invoke(main, arguments)
        assert result.exit_code == 0, result.output
        return result.stdout

    return printed


def test_the_table_and_the_timeline_name_all_three(decide):
    text = " ".join(decide(e4.case(1, fault=MENDABLE, driver={"rules": "eu", "until_break_h": 0.5})).split())
    assert "10:30 to 11:15 Take a break of 45 min" in text
    assert "Driver's hours left (EU rules): 30 min until the break, 9 h of driving, 13 h of duty." in text
    assert "W3, then deliver with spare S1" in text
    assert "stop, van from W2" in text
    assert "The best choice with a van is to stop here and be mended by the van from workshop W2." in text
    assert "The best choice without a van or a spare truck is to" in text


def test_a_folded_tour_says_that_the_spare_serves_it(decide):
    stops = [{"customer": {"node": node}, "deadline": e4.at_minute(60)} for node in ("11", "4") * 8]
    assert "The spare drives" in next(
        line
        for line in decide(e4.case(1, mission={"stops": stops}, broken_down=True)).splitlines()
        if " and serve" in line
    )


def test_geojson_has_the_van_and_the_spare(decide):
    features = json.loads(decide(e4.case(1, fault=MENDABLE), "--geojson"))["features"]
    first = {each["properties"]["kind"]: each for each in reversed(features)}
    assert first["van"]["geometry"]["coordinates"][-1] == pytest.approx(
        first["truck"]["geometry"]["coordinates"], abs=1e-4
    )
    assert first["spare_route"]["geometry"]["coordinates"][0] == pytest.approx(
        first["spare"]["geometry"]["coordinates"], abs=1e-4
    )
    assert not any(
        isinstance(value, dict | list) for each in features for value in each["properties"].values()
    )
