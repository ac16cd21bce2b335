"""site.toml, traffic.csv, workshops.csv, stops.csv and faults.csv."""

import numpy as np
import pytest

from limphome.messages.fault_codes import canonical_code
from limphome.model.network import LinkFlag
from limphome.site.reader import load_site
from tests.support import e4
from tests.support.sites import SETTINGS, link_table, only_problem, small_site, warned

TYPED_LINKS = link_table(
    "50,Motorway,2", "50,motorway,3", "50,motorway,2", "50,track,1", columns="facility_type,lanes"
)
FAULTS = "code,distribution,mean,std,values,unit,limp_speed_kmh,repair_h,skill\n"
SATURDAY_H = 5 * 24


def flow(site, link, week_h):
    profiles = site.network.profiles
    profile = site.network.links["profile"][link]
    knots = slice(*profiles.starts[profile : profile + 2])
    return np.interp(week_h, profiles.week_h[knots], profiles.flow_vph[knots])


def with_traffic(folder, *rows):
    header = "link_id,facility_type,lanes,days,time,flow,source\n"
    return small_site(folder, link=TYPED_LINKS, traffic=header + "\n".join(rows))


def test_settings_have_their_defaults(tmp_path):
    settings = small_site(tmp_path).settings
    assert (settings.towing_loss, settings.public_hour_cost, settings.delay_hour_cost) == (
        "whole_tow",
        20,
        100,
    )
    assert (settings.traffic_fade_h, settings.max_decisions, settings.default_prices) == (2, 12, True)
    priced = small_site(tmp_path, site=SETTINGS + "public_hour_cost = 20\ndelay_hour_cost = 100\n")
    assert not priced.settings.default_prices


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('name = "x"', "time_zone is missing"),
        (SETTINGS.replace("Europe/", ""), "did you mean 'Europe/Berlin'?"),
        (SETTINGS.replace("Europe/Berlin", "localtime"), "is not an IANA name"),
        (SETTINGS.replace("Europe/Berlin", "../x"), "is not an IANA name"),
        (SETTINGS + "delay_hour_cots = 5", "did you mean 'delay_hour_cost'?"),
        (SETTINGS + "[prices]\ndelay_hour_cost = 5", "remove the heading"),
        (SETTINGS + "delay_hour_cost = nan", "delay_hour_cost must be a finite number"),
        (SETTINGS + "delay_hour_cost = 2,5", "line 3"),
        (SETTINGS + "max_decisions = 0", "max_decisions must be"),
        (SETTINGS + "format = 2", "this release reads format 1"),
        (SETTINGS + "x = " + "[" * 5000, "is not valid TOML"),
    ],
)
def test_bad_settings(tmp_path, text, expected):
    assert expected in only_problem(tmp_path, site=text)


def test_a_profile_is_linear_across_midnight_and_the_end_of_the_week(tmp_path):
    site = with_traffic(tmp_path, ",motorway,,,22:00,600", ",motorway,,,2:00:00,200")
    assert flow(site, 0, [0, 12, 23, 24, 168]).tolist() == [400, 400, 500, 400, 400]


def test_own_rows_win_then_lanes_then_the_type(tmp_path):
    site = with_traffic(tmp_path, ",motorway,,,00:00,100,guess", ",motorway,3,,00:00,300", "2,,,,00:00,700")
    assert [flow(site, link, 50) for link in range(4)] == [100, 300, 700, 0]
    flags = site.network.links["flags"] & (LinkFlag.GUESSED_TRAFFIC | LinkFlag.NO_TRAFFIC_DATA)
    assert flags.tolist() == [LinkFlag.GUESSED_TRAFFIC, 0, 0, LinkFlag.NO_TRAFFIC_DATA]


def test_a_day_with_no_rows_of_its_own_takes_the_next_best(tmp_path):
    site = with_traffic(
        tmp_path,
        ",motorway,,,12:00,100",
        ",motorway,,weekend,12:00,50",
        "2,,,Mo-Fr,12:00,700",
        ",track,,Mo-Fr,12:00,9",
    )
    assert [flow(site, link, [12, SATURDAY_H + 12]).tolist() for link in (0, 2, 3)] == [
        [100, 50],
        [700, 50],
        [9, 9],
    ]
    assert site.network.links["flags"][3] & LinkFlag.GUESSED_TRAFFIC
    assert warned(site, "traffic.csv row 5: this road has no rows for Saturday, Sunday")


def test_hour_24_ends_the_day_and_a_blank_flow_is_not_zero(tmp_path):
    site = with_traffic(tmp_path, "0,,,,00:00,100", "0,,,,12:00,", "0,,,,24:00,300")
    assert flow(site, 0, [12, 23.99, 24]) == pytest.approx([200, 300, 100], abs=0.1)
    assert warned(site, "row 3: flow is blank")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("0,,07:00,5\n0,,7:00,6", "row 3: an earlier row gives the same road the flow 5"),
        (",motorwy,07:00,5", "row 2: no link has the facility_type 'motorwy' (did you mean 'motorway'?)"),
        (",,07:00,5", "row 2: needs a link_id or a facility_type"),
        ("0,,07:00,-1", "row 2: flow '-1' must be at least 0"),
    ],
)
def test_bad_traffic(tmp_path, rows, expected):
    assert expected in only_problem(
        tmp_path, link=TYPED_LINKS, traffic=f"link_id,facility_type,time,flow\n{rows}"
    )


def test_a_misnamed_optional_file_is_pointed_out(tmp_path):
    assert warned(small_site(tmp_path, fault=FAULTS), "faults.csv: is absent, and 'fault.csv' is not read")


def test_workshops_and_stops_by_position(tmp_path):
    site = small_site(
        tmp_path,
        workshops="workshop_id,Latitude,Longitude,repair_h,breakdown_repair_h,can_tow,wait_h,skills\n"
        'W,50.016,10.005,2,4,FALSCH,0.5,"Engine, Air  brakes"\n',
        stops="stop_id,node_id,name\nS,C,'=Lay-by\n",
    )
    (workshop,), (stop,) = site.workshops, site.stopping_places
    assert (site.node_id(workshop.node), workshop.moved_m) == ("B", pytest.approx(111.2, abs=0.1))
    assert (workshop.available, workshop.can_tow, workshop.wait_h, workshop.tow_dispatch_h) == (
        True,
        False,
        0.5,
        0,
    )
    assert workshop.skills == {"engine", "air brakes"}
    assert (stop.stop_id, stop.name, site.node_id(stop.node), stop.moved_m) == ("S", "=Lay-by", "C", None)


def test_a_workshop_with_swapped_coordinates_names_its_row(tmp_path):
    problem = only_problem(
        tmp_path, workshops="workshop_id,lat,lon,repair_h,breakdown_repair_h\nW,10.005,50.01,2,4\n"
    )
    assert problem.startswith("workshops.csv row 2")
    assert problem.endswith("lat and lon are probably swapped")


SPELLINGS = {
    "SPN 110 FMI 0": [
        "spn110fmi0",
        "SPN:110 FMI:00",
        "SPN-110/FMI-0",
        "110/0",
        "110.0",
        "110-0",
        "spn_110_fmi_0",
        "FMI 0, SPN 110",
        "J1939 SPN 0110 (FMI 0)",
    ],
    "SPN 110": ["spn110", "110", " SPN\xa0110 ", "SPN 110 FMI *"],
    "P0217": ["p0217", "P 0217", "DTC P-0217", "OBD-II: P0217"],
    "ENGINE_OIL": ["engine oil", "Engine-Oil", "EngineOil", "engine_oil"],
    "*": ["*"],
}


@pytest.mark.parametrize(("code", "spellings"), SPELLINGS.items())
def test_fault_code_spellings(code, spellings):
    assert {canonical_code(spelling) for spelling in [code, *spellings]} == {code}


def test_a_fault_finds_its_closest_row(tmp_path):
    rows = (f"{code},exponential,9,,,km\n" for code in ("*", "Yellow", "spn110", "110/3"))
    faults = small_site(tmp_path, faults=FAULTS + "".join(rows)).faults
    asked = [
        ("SPN 110 FMI 3", "amber"),
        ("SPN 110 FMI 4", "amber"),
        ("SPN 1100", "amber"),
        ("P0217", "red"),
        ("X", None),
    ]
    assert [faults.find(*fault).code for fault in asked] == ["SPN 110 FMI 3", "SPN 110", "amber", "*", "*"]


def test_a_fault_with_samples_limping_and_a_repair(tmp_path):
    rows = "X,Log-Normal,200,50,,miles,60,,\nX,samples,,,10 20.5 null,h,,1.5,Engine\n"
    fault = small_site(tmp_path, faults=FAULTS + rows).faults.find("x", None)
    assert (fault.remaining_life.values, fault.remaining_life.unit) == ([10, 20.5, None], "h")
    assert (fault.repair_h, fault.breakdown_repair_h, fault.skill, fault.placeholder) == (
        1.5,
        None,
        "engine",
        False,
    )
    (limp,) = fault.limp
    assert (limp.speed_kmh, limp.remaining_life.mean, limp.remaining_life.unit) == (60, 200, "mi")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("X,normal,5,,,km", "row 2: std is blank"),
        ("X,normal,5,0,,km", "row 2: std must be greater than 0"),
        ("X,gamma,5,1,,km", "row 2: distribution 'gamma' must be one of"),
        ("X,normal,5,1,,", "row 2: unit is blank"),
        ('X,samples,,,"10,20",km', "could be one value or two"),
        ("SPN 1,exponential,5,,,km\nspn1,exponential,6,,,km", "row 3: code 'SPN 1' is a duplicate of row 2"),
        ("X,exponential,5,,,km,60", "row 2: has a limp_speed_kmh, so its code also needs a row without one"),
    ],
)
def test_bad_faults(tmp_path, rows, expected):
    assert expected in only_problem(tmp_path, faults=FAULTS + rows)


def test_the_starter_faults_are_placeholders_with_lamp_fallbacks():
    faults = load_site(e4.SITE).faults
    assert all(row.placeholder for row in faults.rows)
    assert [faults.find("NEW", lamp).code for lamp in ("amber", "red")] == ["amber", "red"]
    assert faults.find("NEW", None) is None
