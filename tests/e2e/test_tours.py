"""Priced tours and breakdowns in a running service, whose paced planning would wait for an hour."""

import pytest

import limphome
from tests.support import e4
from tests.support.gateways import start_gateway
from tests.support.services import comparable, loaded_service
from tests.support.stores import wait_until

AT_ONCE_S = 30
PARIS = {"lat": 48.85, "lon": 2.35}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return e4.copy_site(tmp_path_factory.mktemp("site"), site='currency = "EUR"\n' + e4.priced())


@pytest.fixture(scope="module")
def site(folder):
    return limphome.load_site(folder)


@pytest.fixture(scope="module")
def service(tmp_path_factory, folder):
    settings = {"replan_interval_s": 3600, "log_level": "debug"}
    with loaded_service(tmp_path_factory.mktemp("tours"), folder, **settings) as running:
        running.worker = running.start_worker(concurrency=2)
        running.start("ingress").wait_for("ingress started")
        running.wait_for_workers(2)
        yield running
        assert running.dead_letters() == []


def tour_of(truck, **changes):
    return e4.tour(alarm_id=truck, vehicle_id=truck, **changes)


def revision(service, alarm_id, number):
    def published():
        return [answer for answer in service.answers(alarm_id) if answer["revision"] == number]

    return wait_until(published, f"revision {number} of {alarm_id}", AT_ONCE_S)[0]


def split_alarms(service):
    return {event["alarm_id"] for event in service.worker.events("evaluated")}


@pytest.mark.parametrize(
    ("truck", "changes"),
    [
        ("driving", {}),
        ("limping", {"limp": [{"speed_kmh": 60, "remaining_life": e4.normal_life(500, 70)}]}),
        ("red-lamp", {"fault": {"code": "X1", "lamp": "red"}}),
        ("broken", {"broken_down": True}),
    ],
)
def test_a_tour_split_among_tasks_gets_decides_answer(service, site, truck, changes):
    alarm = tour_of(truck, **changes)
    assert comparable(service.ask(alarm)) == comparable(limphome.decide(site, alarm))
    wait_until(lambda: truck in split_alarms(service), "its parts in the log")


def test_tours_answered_whole_in_a_backlog_get_decides_answers(service, site):
    alarms = [tour_of(f"backlog-{km}", remaining_life=e4.normal_life(km, 70)) for km in range(60, 660, 20)]
    service.write("alarms", *alarms)
    service.wait_settled()
    answers = {answer["alarm_id"]: comparable(answer) for answer in service.answers()}
    for alarm in alarms:
        assert answers[alarm["alarm_id"]] == comparable(limphome.decide(site, alarm))
    assert {alarm["alarm_id"] for alarm in alarms} - split_alarms(service)


def test_a_breakdown_is_answered_at_once_although_positions_wait(service):
    service.ask(tour_of("stranded"))
    # A revision starts the hour for which paced updates wait.
    service.write("state", e4.of_truck("mission", 1, "stranded", mission=e4.case(1)["mission"]))
    revision(service, "stranded", 2)
    service.write("state", e4.position(15, "9-10", 5, "stranded"))
    service.wait_settled()
    assert service.redis.zscore(service.key("due"), "stranded") is not None

    service.write("state", e4.of_truck("breakdown", 20, "stranded"))
    towed = revision(service, "stranded", 3)
    assert (towed["broken_down"], towed["planned_from"]) == (True, e4.at_minute(20))
    assert towed["places"]["truck"]["node"] == "10"
    assert {decision["strategy"] for decision in towed["decisions"]} == {"stop_and_tow"}
    assert "broken down" in towed["revision_reason"]


def test_a_tour_and_its_breakdown_come_through_the_gateway(service):
    with start_gateway(service) as gateway:
        assert gateway.post("/v1/alarms", json=tour_of("posted")).status_code == 202
        service.wait_settled()
        breakdown = e4.of_truck("breakdown", 20, "posted", location={"link_id": "9-10", "offset_km": 5})
        assert gateway.post("/v1/updates", json=breakdown).json()["updates"] == 1
        towed = revision(service, "posted", 2)
        assert gateway.get("/v1/recommendations/posted").json() == towed
        assert (towed["broken_down"], towed["places"]["truck"]["node"]) == (True, "10")

        refused = gateway.post("/v1/alarms", json=tour_of("refused", mission={"stops": [{"name": "Bakery"}]}))
        assert (refused.status_code, refused.json()["field"]) == (422, "mission.stops.0.customer")
        assert "stop 1 (Bakery)" in refused.json()["message"]


def test_a_tour_in_a_mission_update_completes_an_alarm(service, site):
    alarm = tour_of("cached")
    update = e4.of_truck("mission", -30, "cached", mission=alarm.pop("mission"))
    service.write("state", update)
    answer = service.ask(alarm)
    assert comparable(answer) == comparable(limphome.decide(site, alarm, [update]))
    assert answer["decisions"][0]["fleet_cost"] == pytest.approx(484.6, abs=1)


def test_a_tour_in_a_mission_update_revises_an_open_alarm(service):
    service.ask(tour_of("reassigned", mission=e4.case(1)["mission"]))
    service.write("state", e4.of_truck("mission", 1, "reassigned", mission=e4.tour()["mission"]))
    revised = revision(service, "reassigned", 2)
    assert [stop["node"] for stop in revised["places"]["customers"]] == ["10", "11", "13"]
    assert revised["decisions"][0]["strategy"] == "workshop_between"


def test_a_mission_update_whose_customer_is_off_the_map_is_accepted(service):
    service.ask(tour_of("abroad"))
    mission = {"customer": PARIS, "deadline": e4.at_minute(600)}
    service.write("state", e4.of_truck("mission", 1, "abroad", mission=mission))
    revised = revision(service, "abroad", 2)
    assert revised["decisions"][0]["strategy"] == "workshop_only"
    assert "delivery_not_planned" in [warning["code"] for warning in revised["warnings"]]
    assert service.dead_letters() == []


def test_tail_prints_the_table_that_decide_prints(service, folder):
    service.ask(e4.case(1))
    tailed = service.cli("tail", "--no-follow", "--last", 1).stdout
    assert "Fleet cost" in tailed
    assert tailed == service.cli("decide", "--site", folder, folder / "case1.json").stdout
