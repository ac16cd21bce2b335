"""Choices, their bays and their history on a real store, step by step in the orders that races produce."""

import io
import json
import time
from datetime import datetime

import pytest
from click.testing import CliRunner
from rich.console import Console

import limphome
from limphome.cli.main import main
from limphome.cli.render import print_recommendation
from limphome.messages.recommendation import Recommendation
from limphome.messages.stop_order import STOP
from limphome.pipeline.store.fates import fate_of
from limphome.pipeline.store.history import closed_alarms, history_of
from limphome.pipeline.store.open_alarms import open_alarms, vehicles_with_red_lamps
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.snapshots import decode_readings
from limphome.pipeline.store.streams import append, last_entry_id
from tests.support import e4
from tests.support.desk import booking, choice, clock, close, decision, site_with_bays, truck
from tests.support.e4 import of_truck, position

START_S = datetime.fromisoformat(e4.at_minute(0)).timestamp()
RED = {"code": "SPN 100 FMI 1", "lamp": "red"}


@pytest.fixture(scope="module")
def one_bay(tmp_path_factory):
    return limphome.load_site(site_with_bays(tmp_path_factory.mktemp("one-bay")))


@pytest.fixture
def desk(bench, one_bay):
    """Trucks a and b are both advised to go to W3, which has one bay."""
    publish_site(bench.store, one_bay)
    bench.play(truck("a"), truck("b"))
    bench.latest = lambda alarm_id: bench.answers(alarm_id)[-1]
    return bench


def reserved(bench):
    """Each alarm's workshop, and the minutes after 10:00 at which its bay is taken and left."""
    readings = decode_readings(text.decode() for text in bench.redis.hgetall(bench.keys.readings).values())
    return {
        each.key: (
            each.value["workshop_id"],
            *(round((each.value[name] - START_S) / 60) for name in ("start_s", "end_s")),
        )
        for each in readings
        if each.type == "reservation"
    }


def followed(answer):
    chosen = decision(answer, answer["chosen"])
    return chosen["strategy"], chosen["workshop_id"]


def codes(answer):
    return [each["code"] for each in answer["warnings"]]


def test_a_choice_is_published_with_its_bay_and_others_are_sent_elsewhere(desk):
    made = choice(desk.latest("a"), by="Desk 1", note="=rang the driver")
    desk.play(made)
    answer = desk.latest("a")
    assert (answer["revision"], answer["chosen"]) == (2, made["decision_id"])
    assert (answer["choice"]["by"], answer["choice"]["note"]) == ("Desk 1", "=rang the driver")
    assert [clock(answer["choice"]["bay"][end]) for end in ("start", "end")] == ["10:54", "12:54"]
    assert clock(decision(answer, answer["chosen"])["customer_arrival"]) == "14:18"
    assert reserved(desk) == {"a": ("W3", 54, 174)}
    assert desk.advised("b") == [(1, "W3"), (2, "W2")]
    assert "has no bay for this truck until 12:54" in desk.latest("b")["revision_reason"]
    assert desk.latest("b")["chosen"] is None


def test_a_dearer_plan_that_was_chosen_is_tracked_and_keeps_its_id(desk):
    made = choice(desk.latest("a"), None, "deliver_first")
    desk.play(made, position(20, "9-10", 10, "a"), position(50, "10-3", 35, "a"))
    answer = desk.latest("a")
    assert (answer["revision"], answer["chosen"]) == (2, made["decision_id"])
    assert answer["recommended"] != answer["chosen"]
    assert followed(answer)[0] == "deliver_first"
    assert "more, because of" in answer["choice"]["reasons"][-1]
    assert reserved(desk) == {}
    warnings = {each["code"]: each["message"] for each in answer["warnings"]}
    assert warnings["likely_breakdown"] == "The chosen plan will probably end in a breakdown (76%)."


def test_a_choice_that_is_clearly_beaten_stands_and_says_so_until_that_is_over(desk):
    desk.play(choice(desk.latest("a")), e4.update(workshop_id="W3", wait_h=0.1))
    assert desk.latest("a")["revision"] == 2
    desk.play(e4.update(workshop_id="W3", wait_h=4, time=e4.at_minute(2)))
    answer = desk.latest("a")
    assert (answer["revision"], followed(answer)[1], answer["choice"]["is_beaten"]) == (3, "W3", True)
    assert decision(answer, answer["recommended"])["workshop_id"] == "W2"
    assert codes(answer)[0] == "choice_beaten"
    assert reserved(desk) == {"a": ("W3", 294, 414)}
    desk.play(e4.update(workshop_id="W3", wait_h=4.1, time=e4.at_minute(3)))
    desk.play(e4.update(workshop_id="W3", wait_h=0, time=e4.at_minute(4)))
    answer = desk.latest("a")
    assert (answer["revision"], answer["choice"]["is_beaten"]) == (4, False)


@pytest.mark.parametrize(
    "trouble",
    [
        e4.update(workshop_id="W3", available=False),
        e4.update(link_id="10-3", closed=True),
        of_truck("breakdown", 2, "a"),
        e4.case(1, alarm_id="red", vehicle_id="a", fault=RED, time=e4.at_minute(2)),
    ],
)
def test_a_choice_that_fails_ends_with_its_bay(desk, trouble):
    desk.play(choice(desk.latest("a")), trouble)
    answer = desk.latest("a")
    assert (answer["revision"], answer["chosen"], answer["choice"]) == (3, None, None)
    assert "choice_failed" in codes(answer)
    assert reserved(desk) == {}


def test_a_choice_does_not_come_back_after_its_advice_was_withdrawn(desk):
    out = [e4.update(workshop_id=f"W{number}", available=False) for number in range(1, 6)]
    desk.play(choice(desk.latest("a")))
    desk.update(*out)
    desk.work()
    assert reserved(desk) == {}
    desk.play(choice(desk.latest("a")))
    assert desk.letters()[-1]["reason"] == "impossible_choice"
    desk.play(e4.update(workshop_id="W3", available=True, time=e4.at_minute(2)))
    assert (desk.latest("a")["chosen"], reserved(desk)) == (None, {})


def test_of_two_choices_for_one_alarm_the_second_is_told_who_won(desk):
    first = desk.latest("a")
    desk.update(choice(first, by="Desk 1"), choice(first, "W2", by="Desk 2"))
    desk.work()
    (letter,) = desk.letters()
    assert (letter["reason"], letter["alarm_id"], letter["vehicle_id"]) == ("outdated_choice", "a", "a")
    assert "Desk 1 chose first: go to workshop W3" in letter["message"]
    assert json.loads(letter["payload"])["by"] == "Desk 2"
    assert followed(desk.latest("a"))[1] == "W3"


def test_a_choice_that_is_sent_twice_counts_once(desk):
    made = choice(desk.latest("a"), by="Desk 1")
    desk.play(made, made)
    assert (desk.latest("a")["revision"], desk.letters()) == (2, [])


def test_two_choices_from_one_snapshot_do_not_get_the_same_last_bay(desk):
    desk.update(choice(desk.latest("a")), choice(desk.latest("b")))
    both = desk.take()
    assert [each.action for each in both] == ["choose", "choose"]
    desk.ledger.settle(both)
    desk.work()
    assert reserved(desk) == {"a": ("W3", 54, 174)}
    (letter,) = desk.letters()
    assert (letter["alarm_id"], letter["reason"]) == ("b", "already_booked")

    desk.play(choice(desk.latest("b")))
    assert reserved(desk) == {"a": ("W3", 54, 174), "b": ("W3", 174, 294)}


def test_a_workshops_own_booking_during_a_choice_is_not_overlooked(desk):
    desk.update(choice(desk.latest("a")))
    settlements = desk.take()
    desk.update(booking(30, 120))
    desk.ledger.settle(settlements)
    desk.work()
    assert (reserved(desk), desk.letters()[0]["reason"]) == ({}, "already_booked")


def test_a_refused_choice_brings_fresh_figures_even_if_the_advice_stands(desk):
    desk.play(
        truck("c", location={"link_id": "7-8", "offset_km": 1}), e4.update(workshop_id="W4", available=False)
    )
    before = desk.latest("a")
    assert before["revision"] == 1
    desk.play(choice(before, "W4"))
    assert desk.letters()[-1]["message"] == "Workshop W4 is no longer available"
    assert "W4" not in {each["workshop_id"] for each in desk.latest("a")["decisions"]}


def test_a_booking_moves_with_its_truck_but_not_for_a_few_minutes(desk):
    desk.play(choice(desk.latest("a")))
    desk.play(choice(desk.latest("b")))
    desk.redis.delete(desk.keys.due)

    def stand_until(minute):
        desk.update(position(minute, "8-9", 10, "a"))
        desk.redis.zadd(desk.keys.due, {"a": 0})
        desk.work()

    stand_until(10)
    assert reserved(desk) == {"a": ("W3", 54, 174), "b": ("W3", 174, 294)}
    assert desk.latest("a")["revision"] == 2
    stand_until(40)
    # Truck a has lost its turn, and b, which is there first, moves up. Then a follows b.
    assert reserved(desk) == {"b": ("W3", 54, 174), "a": ("W3", 174, 294)}


@pytest.mark.parametrize("ending", ["cleared", "closed", "expired"])
def test_a_booking_ends_with_its_alarm_and_the_next_truck_moves_up(desk, ending):
    desk.play(choice(desk.latest("a")))
    desk.play(choice(desk.latest("b")))
    if ending == "expired":
        desk.redis.zadd(desk.keys.closing, {"a": 0})
        desk.store.script("trim")
        desk.work()
    else:
        desk.play(close("a") if ending == "closed" else of_truck("cleared", 5, "a"))
    assert reserved(desk) == {"b": ("W3", 54, 174)}
    assert [each.events[-1].kind for each in closed_alarms(desk.store)] == [ending]


def test_a_choice_outlasts_a_new_prognosis(desk):
    made = choice(desk.latest("a"), by="Desk 1")
    desk.play(made, truck("a", time=e4.at_minute(20), location={"link_id": "9-10", "offset_km": 10}))
    answer = desk.latest("a")
    assert (answer["revision"], answer["revision_reason"], answer["chosen"]) == (3, None, made["decision_id"])
    assert reserved(desk) == {"a": ("W3", 54, 174)}
    desk.play(truck("a", time=e4.at_minute(21), fault=RED))
    assert (desk.latest("a")["chosen"], reserved(desk)) == (None, {})
    assert codes(desk.latest("a"))[:2] == ["red_stop_lamp", "choice_failed"]


def test_a_red_lamp_forbids_driving_on_and_allows_a_tow(desk):
    desk.play(truck("c", fault=RED))
    desk.play(choice(desk.latest("c")))
    assert desk.letters()[0]["reason"] == "forbidden_choice"
    assert desk.letters()[0]["message"].startswith(STOP)
    desk.play(choice(desk.latest("c"), "W3", "stop_and_tow"))
    assert followed(desk.latest("c")) == ("stop_and_tow", "W3")
    assert list(reserved(desk)) == ["c"]


@pytest.mark.parametrize(
    ("meanwhile", "reason"),
    [
        (e4.case(1, alarm_id="red", vehicle_id="a", fault=RED), "forbidden_choice"),
        (of_truck("cleared", 5, "a"), "alarm_not_open"),
    ],
)
def test_what_comes_while_a_choice_is_worked_out_still_refuses_it(desk, meanwhile, reason):
    desk.update(choice(desk.latest("a")))
    settlements = desk.take()
    (desk.update if "type" in meanwhile else desk.admit)(meanwhile)
    desk.ledger.settle(settlements)
    desk.work()
    assert ([each["reason"] for each in desk.letters()], reserved(desk)) == ([reason], {})


@pytest.mark.parametrize(
    ("change", "reason", "words"),
    [
        ({"alarm_id": "nobody"}, "alarm_not_open", "there is no alarm 'nobody'"),
        ({"revision": 7}, "outdated_choice", "there is no revision 7"),
        ({"decision_id": "d99"}, "unknown_reference", "has no decision 'd99'"),
        ({"revision": True}, "invalid_message", "revision: must be a number"),
    ],
)
def test_a_bad_choice_is_refused_with_the_cause(desk, change, reason, words):
    desk.play(choice(desk.latest("a")) | change)
    fate = fate_of(desk.store, desk.keys.state, last_entry_id(desk.store, desk.keys.state))
    assert (fate.state, fate.letter.reason) == ("refused", reason)
    assert words in fate.letter.message
    assert desk.latest("a")["revision"] == 1


def test_a_choice_waits_until_a_worker_has_taken_it(desk):
    def fate():
        return fate_of(desk.store, desk.keys.state, entry_id).state

    (entry_id,) = append(desk.store, [(desk.keys.state, json.dumps(choice(desk.latest("a"))))], sender="tms")
    assert fate() == "waiting"
    desk.update()
    assert fate() == "waiting"
    desk.work()
    assert (fate(), desk.latest("a")["choice"]["sender"]) == ("taken", "tms")


def test_an_answer_from_before_the_upgrade_is_renewed_and_can_then_be_chosen(desk):
    desk.redis.hdel(desk.keys.watch_prefix + "a", "offers")
    desk.play(choice(desk.latest("a")))
    desk.play(choice(desk.latest("a")))
    assert [each["reason"] for each in desk.letters()] == ["outdated_choice"]
    assert (desk.latest("a")["revision"], followed(desk.latest("a"))[1]) == (3, "W3")


def test_closing_ends_one_alarm_and_only_its_own_lamp(desk):
    desk.play(e4.case(1, alarm_id="red", vehicle_id="a", fault=RED, time=e4.at_minute(2)))
    desk.play(close("red", time=e4.at_minute(0)))
    assert "is before the time of the alarm" in desk.letters()[0]["message"]
    desk.play(close("a"), close("a"))
    assert (sorted(open_alarms(desk.store)), vehicles_with_red_lamps(desk.store)) == (["b", "red"], ["a"])
    desk.play(close("red"))
    assert (list(open_alarms(desk.store)), vehicles_with_red_lamps(desk.store)) == (["b"], [])
    assert (len(desk.letters()), len(list(closed_alarms(desk.store)))) == (1, 2)


def test_the_history_tells_what_was_advised_and_chosen_and_how_it_ended(desk):
    first = desk.latest("a")
    desk.play(
        choice(first, "W2", by="Desk 1", note="nearer"),
        choice(first, by="Desk 2"),
        of_truck("breakdown", 3, "a"),
    )
    assert history_of(desk.store, "a").id is None
    desk.play(close("a", by="Desk 1", note="towed"))
    history = history_of(desk.store, "a")
    assert [(each.kind, each.revision, each.by, each.note) for each in history.events] == [
        ("advised", 1, None, None),
        ("chosen", 2, "Desk 1", "nearer"),
        ("refused", None, "Desk 2", None),
        ("broke_down", None, None, None),
        ("advised", 3, None, None),
        ("closed", None, "Desk 1", "towed"),
    ]
    assert [each.text[:17] for each in history.events[:2]] == ["Go to workshop W3", "Go to workshop W2"]
    assert (history.vehicle_id, history.alarm_time.isoformat()) == ("a", e4.at_minute(0))
    assert list(closed_alarms(desk.store)) == [history]
    assert list(closed_alarms(desk.store, history.id)) == []


def test_a_very_long_history_keeps_its_start_and_says_what_is_missing(desk):
    desk.update(*[choice(desk.latest("a"), revision=9, by=str(number)) for number in range(205)])
    desk.work()
    history = history_of(desk.store, "a")
    assert (len(history.events), history.events_left_out) == (200, 6)
    assert (history.events[0].kind, history.events[1].by, history.events[-1].by) == ("advised", "6", "204")


def report_position(bench, update):
    """Without the wait that paces evaluations."""
    bench.update(update)
    bench.redis.zadd(bench.keys.due, {update["vehicle_id"]: 0})
    bench.work()


def test_a_bay_that_was_given_up_stays_so_when_the_truck_turns_up_there(desk):
    made = choice(desk.latest("a"))
    desk.play(made)
    desk.update(*[e4.update(workshop_id=f"W{number}", available=False) for number in range(1, 6)])
    desk.work()
    report_position(desk, position(54, "10-3", 40, "a"))
    assert reserved(desk) == {}
    desk.play(made)
    assert desk.letters()[-1]["reason"] == "outdated_choice"


def test_a_bay_waits_for_the_tow_truck_that_was_called(desk):
    desk.play(truck("c", broken_down=True))
    desk.play(choice(desk.latest("c"), "W3", "stop_and_tow"))
    _, start, end = reserved(desk)["c"]
    desk.play(booking(end, end + 600))
    report_position(desk, position(40, "8-9", 10, "c"))
    assert (reserved(desk), desk.latest("c")["revision"]) == ({"c": ("W3", start, end)}, 2)

    timeline = decision(desk.latest("c"), desk.latest("c")["chosen"])["timeline"]
    tow = next(step for step in timeline if step["kind"] == "tow")
    due = round((datetime.fromisoformat(tow["start"]).timestamp() - START_S) / 60)
    desk.play(booking(end, end + 600, cancelled=True, time=e4.at_minute(41)))
    report_position(desk, position(due + 30, "8-9", 10, "c"))
    assert reserved(desk) == {"c": ("W3", start + 30, end + 30)}


def test_a_truck_whose_alarm_came_at_the_workshop_keeps_its_bay_while_it_stands_there(desk):
    desk.play(truck("c", location={"link_id": "10-3", "offset_km": 40}))
    desk.play(choice(desk.latest("c")))
    report_position(desk, position(60, "10-3", 40, "c"))
    assert reserved(desk) == {"c": ("W3", 0, 120)}


@pytest.mark.parametrize("red_comes", ["before", "while it waits", "while it is worked out"])
def test_a_close_never_puts_out_a_lamp_that_its_sender_cannot_have_seen(desk, red_comes):
    red = truck("a", fault=RED, time=e4.at_minute(20))
    if red_comes == "before":
        desk.play(red | {"remaining_life": "unreadable"})
    desk.update(close("a"))
    settlements = desk.take() if red_comes == "while it is worked out" else []
    if red_comes != "before":
        time.sleep(0.002)  # arrivals are told apart by the millisecond
        desk.admit(red | {"time": e4.at_minute(5)})
    desk.ledger.settle(settlements)
    desk.work()
    assert (sorted(open_alarms(desk.store)), vehicles_with_red_lamps(desk.store)) == (["a", "b"], ["a"])
    assert desk.letters()[-1]["message"].startswith(STOP)
    assert "red stop lamp came on after" in desk.letters()[-1]["message"]
    desk.play(close("a", time=e4.at_minute(21)))
    assert (list(open_alarms(desk.store)), vehicles_with_red_lamps(desk.store)) == (["b"], [])


def test_a_repeat_of_a_closed_red_alarm_lights_no_lamp_and_a_later_one_does(desk):
    red = truck("c", fault=RED)
    desk.play(red, close("c"), red)
    assert vehicles_with_red_lamps(desk.store) == []
    desk.play(red | {"time": e4.at_minute(1)})
    assert vehicles_with_red_lamps(desk.store) == ["c"]


def test_the_printed_answer_is_about_the_chosen_plan(desk):
    desk.play(choice(desk.latest("a"), None, "deliver_first", by="Desk 1", note="Agreed."))
    desk.play(choice(desk.latest("b")))

    def printed(alarm_id):
        console = Console(record=True, width=200, file=io.StringIO())
        print_recommendation(Recommendation.model_validate(desk.latest(alarm_id)), console)
        return " ".join(console.export_text().split())

    text = printed("a")
    assert "Chosen by Desk 1 at 10:01. Note: Agreed. Deliver first" in text
    timeline = text[text.index("Timeline") :]
    assert timeline.index("Serve") < timeline.index("Repair")
    assert "CHOSEN deliver, then W" in text
    assert "PICK W3, then deliver" in text
    assert "A bay is booked at W3 from 10:54 to 12:54." in printed("b")


def test_a_replay_sends_a_refused_close_again_only_if_it_is_named(desk, bench_server):
    def replay(*ids):
        env = {"LIMPHOME_REDIS_URL": bench_server.url}
        return CliRunner().invoke(main, ["dead-letters", "replay", *ids], env=env).stdout

    desk.play(close("c"), truck("c"))
    assert replay() == replay("c") == "Replayed 0 dead letter(s)\n"
    assert replay(last_entry_id(desk.store, desk.keys.dead_letters)) == "Replayed 1 dead letter(s)\n"
