"""Tours on E4 with the placeholder prices.

The table is from a separate brute-force integration, and the rest is worked out in the comments.
From 10:00 the truck drives 0.5 h to node 10, 0.4 h more to W3, 0.3 h to node 11, 0.3 h to W4, 0.4 h to W5
and 0.4 h to node 13, all at 100 km/h.
"""

import pytest

from tests.support import e4
from tests.support.answers import recommendation, within_money, within_tolerance

TO_W3 = "9 10 3"
TO_W4 = "9 10 3 11 4"
BY_MOTORWAY = "9 10 3 11 4 5 13"


@pytest.fixture
def site(e4_with):
    return e4_with(site=e4.priced())


def stop(node, by=None, not_before=None, service_h=0):
    """Its times are minutes after 10:00."""
    times = {"deadline": by, "earliest": not_before}
    given = {name: e4.at_minute(minute) for name, minute in times.items() if minute is not None}
    return {"customer": {"node": node}, "service_h": service_h, **given}


def sound_tour(*stops, **changes):
    return e4.sound(mission={"stops": list(stops)}, **changes)


def life_of(amount, unit="km"):
    return {"distribution": "samples", "values": [amount], "unit": unit}


def test_the_reference_tour(ask, site):
    table = ask(site, e4.tour())
    expected = [
        (table.after(1, TO_W3), "workshop_between", 2.337, 0.021, 0.003, 484.6),
        (table.after(0, "9 2"), "workshop_first", 0.058, 3.508, 1, 1832.0),
        (table.after(2, TO_W4), "workshop_between", 12.655, 0.722, 1, 997.5),
        (table.baseline, "deliver_first", 294.85, 1.075, 0.238, 2032.6),
    ]
    for row, strategy, public, delay, late, fleet_cost in expected:
        assert row.strategy == strategy
        assert row.risks == within_tolerance((public, delay)), row
        assert row.late_probability == pytest.approx(late, abs=0.001), row
        assert row.fleet_cost == within_money(fleet_cost), row
    assert table.recommended == table.after(1, TO_W3)


def test_the_baseline_goes_on_to_the_nearest_workshop_and_the_cheapest_way_on_is_listed_too(ask, site):
    table = ask(site, e4.tour())
    cheapest = table.after(3, BY_MOTORWAY)
    assert (table.baseline.route, table.baseline.second_route) == (BY_MOTORWAY, "5")
    assert cheapest.second_route == "12 4"
    assert cheapest.cost < table.baseline.cost


def test_the_routes_part_at_the_workshop(ask, site):
    row = ask(site, e4.tour()).after(1, TO_W3)
    assert (row.km, row.hours, row.second_route) == (90, pytest.approx(0.9), "11 4 5 13")


def test_one_stop_with_a_deadline_is_a_plain_mission(ask, site):
    assert ask(site, e4.case(1, mission={"stops": [stop("13", by=180)]})) == ask(site, e4.case(1))


def test_a_window_makes_the_truck_wait(ask, site):
    # It is at node 11 at 11:12, waits until 12:30, leaves at 13:00 and is at node 13 at 14:06.
    alarm = sound_tour(stop("11", not_before=150, service_h=0.5), stop("13", by=240))
    row = ask(site, alarm).baseline
    assert row.delay == pytest.approx(0.1)
    assert row.items["truck_hour"] == pytest.approx((4.1 + 0.4 + 2) * 60)


def test_a_repair_that_fits_into_the_wait_delays_nothing(ask, site):
    # By W3 the truck is at node 11 at 13:12. It leaves at 14:00, and its day ends 1.1 h later.
    alarm = sound_tour(stop("11", not_before=240, by=240), stop("13", by=310))
    pick = ask(site, alarm).recommended
    assert (pick.route, pick.after_stops, pick.delay) == (TO_W3, 0, 0)
    assert pick.fleet_cost == pytest.approx(5.1 * 60 + 230 * 0.6)


def test_delays_add_up_and_each_late_stop_is_paid_for(ask, site):
    # Node 10 at 10:30 is 0.25 h late, node 11 at 11:42 is in time, and node 13 at 12:48 is 0.8 h late.
    alarm = sound_tour(stop("10", by=15, service_h=0.5), stop("11", by=120), stop("13", by=120))
    row = ask(site, alarm).baseline
    assert (row.delay, row.late_probability, row.items["late_stop"]) == pytest.approx((1.05, 1, 600))


def test_service_that_runs_past_the_deadline_is_not_late_but_takes_the_trucks_time(ask, site):
    row = ask(site, sound_tour(stop("13", by=260, service_h=3))).driving(TO_W3)
    assert (row.delay, row.items["truck_hour"]) == pytest.approx((0, (4.3 + 3) * 60))


def test_a_stop_with_no_deadline_is_never_late(ask, site):
    table = ask(site, e4.case(1, mission={"stops": [stop("10"), stop("13")]}))
    assert {(row.delay, row.late_probability, row.items["late_stop"]) for row in table.rows} == {(0, 0, 0)}


def test_a_breakdown_delays_only_the_stops_that_are_left(ask, site):
    # Table II, 0.25 h later for the first stop: repaired at W3 at 16:53. Node 11 is reached at 17:11 and
    # node 13 at 18:47.
    row = ask(site, e4.tour(remaining_life=life_of(110))).baseline
    assert row.risks == within_tolerance((501.04, 3 + 11 / 60 + 3 + 17 / 60))
    assert row.items["late_stop"] == pytest.approx(600)


@pytest.mark.parametrize(("life_h", "chance"), [(1.45, 1), (1.55, 0)])
def test_standing_does_not_wear_a_life_in_hours(ask, site, life_h, chance):
    # W4 is 1.5 h of driving away, and 3.3 h by the clock.
    row = ask(site, e4.tour(remaining_life=life_of(life_h, "h"))).after(2, TO_W4)
    assert row.breakdown_probability == chance


def test_the_drive_to_a_workshop_does_not_touch_the_next_stop(ask, site):
    rows = ask(site, e4.tour()).rows
    in_reach = [{row.workshop_id for row in rows if row.after_stops == served} for served in range(3)]
    assert in_reach == [{"W1", "W2"}, {"W1", "W2", "W3"}, {"W1", "W2", "W3", "W4", "W5"}]
    assert not any("13" in row.route.split() for row in rows if row.after_stops == 2)


def test_passing_a_later_stop_does_not_serve_it(ask, site):
    # The truck passes node 10 at 10:30, is at node 11 at 11:12 and back at node 10 at 11:54.
    row = ask(site, sound_tour(stop("11"), stop("10", by=60))).baseline
    assert (row.route, row.delay) == ("9 10 3 11 3 10", pytest.approx(0.9))


def test_two_stops_at_one_node_are_served_in_turn_with_no_repair_between(ask, site):
    # The second is reached when the first is done, at 11:00.
    table = ask(site, sound_tour(stop("10", by=45, service_h=0.5), stop("10", by=45), stop("13")))
    assert {row.after_stops for row in table.rows} == {0, 2, 3}
    assert table.after(2, TO_W3).delay == pytest.approx(0.25)


def test_a_workshop_at_a_stops_node_repairs_after_that_stop(ask, site):
    # The truck serves node 3 from 10:54 to 11:24, is repaired by 13:24 and is at node 13 at 14:48.
    table = ask(site, sound_tour(stop("3", by=60, service_h=0.5), stop("13", by=240)))
    row = table.after(1, TO_W3)
    assert (row.workshop_id, row.km, row.delay) == ("W3", 90, pytest.approx(0.8))
    assert "W3" not in {row.workshop_id for row in table.rows if row.after_stops == 0}


def test_a_truck_that_is_towed_to_a_stops_node_serves_it_after_the_repair(ask, site):
    # It stands for 0.9 h, is towed for 3 h and repaired in 4 h.
    row = ask(site, sound_tour(stop("3", by=60), broken_down=True)).tows()["W3"]
    assert (row.delay, row.items["truck_km"]) == pytest.approx((6.9, 0))


@pytest.mark.parametrize(
    ("service_h", "public"), [(0, 1000 / 3 * 0.9**2), (0.5, 1000 / 3 * (0.5**2 + 0.4**2))]
)
def test_standing_at_a_stop_ends_the_queue_behind_a_slow_truck(ask, site, service_h, public):
    # At 50 km/h the 50 km to node 10 hold traffic for 0.5 h, and the 40 km on to W3 for 0.4 h.
    limp = [{"speed_kmh": 50, "remaining_life": e4.ENDLESS_LIFE}]
    table = ask(site, sound_tour(stop("10", service_h=service_h), stop("13"), limp=limp))
    assert table.driving(TO_W3, 50).public == within_tolerance(public)


def test_50_stops(ask, site):
    # To and fro between nodes 10 and 3, which are 0.4 h apart. Every deadline is at 10:00.
    table = ask(site, sound_tour(*[stop(node, by=0) for node in ["10", "3"] * 25]))
    carrying_on_h = sum(0.5 + 0.4 * before for before in range(50))
    assert {row.after_stops for row in table.rows} == set(range(51))
    assert (table.baseline.delay, table.baseline.items["late_stop"]) == pytest.approx((carrying_on_h, 15_000))
    # A repair at W3 after 20 of them makes each of the other 30 another 2 h late.
    assert table.after(20, "9" + " 10 3" * 10).delay == pytest.approx(carrying_on_h + 60)


def test_the_timeline_of_a_tour(site):
    answer = recommendation(site, e4.tour())
    (to_w4,) = [d for d in answer.decisions if (d.first_route.nodes, d.after_stops) == (TO_W4.split(), 2)]
    assert [(entry.kind, f"{entry.end:%H:%M}", entry.stop, entry.late_h) for entry in to_w4.timeline] == [
        ("drive", "10:30", 1, None),
        ("serve", "10:45", 1, 0),
        ("drive", "11:27", 2, None),
        ("wait", "12:30", 2, None),
        ("serve", "13:00", 2, 0),
        ("drive", "13:18", None, None),
        ("repair", "15:18", None, None),
        ("drive", "16:06", 3, None),
        ("serve", "16:36", 3, 0.6),
    ]
