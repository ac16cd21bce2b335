import json
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import pytest
import redis
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.feeds.findings import Findings
from limphome.feeds.formats import read_message
from limphome.pipeline.connect.vendor_messages import CursorMove, CursorMovedError, Inbox
from limphome.pipeline.ingress.intake import apply_updates
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import open_store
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
        (v.rfms_status() | {"createdDateTime": "2026-03-10T10:00:00"}, "time_zone_assumed"),
        (v.rfms_status(state="RED"), "red_stop_lamp"),
    ],
)
def test_warnings_survive_the_translation(decide, message, warning):
    (answer,) = decide("rfms", [message]).answers
    assert datetime.fromisoformat(answer["alarm_time"]) == datetime.fromisoformat(v.at(0))
    assert warning in [each["code"] for each in answer["warnings"]]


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


def test_a_clock_far_ahead_does_not_silence_the_vehicle(store):
    (refusal,) = post(store, "geotab", v.geotab_fault(dateTime="2098-01-01T00:00:00Z")).refused
    assert "wrong clock" in refusal.error.message
    assert post(store, "geotab", v.geotab_fault()).alarm_ids


def test_a_newer_memory_is_refused_for_its_vehicle_only(store):
    store.redis.set(store.keys.faults_prefix + v.TRUCK, '{"format": 2}')
    receipt = post(store, "geotab", [v.geotab_fault(), v.geotab_fault(device="b2")])
    assert receipt.alarm_ids == ["b2-20260310T090000Z"]
    assert "upgrade limphome" in receipt.refused[0].error.message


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
