"""The maps in roads/, on each of which a router has been reported to go wrong."""

import json
from pathlib import Path

import pytest

import limphome
from limphome.site.osm.importer import import_osm
from tests.support.road_cases import every_route, picked, said

CASES = Path(__file__).with_name("roads")


def answer_to(name, folder, **vehicle):
    case = CASES / name
    import_osm(case / "map.osm", folder / "site", "Europe/Berlin", case / "workshops.csv")
    alarm = json.loads((case / "alarm.json").read_bytes())
    alarm["vehicle"] |= vehicle
    return limphome.decide(limphome.load_site(folder / "site"), alarm, all_decisions=True)


@pytest.mark.parametrize(
    ("name", "route", "km", "never"),
    [
        ("u-turn-mid-road", "2 3 4 6 5", 2.5, "3 2"),
        ("via-way-u-turn", "2 3 4 5 6", 3.52, "2 5"),
        ("dest-exempt", "2 3", 1, "4"),
        ("low-bar-ahead", "2 6 7 4 5", 3.7, "3"),
        ("oneway-conditional", "2 6 3 4", 3, "2 3"),
        ("unreadable-limit", "2 6 3 4", 3, "2 3"),
        ("below-default", "2 6 3 4", 3, "2 3"),
        ("service-area-truck", "3 4 5 6 1 9", 15.6, "10"),
        ("private-drive", "2", 1.5, "5"),
        ("customer-by-weight-limit", "2", 0.8, "3"),
    ],
)
def test_the_pick_takes_the_lawful_way_and_no_decision_takes_the_other(tmp_path, name, route, km, never):
    answer = answer_to(name, tmp_path)
    assert picked(answer) == route
    assert answer.decision(answer.recommended).first_route.km == pytest.approx(km, abs=0.05)
    assert not said(answer, "delivery_not_planned")
    assert not any(f" {never} " in nodes for nodes in every_route(answer))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("weak-bridge", "Weak Bridge has a weight limit of 12 t"), ("ferry-customer", "ferry")],
)
def test_a_customer_that_is_cut_off_is_said_to_be(tmp_path, name, cause):
    answer = answer_to(name, tmp_path)
    assert "is cut off" in said(answer, "delivery_not_planned")
    assert cause in said(answer, "delivery_not_planned")
    assert not any(" 3 " in nodes for nodes in every_route(answer))


@pytest.mark.parametrize(
    ("vehicle", "route", "is_warned"),
    [
        ({"length_m": 16.5}, "2 6 3 4", False),
        ({"axle_load_t": 11.5}, "2 6 3 4", False),
        ({"length_m": 7.5, "axle_load_t": 6}, "2 3 4", False),
        ({}, "2 3 4", True),
    ],
)
def test_length_and_axle_load_bind_where_they_are_known(tmp_path, vehicle, route, is_warned):
    answer = answer_to("maxlength", tmp_path, **vehicle)
    assert picked(answer) == route
    assert ("Short Cut has a length limit of 7.5 m" in said(answer, "size_unknown")) == is_warned
