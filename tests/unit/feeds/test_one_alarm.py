import json
from collections import defaultdict
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limphome.feeds.findings import Findings
from limphome.feeds.formats import read_message
from limphome.feeds.memory import Memory
from limphome.feeds.translate import translate
from limphome.site.reader import load_site
from tests.support import e4
from tests.support import vendors as v
from tests.support.vendors import samsara_event as event

COOLANT, OIL, OTHER = "SPN 110 FMI 0", "SPN 100 FMI 0", "SPN 5 FMI 0"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    table = v.FAULTS_CSV + "ADBLUE_LEVEL,normal,2,1,h\n"
    return load_site(e4.copy_site(tmp_path_factory.mktemp("site"), faults=table))


def requests(site, name, *bodies):
    """What each request comes to, with the memory stored in between."""
    memories = defaultdict(Memory)
    for body in bodies:
        found = Findings()
        read_message(name, body, found)
        yield translate(site, found, memories)
        for vehicle_id, memory in memories.items():
            memories[vehicle_id] = Memory.from_json(memory.model_dump_json().encode())


def story(site, name, *bodies):
    """Alarms as (the number of their id, code, lamp), and `cleared`, in the order of their times."""
    told, ids = [], {}
    for said in requests(site, name, *bodies):
        for _, alarm in said.alarms:
            number = ids.setdefault(alarm.alarm_id, len(ids) + 1)
            told.append((alarm.time, (number, alarm.fault.code, alarm.fault.lamp)))
        told += [(update.time, "cleared") for _, update in said.updates if update.type == "cleared"]
    assert len(dict(told)) == len(told), "two messages share a time"
    return [what for _, what in sorted(told)]


def page(minute, *spns, red=False):
    return v.samsara_page(v.samsara_reading(minute, spns, red))


@pytest.mark.parametrize(
    ("name", "on", "off"),
    [
        ("rfms", v.rfms_status, lambda minute: v.rfms_status(minute, state="OFF")),
        ("samsara", event, lambda minute: event(minute, on=False)),
        ("samsara", lambda minute: page(minute, 110), page),
        ("samsara", event, lambda minute: v.samsara_page({"time": v.at(minute)})),
        ("geotab", v.geotab_fault, lambda minute: v.geotab_fault(minute, "Inactive")),
        ("traccar", v.traccar, lambda minute: v.traccar(minute, "")),
        ("j1939", v.dm1, lambda minute: v.dm1(minute, "00 FF 00 00 00 00 FF FF")),
    ],
)
def test_repeats_are_one_alarm_and_stale_readings_change_nothing(site, name, on, off):
    bodies = [on(5), on(5), on(8), off(6), off(10), on(9), on(5), off(10), on(20), off(15), on(25)]
    first, cleared, second = story(site, name, *bodies)
    assert (first[0], cleared, second[0]) == (1, "cleared", 2)


def test_a_graver_fault_revises_the_alarm_and_only_the_last_end_clears_it(site):
    bodies = [
        page(0, 110),
        page(5, 110, 5),
        page(10, 110, 100),
        page(15, 110, 100, red=True),
        page(20, 5),
        page(25),
    ]
    assert story(site, "samsara", *bodies) == [
        (1, COOLANT, "amber"),
        (1, OIL, "amber"),
        (1, OIL, "red"),
        (1, OTHER, "amber"),
        "cleared",
    ]


def test_faults_at_once_are_one_answer_and_a_red_lamp_outranks_a_short_life(site):
    assert story(site, "samsara", [event(0, 100), event(0, 110, red=True), event(0, 5)]) == [
        (1, COOLANT, "red")
    ]
    assert story(site, "samsara", [event(0, 5), event(1, 100)]) == [(1, OIL, "amber")]


@pytest.mark.parametrize("minute", [4, 5])
def test_a_graver_fault_that_is_delivered_late_still_revises(site, minute):
    bodies = event(5, 110), event(minute, 100, red=True)
    assert story(site, "samsara", *bodies) == [(1, COOLANT, "amber"), (1, OIL, "red")]


def test_an_end_that_overtakes_its_start_leaves_nothing_open(site):
    assert story(site, "samsara", event(5, on=False), event(0)) == []


def test_the_webhook_and_the_feed_share_an_alarm(site):
    assert story(site, "samsara", event(0), page(1, 110), page(2)) == [(1, COOLANT, "amber"), "cleared"]


def test_silence_about_a_fault_does_not_end_it(site):
    sound_gearbox = v.dm1(1, "00 FF 00 00 00 00 FF FF", source_address=3)
    assert len(story(site, "j1939", v.dm1(), sound_gearbox, v.dm1(2))) == 1
    assert len(story(site, "traccar", v.traccar(), v.traccar(1, None), v.traccar(2))) == 1
    assert len(story(site, "rfms", v.rfms_status(), v.rfms_status(1, state="NOT_AVAILABLE"))) == 1
    assert len(story(site, "samsara", page(0, 100), page(1, "garbled"))) == 1
    no_lamps = v.geotab_fault(1, redStopLamp=None, amberWarningLamp=None)
    assert len(story(site, "geotab", v.geotab_fault(redStopLamp=True), no_lamps)) == 1


def test_an_indicator_is_a_fault_only_if_the_table_names_it(site):
    assert story(site, "rfms", v.rfms_status(0, "PARKING_BRAKE", "RED")) == []
    assert story(site, "geotab", v.geotab_fault(controller="ControllerGoDeviceId")) == []
    assert story(site, "rfms", v.rfms_status(0, "ADBLUE_LEVEL")) == [(1, "ADBLUE_LEVEL", "amber")]


def test_a_fault_that_nobody_mentions_for_a_week_hides_no_new_one(site):
    later = event(0, 5) | {"eventTime": "2026-03-18T09:00:00Z"}
    bodies = event(0, red=True), later, event(0, red=True)
    assert story(site, "samsara", *bodies) == [(1, COOLANT, "red"), (2, OTHER, "amber")]


def sample(name):
    lines = (Path(__file__).parent / "samples" / f"{name}.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("traccar-one-code-a-position", [(1, "P0217", None)]),
        ("traccar-archive", []),
        ("traccar-faultcount-0", [(1, "P0217", None), "cleared", (2, "P0420", None)]),
        ("traccar-queclink", [(1, "P0217", None)]),
        ("samsara-two-lamps", [(1, "AMBER_WARNING_LAMP", "amber")]),
        ("geotab-multicall", [(1, "SPN 110", "amber")]),
        ("geotab-dismissed", [(1, "SPN 110", "amber"), "cleared"]),
    ],
)
def test_samples_line_by_line_and_all_at_once(site, name, expected):
    format_name = name.partition("-")[0]
    assert story(site, format_name, *sample(name)) == expected
    assert story(site, format_name, sample(name)) == expected


def test_an_rfms_time_with_no_offset_is_not_the_sites(site):
    (said,) = requests(site, "rfms", sample("rfms-no-offset"))
    assert said.alarms[0][1].alarm_id == "TRUCK1-20260616T143000Z"


def tracked(minute, **attributes):
    return v.traccar(minute, attributes=attributes)


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        ({"dtcs": 2}, []),
        ({"faultCount": 1}, []),
        ({"dtcs": "P0420", "faultCount": 2}, []),
        ({"dtcs": "P0420 P0430", "faultCount": 3}, []),
        ({"dtcsNumber": 0, "odbConnect": False}, []),
        ({"dtcs": "P0420", "faultCount": 1}, [(1, "P0420", None)]),
        ({"dtcs": "P0420 P0430"}, [(1, "P0430", None)]),
        ({"dtcsNumber": 0, "odbConnect": True}, ["cleared"]),
        ({"dtcs": 0}, ["cleared"]),
    ],
)
def test_traccar_ends_a_code_only_by_a_whole_list(site, later, expected):
    assert story(site, "traccar", v.traccar(0), tracked(5, **later)) == [(1, "P0217", None), *expected]


def test_a_count_gives_way_to_any_code(site):
    bodies = tracked(0, dtcs=1), v.traccar(5, "P0420"), tracked(10, dtcs=1)
    assert story(site, "traccar", *bodies) == [(1, "UNNAMED_DTC", None), (1, "P0420", None)]


def unit_event(minute, tx_id, *lamps, on=True, spn=None):
    fault = {"txId": tx_id, "lamps": dict.fromkeys(lamps, True)}
    if spn:
        fault |= {"spn": {"id": str(spn)}, "fmi": {"id": "0"}}
    message = event(minute, on=on)
    message["data"]["fault"] = {"j1939": fault}
    return message


def without_stop_lamp(reading_page):
    del reading_page["data"][0]["faultCodes"][0]["j1939"]["checkEngineLights"]["stopIsOn"]
    return reading_page


RED_FAULT = v.geotab_fault(redStopLamp=True)


@pytest.mark.parametrize(
    ("name", "red", "other"),
    [
        ("samsara", unit_event(0, "0", "stop"), unit_event(5, "3", "stop", on=False)),
        ("samsara", unit_event(0, "0", "stop", "warning"), unit_event(5, "0", "warning", on=False)),
        ("samsara", unit_event(0, "0", "stop", spn=110), unit_event(5, "3", "stop", spn=110, on=False)),
        ("samsara", unit_event(0, "0", "stop", spn=110), unit_event(5, "0", "warning", spn=110)),
        ("samsara", page(0, 110, red=True), unit_event(5, "3", "stop", spn=110, on=False)),
        ("samsara", page(0, red=True), unit_event(5, "3", "stop", on=False)),
        ("samsara", page(0, red=True), without_stop_lamp(page(5, 110))),
        ("samsara", page(0, 110, red=True), without_stop_lamp(page(5, 110))),
        ("geotab", RED_FAULT, v.geotab_fault(5, redStopLamp=None)),
        ("geotab", RED_FAULT | {"sourceAddress": 0}, v.geotab_fault(5, "Inactive", sourceAddress=3)),
        ("geotab", RED_FAULT, RED_FAULT | {"dismissDateTime": v.at(5)}),
        # 11 in the red lamp's two bits is "not available".
        ("j1939", v.dm1(0, "10 FF 6E 00 00 01"), v.dm1(5, "34 FF 6E 00 00 01")),
        ("j1939", v.dm1(0, "10 FF 00 00 00 00"), v.dm1(5, "30 FF 00 00 00 00")),
        ("j1939", v.dm1(0, "10 FF 6E 00 00 01"), v.dm1(5, "00 FF 00 00 00 00", sourceAddress=3)),
    ],
)
def test_a_red_lamp_outlasts_what_other_lamps_and_units_say(site, name, red, other):
    ((_, _, lamp),) = story(site, name, red, other)
    assert lamp == "red"


def test_each_unit_and_lamp_ends_its_own(site):
    ons = [unit_event(0, "0", "stop", "protect"), unit_event(0, "3", "stop")]
    offs = [unit_event(5, "3", "stop", on=False), unit_event(10, "0", "stop", on=False)]
    assert story(site, "samsara", *ons, *offs, unit_event(15, "0", "protect", on=False)) == [
        (1, "RED_STOP_LAMP", "red"),
        (1, "AMBER_WARNING_LAMP", "amber"),
        "cleared",
    ]
    assert story(site, "samsara", page(0, 110), unit_event(5, "0", spn=110, on=False))[1:] == ["cleared"]
    assert story(site, "samsara", event(0), unit_event(5, "0", spn=110, on=False))[1:] == ["cleared"]


@pytest.mark.parametrize(
    ("later", "is_cleared"),
    [
        (v.geotab_fault(10, faultStates={"effectiveStatus": "FaultStatusInactiveId"}), True),
        (v.geotab_fault(10, None, faultStates={"effectiveStatus": {"id": "FaultStatusClearedId"}}), True),
        (v.geotab_fault(10, "Inactive", faultStates={"effectiveStatus": "FaultStatusActiveId"}), False),
        (v.geotab_fault(10, "Inactive", faultStates={"effectiveStatus": "FaultStatusNoneId"}), True),
        (v.geotab_fault(5, dismissDateTime=v.at(10)), True),
        (v.geotab_fault(0, dismissDateTime=v.at(10)), False),  # the fault has come again since that record
        (v.geotab_fault(5, dismissDateTime="0001-01-01T00:00:00.000Z"), False),
    ],
)
def test_what_ends_a_geotab_fault(site, later, is_cleared):
    told = story(site, "geotab", v.geotab_fault(0), v.geotab_fault(5), later, v.geotab_fault(5))
    assert told[1:] == ["cleared"] * is_cleared


def too_late(site, name, *bodies):
    return [error for said in requests(site, name, *bodies) for _, error in said.too_late]


def test_a_fault_that_is_overruled_unheard_is_refused_once_and_a_repeat_never(site):
    (error,) = too_late(site, "samsara", page(10), event(5, red=True), event(5, red=True))
    assert (error.field, error.record.vehicle_id, error.record.lamp) == ("time", v.TRUCK, "red")
    assert len(too_late(site, "samsara", page(0, 110), page(5), page(20), event(10))) == 1
    assert len(too_late(site, "samsara", page(10, 110), event(5, red=True))) == 1
    assert (
        len(too_late(site, "samsara", page(0), page(1), event() | {"eventTime": "2016-03-10T09:00:00Z"})) == 1
    )
    assert too_late(site, "samsara", page(0, 110), page(10), event(0), event(5)) == []
    assert too_late(site, "samsara", page(10, 110), event(5)) == []


@pytest.mark.parametrize("wrong_time", ["2026-03-11T09:00:00Z", "2026-09-10T09:00:00Z"])
def test_a_wrong_date_in_a_replay_locks_nothing_out(site, wrong_time):
    healthy = "00 FF 00 00 00 00"
    bodies = v.dm1(0, healthy), v.dm1(data=healthy, time=wrong_time), v.dm1(5), v.dm1(10, healthy)
    assert story(site, "j1939", *bodies) == [(1, COOLANT, "amber"), "cleared"]
    red = v.dm1(data="10 FF 6E 00 00 01", time=wrong_time)
    assert story(site, "j1939", v.dm1(0, healthy), red, v.dm1(5, healthy)) == [(1, COOLANT, "red")]


def test_an_alarm_has_the_position_of_its_own_time(site):
    fixes = [v.samsara_fix(minute, latitude=58 + minute / 100) for minute in (50, 0, 9, 11)]
    (said,) = requests(site, "samsara", v.samsara_page(v.samsara_reading(10), gps=fixes))
    assert said.alarms[0][1].location.lat == 58.09


@given(st.lists(st.tuples(st.sampled_from([5, 110, 100]), st.booleans()), max_size=10), st.data())
def test_any_order_of_delivery_ends_on_the_gravest_fault_that_stands(site, changes, data):
    events = [event(minute, spn, on) for minute, (spn, on) in enumerate(changes)]
    told = story(site, "samsara", *data.draw(st.permutations(events * 2)))
    standing = [spn for spn in (100, 110, 5) if dict(changes).get(spn)]
    if standing:
        assert told[-1][1] == f"SPN {standing[0]} FMI 0"
    else:
        assert told[-1:] in ([], ["cleared"])
    for index, what in enumerate(told):
        assert what == "cleared" or what[0] == 1 + told[:index].count("cleared")


@given(
    st.lists(
        st.tuples(st.sampled_from("03"), st.sampled_from(["stop", "warning", "protect"]), st.booleans())
    ),
    st.data(),
)
def test_any_order_of_delivery_ends_on_the_lamps_that_are_lit(site, changes, data):
    events = [unit_event(minute, unit, lamp, on=on) for minute, (unit, lamp, on) in enumerate(changes[:20])]
    told = story(site, "samsara", *data.draw(st.permutations(events)))
    is_on = {(unit, lamp): on for unit, lamp, on in changes[:20]}
    lit = {lamp for (_, lamp), on in is_on.items() if on}
    if lit:
        assert told[-1][2] == ("red" if "stop" in lit else "amber")
    else:
        assert told[-1:] in ([], ["cleared"])
