"""Rule 5: when the service cannot work, everything says so, and nothing is published twice."""

import itertools
import os
from types import SimpleNamespace

import httpx
import pytest
from redis.exceptions import ConnectionError

from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.embedded import local_store
from tests.chaos.no_room import FullStore, run_out_of_room
from tests.support import e4
from tests.support.gateways import start_gateway
from tests.support.services import loaded_service
from tests.support.stores import free_port, wait_until

STOP = "Red stop lamp"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with loaded_service(tmp_path_factory.mktemp("trouble"), lease_s=2) as service:
        port = free_port()
        service.monitor = f"http://127.0.0.1:{port}"
        service.start("ingress", monitor_port=port)
        service.worker = service.start_worker()
        service.gateway = start_gateway(service)
        yield service


def pulse_that_names(gateway, key):
    with gateway.events(params={"after": "0"}) as events:
        pulses = itertools.islice((event.data for event in events if event.kind == "status"), 6)
        return next(pulse for pulse in pulses if key in pulse.get("trouble", ""))


@pytest.mark.parametrize("key", ["open", "earlier:{}"])
def test_a_key_of_the_wrong_type_is_named_and_nothing_is_published_twice(service, key):
    """The second is one of an alarm's own, which only the worker meets."""
    alarm = e4.case(1, alarm_id=key[:4])
    service.ask(alarm)
    name = service.key(key.format(alarm["alarm_id"]))
    service.redis.set(name, "x")
    service.write("alarms", alarm | {"time": e4.at_minute(1)})

    assert not pulse_that_names(service.gateway, name)["store"]
    status = service.cli("status")
    assert name in status.stdout + status.stderr
    for ready in (service.gateway.get("/readyz"), httpx.get(f"{service.monitor}/readyz", trust_env=False)):
        assert (ready.status_code, name in ready.text) == (503, True)
    logged = [
        line for each in service.processes[:2] for line in each.events("the key") if name in line["event"]
    ]
    assert 1 <= len(logged) <= 2

    service.redis.delete(name)
    service.wait_settled()
    assert [each["revision"] for each in service.answers(alarm["alarm_id"])] == [1, 2]
    assert service.gateway.get(f"/v1/recommendations/{alarm['alarm_id']}").json()["revision"] == 2
    wait_until(lambda: service.gateway.get("/readyz").status_code == 200, "the gateway to be ready")


def test_the_gateway_and_send_say_stop_and_pass_a_refused_red_alarm_on(service):
    def alarm(alarm_id, lamp, **changes):
        return e4.case(1, alarm_id=alarm_id, vehicle_id="R", fault={"code": "X", "lamp": lamp}, **changes)

    no_fix = {"lat": 0, "lon": 0}
    service.ask(alarm("open", "amber") | {"alarm_id": "first"})
    assert STOP not in service.gateway.post("/v1/alarms", json=alarm("a", "amber", location=no_fix)).text
    both = [alarm("q", "red") | {"vehicle_id": "Q"}, alarm("a", "amber", time=0) | {"vehicle_id": "Q"}]
    assert STOP in service.gateway.post("/v1/alarms", json=both).json()["refusals"][0]["message"]
    refused = service.gateway.post("/v1/alarms", json=[{}, alarm("r/1", "red", location=no_fix)])
    assert (refused.status_code, STOP in refused.json()["message"]) == (422, True)
    wait_until(lambda: service.answers("first")[1:], "the open alarm to be told of the lamp")

    (letter,) = service.gateway.get("/v1/dead-letters/r%2F1").json()
    assert (letter["vehicle_id"], letter["lamp"], letter["message"][:13]) == ("R", "red", STOP)
    assert service.gateway.get("/v1/dead-letters/a").json() == []
    assert STOP in service.gateway.post("/v1/alarms", json=alarm("a", "amber", location=no_fix)).text
    assert STOP in service.cli("send", "-", stdin='{"type": "position", "vehicle_id": "R"}').stderr


def test_a_full_store_loses_nothing_says_so_and_resumes(tmp_path):
    faults, figures = run_out_of_room(tmp_path, tmp_path / "data", FullStore, full_for_s=0)
    assert faults == {}
    assert figures["acknowledged"] > 20


@pytest.mark.parametrize(
    ("free_bytes", "last_log_line", "is_named"),
    [
        (0, "", True),
        (10**9, "# Error writing to the AOF file: No space left on device", True),
        (10**9, "# Ready to accept connections", False),
    ],
)
def test_the_embedded_stores_disk_is_named_when_it_is_why_the_store_is_gone(
    tmp_path, monkeypatch, free_bytes, last_log_line, is_named
):
    """`make chaos` fills a real one."""
    monkeypatch.setenv("LIMPHOME_DATA_DIR", str(tmp_path))
    embedded = local_store()
    embedded.folder.mkdir()
    embedded.log_file.write_text(last_log_line)
    disk = SimpleNamespace(f_blocks=10**10, f_bfree=free_bytes, f_bavail=free_bytes, f_frsize=1)
    monkeypatch.setattr(os, "statvfs", lambda _: disk)
    text = Store(Settings(redis_url=embedded.url)).explain(ConnectionError("refused"))
    assert (f"the disk that holds {embedded.folder} is full" in text) == is_named
    assert ("LIMPHOME_REDIS_URL" in text) != is_named
