"""Tows to a workshop that the fleet chooses, on E4.

The truck is 20 km before node 9. W2's tow truck reaches it after 0.9 h, and tows at 30 km/h.
"""

import pytest

from tests.support import e4
from tests.support.answers import recommendation, within_money, within_tolerance

RED = {"code": "ENGINE_OIL", "lamp": "red"}
# Of each workshop: the km of the tow, and the hours from there to the customer.
TOWS = {"W1": (125, 3.15), "W2": (60, 2.6), "W3": (90, 1.4), "W4": (150, 0.8), "W5": (190, 0.4)}


@pytest.mark.parametrize(
    ("changes", "by_w2", "by_w3"),
    [({"fault": RED}, 4.5, 4.3), ({"broken_down": True}, 6.5, 6.3)],
    ids=["red lamp", "broken down"],
)
def test_the_reference_delays(ask, changes, by_w2, by_w3):
    tows = ask(e4.SITE, e4.case(1, **changes)).tows()
    assert (tows["W2"].delay, tows["W3"].delay) == within_tolerance((by_w2, by_w3))


def test_the_links_own_rescuer_comes_whatever_the_destination():
    answer = recommendation(e4.SITE, e4.case(1, fault=RED))
    stands = [decision.timeline[0] for decision in answer.decisions if decision.strategy == "stop_and_tow"]
    assert [(stand.kind, stand.end.isoformat()) for stand in stands] == [("stand", e4.at_minute(54))] * 5
    assert all("W2" in stand.text for stand in stands)


def test_each_workshop_is_a_decision(ask):
    delays = {workshop: row.delay for workshop, row in ask(e4.SITE, e4.case(1, fault=RED)).tows().items()}
    assert delays == pytest.approx(
        {workshop: 0.9 + km / 30 + 2 + onward_h - 3 for workshop, (km, onward_h) in TOWS.items()}, abs=1e-5
    )


def test_a_workshop_with_no_tow_truck_is_a_destination_but_an_unusable_one_is_not(ask, e4_with):
    changes = {"W3": {"can_tow": "false"}, "W4": {"available": "false"}, "W5": {"skills": "tyres"}}
    table = ask(
        e4_with(workshops=e4.edited("workshops", changes)), e4.case(1, fault=RED | {"skill": "engine"})
    )
    assert table.tows().keys() == {"W1", "W2", "W3"}


def test_the_tow_passes_a_shut_workshop_for_an_open_one(ask, e4_with):
    # At night the motorway is nearly empty, and W2 is shut for days.
    site = e4_with(workshops=e4.edited("workshops", {"W2": {"opening_hours": "Sa 08:00-17:00"}}))
    pick = ask(site, e4.case(1, fault=RED, time="2026-03-10T01:00:00+01:00")).recommended
    assert (pick.strategy, pick.workshop_id) == ("stop_and_tow", "W3")


def test_a_tow_in_time_pays_for_no_breakdown(ask, e4_with):
    row = ask(e4_with(site=e4.priced()), e4.case(1, fault=RED)).tows()["W3"]
    assert row.breakdown_probability == 0
    assert {item: cost for item, cost in row.items.items() if cost} == within_money(
        {
            "delay": 4.3 * 100,
            "late_stop": 300,
            "tow_callout": 450,
            "tow_km": 90 * 6,
            "roadside_hour": 0.9 * 100,
            "truck_hour": 7.3 * 60,
            "truck_km": 140 * 0.6,
        }
    )


def test_standing_at_a_lay_by_is_free(ask, e4_with):
    # Node 10 is 50 km away and 40 km from W3.
    site = e4_with(site=e4.priced(), stops="stop_id,node_id\nS10,10\n")
    items = ask(site, e4.sound()).tows("S10")["W3"].items
    assert (items["roadside_hour"], items["tow_km"], items["truck_km"]) == pytest.approx(
        (0, 40 * 6, 190 * 0.6)
    )


def test_a_truck_that_has_broken_down_can_only_be_towed_from_where_it_is(ask, e4_with):
    alarm = e4.case(1, broken_down=True)
    del alarm["remaining_life"]
    table = ask(e4_with(site=e4.priced(), stops="stop_id,node_id\nS9,9\n"), alarm)
    assert set(table.rows) == set(table.tows().values())
    assert [(row.breakdown_probability, row.items["breakdown"]) for row in table.rows] == [(1, 2000)] * 5
    assert table.baseline.workshop_id == "W2"


def test_a_breakdown_on_the_way_is_still_towed_off_the_road_soonest(ask):
    # 10 km before node 9, W2 comes in 1 h and tows 50 km to itself, though by W3 the load would be sooner.
    row = ask(e4.SITE, e4.breaking_at(10)).driving("9 10 3")
    assert row.delay == within_tolerance(0.1 + 1 + 50 / 30 + 4 + 2.6 - 3)
