"""One running service, with two ingresses and two workers, used through a plain Redis client."""

import base64
import json
import urllib.request

import pytest
from prometheus_client.parser import text_string_to_metric_families

import limphome
from tests.support import e4
from tests.support.services import comparable, loaded_service
from tests.support.stores import free_port, wait_until


@pytest.fixture(scope="module")
def site():
    return limphome.load_site(e4.SITE)


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with loaded_service(
        tmp_path_factory.mktemp("service"), log_level="debug", prefix="fleet:north", open_h=0
    ) as service:
        service.ports = {"ingress": free_port(), "worker": free_port()}
        service.workers = [service.start_worker(monitor_port=service.ports["worker"]), service.start_worker()]
        service.ingresses = [
            service.start("ingress", monitor_port=service.ports["ingress"]),
            service.start("ingress"),
        ]
        service.wait_for_workers(2)
        for ingress in service.ingresses:
            ingress.wait_for("ingress started")
        yield service


@pytest.fixture
def service(running):
    """Each test starts with no state and no answers, and must leave no working key."""
    running.redis.delete(*map(running.key, ("readings", "changes", "recommendations", "dead-letters")))
    yield running
    running.wait_settled()
    wait_until(lambda: not running.working_keys(), "the working keys to go")


def at(clock, alarm_id, **changes):
    return e4.case(1, alarm_id=alarm_id, time=f"2026-03-10T{clock}:00+01:00", **changes)


def parts_evaluated(service, prefix):
    return [
        [e for e in worker.events("evaluated") if e["alarm_id"].startswith(prefix)]
        for worker in service.workers
    ]


def test_answers_equal_decides_before_and_after_updates(service, site):
    for number in (1, 2):
        assert comparable(service.ask(e4.case(number))) == comparable(limphome.decide(site, e4.case(number)))
    service.write("state", *e4.updates())
    alarm = e4.case(1, alarm_id="updated")
    answer = service.ask(alarm)
    assert comparable(answer) == comparable(limphome.decide(site, alarm, e4.updates()))
    assert answer["decisions_evaluated"] == 7


def test_each_decision_is_a_task_and_both_workers_evaluate(service):
    for number in range(10):
        service.ask(e4.case(1, alarm_id=f"shared-{number}"))
    first, second = parts_evaluated(service, "shared-")
    assert first
    assert second
    assert sorted(event["part"] for event in first + second) == sorted([*range(9)] * 10)


def test_a_backlog_is_batched_with_the_same_answers_and_a_bad_alarm_costs_no_other(service, site):
    alarms = e4.sweep()
    lost = e4.case(1, alarm_id="lost", location={"from_node": "8", "to_node": "99", "offset_km": 1})
    service.write("alarms", *alarms[:5], lost, *alarms[5:])
    service.wait_settled()
    answers = {answer["alarm_id"]: comparable(answer) for answer in service.answers()}
    assert answers == {alarm["alarm_id"]: comparable(limphome.decide(site, alarm)) for alarm in alarms}
    assert [letter["alarm_id"] for letter in service.dead_letters()] == ["lost"]
    split = {event["alarm_id"] for events in parts_evaluated(service, "sweep-") for event in events}
    assert len(split) < len(alarms) / 2


def test_an_update_applies_to_the_alarm_right_behind_it(service):
    for number in range(1, 16):
        clock = f"2026-03-10T09:{number:02}:00+01:00"
        noise = [e4.update(link_id="10-3", flow=flow, time=clock) for flow in range(300)]
        service.write("state", *noise, e4.update(workshop_id="W3", wait_h=number, time=clock))
        used = service.ask(e4.case(1, alarm_id=f"behind-{number}"))["inputs"]["updates"]
        assert {each["field"]: each["value"] for each in used}["wait_h"] == number


def test_repeats_and_revisions_follow_the_streams_order(service):
    other = {"remaining_life": e4.normal_life(200, 50)}
    for name in map("order-{}".format, range(10)):
        story = [at("10:05", name), at("10:00", name), at("10:05", name), at("10:05", name, **other)]
        for alarm in [*story, at("10:10", name), at("10:07", name), at("10:15", name)]:
            service.write("alarms", alarm)
    service.wait_settled()
    for name in map("order-{}".format, range(10)):
        revisions = [(each["revision"], each["alarm_time"][11:16]) for each in service.answers(name)]
        assert revisions == [(1, "10:05"), (2, "10:10"), (3, "10:15")]
        reasons = [letter["reason"] for letter in service.dead_letters(name)]
        assert reasons == ["outdated_alarm", "conflicting_alarm", "outdated_alarm"]


def test_a_dead_letter_uses_no_revision_and_does_not_block_its_correction(service):
    nowhere = {"location": {"link_id": "no-such-link", "offset_km": 1}}
    service.write("alarms", at("10:05", "corrected", **nowhere), at("10:00", "corrected"))
    service.wait_settled()
    assert [answer["revision"] for answer in service.answers("corrected")] == [1]
    assert len(service.dead_letters("corrected")) == 1


def test_whatever_cannot_be_used_is_one_dead_letter_with_its_payload(service):
    def alarm(**changes):
        return json.dumps(e4.case(1, alarm_id="bad", **changes)).encode()

    bad = {
        "alarms": {
            b'{"alarm_id": ': "invalid_json",
            b"\xff\xfe\x00": "invalid_json",
            b"": "invalid_json",
            b"[" * 100_000: "invalid_json",
            b"[]": "invalid_message",
            alarm(time=None): "invalid_message",
            alarm(remaining_life=e4.normal_life(float("nan"), 1)): "invalid_message",
            alarm(schema_version=2): "unsupported_version",
            alarm(padding="x" * 1_000_000): "too_large",
            alarm(
                mission={"customer": {"node": "99"}, "deadline": "2026-03-10T13:00:00Z"}
            ): "unknown_reference",
            alarm(location={"from_node": "8", "to_node": "9", "offset_km": 31}): "invalid_location",
        },
        "state": {
            b"{": "invalid_json",
            json.dumps(e4.update(workshop_id="W9", wait_h=1)).encode(): "unknown_reference",
            json.dumps(e4.update(link_id="1-99", flow=1)).encode(): "unknown_reference",
        },
    }
    expected = {}
    for stream, cases in bad.items():
        for entry_id, (payload, reason) in zip(service.write(stream, *cases), cases.items(), strict=True):
            expected[service.key(stream), entry_id] = (reason, payload)
    misnamed = service.redis.xadd(service.key("alarms"), {"json": "{}"}).decode()
    expected[service.key("alarms"), misnamed] = ("invalid_message", b'{"json": "{}"}')
    service.ask(e4.case(1, alarm_id="after the bad ones: *\n\u202e"))

    letters = service.dead_letters()
    decode = {"utf-8": str.encode, "base64": base64.b64decode}
    assert len(letters) == len(expected)
    assert expected == {
        (each["stream"], each["entry_id"]): (
            each["reason"],
            decode[each["payload_encoding"]](each["payload"]),
        )
        for each in letters
    }
    assert not any("Traceback" in process.output() for process in service.processes)


def test_a_dead_letter_is_answered_when_replayed_after_the_cure(service, site):
    alarm = e4.case(1, alarm_id="unplaced", vehicle_id="truck-unplaced")
    position = {"type": "position", "vehicle_id": "truck-unplaced", "time": alarm["time"]}
    position["location"] = alarm.pop("location")
    service.write("alarms", alarm, b"{")
    service.wait_settled()
    assert "unplaced  no_position" in service.cli("dead-letters", "list").stdout

    service.write("state", position)
    assert service.cli("dead-letters", "replay", "unplaced").stdout == "Replayed 1 dead letter(s)\n"
    service.wait_settled()
    (answer,) = service.answers("unplaced")
    assert comparable(answer) == comparable(limphome.decide(site, alarm, [position]))
    assert [letter["reason"] for letter in service.dead_letters()] == ["invalid_json"]
    assert not service.redis.exists(service.key("changes")), "a position must leave the shared state alone"
    assert service.redis.ttl(service.key("vehicle:truck-unplaced")) > 0
    assert service.redis.ttl(service.key("alarm:unplaced")) > 0


def test_load_switches_the_site_under_traffic(service, site, tmp_path):
    folder = e4.copy_site(tmp_path, workshops=e4.edited("workshops", {"W3": {"repair_h": 0.25}}))
    sites = {each.version: each for each in (site, limphome.load_site(folder))}
    alarms = {}
    loading = service.start("load", "--site", folder)
    while loading.running or len({answer["inputs"]["site_version"] for answer in service.answers()}) < 2:
        alarm = alarms[f"switch-{len(alarms)}"] = e4.case(1, alarm_id=f"switch-{len(alarms)}")
        service.ask(alarm)
    assert service.redis.ttl(service.key(f"site:{site.version}")) > 0
    service.load()
    assert service.redis.ttl(service.key(f"site:{site.version}")) == -1
    for answer in service.answers():
        expected = limphome.decide(sites[answer["inputs"]["site_version"]], alarms[answer["alarm_id"]])
        assert comparable(answer) == comparable(expected)


def test_send_reports_a_bad_message_and_sends_the_rest_which_tail_shows(service):
    lines = [*map(json.dumps, e4.updates()), '{"alarm_id": "x"}', json.dumps(e4.case(1, alarm_id="sent"))]
    sent = service.cli("send", "-", stdin="\n".join(lines))
    assert (sent.returncode, sent.stdout) == (2, "Sent 1 alarm(s) and 3 update(s)\n")
    assert "vehicle_id: is missing" in sent.stderr
    service.wait_settled()
    assert json.loads(service.cli("tail", "--json", "--no-follow").stdout) == service.answers("sent")[0]


def test_status_metrics_and_health(service, site):
    service.write("state", *e4.updates())
    service.ask(e4.case(1, alarm_id="counted"))
    status = json.loads(service.cli("status", "--json").stdout)
    expected = {"site_version": site.version, "worker_processes": 2, "ingresses": 2, "state_readings": 3}
    assert status | expected | {"alarms_waiting": 0, "alarms_in_flight": 0} == status

    with urllib.request.urlopen(f"http://127.0.0.1:{service.ports['ingress']}/metrics") as response:
        families = text_string_to_metric_families(response.read().decode())
    samples = {sample.name: sample.value for family in families for sample in family.samples}
    assert samples["limphome_worker_processes"] == 2
    assert samples["limphome_answer_seconds_count"] == samples["limphome_recommendations_total"] >= 1

    for port in service.ports.values():
        assert service.cli("health", "--ready", monitor_port=port).returncode == 0
    assert service.cli("health", monitor_port=free_port()).returncode == 1


def test_logs_are_json_and_name_the_alarm(service):
    service.ask(e4.case(1, alarm_id="logged"))
    wait_until(
        lambda: any(e["alarm_id"] == "logged" for w in service.workers for e in w.events("answered")),
        "the log",
    )
    for process in service.workers + service.ingresses:
        assert all(line.startswith("{") for line in process.output().splitlines())
