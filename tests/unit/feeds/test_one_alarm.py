from collections import defaultdict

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
    bodies = event(0, red=True), later, event(1, red=True)
    assert story(site, "samsara", *bodies) == [(1, COOLANT, "red"), (2, OTHER, "amber")]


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
