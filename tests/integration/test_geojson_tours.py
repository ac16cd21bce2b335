"""Tours, tows and costs in `decide --geojson`."""

import json

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support import e4


@pytest.fixture
def features(tmp_path):
    site = e4.copy_site(tmp_path, site='currency = "EUR"\n' + e4.priced())

    def find(alarm, **wanted):
        result = CliRunner().invoke(
            main, ["decide", "--site", str(site), "-", "--geojson"], json.dumps(alarm)
        )
        found = json.loads(result.stdout)["features"]
        return [each for each in found if wanted.items() <= each["properties"].items()]

    return find


def test_the_stops_are_numbered_points(features):
    alarm = e4.tour()
    alarm["mission"]["stops"][1]["name"] = "Bakery"
    stops = features(alarm, kind="customer")
    assert [each["properties"]["number"] for each in stops] == [1, 2, 3]
    assert stops[1]["geometry"] == {"type": "Point", "coordinates": [16.52, 58.72]}
    window = {"name": "Bakery", "earliest": e4.at_minute(150), "deadline": e4.at_minute(240)}
    assert window.items() <= stops[1]["properties"].items()


def test_a_route_has_its_costs_item_by_item(features):
    (route,) = features(e4.case(1), kind="route", baseline=True, leg=1)
    # From a separate integration.
    expected = {"fleet_cost": 2831.3, "cost": 6416.0, "fleet_cost_breakdown": 1432.3}
    assert {name: route["properties"][name] for name in expected} == pytest.approx(expected, rel=0.005)
    assert route["properties"]["currency"] == "EUR"


def test_a_tow_follows_its_roads(features):
    (tow,) = features(e4.case(1, broken_down=True), kind="tow", workshop_id="W2")
    assert tow["geometry"]["coordinates"] == [[14.83, 58.26333], [15.13, 58.33], [14.98, 58.04]]
    assert tow["properties"]["km"] == 60


def test_every_property_is_flat(features):
    everything = features(e4.tour(fault={"code": "X", "lamp": "red"}))
    values = [value for each in everything for value in each["properties"].values()]
    assert not [value for value in values if isinstance(value, dict | list)]
