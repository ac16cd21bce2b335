"""Alarms on the Rhine-Neckar map that got absurd advice while a breakdown, a tow and a detour were free.

They are on a Monday evening unless they say otherwise. Only the depot is open until 22:00.
"""

import json
import shutil
from pathlib import Path

import pytest

import limphome
from limphome.messages.parse import parse_alarm
from limphome.model.rescue import reach
from limphome.site.osm.importer import import_osm
from limphome.stages.enrich import enrich
from limphome.stages.state import State
from tests.support import e4

HERE = Path(__file__).with_name("advice")
ALARMS = {
    alarm["alarm_id"]: alarm for alarm in map(json.loads, (HERE / "alarms.jsonl").read_bytes().splitlines())
}


@pytest.fixture(scope="module")
def folder(shared_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("advice") / "site"
    import_osm(shared_data / "osm" / "rnv.osm.pbf", folder, "Europe/Berlin", HERE / "workshops.csv")
    shutil.copy(e4.SITE / "faults.csv", folder)
    return folder


@pytest.fixture(scope="module")
def site(folder):
    return limphome.load_site(folder)


def ask(site, name, updates=(), **changes):
    answer = limphome.decide(site, ALARMS[name] | changes, updates, all_decisions=True)
    return answer, answer.decision(answer.recommended)


def at_workshop(workshop_id, **fields):
    return {"type": "workshop", "workshop_id": workshop_id, "time": "2026-12-21T12:00:00Z", **fields}


def test_a_loose_deadline_is_no_reason_to_risk_a_breakdown(site):
    answer, pick = ask(site, "loose-deadline")
    assert answer.decision(answer.baseline).breakdown_probability > 0.6
    assert (pick.after_stops, pick.breakdown_probability) == (0, pytest.approx(0, abs=0.005))


def test_it_drives_to_the_workshop_nearby_unless_a_tow_saves_the_night(site):
    # A tow truck that sets out at once gets it to the depot with 8 minutes to spare. That saves 12 h at 60.
    answer, pick = ask(site, "loose-deadline")
    nearby = answer.decisions[2]
    assert (pick.strategy, pick.workshop_id, nearby.workshop_id) == ("stop_and_tow", "depot", "oggersheim")
    assert nearby.fleet_cost_items["truck_hour"] - pick.fleet_cost_items["truck_hour"] > 700
    assert nearby.cost - pick.cost < 250

    slower_tows = [at_workshop(shop.workshop_id, tow_dispatch_h=0.25) for shop in site.workshops]
    answer, pick = ask(site, "loose-deadline", slower_tows)
    assert (pick.strategy, pick.workshop_id) == ("workshop_first", "oggersheim")
    assert (pick.first_route.km, pick.breakdown_probability) == pytest.approx((5, 0.004), rel=0.1)
    assert "waits outside for 11 h 4" in answer.reasons[1]
    assert "until Tue 07:00" in answer.reasons[1]


@pytest.mark.parametrize("name", ["brakes", "towed-to-shut"])
def test_a_tow_goes_from_here_to_the_open_depot(site, name):
    _, pick = ask(site, name)
    assert (pick.strategy, pick.stop_id, pick.workshop_id) == ("stop_and_tow", None, "depot")
    assert pick.mission_delay_h == pytest.approx(1, abs=0.25)


def test_trees_that_are_cut_short_find_the_rescuers_of_whole_ones(folder, site, monkeypatch):
    # The depot, like many workshops, lies on a road that every tow enters as a last resort.
    def rescuers(site):
        return enrich(site, parse_alarm(ALARMS["brakes"]), State()).situation.rescue.rows["workshop"]

    found = rescuers(site)
    monkeypatch.setattr(reach, "FEW_SERVICES", len(site.workshops))
    assert (found != rescuers(limphome.load_site(folder))).mean() < 0.001


def test_a_truck_that_can_drive_in_is_not_towed(site):
    _, pick = ask(site, "needless-tow")
    assert pick.strategy == "workshop_first"
    assert pick.breakdown_probability < 0.01


def test_no_detour_is_taken_that_does_not_pay(site):
    answer, pick = ask(site, "through-town")
    same_orders = [
        d for d in answer.decisions if (d.strategy, d.workshop_id) == (pick.strategy, pick.workshop_id)
    ]
    fastest = min(same_orders, key=lambda decision: decision.first_route.hours)
    assert pick.first_route.hours - fastest.first_route.hours < 5 / 60
    assert pick.fleet_cost_items["side_street_km"] < 5
    assert pick.cost <= fastest.cost


def test_the_ordinary_speed_is_kept_and_a_night_outside_is_said(site):
    answer, pick = ask(site, "needless-limp")
    assert (pick.strategy, pick.speed_kmh, pick.workshop_id) == ("deliver_first", None, "depot")

    shut_for_the_night = [at_workshop(name, available=False) for name in ("depot", "viernheim")]
    answer, pick = ask(site, "needless-limp", shut_for_the_night)
    assert "The workshop is shut when the truck arrives. It waits outside for 1" in answer.reasons[1]
    assert "Wait outside" in pick.timeline[-2].text or "Wait outside" in pick.timeline[-4].text


def test_a_reduced_speed_is_advised_only_if_it_pays(site):
    def speed_kmh(mean_km):
        life = {"distribution": "lognormal", "mean": mean_km, "std": mean_km / 2, "unit": "km"}
        return ask(site, "needless-limp", limp=[{"speed_kmh": 60, "remaining_life": life}])[1].speed_kmh

    # The ordinary life is 120 km. At 200 km the risk falls by 0.6 points, worth 14, for 4 minutes, worth 4.
    assert (speed_kmh(120), speed_kmh(200)) == (None, 60)


def test_a_red_lamp_weighs_the_breakdown_against_standing_in_the_lane(folder, site, tmp_path):
    answer, pick = ask(site, "red-lamp-drives")
    here = next(d for d in answer.decisions if d.strategy == "stop_and_tow" and d.stop_id is None)
    assert pick.stop_id is not None
    assert 0 < pick.fleet_cost_items["breakdown"] < here.fleet_cost_items["roadside_hour"]

    ruinous = shutil.copytree(folder, tmp_path / "site")
    (ruinous / "faults.csv").write_text(
        "code,distribution,mean,std,unit,breakdown_cost\nSPN 100,lognormal,30,20,km,30000\n"
    )
    assert ask(limphome.load_site(ruinous), "red-lamp-drives")[1].first_route.km == 0


def test_a_customer_off_the_map_still_gets_the_truck_to_a_workshop(site):
    answer, pick = ask(site, "customer-off-map")
    (warning,) = [each for each in answer.warnings if each.code == "delivery_not_planned"]
    assert (pick.customer_arrival, pick.breakdown_probability) == (None, pytest.approx(0, abs=0.005))
    assert "could not be planned: the customer is off the map" in warning.message
    assert warning.audience == "dispatcher"


def test_a_workshop_that_is_passed_over_is_explained(site):
    # At 14:00 the truck is beside the workshop in Duerkheim, which shuts before its 3 h repair would end.
    changes = {
        "time": "2026-12-21T14:00:00+01:00",
        "location": {"lat": 49.4650, "lon": 8.1950},
        "remaining_life": {"distribution": "lognormal", "mean": 50, "std": 20, "unit": "km"},
    }
    answer, pick = ask(site, "loose-deadline", **changes)
    (reason,) = [each for each in answer.reasons if "Workshop Duerkheim" in each]
    assert pick.workshop_id != "duerkheim"
    assert "opening hours would hold up the repair until Tue 08:3" in reason
