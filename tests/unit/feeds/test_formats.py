import copy
import json
from collections import defaultdict

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from limphome.feeds.fault_records import FaultRecordError
from limphome.feeds.findings import Findings
from limphome.feeds.formats import FORMATS, read_message
from limphome.feeds.memory import Memory
from limphome.feeds.translate import as_json, translate
from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm, parse_update
from limphome.pipeline.connect.vendor_letters import letter_arguments
from limphome.pipeline.store.keys import Keys
from limphome.site.reader import load_site
from tests.support import e4
from tests.support import vendors as v

NO_OFFSET = "2026-03-10T09:00:00"


def read(name, message):
    found = Findings()
    read_message(name, message, found)
    return found


def faults(name, message):
    found = read(name, message)
    assert not found.refused
    return [(each.code, each.lamp) for report in found.reports for each in report.active]


def event(fault):
    message = v.samsara_event()
    message["data"]["fault"] = fault
    return message


def obd_reading(**lists):
    units = [{name: [{"dtcId": 1, "dtcShortCode": code}] for name, code in lists.items()}]
    return {"time": v.at(0), "obdii": {"checkEngineLightIsOn": True, "diagnosticTroubleCodes": units}}


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("04 FF 6E 00 00 01 FF FF", [("SPN 110 FMI 0", "amber")]),
        ("0x04ff6e000001ffff", [("SPN 110 FMI 0", "amber")]),
        ([4, 255, 110, 0, 0, 1], [("SPN 110 FMI 0", "amber")]),
        # 520,192 is 0x7F000, so its top three bits share a byte with FMI 31.
        ("10:FF:64:00:01:01:00:F0:FF:05", [("SPN 100 FMI 1", "red"), ("SPN 520192 FMI 31", "red")]),
        ("FF FF 6E 00 00 01 FF FF", [("SPN 110 FMI 0", None)]),  # 11 is "not available"
        ("00 FF 00 00 00 00 FF FF", []),
        ("00 FF FF FF FF FF FF FF", []),
        ("10 FF 00 00 00 00 FF FF", [("RED_STOP_LAMP", "red")]),
        ("10 FF 00 0D C0 81 FF FF", [("DM1_000DC0", "red")]),
    ],
)
def test_dm1(data, expected):
    assert faults("j1939", v.dm1(data=data)) == expected


@pytest.mark.parametrize("data", ["04 FF 6E", "04 FF 6E 00 00 01 64 00 01", "zz", None, 4, [256] * 6])
def test_bytes_that_are_no_dm1(data):
    with pytest.raises(MessageError, match=r"^dm1: "):
        read("j1939", v.dm1(data=data))


@pytest.mark.parametrize(
    ("name", "message", "expected"),
    [
        ("rfms", v.rfms_status(state="RED"), [("ENGINE_OIL", "red")]),
        ("rfms", v.rfms_status(state="NOT_AVAILABLE"), []),
        ("rfms", v.rfms(), []),
        (
            "rfms",
            v.rfms_status(state="OFF")
            | {"uptimeData": {"tellTaleInfo": [{"tellTale": "EBS", "state": "red"}]}},
            [("EBS", "red")],
        ),
        ("samsara", v.samsara_event(red=True), [("SPN 110 FMI 0", "red")]),
        ("samsara", {"eventType": "Ping"}, []),
        ("samsara", event({"j1939": {"spn": {"id": 110}}}), [("SPN 110", None)]),
        ("samsara", event({"j1939": {"lamps": {"stop": True}}}), [("RED_STOP_LAMP", "red")]),
        ("samsara", event({"passenger": {"dtc": {"shortCode": "p0217"}}}), [("P0217", None)]),
        ("samsara", event({"oem": {"codeIdentifier": "110"}}), [("OEM_110", None)]),
        ("samsara", {"id": 7, "faultCodes": v.samsara_reading(spns=["110"])}, [("SPN 110 FMI 0", "amber")]),
        (
            "samsara",
            v.samsara_page(obd_reading(confirmedDtcs="P0217", pendingDtcs="P0300")),
            [("P0217", "amber")],
        ),
        ("geotab", v.geotab_fault(redStopLamp="true"), [("SPN 110 FMI 0", "red")]),
        ("geotab", v.geotab_fault(redStopLamp=None, amberWarningLamp=None), [("SPN 110 FMI 0", None)]),
        ("geotab", v.geotab_fault(failureMode={"id": "NoFailureModeId", "code": 0}), [("SPN 110", "amber")]),
        (
            "geotab",
            v.geotab_fault(diagnostic={"id": "aX1"}, failureMode="NoFailureModeId"),
            [("AX1", "amber")],
        ),
        ("geotab", v.geotab_fault(state="Pending", amberWarningLamp=False), []),
        (
            "geotab",
            v.geotab_fault(
                diagnostic={"id": "a", "code": 0x217, "diagnosticType": "ObdFault"},
                controller="ControllerObdPowertrainId",
            ),
            [("P0217", "amber")],
        ),
        ("traccar", v.traccar(dtcs=" p0217 P0000 U0100"), [("P0217", None), ("U0100", None)]),
        (
            "traccar",
            v.traccar(dtcs="spn 110 fmi 0,100-1"),
            [("SPN 110 FMI 0", None), ("SPN 100 FMI 1", None)],
        ),
        ("traccar", v.traccar(dtcs=110), [("UNNAMED_DTC", None)]),
        ("traccar", v.traccar(dtcs="0"), []),
        # By SAE J2012, the top two bits 01 are the chassis and 11 the network.
        (
            "traccar",
            v.traccar(attributes={"dtcsNumber": 3, "dtcsCodes": "02174035c1000000"}),
            [("P0217", None), ("C0035", None), ("U0100", None)],
        ),
        ("traccar", v.traccar(attributes={"faultCount": 2}), [("UNNAMED_DTC", None)]),
        (
            "traccar",
            v.traccar(protocol="huabao", attributes={"dtcs": "P0217", "archive": True}),
            [("P0217", None)],
        ),
        ("geotab", [[v.geotab_fault()], [], [v.geotab_fix()]], [("SPN 110 FMI 0", "amber")]),
        ("traccar", v.traccar(dtcs=None), []),
        ("traccar", {"event": {"type": "deviceOnline"}, "device": {"uniqueId": "1"}}, []),
    ],
)
def test_faults(name, message, expected):
    assert faults(name, message) == expected


@pytest.mark.parametrize(
    "time", ["2026-03-10 09:00:00Z", "2026-03-10T09:00:00.000000001Z", "2026-03-10T10:00:00.000+0100"]
)
def test_usual_spellings_of_times_and_numbers(time):
    (position,) = read("traccar", v.traccar(fixTime=time, latitude="58.5", course="90")).positions
    assert position.update.time.timestamp() == 1773133200
    assert (position.update.location.lat, position.update.location.heading_deg) == (58.5, 90)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("rfms", v.rfms(v.rfms_status(positionDateTime=NO_OFFSET) | {"createdDateTime": NO_OFFSET})),
        (
            "geotab",
            {"result": [each | {"dateTime": NO_OFFSET} for each in (v.geotab_fault(), v.geotab_fix())]},
        ),
    ],
)
def test_a_time_with_no_offset_is_utc_where_the_format_says_so(name, message):
    found = read(name, message)
    times = [found.reports[0].time, found.positions[0].update.time]
    assert [time.isoformat() for time in times] == ["2026-03-10T09:00:00+00:00"] * 2


@pytest.mark.parametrize("changes", [{"course": -1}, {"course": 0, "speed": 0}, {"course": "north"}])
def test_a_heading_that_means_nothing_is_left_out(changes):
    assert read("traccar", v.traccar(**changes)).positions[0].update.location.heading_deg is None


@pytest.mark.parametrize(
    ("fix", "cause"),
    [
        ({"latitude": 0, "longitude": 0}, "no GPS fix"),
        ({"longitude": -270.6}, "wrapped"),
        ({"latitude": 120.0}, "swapped"),
        ({"positionDateTime": "2006-07-25T09:00:00Z"}, "positionDateTime: is before 2015"),
    ],
)
def test_a_bad_fix_is_refused_and_its_fault_is_kept(fix, cause):
    found = read("rfms", v.rfms(v.rfms_status(**fix)))
    ((where, error),) = found.refused
    assert where == "vehicleStatusResponse.vehicleStatuses[0]"
    assert cause in error.message
    assert (len(found.positions), len(found.reports)) == (0, 1)


def test_a_fix_that_traccar_marks_invalid_is_no_error():
    found = read("traccar", v.traccar(valid=False, latitude=0, longitude=0))
    assert (len(found.positions), len(found.reports), found.refused) == (0, 1, [])


def test_a_bad_record_costs_no_other():
    found = read("geotab", [v.geotab_fault(0), 5, v.geotab_fault(1, dateTime="soon"), v.geotab_fault(2)])
    assert [report.where for report in found.reports] == ["[0]", "[3]"]
    assert [(where, error.field) for where, error in found.refused] == [("[1]", None), ("[2]", "dateTime")]


@pytest.mark.parametrize("name", FORMATS)
def test_another_format_is_an_error_not_silence(name):
    others = [messages[-1] for other, messages in v.CASE_1.values() if other != name]
    for message in [*others, e4.case(1)]:
        assert read(name, [message]).refused, message


def places(value):
    for key, part in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(part, dict | list):
            yield from places(part)


ODD = [
    None,
    "",
    " ",
    True,
    -1,
    1e308,
    10**400,
    float("nan"),
    "x" * 999,
    "\ud800",
    "ß" * 250,
    [],
    [[]],
    {},
    {"id": []},
]
FAULT_HOLDERS = {
    *("vehicleStatusResponse", "vehicleStatuses", "triggerType", "tellTaleInfo"),
    *("eventType", "data", "faultCodes", "j1939", "result", "position", "attributes", "dtcs", "dm1"),
}


@pytest.fixture(scope="module")
def site():
    return load_site(e4.SITE)


@settings(max_examples=150)
@given(st.sampled_from(list(v.CASE_1.values())), st.sampled_from(ODD), st.data())
def test_any_odd_value_gives_valid_messages_or_a_refusal(site, case, odd, data):
    name, messages = copy.deepcopy(case)
    holder, key = data.draw(st.sampled_from(list(places(messages))))
    holder[key] = odd
    found = read(name, messages)
    memories = defaultdict(Memory)
    said = translate(site, found, memories)
    assert all(parse_alarm(as_json(alarm)).fault for _, alarm in said.alarms)
    assert all(parse_update(as_json(update)).vehicle_id for _, update in said.updates)
    assert all(Memory.from_json(each.model_dump_json().encode()) == each for each in memories.values())
    assert all(error.message.encode() for _, error in found.refused)
    assert json.dumps(
        letter_arguments(Keys(), name, found.refused, lambda _: None), ensure_ascii=False
    ).encode()
    letters = [error for _, error in found.refused if isinstance(error, FaultRecordError)]
    # The fault may be lost only with the fields that hold it, or with what leads to them.
    assert said.alarms or letters or key in FAULT_HOLDERS or isinstance(key, int), (key, odd)
