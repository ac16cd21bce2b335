"""From a map and a GPS point to a recommendation, through the store and real worker processes."""

import pytest

import limphome
from tests.support.osm_maps import STREET, import_map, lat_lon
from tests.support.services import comparable, loaded_service

# A motorway, east along y = 0 and west along y = 30, with a street to the workshop at its eastern end.
NODES = {1: (0, 0), 2: (9000, 0), 3: (9000, 30), 4: (0, 30), 5: (9000, 830)}
MOTORWAY = {"highway": "motorway", "ref": "A 7"}
WAYS = {10: ([1, 2], MOTORWAY), 11: ([2, 3, 5], STREET), 12: ([3, 4], MOTORWAY), 13: ([4, 1], STREET)}


def point(x, y):
    return dict(zip(("lat", "lon"), lat_lon(x, y), strict=True))


def test_a_gps_alarm_is_answered_on_an_imported_site(tmp_path):
    import_map(tmp_path, NODES, WAYS, workshop=(9020, 430))
    alarm = {
        "alarm_id": "gps-1",
        "vehicle_id": "truck-1",
        "time": "2026-03-10T08:00:00+01:00",
        "location": point(3000, 20) | {"heading_deg": 90},  # heading east, but nearer the westbound side
        "remaining_life": {"distribution": "normal", "mean": 12, "std": 3, "unit": "km"},
        "mission": {"customer": point(0, 35), "deadline": "2026-03-10T12:00:00+01:00"},
    }
    with loaded_service(tmp_path, tmp_path / "site") as service:
        service.start_worker()
        service.start("ingress")
        answer = service.ask(alarm)
        service.write("alarms", alarm | {"alarm_id": "gps-2", "location": {"lat": 8.04, "lon": 50.0}})
        service.wait_settled()
        (refused,) = service.dead_letters()

    pick = next(each for each in answer["decisions"] if each["id"] == answer["recommended"])
    assert (pick["strategy"], pick["workshop_id"]) == ("workshop_first", "W1")
    assert pick["first_route"]["km"] == pytest.approx(6 + 0.43, abs=0.01)
    assert "A 7" in pick["first_route"]["description"]
    assert "guessed_traffic" in {warning["code"] for warning in answer["warnings"]}
    assert comparable(answer) == comparable(limphome.decide(limphome.load_site(tmp_path / "site"), alarm))
    assert refused["reason"] == "invalid_location"
    assert "swapped" in refused["message"]
