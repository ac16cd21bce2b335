import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import redis
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.feeds.findings import Findings
from limphome.feeds.formats import read_message
from limphome.messages.errors import MessageError
from limphome.pipeline.connect.vendor_messages import CursorMove, CursorMovedError, Inbox
from limphome.pipeline.ingress.intake import apply_updates
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.open_alarms import vehicles_with_red_lamps
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.streams import append, read_all
from tests.support import e4
from tests.support import vendors as v
from tests.support.stores import StoreServer

CLEARED = {"type": "cleared", "vehicle_id": v.TRUCK, "time": v.at(10)}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return e4.copy_site(tmp_path_factory.mktemp("site"), faults=v.FAULTS_CSV)


@pytest.fixture
def store(folder):
    with StoreServer() as server, open_store(Settings(redis_url=server.url)) as store:
        publish_site(store, limphome.load_site(folder))
        yield store


@pytest.fixture
def decide(folder, tmp_path):
    def run(name, messages, state=(v.MISSION,)):
        (tmp_path / "state").write_text(lines(state))
        arguments = ["decide", "--site", folder, "-", "--state", tmp_path / "state", "--json", "--from", name]
        result = CliRunner().invoke(main, list(map(str, arguments)), lines(messages), catch_exceptions=False)
        result.answers = [json.loads(line) for line in result.stdout.splitlines()]
        return result

    return run


def lines(messages):
    return "".join(json.dumps(message) + "\n" for message in messages)


def written(store, stream):
    return [json.loads(entry.data) for entry in read_all(store, getattr(store.keys, stream))]


def post(store, name, message):
    return Inbox(store).store(name, json.dumps(message).encode())


@pytest.mark.parametrize("positions_in", ["file", "state"])
@pytest.mark.parametrize("case", v.CASE_1)
def test_case_1_in_each_format(decide, case, positions_in):
    name, messages = v.CASE_1[case]
    split = 0 if positions_in == "file" else len(messages) - 1
    result = decide(name, messages[split:], [v.MISSION, *messages[:split]])
    (answer,) = result.answers
    pick = next(each for each in answer["decisions"] if each["id"] == answer["recommended"])
    assert (result.exit_code, answer["vehicle_id"], pick["workshop_id"]) == (0, v.TRUCK, "W3")
    assert pick["public_time_loss_h"] == pytest.approx(2.337, rel=0.005)
    assert pick["mission_delay_h"] == pytest.approx(1.310, rel=0.005)


def test_a_fault_with_no_position_says_what_to_send(decide):
    result = decide("samsara", [v.samsara_event()])
    assert result.exit_code == 2
    assert "send a `position` update" in result.stderr
    position = {
        "type": "position",
        "vehicle_id": v.TRUCK,
        "time": v.at(0),
        "location": e4.case(1)["location"],
    }
    assert decide("samsara", [v.samsara_event()], [position]).exit_code == 0


def test_no_fault_is_no_error(decide):
    result = decide("traccar", [v.traccar(dtcs=None)])
    assert (result.exit_code, result.answers) == (0, [])
    assert "no fault" in result.stderr


def test_an_empty_file_is_an_error(decide):
    assert "holds no message" in decide("traccar", []).stderr


def test_bad_records_are_named_and_the_others_answered(decide):
    swapped = v.rfms_status(vin="swapped", latitude=v.LON, longitude=v.LAT)
    result = decide("rfms", [[], {"vin": ""}, v.rfms(swapped, v.rfms_status())])
    assert (result.exit_code, [each["vehicle_id"] for each in result.answers]) == (2, [v.TRUCK])
    assert "line 2: vin: is missing" in result.stderr
    assert re.search(r"line 3, vehicleStatusResponse.vehicleStatuses\[0\]: location.*swapped", result.stderr)


@pytest.mark.parametrize(
    ("message", "warning"),
    [
        (v.rfms_status(positionDateTime="2026-03-10T07:00:00Z"), "stale_position"),
        (v.rfms_status(state="RED"), "red_stop_lamp"),
    ],
)
def test_warnings_survive_the_translation(decide, message, warning):
    (answer,) = decide("rfms", [message]).answers
    assert datetime.fromisoformat(answer["alarm_time"]) == datetime.fromisoformat(v.at(0))
    assert warning in [each["code"] for each in answer["warnings"]]


def test_a_format_that_names_no_zone_gets_the_sites_with_a_warning(decide):
    (answer,) = decide("traccar", [v.traccar(deviceTime="2026-03-10T10:00:00")]).answers
    assert datetime.fromisoformat(answer["alarm_time"]) == datetime.fromisoformat(v.at(0))
    assert "time_zone_assumed" in [each["code"] for each in answer["warnings"]]


def test_decide_says_stop_for_a_red_record_that_it_cannot_read(decide):
    result = decide("geotab", [v.geotab_fault(redStopLamp=True, dateTime="soon")])
    assert result.exit_code == 2
    assert re.search(r"line 1: Red stop lamp.*dateTime: must be.*vehicle truck-17", result.stderr)


def test_send_and_decide_follow_one_rule(decide, store):
    messages = [v.MISSION, v.traccar(0), v.traccar(5), CLEARED, v.traccar(20), v.traccar(25, "P0217 100-1")]
    env = {"LIMPHOME_REDIS_URL": store.settings.redis_url.get_secret_value()}
    send = [sys.executable, "-m", "limphome", "send", "-", "--from", "traccar"]
    for _ in range(2):
        printed = subprocess.check_output(send, input=lines(messages), env=os.environ | env, text=True)
        assert re.fullmatch(r"Sent .*\n", printed), "logs belong on standard error"
    ids = [f"truck-17-20260310T09{minute}00Z" for minute in ("00", "20", "20")]
    assert [each["alarm_id"] for each in written(store, "alarms")] == ids
    answers = decide("traccar", messages).answers
    assert [(each["alarm_id"], each["revision"]) for each in answers] == list(
        zip(ids, [1, 1, 2], strict=True)
    )


def test_gateways_that_race_raise_one_alarm(store):
    with ThreadPoolExecutor(8) as pool:
        receipts = list(pool.map(lambda minute: post(store, "geotab", v.geotab_fault(minute)), range(40)))
    assert sum(len(receipt.alarm_ids) for receipt in receipts) == len(written(store, "alarms")) == 1


def test_after_the_workshops_cleared_the_fault_is_a_new_alarm(store, folder):
    post(store, "geotab", v.geotab_fault(0))
    append(store, [(store.keys.state, json.dumps(CLEARED))])
    apply_updates(store, limphome.load_site(folder), list(read_all(store, store.keys.state)))
    assert post(store, "geotab", v.geotab_fault(5)).alarm_ids == []
    assert post(store, "geotab", v.geotab_fault(20)).alarm_ids == ["truck-17-20260310T092000Z"]


def test_a_page_is_stored_with_its_cursor_or_not_at_all(store):
    inbox, found = Inbox(store), Findings()
    read_message("traccar", v.traccar(), found)
    with pytest.raises(CursorMovedError):
        inbox.store_findings(found, CursorMove("feed", "elsewhere", "next"))
    store.redis.config_set("maxmemory", 1)
    with pytest.raises(redis.OutOfMemoryError):
        inbox.store_findings(found, CursorMove("feed", "", "next"))
    store.redis.config_set("maxmemory", 0)
    assert (inbox.cursor("feed"), written(store, "state")) == ("", [])
    inbox.store_findings(found, CursorMove("feed", "", "next"))
    assert (inbox.cursor("feed"), len(written(store, "state")), len(written(store, "alarms"))) == (
        "next",
        1,
        1,
    )


def from_now(**span):
    return (datetime.now(UTC) + timedelta(**span)).isoformat()


@pytest.mark.parametrize("hours_ahead", [1, 600_000])
def test_a_clock_ahead_does_not_silence_the_vehicle(store, hours_ahead):
    healthy = v.dm1(data="00 FF 00 00 00 00", time=from_now(hours=hours_ahead))
    (refusal,) = post(store, "j1939", healthy).refused
    assert "wrong clock" in refusal.error.message
    assert post(store, "j1939", v.dm1(time=from_now())).alarm_ids


def test_a_backlog_that_follows_a_current_reading_does_not_pass_for_a_correction(store):
    post(store, "j1939", v.dm1(time=from_now()))
    assert post(store, "j1939", v.dm1(data="00 FF 00 00 00 00", time=from_now(hours=-3))).updates == 0


UNSET_CLOCK = "2000-01-01T00:00:00Z"
RED_EVENT = v.samsara_event(red=True)
FAULT_ALERT = {"alertConditionId": "DeviceHasVehicleFault", "device": {"id": v.TRUCK}}
UNREADABLE = [
    (
        "rfms",
        v.rfms(v.rfms_status(state="RED") | {"createdDateTime": UNSET_CLOCK}),
        v.TRUCK,
        "red",
        "created",
    ),
    ("rfms", v.rfms_status(state="RED", vin=None), None, "red", "vin: is missing"),
    ("rfms", v.rfms_status(0, "PARKING_BRAKE", "RED") | {"createdDateTime": 5}, v.TRUCK, None, "created"),
    ("rfms", v.rfms_status(state="BLUE"), v.TRUCK, None, "state: must be"),
    ("rfms", v.rfms(5), None, None, "must be a JSON object"),
    ("rfms", v.traccar(), None, None, "is the format right?"),
    ("samsara", v.samsara_event(spn="x", red=True), v.TRUCK, "red", "spn.id"),
    ("samsara", RED_EVENT | {"eventTime": "2062-03-10T09:00:00Z"}, v.TRUCK, "red", "wrong clock"),
    ("samsara", v.samsara_page(v.samsara_reading(spns=[110, 100]) | {"time": ""}), v.TRUCK, "amber", "time"),
    ("samsara", {"eventType": "Alert", "event": FAULT_ALERT}, v.TRUCK, None, "is a fault alert"),
    ("geotab", [v.geotab_fault(redStopLamp=True, diagnostic=None)], v.TRUCK, "red", "diagnostic.id"),
    ("traccar", v.traccar(attributes={"dtcsCodes": "217"}), v.TRUCK, None, "dtcsCodes"),
    ("j1939", v.dm1(data="10 FF 6E"), v.TRUCK, "red", "has 3 bytes"),
    ("samsara", json.dumps(RED_EVENT).encode().replace(b"Seventeen", b"G\xf6ta"), v.TRUCK, "red", "UTF-8"),
    ("samsara", json.dumps(RED_EVENT).encode()[:-5], None, None, "not valid JSON"),
]


def test_a_fault_record_that_is_refused_ends_as_one_dead_letter(store):
    inbox = Inbox(store)
    lit_vehicles = set()
    for count, (name, message, vehicle_id, lamp, cause) in enumerate(UNREADABLE, 1):
        for _ in range(2):
            with suppress(MessageError):
                inbox.store(name, message if isinstance(message, bytes) else json.dumps(message).encode())
        letters = written(store, "dead_letters")
        assert len(letters) == count, message
        payload = json.loads(letters[-1]["payload"])
        assert (payload["vehicle_id"], payload["fault"]["lamp"], payload["format"]) == (
            vehicle_id,
            lamp,
            name,
        )
        assert cause in letters[-1]["message"]
        assert (letters[-1]["vehicle_id"], letters[-1]["lamp"]) == (vehicle_id, lamp)
        if lamp == "red" and vehicle_id:
            lit_vehicles.add(vehicle_id)
        must_stop = lamp == "red" or vehicle_id in lit_vehicles
        assert letters[-1]["message"].startswith("Red stop lamp") == must_stop
    assert set(vehicles_with_red_lamps(store)) == lit_vehicles != set()
    assert written(store, "alarms") == []


def test_dead_letters_for_faults_only_and_once_for_each(store):
    no_tell_tale = v.rfms_status(vin=None) | {"triggerType": {"triggerType": "TIMER"}}
    assert len(post(store, "rfms", v.rfms(v.rfms_status(latitude=120), no_tell_tale)).refused) == 2
    assert written(store, "dead_letters") == []
    for second in range(3):
        time = f"2000-01-01T00:00:0{second}Z"
        post(store, "j1939", [v.dm1(time=time), v.dm1(time=time, vehicle_id="b2")])
    post(store, "j1939", [v.dm1(data="04 FF 64 00 00 01", time=UNSET_CLOCK)])
    assert len(written(store, "dead_letters")) == 3
    post(store, "j1939", [*range(1000), v.dm1(time=UNSET_CLOCK, vehicle_id="b3")])
    assert len(written(store, "dead_letters")) == 3 + 100 + 1


def test_a_refused_record_outlasts_a_replay_and_can_be_sent_again(store, monkeypatch):
    monkeypatch.setattr("limphome.cli.send.configure_logs", lambda *_: None)
    env = {"LIMPHOME_REDIS_URL": store.settings.redis_url.get_secret_value()}
    send = ["send", "-", "--from", "samsara"]
    page = v.samsara_page(v.samsara_reading() | {"time": "soon"})
    assert CliRunner().invoke(main, send, json.dumps(page), env=env).exit_code == 2
    assert "send --from" in CliRunner().invoke(main, ["dead-letters", "replay"], env=env).stderr
    (letter,) = written(store, "dead_letters")
    corrected = json.loads(letter["payload"])["record"].replace("soon", v.at(0))
    assert CliRunner().invoke(main, send, corrected, env=env).exit_code == 0
    assert [alarm["fault"]["code"] for alarm in written(store, "alarms")] == ["SPN 110 FMI 0"]


def test_a_newer_memory_is_refused_for_its_vehicle_only(store):
    store.redis.set(store.keys.faults_prefix + v.TRUCK, '{"format": 2}')
    receipt = post(store, "geotab", [v.geotab_fault(), v.geotab_fault(device="b2")])
    assert receipt.alarm_ids == ["b2-20260310T090000Z"]
    assert "upgrade limphome" in receipt.refused[0].error.message
    assert "upgrade limphome" in written(store, "dead_letters")[0]["message"]


def test_the_progpy_example_in_the_docs(folder):
    page = (Path(__file__).parents[2] / "docs" / "feeds.md").read_text(encoding="utf-8")
    example = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
    # As ProgPy's Monte Carlo predictor gives them, on a clock that now shows 1,000 s.
    samples = [
        {"wear": 2800, "leak": 9000},
        {"wear": None, "leak": 37_000},
        *[{"wear": None, "leak": None}] * 2,
    ]
    life = example["remaining_life"](samples, now_s=1000)
    assert life == {"distribution": "samples", "unit": "h", "values": [0.5, 10, None, None]}
    answer = limphome.decide(limphome.load_site(folder), e4.case(1, remaining_life=life), all_decisions=True)
    (to_w3,) = (each for each in answer.decisions if each.first_route.nodes == ["9", "10", "3"])
    assert to_w3.breakdown_probability == pytest.approx(1 / 4)  # only one life ends within the 0.9 h
