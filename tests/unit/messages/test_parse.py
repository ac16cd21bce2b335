import json
from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from limphome import MessageError
from limphome.messages.parse import parse_alarm, parse_update, unknown_fields
from tests.support import e4

LIFE = {"distribution": "normal", "mean": 280, "std": 70, "unit": "km"}


def refusal(raw, parse=parse_alarm):
    with pytest.raises(MessageError) as caught:
        parse(raw)
    return caught.value


@pytest.mark.parametrize(
    ("raw", "reason", "words"),
    [
        (b'{"alarm_id": ', "invalid_json", "not valid JSON"),
        (b'{"alarm_id": "\xff"}', "invalid_json", "not UTF-8"),
        (b'{"alarm_id": "\\ud800"}', "invalid_json", "not valid UTF-8"),
        (b'{"time": 1, "time": 2}', "invalid_json", "'time' is given twice"),
        (b"[" * 100_000, "invalid_json", "nested"),
        (b'{"a":' * 40 + b"1" + b"}" * 40, "invalid_json", "nested"),
        (b" " * 1_000_001, "too_large", "1,000,000"),
        (b"[]", "invalid_message", "JSON object"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_message_is_refused_with_its_cause(raw, reason, words):
    error = refusal(raw)
    assert error.reason == reason
    assert words in error.message


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"vehicle_id": " "}, "vehicle_id", "blank"),
        ({"vehicle_id": True}, "vehicle_id", "string"),
        ({"time": "2026-03-10"}, "time", "RFC 3339"),
        ({"time": 1773133200}, "time", "RFC 3339"),
        ({"time": "2026-02-30T10:00:00Z"}, "time", "day"),
        (
            {"time": (datetime(2026, 3, 10, tzinfo=UTC) - timedelta(days=7168)).isoformat()},
            "time",
            "rollover",
        ),
        ({"remaining_life": LIFE | {"mean": float("nan")}}, "remaining_life.mean", "finite"),
        ({"remaining_life": LIFE | {"std": 0}}, "remaining_life.std", "greater than 0"),
        ({"remaining_life": LIFE | {"std": True}}, "remaining_life.std", "number"),
        ({"remaining_life": LIFE | {"mean": "1,280"}}, "remaining_life.mean", "number"),
        ({"remaining_life": LIFE | {"unit": "days"}}, "remaining_life.unit", "'km'"),
        ({"remaining_life": LIFE | {"distribution": "gamma"}}, "remaining_life.distribution", "weibull"),
        (
            {"remaining_life": {"distribution": "samples", "unit": "h", "values": [0]}},
            "remaining_life.values",
            "above 0",
        ),
        ({"location": {"lat": 0, "lon": 0}}, "location", "no GPS fix"),
        ({"location": {"lat": 58, "lon": -270.6}}, "location", "-270.6"),
        ({"location": {"lat": -115.5, "lon": 32.8}}, "location", "swapped"),
        ({"location": {"lat": 58, "lon": 15, "link_id": "8-9"}}, "location", "both"),
        ({"location": {"link_id": "8-9"}}, "location", "offset_km"),
        ({"mission": {"customer": {"node": "13"}}}, "mission.deadline", "missing"),
        ({"schema_version": 2}, "schema_version", "version 1"),
    ],
)
def test_a_wrong_field_is_named(change, field, words):
    error = refusal(json.dumps(e4.case(1) | change))
    assert (error.field, error.alarm_id) == (field, "case-1")
    assert words in error.message


@pytest.mark.parametrize(
    "time",
    [
        "2026-03-10T09:00:00Z",
        "2026-03-10 10:00:00+01:00",
        "2026-03-10t09:00:00.000000001z",
        "2026-03-10T10:00+0100",
    ],
)
def test_usual_spellings_of_a_time_are_one_instant(time):
    assert parse_alarm(e4.case(1) | {"time": time}).time == datetime(2026, 3, 10, 9, tzinfo=UTC)


def test_numbers_may_come_as_text_and_ids_as_numbers():
    alarm = parse_alarm(e4.case(1) | {"location": {"from_node": 8, "to_node": 9.0, "offset_km": "10.5"}})
    assert (alarm.location.from_node, alarm.location.to_node, alarm.location.offset_km) == ("8", "9", 10.5)


def test_unknown_fields_are_listed_with_what_was_probably_meant():
    alarm = parse_alarm(e4.case(1) | {"vehicel": {}, "remaining_life": LIFE | {"colour": 1}})
    assert list(unknown_fields(alarm)) == ["vehicel (did you mean vehicle?)", "remaining_life.colour"]


def test_an_update_changes_only_what_it_names():
    update = {"type": "workshop", "workshop_id": "W1", "time": "2026-03-10T09:00:00Z"}
    assert parse_update(update | {"available": False, "wait_h": 0}).changes() == {
        "available": False,
        "wait_h": 0,
    }
    assert "changes nothing" in refusal(update | {"wiat_h": 1}, parse_update).message
    assert refusal(update | {"wait_h": -1}, parse_update).field == "wait_h"
    assert refusal(update | {"type": "weather"}, parse_update).field == "type"


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda parts: st.lists(parts, max_size=3) | st.dictionaries(st.text(), parts, max_size=3),
    max_leaves=5,
)


@given(st.sampled_from([*e4.case(1), "fault", "vehicle", "limp"]), JSON)
def test_any_value_in_any_field_is_accepted_or_refused_by_name(field, value):
    try:
        outcome = type(parse_alarm(json.dumps(e4.case(1) | {field: value}))).model_fields
    except MessageError as error:
        outcome = error.message
    assert field in outcome


def test_a_leap_second_is_the_last_of_its_minute():
    alarm = parse_alarm(e4.case(1, time="2026-06-30T23:59:60Z"))
    assert alarm.time == datetime(2026, 6, 30, 23, 59, 59, tzinfo=UTC)


def test_an_update_sent_as_an_alarm_is_called_that():
    assert "looks like a state update" in refusal(e4.updates()[0]).message


def test_a_refusal_counts_the_problems_that_it_does_not_name():
    stops = [{"customer": {"node": "13"}, "service_h": -1}] * 8
    assert refusal(json.dumps(e4.case(1, mission={"stops": stops}))).message.endswith("; and 3 more")
