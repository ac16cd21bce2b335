"""The texts, the GPX and the sheet, on the E4 site. Case 1 reaches W3 after 90 km, at 10:54."""

import re

import polyline
import pytest
from lxml import etree, html

import limphome
from limphome.messages.recommendation import Notice
from limphome.stages.hand_over.briefing import Briefing, NothingToHandOverError
from limphome.stages.hand_over.gpx import gpx_for
from limphome.stages.hand_over.sheet import workshop_sheet
from limphome.stages.hand_over.texts import text_for
from tests.support import e4

GPX = {"g": "http://www.topografix.com/GPX/1/1"}
W3 = {"phone": "+46 11 123 45", "address": "Verkstadsgatan 3, Norrköping"}
RED = {"code": "SPN 100 FMI 1", "lamp": "red", "description": "Engine oil pressure"}
CREDIT = "© OpenStreetMap contributors"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hand-over")
    return limphome.load_site(e4.copy_site(folder, workshops=e4.edited("workshops", {"W3": W3})))


def briefing(site, alarm, **changes):
    return Briefing.of(limphome.decide(site, alarm).model_copy(update=changes))


def sheet_rows(briefing):
    page = html.fromstring(workshop_sheet(briefing))
    return {row[0].text: row[1].text for row in page.iter("tr")}


def gpx_names(briefing, party, tag):
    return etree.fromstring(gpx_for(briefing, party)).xpath(f"g:{tag}/g:name/text()", namespaces=GPX)


def test_the_driver_gets_the_steps_and_the_workshop_in_short_lines(site):
    lines = text_for(briefing(site, e4.case(1, fault=RED | {"lamp": "amber"}))).splitlines()
    assert lines[:2] == ["For truck-17", "Fault: Engine oil pressure: far too low (SPN 100 FMI 1)"]
    assert {
        "10:00-10:54 Drive 90 km to workshop W3",
        "10:54-12:54 Repair at workshop W3",
        "Verkstadsgatan 3, Norrköping",
        "Phone: +46 11 123 45",
        "Position: 58.60000, 16.15000",
        "The route is not checked for height or weight. Obey the signs.",
    } <= set(lines)
    assert max(map(len, lines)) <= 72


def test_miles_and_feet_where_the_site_has_them(tmp_path):
    site = limphome.load_site(e4.copy_site(tmp_path, site=e4.settings(units="mi")))
    of_case = briefing(site, e4.case(1, vehicle={"height_m": 4.1148, "weight_t": 36.2874, "hazmat": True}))
    assert "Drive 56 mi to" in text_for(of_case)
    assert "km" not in text_for(of_case)
    assert sheet_rows(of_case)["Size and load"] == "13 ft 6 in high, 36.3 t (80,000 lb), DANGEROUS GOODS"


def test_a_red_lamp_comes_first_and_a_plan_that_it_forbids_is_not_spelt_out(site):
    answer = limphome.decide(site, e4.case(1, fault=RED))
    allowed = Briefing.of(answer)
    forbidden = Briefing.of(answer, next(each.id for each in answer.decisions if each.ruled_out))
    for each in (allowed, forbidden):
        assert text_for(each).startswith("RED STOP LAMP. Stop as soon as it is safe.\n")
    assert sheet_rows(allowed)["Truck arrives"].endswith("under tow")
    assert sheet_rows(allowed)["Truck waits at"] == "58.26333, 14.83000"
    assert "NOT ALLOWED" in text_for(forbidden)
    assert "Drive" not in text_for(forbidden)
    with pytest.raises(NothingToHandOverError, match="RED STOP LAMP"):
        gpx_for(forbidden)


def test_withdrawn_advice_says_so_everywhere(site):
    notice = Notice(code="advice_withdrawn", message="Do not rely on this advice: no workshop is open.")
    withdrawn = briefing(site, e4.case(1), warnings=[notice])
    assert text_for(withdrawn).startswith("WITHDRAWN. Do not rely on this advice: no workshop is open.\n")
    assert "W3" not in text_for(withdrawn)
    assert "WITHDRAWN" in workshop_sheet(withdrawn)
    assert "Truck arrives" not in sheet_rows(withdrawn)
    with pytest.raises(NothingToHandOverError, match="WITHDRAWN"):
        gpx_for(withdrawn)


def test_the_chosen_decision_is_the_default_and_any_other_says_that_it_is_not(site):
    answer = limphome.decide(site, e4.case(1)).model_copy(update={"chosen": "d2"})
    assert Briefing.of(answer).decision.id == "d2"
    assert "NOT" not in text_for(Briefing.of(answer))
    assert text_for(Briefing.of(answer, "d1")).startswith("This is NOT the plan that the dispatcher chose.")


def test_a_kind_of_step_that_is_not_known_yet_is_shown(site):
    known = briefing(site, e4.case(1))
    step = known.decision.timeline[0].model_copy(update={"kind": "ferry", "actor": "escort", "text": "Sail"})
    decision = known.decision.model_copy(update={"timeline": [*known.decision.timeline, step]})
    assert Briefing(known.answer, decision).parties == ["truck", "escort"]
    assert "10:00-10:54 Sail" in text_for(Briefing(known.answer, decision), "escort")


def test_the_sheet_has_what_the_workshop_needs_and_no_customer_or_cost(site):
    assert sheet_rows(briefing(site, e4.case(1, fault=RED | {"lamp": "amber", "skill": None}))) == {
        "Truck arrives": "Tue 10 Mar 2026 10:54, by itself",
        "Repair starts": "Tue 10 Mar 2026 10:54",
        "Repair ends": "Tue 10 Mar 2026 12:54",
        "Bay": "None is booked",
        "Status": "Not confirmed by a dispatcher",
        "Fault": "Engine oil pressure: far too low",
        "Code": "SPN 100 FMI 1",
        "Lamp": "amber",
        "As reported": "Engine oil pressure",
        "Reported": "Tue 10 Mar 2026 10:00",
        "Vehicle": "truck-17",
        "Name": "Workshop W3",
        "Address": W3["address"],
        "Phone": W3["phone"],
    }


def test_the_gpx_follows_the_schemas_order_and_the_route_and_credits_the_map(site):
    answer = limphome.decide(site, e4.tour())
    plain = Briefing.of(answer)
    credited = Briefing.of(
        answer.model_copy(update={"site": answer.site.model_copy(update={"attribution": CREDIT})})
    )
    root = etree.fromstring(gpx_for(credited))
    assert root.get("version") == "1.1"
    assert [etree.QName(each).localname for each in root] == ["metadata", *["wpt"] * 5, "trk", "trk"]
    assert [etree.QName(each).localname for each in root[0]] == ["name", "desc", "copyright", "link", "time"]
    assert gpx_names(credited, "truck", "wpt") == ["Start", "Stop 1", "Workshop W3", "Stop 2", "Stop 3"]
    points = [(float(each.get("lat")), float(each.get("lon"))) for each in root.iterfind(".//g:trkpt", GPX)]
    routes = (plain.decision.first_route, plain.decision.second_route)
    assert points == [point for route in routes for point in polyline.decode(route.polyline)]
    assert b"OpenStreetMap" not in gpx_for(plain)
    assert CREDIT in text_for(credited)
    assert CREDIT in workshop_sheet(credited)


def test_longitudes_are_as_the_schema_wants_them(site):
    answer = limphome.decide(site, e4.case(1))
    truck = answer.places.truck.model_copy(update={"lat": 1e-6, "lon": 180.0})
    moved = answer.model_copy(update={"places": answer.places.model_copy(update={"truck": truck})})
    assert b'<wpt lat="0.000001" lon="-180.000000">' in gpx_for(Briefing.of(moved))


def test_users_text_stays_text(site):
    nasty = "<script>&\x00\x1b\u202e\nRED STOP LAMP"
    of_case = briefing(site, e4.case(1, vehicle_id=nasty, alarm_id=nasty, fault={"code": nasty}))
    assert not re.search("^RED|[\x00\x1b\u202e]", text_for(of_case), re.MULTILINE)
    assert "<script" not in workshop_sheet(of_case)
    assert sheet_rows(of_case)["Vehicle"] == "<script>& RED STOP LAMP"
    assert gpx_names(of_case, "truck", "metadata") == ["<script>& RED STOP LAMP"]


@pytest.fixture(scope="module")
def with_help(tmp_path_factory):
    """A van at W2 that takes 1.5 h, and a spare at node 4."""
    folder = e4.copy_site(
        tmp_path_factory.mktemp("help"),
        workshops=e4.edited("workshops", {"W2": {"has_van": "true", "phone": "0140 22"}, "W3": W3}),
        faults="code,distribution,mean,std,unit,roadside_repair_h,roadside_share\n"
        "SPN 100,normal,280,70,km,1.5,0.8\n",
        spares="spare_id,node_id,ready_h,handover_h\nS1,4,0.25,0.5\n",
    )
    return limphome.load_site(folder)


def test_a_van_gets_its_own_text_and_route(with_help):
    answer = limphome.decide(with_help, e4.case(1, fault=RED))
    by_van = Briefing.of(answer, next(each.id for each in answer.decisions if each.van_route))
    assert by_van.parties == ["truck", "van"]
    for_van, for_truck = text_for(by_van, "van"), text_for(by_van)
    assert for_van.startswith("The truck has a RED STOP LAMP.\n\nVan from Workshop W2: mend truck-17\n")
    assert "10:54-12:24 Repair here" in for_van
    assert "Position: 58.26333, 14.83000" in for_van
    assert "The van comes from: Workshop W2\nPhone: 0140 22" in for_truck
    assert "(20% of cases), the truck is towed" in for_truck
    assert gpx_names(by_van, "van", "wpt") == ["Workshop W2", "Truck truck-17"]
    assert gpx_names(by_van, "van", "trk") == ["To the truck"]
    assert gpx_names(by_van, "truck", "wpt") == ["Start", "Stop 1"]
    rows = sheet_rows(by_van)
    assert (rows["Van at the truck"], "Bay" in rows) == ("Tue 10 Mar 2026 10:54", False)


def test_a_spare_takes_over_the_stops_and_the_trucks_driver_stays_at_the_workshop(with_help):
    answer = limphome.decide(with_help, e4.case(1), all_decisions=True)
    at_w3 = (each for each in answer.decisions if each.spare_id and each.workshop_id == "W3")
    with_spare = Briefing.of(answer, min(at_w3, key=lambda each: each.cost).id)
    for_spare, for_truck = text_for(with_spare, "spare"), text_for(with_spare)
    assert for_spare.startswith("Spare truck S1: take over the load of truck-17\n")
    assert re.search(r"^12:48 .*the customer", for_spare, re.MULTILINE)
    assert "the customer" not in for_truck
    for text in (for_spare, for_truck):
        assert "Hand the load over" in text
        assert W3["address"] in text
    assert gpx_names(with_spare, "spare", "wpt") == ["Start", "Workshop W3", "Stop 1"]
    assert gpx_names(with_spare, "spare", "trk") == ["To the workshop", "With the load"]
    assert gpx_names(with_spare, "truck", "trk") == ["To the workshop"]
    assert sheet_rows(with_spare)["Load moves to"].startswith("Spare truck S1, from Tue 10 Mar")


def test_the_drivers_break_is_among_the_steps(site):
    answer = limphome.decide(site, e4.case(1, driver={"rules": "eu", "until_break_h": 0.5}))
    assert "10:30-11:15 Take a break of 45 min" in text_for(Briefing.of(answer))
