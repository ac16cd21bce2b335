"""Rule 1: an open red lamp governs everything that is said about its vehicle."""

import json
import time
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner
from redis.exceptions import ResponseError

import limphome
from limphome.cli.main import main
from limphome.pipeline.ingress.upgrade import upgrade_store
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.open_alarms import latest_recommendation, open_alarms, vehicles_with_red_lamps
from limphome.pipeline.store.sites import publish_site
from tests.support import e4
from tests.support.by_hand import Bench
from tests.support.e4 import at_minute, of_truck, position

STOP = "Red stop lamp: the maker says stop"
RED = {"code": "SPN 100", "lamp": "red"}
AMBER = {"code": "SPN 110", "lamp": "amber"}
NO_FIX = {"lat": 0, "lon": 0}


def amber(minutes=0, **changes):
    return e4.case(1, alarm_id="amber", fault=AMBER, time=at_minute(minutes)) | changes


def red(minutes=1, **changes):
    return e4.case(1, alarm_id="red", fault=RED, time=at_minute(minutes)) | changes


def now(minutes=0):
    return (datetime.now(UTC) + timedelta(minutes=minutes)).isoformat()


def stops(answer):
    has_warning = any(warning["code"] == "red_stop_lamp" for warning in answer["warnings"])
    return has_warning and answer["decisions"][0]["strategy"] == "stop_and_tow"


def said(bench, alarm_id):
    return [stops(answer) for answer in bench.answers(alarm_id)]


@pytest.fixture
def lay_bys(bench, tmp_path):
    """With lay-bys at nodes 9 and 10, which are 20 and 50 km from case 1, and 30 km to stop in."""
    files = {"site": "red_lamp_max_km = 30\n" + e4.priced(), "stops": "stop_id,node_id\nS9,9\nS10,10\n"}
    publish_site(bench.store, limphome.load_site(e4.copy_site(tmp_path, **files)))
    return Bench(Store(bench.store.settings.model_copy(update={"replan_interval_s": 0})))


def test_a_red_alarm_stops_the_vehicles_other_alarms_and_no_other_vehicle(bench):
    bench.play(amber(), amber(alarm_id="other", vehicle_id="truck-2"), red())
    assert "red stop lamp in alarm red" in bench.answers("amber")[1]["revision_reason"]
    bench.play(e4.update(workshop_id="W2", available=False), amber(2, alarm_id="later"))
    assert said(bench, "amber") == [False, True, True]
    assert said(bench, "later") == [True]
    assert said(bench, "other") == [False]


def test_other_alarms_start_where_the_red_one_did_and_take_its_life(lay_bys):
    """With the amber fault's 280 km, the lay-by 10 km on would be the pick."""
    lay_bys.play(
        amber(), red(8, location={"link_id": "8-9", "offset_km": 20}, remaining_life=e4.normal_life(2, 1))
    )
    own, governed = lay_bys.answers("red")[-1], lay_bys.answers("amber")[-1]
    assert governed["planned_from"] == own["planned_from"] == at_minute(8)
    assert governed["decisions"][0]["summary"] == own["decisions"][0]["summary"]
    assert governed["decisions"][0]["stop_id"] is None
    assert governed["inputs"]["remaining_life"]["detail"] == "red"


@pytest.mark.parametrize(
    "fault",
    [
        {"location": NO_FIX},
        {"location": {"link_id": "nowhere", "offset_km": 1}},
        {"time": "soon"},
        {"time": "2062-01-01T00:00:00Z"},
        {"alarm_id": "amber", "time": at_minute(0)},
        {"alarm_id": "other"},
        {"alarm_id": None},
        {"fault": {"code": "SPN 100", "lamp": "RED_STOP"}},
        {"schema_version": 7},
    ],
    ids=str,
)
def test_a_refused_red_alarm_says_stop_and_still_governs(bench, fault):
    bench.play(amber(), amber(alarm_id="other", vehicle_id="truck-2"), red() | fault)
    (letter,) = bench.letters()
    assert letter["message"].startswith(STOP)
    assert letter["message"].count(STOP) == 1
    assert (letter["vehicle_id"], letter["lamp"]) == ("truck-17", "red")
    assert (said(bench, "amber"), said(bench, "other")) == ([False, True], [False])


def test_every_refusal_for_the_vehicle_says_stop(bench):
    off_map = of_truck("position", 3, location={"lat": 40, "lon": -3})
    bench.play(red(), amber(2, location=NO_FIX), amber(2, mission={"customer": {"node": "none"}}), off_map)
    bench.play(amber(2, vehicle_id="truck-2", location=NO_FIX))
    assert [letter["message"].startswith(STOP) for letter in bench.letters()] == [True, True, True, False]
    assert [letter["lamp"] for letter in bench.letters()] == ["amber", "amber", None, "amber"]


def test_advice_that_was_computed_before_the_lamp_is_never_published(bench):
    bench.admit(amber())
    settlements = bench.take()
    bench.admit(red())
    bench.ledger.settle(settlements)
    assert bench.answers("amber") == []
    bench.work()
    assert said(bench, "amber") == [True]


def test_withdrawn_advice_is_told_of_the_lamp_and_is_marked_where_it_is_read(bench):
    all_out = [e4.update(workshop_id=f"W{number}", available=False) for number in range(1, 6)]
    bench.play(amber())
    bench.update(*all_out)
    bench.work()
    bench.play(red(), e4.update(workshop_id="W1", wait_h=1))
    on_amber = [letter["message"] for letter in bench.letters() if letter["alarm_id"] == "amber"]
    assert [text.startswith(STOP) for text in on_amber] == [False, True]
    codes = [each["code"] for each in json.loads(latest_recommendation(bench.store, "amber"))["warnings"]]
    assert codes[:2] == ["red_stop_lamp", "advice_withdrawn"]

    bench.play(e4.update(workshop_id="W1", available=True, time=at_minute(2)))
    assert b"advice_withdrawn" not in latest_recommendation(bench.store, "amber")
    assert said(bench, "amber")[-1]


def test_an_alarm_whose_planning_had_ended_is_told_too(bench):
    bench.play(amber())
    bench.redis.zrem(bench.keys.watched, "amber")
    bench.play(red())
    assert said(bench, "amber") == [False, True]


@pytest.mark.parametrize(
    ("message", "is_out"),
    [
        (of_truck("cleared", 3), True),
        (amber(3, alarm_id="red"), True),
        (of_truck("cleared", 0.5), False),
        (amber(0.5, alarm_id="red"), False),
        (amber(3, alarm_id="red", location=NO_FIX), False),
        (amber(3, alarm_id="red", vehicle_id="truck-2"), False),
    ],
    ids=["cleared", "turns amber", "cleared before", "amber before", "amber refused", "another's amber"],
)
def test_what_puts_a_lamp_out(bench, message, is_out):
    bench.play(red(), amber(5), message, red())
    assert said(bench, "amber") == ([True, False] if is_out else [True])
    assert vehicles_with_red_lamps(bench.store) == ([] if is_out else ["truck-17"])


def test_only_a_clearing_that_is_surely_later_puts_out_a_lamp_with_no_usable_date(bench):
    bench.play(amber(time=now()), red(time=now(60)))
    time.sleep(0.002)  # arrivals are told apart by the millisecond
    for minutes, is_on in ((-24 * 60, True), (-1, True), (0.01, False)):
        bench.play(of_truck("cleared", 0) | {"time": now(minutes)})
        assert bool(vehicles_with_red_lamps(bench.store)) == is_on, minutes


def test_a_replayed_clearing_puts_out_a_lamp_with_no_date_also_in_a_backlog(bench):
    bench.redis.xadd(bench.keys.alarms, {"data": json.dumps(red(time="soon"))})
    time.sleep(0.002)
    bench.update(of_truck("cleared", 5))
    bench.admit()
    assert (len(bench.letters()), vehicles_with_red_lamps(bench.store)) == (1, [])


@pytest.mark.parametrize(
    "history",
    [
        lambda: [of_truck("cleared", 0) | {"time": now(10)}, red(time=now())],
        lambda: [amber(alarm_id="red", time=now(10)), red(time=now())],
        lambda: [red(), amber(7 * 24 * 60, alarm_id="red")],
        lambda: [red(alarm_id="first"), *(red(2 + n / 60) for n in range(25)), amber(3, alarm_id="red")],
        lambda: [
            red(0),
            red(alarm_id="second"),
            *(red(2 + n / 60) for n in range(25)),
            amber(3, alarm_id="red"),
        ],
    ],
    ids=["cleared ahead", "amber ahead", "amber next week", "another's versions", "another's, around it"],
)
def test_muddle_that_must_not_put_a_lamp_out(bench, history):
    messages = history()
    bench.play(*messages, amber(time=min(messages[-1]["time"], at_minute(9))))
    assert said(bench, "amber") == [True]
    assert all(said(bench, alarm_id)[-1] for alarm_id in open_alarms(bench.store))


def test_the_worst_of_two_red_alarms_lives_counts(lay_bys):
    short, long = e4.normal_life(2, 1), e4.normal_life(280, 70)
    lay_bys.play(red(remaining_life=short), red(2, alarm_id="second", remaining_life=long), amber(3))
    for alarm_id in ("red", "second", "amber"):
        assert lay_bys.answers(alarm_id)[-1]["decisions"][0]["summary"].startswith("Stop here")


def test_the_limit_counts_from_a_lamp_with_no_usable_date_too(lay_bys):
    lay_bys.play(red(time="2062-01-01T00:00:00Z"), amber(18, location={"link_id": "9-10", "offset_km": 4}))
    assert lay_bys.answers("amber")[0]["decisions"][0]["summary"].startswith("Stop here")


@pytest.mark.parametrize("key", ["earlier:amber", "open:truck-17", "counters"])
def test_a_settlement_that_fails_on_a_key_loses_no_order_to_stop(bench, key):
    bench.play(amber())
    bench.admit(amber(2))
    settlements = bench.take()
    saved = bench.redis.dump(f"limphome:{key}")
    bench.redis.set(f"limphome:{key}", "x")
    with pytest.raises(ResponseError, match=key):
        bench.ledger.settle(settlements)
    bench.redis.delete(f"limphome:{key}")
    if saved:
        bench.redis.restore(f"limphome:{key}", 0, saved)
    bench.admit(red(3))
    bench.ledger.settle(settlements)
    bench.work()
    assert said(bench, "amber") == [False, True]
    assert bench.redis.xlen(bench.keys.recommendations) == 3


def test_a_settlement_that_fails_after_publishing_does_not_publish_again(bench):
    bench.admit(amber())
    settlements = bench.take()
    bench.redis.hset(bench.keys.counters, "latency:ms", "not a number")
    for _ in range(2):
        with pytest.raises(ResponseError):
            bench.ledger.settle(settlements)
    bench.redis.hdel(bench.keys.counters, "latency:ms")
    bench.ledger.settle(settlements)
    assert (bench.redis.xlen(bench.keys.recommendations), list(open_alarms(bench.store))) == (1, ["amber"])


def test_a_lamp_goes_out_by_age_for_new_alarms_only(bench):
    def age_lamp(hours):
        key = bench.keys.lamps_prefix + "truck-17"
        ((field, stored),) = bench.redis.hgetall(key).items()
        times, reading = stored.split(b" ", 1)
        time_s, arrived_s = map(float, times.split(b","))
        bench.redis.hset(key, field, f"{time_s},{arrived_s - hours * 3600} ".encode() + reading)

    bench.play(red(location=NO_FIX))
    age_lamp(23.9)
    bench.play(amber(5))
    age_lamp(0.2)
    bench.play(amber(6, alarm_id="later"))
    assert (said(bench, "amber"), said(bench, "later")) == ([True], [False])


@pytest.mark.parametrize(
    "news",
    [
        position(18, "9-10", 4),
        red(18, location={"link_id": "9-10", "offset_km": 4}),
        red(18, alarm_id="second", location={"link_id": "9-10", "offset_km": 4}),
        amber(18, location={"link_id": "9-10", "offset_km": 4}),
    ],
    ids=["a position", "the same alarm again", "another red alarm", "an amber alarm"],
)
def test_the_limit_counts_from_where_the_lamp_came_on(lay_bys, news):
    """After 24 km, the lay-by that is 26 km on lies within 30 km of the truck, but not of the lamp."""
    lay_bys.play(red(0))
    assert lay_bys.answers("red")[0]["decisions"][0]["stop_id"] == "S9"
    lay_bys.play(news)
    pick = lay_bys.answers(news.get("alarm_id", "red"))[-1]["decisions"][0]
    assert pick["summary"].startswith("Stop here")


def test_a_truck_on_its_way_to_the_advised_stop_keeps_that_advice(lay_bys):
    lay_bys.play(amber(), red(0.1), position(8, "8-9", 20), position(14, "8-9", 29))
    assert [each["decisions"][0]["stop_id"] for each in lay_bys.answers("red")] == ["S9"]
    assert [each["decisions"][0]["stop_id"] for each in lay_bys.answers("amber")] == [None, "S9"]


def test_the_red_alarms_of_format_1_govern_after_an_upgrade(bench):
    bench.play(amber(), amber(alarm_id="other", vehicle_id="truck-2"))
    bench.admit(red())
    bench.ledger.settle(bench.take())
    bench.admit(red(alarm_id="in flight", vehicle_id="truck-2"))
    bench.redis.delete(*bench.redis.keys(bench.keys.lamps + "*"), bench.keys.due)
    bench.redis.hset(bench.keys.meta, "format", 1)

    upgrade_store(bench.store, bench.sites.current())
    bench.work()
    assert said(bench, "amber") == said(bench, "other") == [False, True]
    assert Store(Settings(redis_url=bench.store.settings.redis_url)).stored_format() == 2


def test_decide_keeps_the_same_rule_within_a_file(tmp_path):
    alarms = [amber(), red(location=NO_FIX), amber(2, alarm_id="under"), amber(2, location=NO_FIX)]
    alarms += [amber(7 * 24 * 60, alarm_id="next week"), amber(2, alarm_id="still under")]
    alarms += [amber(3, alarm_id="red"), amber(4, alarm_id="after")]
    (tmp_path / "alarms.json").write_text(json.dumps(alarms))
    result = CliRunner().invoke(main, ["decide", "--site", str(e4.SITE), "--json", f"{tmp_path}/alarms.json"])
    assert [stops(json.loads(line)) for line in result.stdout.splitlines()] == [
        False,
        True,
        False,
        True,
        False,
        False,
    ]
    assert result.stderr.count(STOP) == 2
    with pytest.raises(limphome.MessageError, match=f"^{STOP}"):
        limphome.decide(limphome.load_site(e4.SITE), json.dumps(red())[:-1])
