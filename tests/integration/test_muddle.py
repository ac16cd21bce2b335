"""Rules 2 to 4: no alarm vanishes, a wrong date spoils nothing else, and nothing stale goes unsaid."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

import limphome
from limphome.cli.main import main
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import dead_letter, dead_letters_of
from limphome.pipeline.store.open_alarms import open_alarms
from limphome.pipeline.store.streams import Entry
from tests.support import e4
from tests.support.by_hand import Bench
from tests.support.e4 import at_minute, of_truck, position, update

DAY = 24 * 60
W3_OUT = update(workshop_id="W3", available=False)
CLOSED_UNTIL_18 = update(link_id="9-2", closed=True, valid_until=at_minute(8 * 60))


@pytest.fixture
def bench(bench):
    return Bench(Store(bench.store.settings.model_copy(update={"replan_interval_s": 0})))


def from_now(minutes):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def warning(answer, code):
    return next((each["message"] for each in answer["warnings"] if each["code"] == code), None)


def workshops(bench, alarm_id="case-1"):
    return [workshop for _, workshop in bench.advised(alarm_id)]


def reasons(bench):
    return [letter["reason"] for letter in bench.letters()]


def cli(bench, *arguments):
    env = {"LIMPHOME_REDIS_URL": bench.store.settings.redis_url.get_secret_value()}
    return CliRunner().invoke(main, list(map(str, arguments)), env=env)


@pytest.mark.parametrize("is_format_1", [False, True])
def test_another_vehicles_alarm_with_the_same_id_is_a_conflict(bench, is_format_1):
    bench.play(e4.case(1, alarm_id=1001, vehicle_id="X"))
    if is_format_1:
        bench.redis.hdel(bench.keys.alarm_prefix + "1001", "vehicle_id", "earlier")
    for vehicle, minutes in (("Y", -5), ("Z", 5), ("W", 0)):
        bench.play(e4.case(1, alarm_id=1001, vehicle_id=vehicle, time=at_minute(minutes)))
    assert [each["vehicle_id"] for each in bench.answers("1001")] == ["X"]
    letters = dead_letters_of(bench.store, "1001")
    assert [(each.vehicle_id, each.reason) for each in letters] == [(v, "conflicting_alarm") for v in "YZW"]
    assert "[vehicle Z]" in cli(bench, "dead-letters", "list", "Z").stdout
    assert "[vehicle Y]" not in cli(bench, "dead-letters", "list", "Z").stdout


def test_only_a_true_repeat_is_dropped(bench):
    first, second = e4.case(1), e4.case(1, time=at_minute(10))
    bench.play(first, second, first, second)
    assert (len(bench.advised()), bench.letters()) == (2, [])
    bench.play(e4.case(1, time=at_minute(5)), first | {"remaining_life": e4.normal_life(9, 1)})
    assert (len(bench.advised()), reasons(bench)) == (2, ["outdated_alarm"] * 2)


def test_an_alarm_whose_answer_was_trimmed_is_answered_anew(bench):
    bench.play(e4.case(1))
    bench.redis.xtrim(bench.keys.recommendations, 0, approximate=False)
    bench.play(e4.case(1), e4.case(1))
    assert bench.advised() == [(2, "W3")]


@pytest.mark.parametrize(
    ("payload", "shown"),
    [
        (b'{"alarm_id": 7, "vehicle_id": "X\\u00e5", "fault": {"lamp": " Red"}, "loc', ("7", "Xå", "red")),
        (
            '{"alarm_id": "a", "vehicle_id": 3, "fault": {"lamp": "amber"}}'.encode("utf-16"),
            ("a", "3", "amber"),
        ),
        (b'{"vehicle_id": "X", "note": "\xff", "fault": {"lamp": "red"}}', (None, "X", "red")),
        (b'{"vehicle_id": "X"}{"vehicle_id": "Y"}', (None, None, None)),
        (b'{"vehicle_id": "\\ud800", "alarm_id": true, "fault": []}', (None, "\\ud800", None)),
        (b'[{"vehicle_id": "X", "lamp": "amber"}, {"vehicle_id": "X", "lamp": "red"}]', (None, "X", "red")),
        (b"[" * 100_000, (None, None, None)),
    ],
    ids=["cut off", "UTF-16", "not UTF-8", "two trucks", "odd values", "an array", "deep"],
)
def test_a_dead_letter_shows_what_a_broken_payload_does(payload, shown):
    letter = dead_letter(Entry("alarms", "1-0", {b"data": payload}), limphome.MessageError("any", "broken"))
    assert (letter.alarm_id, letter.vehicle_id, letter.lamp) == shown
    assert json.loads(letter.model_dump_json())["message"].endswith("broken")


@pytest.mark.parametrize(
    "misdated",
    [
        update(workshop_id="W5", wait_h=1, time=at_minute(DAY)),
        update(link_id="9-2", closed=False, time=at_minute(DAY)),
        position(DAY, "3-11", 5),
        of_truck("mission", DAY, mission=None),
        of_truck("breakdown", 7 * DAY),
        update(workshop_id="W5", wait_h=1, time=from_now(0)),
    ],
    ids=["a wait", "a reopening", "a position", "a mission", "a breakdown", "today, in a replay"],
)
def test_a_wrong_date_moves_no_plan_and_hides_no_later_update(bench, misdated):
    bench.play(W3_OUT, CLOSED_UNTIL_18, e4.case(1))
    (first,) = bench.answers("case-1")
    bench.play(misdated)
    assert len(bench.answers("case-1")) == 1

    bench.play(position(3, "8-9", 14), update(link_id="9-2", closed=False, time=at_minute(4)))
    latest = bench.answers("case-1")[-1]
    assert first["decisions"][0]["first_route"]["nodes"] != ["9", "2"]
    assert (latest["planned_from"], latest["decisions"][0]["first_route"]["nodes"]) == (
        at_minute(3),
        ["9", "2"],
    )
    assert warning(latest, "stale_position") is None


@pytest.mark.parametrize("minutes", [36 * 365 * DAY, 7 * DAY, 20])
def test_an_update_from_the_future_is_refused_and_locks_nothing_out(bench, minutes):
    bench.play(W3_OUT | {"time": from_now(minutes)}, e4.case(1, time=from_now(-2)))
    bench.play(W3_OUT | {"time": from_now(-1)}, W3_OUT | {"available": True, "time": from_now(0)})
    assert reasons(bench) == ["future_time"]
    assert bench.answers("case-1")[0]["inputs"]["updates"] == []
    bench.play(e4.case(1, alarm_id="next", time=from_now(0)))
    assert [each["value"] for each in bench.answers("next")[0]["inputs"]["updates"]] == [True]


@pytest.mark.parametrize(
    "message",
    [
        e4.case(1, time=from_now(120)),
        of_truck("cleared", 0) | {"time": from_now(120)},
        of_truck("position", 0, location={"link_id": "8-9", "offset_km": 1, "time": from_now(120)}),
        of_truck("position", 0, location={"link_id": "8-9", "offset_km": 1, "time": at_minute(DAY)}),
    ],
    ids=["an alarm", "a clearing", "a fix", "a replayed fix"],
)
def test_other_messages_from_the_future(bench, message):
    bench.play(message, e4.case(1, time=from_now(0)))
    assert (reasons(bench), list(open_alarms(bench.store))) == (["future_time"], ["case-1"])


def test_an_update_that_is_a_few_minutes_ahead_yields_to_a_sound_one_that_follows(bench):
    bench.play(W3_OUT | {"available": True, "time": from_now(10)}, W3_OUT | {"time": from_now(0)})
    bench.play(W3_OUT | {"available": True, "time": from_now(-5)}, e4.case(1, time=from_now(0)))
    assert [each["value"] for each in bench.answers("case-1")[0]["inputs"]["updates"]] == [False]


def test_a_closure_dated_next_week_applies_next_week_and_today_is_warned_of(bench):
    closure = update(link_id="10-3", closed=True, time=at_minute(7 * DAY))
    next_week = e4.case(1, alarm_id="then", vehicle_id="truck-2", time=at_minute(7 * DAY + 5), mission=None)
    bench.play(closure, e4.case(1), next_week)
    (today,) = bench.answers("case-1")
    assert workshops(bench) == ["W3"]
    assert "closed of 10-3 (2026-03-17 10:00)" in warning(today, "later_update")
    assert bench.answers("then")[0]["inputs"]["updates_in_force"] == 1
    decided = limphome.decide(bench.sites.current(), e4.case(1), [closure])
    assert decided.model_dump(mode="json")["warnings"] == today["warnings"]


def test_a_live_alarm_with_an_old_date_still_gets_the_present_state(bench):
    bench.play(W3_OUT | {"time": from_now(0)}, e4.case(1))
    assert workshops(bench) == ["W2"]


def test_a_misdated_clearing_closes_what_came_before_it_and_nothing_after(bench):
    bench.admit(e4.case(1))
    time.sleep(0.002)  # arrivals are told apart by the millisecond
    bench.play(of_truck("cleared", 2 * DAY), e4.case(1, alarm_id="next", time=at_minute(5)))
    assert list(open_alarms(bench.store)) == ["next"]
    bench.play(of_truck("cleared", 6))
    assert open_alarms(bench.store) == {}


def test_an_alarms_own_position_grows_stale_too(bench):
    bench.play(e4.case(1), W3_OUT | {"time": at_minute(300)})
    first, revised = bench.answers("case-1")
    assert warning(first, "stale_position") is None
    assert warning(revised, "stale_position") == "The position is 5 h old. Vehicle truck-17 may be elsewhere."


def test_a_truck_that_has_left_the_map_is_no_longer_taken_to_be_where_it_was(bench):
    off_map = {"lat": 40, "lon": -3}
    bench.play(e4.case(1), of_truck("position", 5, location=off_map), W3_OUT)
    assert [(each["reason"], each["vehicle_id"]) for each in bench.letters()] == [
        ("invalid_location", "truck-17")
    ]
    assert "not on the site's map at 10:05" in warning(bench.answers("case-1")[-1], "stale_position")

    bench.play(position(6, "8-9", 15), update(workshop_id="W2", available=False))
    assert warning(bench.answers("case-1")[-1], "stale_position") is None
    bench.play(of_truck("breakdown", 7, location=off_map))
    assert bench.answers("case-1")[-1]["broken_down"]


@pytest.mark.parametrize("is_live", [True, False])
def test_time_passes_for_a_live_alarm_that_waited_but_not_for_a_replayed_one(bench, is_live):
    alarm_time = from_now(-120) if is_live else at_minute(0)
    two_hours_ago = f"{round((time.time() - 7200) * 1000)}-0"
    bench.admit_with_id(two_hours_ago, e4.case(1, time=alarm_time))
    bench.work()
    assert bool(warning(bench.answers("case-1")[0], "stale_position")) == is_live


def test_a_reading_that_a_new_site_does_not_match_is_listed_and_warned_of(bench, tmp_path):
    renamed = e4.copy_site(tmp_path, workshops=(e4.SITE / "workshops.csv").read_text().replace("W3", "North"))
    bench.play(W3_OUT, e4.case(1))
    assert "workshop W3: available = false" in cli(bench, "load", "--site", renamed).stderr
    bench.work()
    revised = bench.answers("case-1")[-1]
    assert workshops(bench) == ["W2", "North"]
    assert "back to normal" not in revised["revision_reason"]
    assert "available of W3" in warning(revised, "unmatched_update")

    assert "now dropped" in cli(bench, "load", "--site", renamed, "--drop-unmatched").stderr
    bench.play(e4.case(1, alarm_id="next"))
    assert warning(bench.answers("next")[0], "unmatched_update") is None
    assert cli(bench, "load", "--site", renamed).stderr == ""


def test_a_trucks_size_outlasts_its_other_readings(bench):
    bench.play(of_truck("vehicle", -60, vehicle={"max_speed_kmh": 50}), position(-60, "8-9", 1))
    for key in bench.redis.keys("*truck-17"):
        if bench.redis.ttl(key) > 0:
            bench.redis.delete(key)
    bench.play(e4.case(1))
    route = bench.answers("case-1")[0]["decisions"][0]["first_route"]
    assert route["km"] / route["hours"] == pytest.approx(50)
