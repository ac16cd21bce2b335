"""Choices of a spare or a van, and the updates of spares and drivers, on a real store."""

import pytest

from limphome.pipeline.store.readings import unmatched_readings
from limphome.pipeline.store.sites import publish_site
from limphome.pipeline.store.snapshots import decode_readings
from tests.support import e4
from tests.support.desk import choice, clock, close, decision, truck
from tests.support.e4 import position
from tests.support.vans_and_spares import MENDABLE, driver_update, e4_site, spare_update


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("one-spare")
    return e4_site(folder, spares=["S1,4,0.25,0.5"], vans=["W2"], workshops={"W2": {"bays": 1}})


@pytest.fixture
def desk(bench, site):
    """Trucks a and b are both advised to meet the one spare at W3."""
    publish_site(bench.store, site)
    bench.play(truck("a", fault=MENDABLE), truck("b"))
    bench.latest = lambda alarm_id: bench.answers(alarm_id)[-1]
    assert [advised(bench.latest(name))["spare_id"] for name in "ab"] == ["S1", "S1"]
    return bench


def advised(answer):
    return decision(answer, answer["recommended"])


def offered_spares(answer):
    return {each["spare_id"] for each in answer["decisions"]} - {None}


def reserved(bench):
    readings = decode_readings(text.decode() for text in bench.redis.hgetall(bench.keys.readings).values())
    held = {each.key: each.value for each in readings if each.type == "reservation"}
    return {alarm_id: (value["spare_id"], value["workshop_id"]) for alarm_id, value in held.items()}


def with_the_spare(answer, workshop_id="W3"):
    relieved = [each for each in answer["decisions"] if each["spare_id"]]
    return choice(answer | {"decisions": relieved}, workshop_id)


def test_a_chosen_spare_is_offered_to_no_other_truck_until_its_alarm_closes(desk):
    desk.play(with_the_spare(desk.latest("a")), truck("c"))
    assert reserved(desk) == {"a": ("S1", None)}
    assert desk.latest("a")["choice"]["bay"] is None
    assert desk.latest("b")["revision_reason"] == "Spare truck S1 has been reserved for another truck."
    assert [offered_spares(desk.latest(name)) for name in "abc"] == [{"S1"}, set(), set()]
    desk.play(close("a"))
    assert (reserved(desk), set(desk.due())) == ({}, {"b"})  # which has only just been planned again
    assert advised(desk.latest("c"))["spare_id"] == "S1"
    desk.play(e4.update(workshop_id="W5", wait_h=0.1))
    assert desk.latest("b")["revision_reason"].startswith("Spare truck S1 can now take the load.")


def test_of_two_choices_that_are_computed_at_once_only_one_gets_the_spare(desk):
    desk.update(*(with_the_spare(desk.latest(name)) for name in "ab"))
    settlements = desk.take()
    assert len(settlements) == 2
    desk.ledger.settle(settlements)
    desk.work()
    assert reserved(desk) == {"a": ("S1", None)}
    assert [letter["reason"] for letter in desk.letters()] == ["already_booked"]
    assert (desk.latest("b")["chosen"], offered_spares(desk.latest("b"))) == (None, set())


def test_a_choice_holds_its_bay_and_its_spare_and_another_choice_gives_up_either(desk):
    desk.play(with_the_spare(desk.latest("a"), "W2"))
    assert reserved(desk) == {"a": ("S1", "W2")}
    alone = [each for each in desk.latest("a")["decisions"] if not each["spare_id"]]
    desk.play(choice(desk.latest("a") | {"decisions": alone}, "W2"))
    assert reserved(desk) == {"a": (None, "W2")}


def test_a_van_takes_no_bay(desk):
    desk.play(choice(desk.latest("a"), "W2", "stop_and_repair"))
    answer = desk.latest("a")
    assert decision(answer, answer["chosen"])["strategy"] == "stop_and_repair"
    assert (answer["choice"]["bay"], reserved(desk)) == (None, {})
    assert [each["strategy"] for each in answer["decisions"]].count("stop_and_repair") == 1


def test_a_chosen_spare_is_on_its_way_while_the_truck_drives(desk):
    desk.play(with_the_spare(desk.latest("a")), position(42, "10-3", 20, "a"))
    desk.play(e4.update(workshop_id="W5", wait_h=0.1, time=e4.at_minute(42)))
    assert desk.latest("a")["revision"] == 2
    desk.play(with_the_spare(desk.latest("a")) | {"time": e4.at_minute(42)})
    answer = desk.latest("a")
    assert (answer["revision"], clock(answer["planned_from"])) == (3, "10:42")
    assert clock(decision(answer, answer["chosen"])["customer_arrival"]) == "12:48"


def test_a_chosen_spare_that_drops_out_ends_the_choice(desk):
    desk.play(with_the_spare(desk.latest("a")), spare_update(2, available=False))
    answer = desk.latest("a")
    assert (answer["chosen"], answer["warnings"][0]["code"], reserved(desk)) == (None, "choice_failed", {})


def test_a_spares_update_makes_due_the_alarms_that_have_a_load(desk):
    desk.play(truck("empty", mission=None))
    desk.update(spare_update(1, ready_h=0.3))
    assert desk.due() == {"a": 0, "b": 0}
    desk.work()
    desk.update(spare_update(2, location={"node": "11"}))
    assert set(desk.due()) == {"a", "b"}
    assert min(desk.due().values()) > 0


def test_a_spare_that_leaves_the_map_is_not_offered(desk):
    desk.play(spare_update(1, location={"lat": 40, "lon": 5}), truck("c"))
    assert [letter["reason"] for letter in desk.letters()] == ["invalid_location"]
    assert offered_spares(desk.latest("c")) == set()


def test_a_drivers_update_reaches_its_trucks_alarms_and_later_ones(desk):
    desk.play(driver_update(0, "a", until_break_h=0.5), driver_update(0, "c", driving_left_h=4), truck("c"))
    assert "a break of 45 min at 10:30" in desk.latest("a")["revision_reason"]
    assert desk.latest("b")["revision"] == 1
    assert desk.latest("c")["inputs"]["driver"]["driving_left_h"] == 4


def test_the_updates_of_a_spare_that_a_new_site_lacks_are_named(desk, site, tmp_path):
    desk.play(spare_update(1, ready_h=1))
    assert unmatched_readings(desk.store, site) == []
    assert [each.key for each in unmatched_readings(desk.store, e4_site(tmp_path))] == ["S1"]
