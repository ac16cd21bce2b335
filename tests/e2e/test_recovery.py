"""Poison, slow work, outages and shutdowns, with real processes and a short lease."""

import time

import pytest

from tests.support import e4
from tests.support.services import loaded_service
from tests.support.stores import wait_until

LEASE_S = 1.5


@pytest.fixture
def service(tmp_path):
    switch = tmp_path / "faults"
    switch.touch()
    with loaded_service(tmp_path, lease_s=LEASE_S, test_faults=switch) as service:
        service.switch = switch
        service.strikes = lambda: switch.read_text().split()
        yield service


def start_faulty_worker(service, concurrency, **settings):
    return service.start_worker(concurrency, module="tests.support.faulty", **settings)


def test_poison_is_set_aside_and_its_neighbours_are_answered(service):
    neighbours = e4.sweep()[:12]
    poison = [e4.case(1, alarm_id=name) for name in ("crash-1", "hang-1", "bug-1")]
    service.write("alarms", *neighbours[:3], poison[0], *neighbours[3:9], *poison[1:], *neighbours[9:])
    service.start("ingress")
    worker = start_faulty_worker(service, 2, time_limit_s=1, max_attempts=2)
    service.wait_settled()

    assert sorted(each["alarm_id"] for each in service.answers()) == sorted(a["alarm_id"] for a in neighbours)
    assert sorted((each["alarm_id"], each["reason"]) for each in service.dead_letters()) == [
        ("bug-1", "internal_error"),
        ("crash-1", "too_many_attempts"),
        ("hang-1", "too_many_attempts"),
    ]
    assert service.strikes().count("crash-1") <= 3, "once in a batch, and twice alone"
    assert "ZeroDivisionError" in worker.events("internal error")[0]["exception"]

    service.switch.unlink()
    service.cli("dead-letters", "replay")
    service.wait_settled()
    assert [len(service.answers(alarm["alarm_id"])) for alarm in poison] == [1, 1, 1]
    assert service.dead_letters() == []


def test_slow_work_outlives_its_lease_a_store_outage_and_a_sigterm(service):
    ingress = service.start("ingress")
    worker = start_faulty_worker(service, 1, max_attempts=1)
    # With a second alarm ready there is no room to split, so the worker holds the first whole.
    service.write("alarms", e4.case(1, alarm_id="slow-1"), e4.case(1, alarm_id="next"))
    wait_until(service.strikes, "the slow alarm to start")
    time.sleep(2 * LEASE_S)
    service.store.kill()
    ingress.wait_for("the store is unavailable")
    time.sleep(1.5 * LEASE_S)
    service.store.start()
    ingress.wait_for("the wait is over")
    time.sleep(1.5 * LEASE_S)
    assert service.strikes() == ["slow-1"]
    assert "slow-1" not in [event["alarm_id"] for event in ingress.events("lease ended")]

    worker.popen.terminate()
    service.switch.unlink()
    assert worker.popen.wait(60) == 0
    assert ingress.stop() == 0
    assert len(service.answers("slow-1")) == 1
    assert service.dead_letters() == []
    assert service.redis.zcard(service.key("workers")) == service.redis.zcard(service.key("ingresses")) == 0


def test_a_backlog_waits_in_the_stream_for_a_site_for_workers_and_for_memory(service):
    service.settings |= {"in_flight_per_process": 5, "max_attempts": 1, "retention_h": 1e-4}
    service.redis.delete(service.key("site"))
    service.write("alarms", *e4.sweep())
    ingress = service.start("ingress")
    assert "limphome load" in ingress.wait_for("waiting for a site")[0]["cause"]

    service.load()
    wait_until(lambda: service.redis.exists(service.key("ready")), "the first alarms to be admitted")
    time.sleep(2 * LEASE_S)
    assert service.pending() == 5
    assert service.redis.xlen(service.key("alarms")) == 52, "older than the retention, but unanswered"
    assert service.redis.llen(service.key("celery:answer")) == 1

    service.redis.config_set("maxmemory", 1)
    ingress.wait_for("the store is full")
    service.redis.config_set("maxmemory", 0)
    worker = service.start_worker()
    service.wait_settled()
    wait_until(lambda: len(worker.events("answered")) == 52, "every answer")
    streams = [service.key(name) for name in ("alarms", "recommendations")]
    wait_until(lambda: not any(map(service.redis.xlen, streams)), "the streams to be trimmed")
    wait_until(lambda: not service.redis.keys(service.key("alarm:*")), "the records to expire")
