"""The open alarms' scripts on a real store, driven step by step in the orders that races produce."""

import json

import pytest

import limphome
from limphome.messages.errors import MessageError
from limphome.pipeline.store.open_alarms import open_alarms, revisions
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.worker.settlements import failed, handed_back
from tests.support import e4
from tests.support.e4 import of_truck, position

W3_GONE = e4.update(workshop_id="W3", available=False)


@pytest.fixture
def opened(bench):
    bench.admit(e4.case(1))
    bench.work()
    return bench


@pytest.mark.parametrize("update", [W3_GONE, position(66, "3-11", 20)])
@pytest.mark.parametrize("first_answer", [True, False])
def test_an_update_during_an_evaluation_is_not_missed(bench, update, first_answer):
    bench.admit(e4.case(1))
    if not first_answer:
        bench.work()
        bench.update(e4.update(workshop_id="W1", wait_h=1))
        bench.find_affected()
    settlements = bench.take()
    bench.update(update)
    bench.find_affected()
    bench.ledger.settle(settlements)
    assert list(bench.due()) == ["case-1"]


def test_a_position_that_came_before_the_first_answer_is_planned_for(bench):
    bench.update(position(66, "3-11", 20))
    bench.admit(e4.case(1))
    bench.work()
    assert bench.advised() == [(1, "W3"), (2, "W4")]


def test_only_news_on_its_own_roads_makes_an_alarm_due(opened):
    opened.update(e4.update(link_id="3-10", closed=True), position(1, "8-9", 11, "another truck"))
    assert opened.due() == {}
    opened.update(e4.update(link_id="3-10", closed=False, time=e4.at_minute(1)), W3_GONE)
    opened.work()
    opened.update(W3_GONE | {"time": e4.at_minute(2)})
    assert opened.due() == {}
    opened.update(e4.update(link_id="3-10", closed=True, time=e4.at_minute(3)))
    opened.update(e4.update(link_id="3-10", closed=False, time=e4.at_minute(4)))
    assert opened.due() == {"case-1": 0}, "a road that comes back may serve any alarm"


def test_positions_and_speeds_wait_for_the_interval_and_a_workshop_does_not(opened):
    opened.update(position(1, "8-9", 11))
    opened.work()
    opened.update(*(position(1 + step / 10, "8-9", 11 + step / 10) for step in range(1, 101)))
    opened.update(e4.update(link_id="9-10", speed_kmh=90))
    assert (opened.due(), opened.take()) == ({"case-1": 30}, [])
    opened.update(W3_GONE)
    opened.work()
    assert json.loads(revisions(opened.store, "case-1")[-1])["inputs"]["survived_km"] == 11
    assert (opened.due(), opened.redis.hget(opened.keys.counters, "replans")) == ({}, b"2")


def test_fresh_alarms_go_first_even_after_a_hand_back(opened):
    opened.update(W3_GONE)
    opened.find_affected()
    (settlement,) = opened.take()
    opened.ledger.settle([handed_back(settlement.job)])
    opened.admit(e4.case(2))
    assert [[each.job.alarm_id for each in opened.take()] for _ in range(2)] == [["case-2"], ["case-1"]]


def test_an_alarms_own_revision_shares_the_counter_and_a_rerun_publishes_once(opened):
    opened.update(W3_GONE)
    opened.find_affected()
    settlements = opened.take()
    opened.admit(e4.case(1), e4.case(1, time=e4.at_minute(5)))
    assert opened.take() == []
    opened.ledger.settle(settlements)
    opened.ledger.settle(settlements)
    opened.work()
    assert opened.advised() == [(1, "W3"), (2, "W2"), (3, "W2")]


def test_no_possible_answer_is_said_once_and_the_watch_goes_on(opened):
    opened.update(*(e4.update(workshop_id=f"W{number}", available=False) for number in range(1, 6)))
    opened.work()
    opened.update(e4.update(workshop_id="W1", wait_h=1))
    opened.work()
    (letter,) = opened.letters()
    assert (letter["reason"], json.loads(letter["payload"])) == ("no_workshop", e4.case(1))
    assert letter["message"].startswith("revision 1 no longer holds")
    opened.update(e4.update(workshop_id="W3", available=True, time=e4.at_minute(1)))
    opened.work()
    assert opened.advised() == [(1, "W3"), (2, "W3")]


def test_an_evaluation_that_keeps_killing_workers_is_not_tried_for_ever(opened):
    opened.update(W3_GONE)
    opened.find_affected()
    (settlement,) = opened.take()
    opened.ledger.settle(
        [failed(settlement.job, MessageError("too_many_attempts", "died"), opened.keys.alarms)]
    )
    opened.update(position(1, "8-9", 11), e4.update(workshop_id="W1", wait_h=1))
    assert (opened.due(), len(opened.letters()), list(open_alarms(opened.store))) == ({}, 1, ["case-1"])


def test_only_a_later_cleared_closes_and_then_nothing_more_is_said(opened):
    opened.update(of_truck("cleared", 0), W3_GONE)
    opened.find_affected()
    settlements = opened.take()
    assert list(open_alarms(opened.store)) == ["case-1"]
    opened.update(of_truck("cleared", 1))
    opened.ledger.settle(settlements)
    opened.admit(e4.case(1, alarm_id="cleared before its answer"))
    opened.work()
    assert (opened.advised(), open_alarms(opened.store)) == ([(1, "W3")], {})
    opened.admit(e4.case(1, time=e4.at_minute(2)))
    opened.work()
    assert list(open_alarms(opened.store)) == ["case-1"]


def test_age_closes_an_alarm_and_leaves_no_key_that_stays(opened):
    opened.update(W3_GONE)
    opened.work()
    opened.update(position(1, "8-9", 11))
    opened.store.script("trim")
    assert list(open_alarms(opened.store)) == ["case-1"], "its date is long past, but its answer is new"
    opened.redis.zadd(opened.keys.closing, {"case-1": 0})
    opened.store.script("trim")
    opened.work()
    lasting = {key.decode().split(":")[1] for key in opened.redis.scan_iter() if opened.redis.ttl(key) < 0}
    assert lasting == {
        "history",
        "outcomes",
        "alarms",
        "state",
        "recommendations",
        "meta",
        "counters",
        "site",
        "site-piece",
        "site-pieces",
        "readings",
        "changes",
    }
    assert opened.advised() == [(1, "W3"), (2, "W2")]


def test_a_vehicle_keeps_its_twenty_latest_alarms_open(bench):
    bench.admit(*(e4.case(1, alarm_id=str(minutes), time=e4.at_minute(minutes)) for minutes in range(22)))
    bench.work()
    assert sorted(map(int, open_alarms(bench.store))) == list(range(2, 22))


def test_a_new_site_plans_every_open_alarm_again(opened, tmp_path):
    folder = e4.copy_site(tmp_path, workshops=e4.edited("workshops", {"W3": {"repair_h": 9}}))
    publish_site(opened.store, limphome.load_site(folder))
    opened.work()
    assert opened.advised() == [(1, "W3"), (2, "W2")]


def test_advice_that_is_withdrawn_a_second_time_gets_a_second_dead_letter(opened):
    opened.update(*(e4.update(workshop_id=f"W{number}", available=False) for number in range(1, 6)))
    opened.work()
    for minute, available in ((1, True), (2, False)):
        opened.update(e4.update(workshop_id="W3", available=available, time=e4.at_minute(minute)))
        opened.work()
    assert [letter["message"][:10] for letter in opened.letters()] == ["revision 1", "revision 2"]


@pytest.mark.parametrize(("speed_kmh", "due"), [(44, []), (45, ["case-1"])])
def test_a_road_off_its_routes_makes_an_alarm_due_by_getting_half_as_fast_again(opened, speed_kmh, due):
    opened.update(e4.update(link_id="3-10", speed_kmh=30))
    opened.update(e4.update(link_id="3-10", speed_kmh=speed_kmh, time=e4.at_minute(1)))
    assert list(opened.due()) == due


@pytest.mark.parametrize(
    ("first", "changes", "due"),
    [
        (e4.update(link_id="9-10", speed_kmh=70), {}, []),
        (e4.update(link_id="9-10", speed_kmh=70), {"valid_until": e4.at_minute(5)}, ["case-1"]),
        (e4.update(link_id="9-10", flow=900), {}, ["case-1"]),
    ],
    ids=["the same speed", "the same speed with an end", "the same flow, which had faded"],
)
def test_a_value_that_is_sent_again_is_a_change_only_if_it_says_more(bench, first, changes, due):
    bench.update(first)
    bench.admit(e4.case(1))
    bench.work()
    bench.update(first | changes | {"time": e4.at_minute(1)})
    assert list(bench.due()) == due


def test_a_restated_reading_is_known_however_the_stored_one_is_spaced(opened):
    opened.update(W3_GONE)
    opened.work()
    ((slot, stored),) = opened.redis.hgetall(opened.keys.readings).items()
    opened.redis.hset(opened.keys.readings, slot, stored.replace(b", ", b","))
    opened.update(W3_GONE | {"time": e4.at_minute(1)})
    assert opened.due() == {}


def test_a_new_mission_is_urgent_and_a_restated_one_waits_for_the_interval(opened):
    mission = e4.case(1)["mission"]
    opened.update(of_truck("mission", 1, mission=mission))
    opened.work()
    opened.update(of_truck("mission", 2, mission=mission))
    assert opened.due() == {"case-1": 30}
    opened.update(of_truck("mission", 3, mission=mission | {"customer": {"node": "12"}}))
    assert opened.due() == {"case-1": 0}


def test_a_check_of_routes_that_have_been_replaced_meanwhile_does_not_count(opened):
    opened.update(position(1, "8-9", 11))
    settlements = opened.take()
    opened.update(W3_GONE)
    page = opened.store.script("unchecked_alarms", max_alarms=10, max_changes=10)
    opened.ledger.settle(settlements)
    found_unaffected = {"alarm_id": "case-1", "last_job_id": page["alarms"][0]["last_job_id"]}
    opened.store.script("record_checks", change_number=page["change_number"], checks=[found_unaffected])
    assert opened.due() == {"case-1": 0}
