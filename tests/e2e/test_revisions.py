"""Planning again in a running service, seen through a plain Redis client."""

import pytest

from tests.support import e4
from tests.support.services import loaded_service
from tests.support.stores import wait_until


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with loaded_service(tmp_path_factory.mktemp("revisions"), replan_interval_s=1) as running:
        running.start("ingress")
        running.start_worker()
        yield running


def replans(service):
    wait_until(service.planned, "the open alarms to be planned again")
    return int(service.redis.hget(service.key("counters"), "replans") or 0)


def test_case_1_is_revised_when_its_workshop_drops_out(service):
    assert service.ask(e4.case(1))["decisions"][0]["workshop_id"] == "W3"
    service.write("state", e4.update(workshop_id="W3", available=False, time=e4.at_minute(1)))
    (revised,) = wait_until(lambda: service.answers("case-1")[1:], "revision 2")
    assert (revised["revision"], revised["decisions"][0]["workshop_id"]) == (2, "W2")
    assert revised["revision_reason"] == "Workshop W3 is no longer available."

    service.write("state", e4.of_truck("cleared", 2))
    service.write("state", e4.update(workshop_id="W3", available=True, time=e4.at_minute(3)))
    assert (replans(service), len(service.answers("case-1"))) == (1, 2)


def test_a_stream_of_positions_costs_few_evaluations_and_its_last_one_counts(service):
    service.ask(e4.case(1, alarm_id="driving", vehicle_id="truck-2"))
    before, started_s = replans(service), service.redis.time()[0]
    for step in range(1, 501):
        service.write("state", e4.position(step / 50, "8-9", 10 + step / 30, "truck-2"))
    service.write("state", e4.position(66, "3-11", 20, "truck-2"))
    assert replans(service) - before <= service.redis.time()[0] - started_s + 2
    _, revised = service.answers("driving")
    assert revised["decisions"][0]["workshop_id"] == "W4"
    assert revised["inputs"]["survived_km"] == pytest.approx(110)
