"""The paper's scenario, against values from a separate brute-force integration."""

from statistics import mean

import pytest

from tests.support import e4
from tests.support.answers import ask_model, within_tolerance

BY_MOTORWAY = "9 10 3 11 4 5 13"
BY_COUNTRY_ROAD = "9 10 3 11 4 12 13"
# First route: public loss in case 1 and in case 2, delay in both, breakdown probability.
VALUES = {
    "9 2 7 6 1": (9.414, 1.858, 3.876, 0.0269),
    "9 8 7 6 1": (6.642, 3.107, 3.439, 0.0134),
    "9 2": (0.058, 0.048, 2.303, 0.0008),
    "9 8 7 2": (1.995, 1.174, 2.937, 0.0111),
    "9 10 3": (2.337, 1.375, 1.310, 0.0033),
    "9 10 3 11 4": (12.655, 4.337, 1.397, 0.0316),
    "9 10 3 11 4 5": (49.33, 8.007, 1.601, 0.0992),
    BY_MOTORWAY: (179.24, 8.849, 1.215, 0.7161),
    BY_COUNTRY_ROAD: (12.655, 4.337, 1.838, 0.7625),
}
WITH_UPDATES = {
    "9 2 7 6 1": (9.652, 3.886),
    "9 8 7 6 1": (10.697, 3.441),
    "9 10 3": (3.203, 2.810),
    "9 10 3 11 4": (13.521, 1.413),
    "9 10 3 11 4 5": (50.19, 1.618),
    BY_MOTORWAY: (180.10, 1.232),
    BY_COUNTRY_ROAD: (13.521, 1.855),
}


@pytest.mark.parametrize("number", [1, 2])
def test_both_cases(ask, number):
    table = ask(e4.SITE, e4.case(number))
    assert sorted(row.route for row in table.rows) == sorted(VALUES)
    for route, (*public, delay, breakdown_probability) in VALUES.items():
        row = table.driving(route)
        assert row.risks == within_tolerance((public[number - 1], delay)), route
        assert row.breakdown_probability == pytest.approx(breakdown_probability, abs=1e-4), route
    assert table.front == {"9 2", "9 10 3", BY_MOTORWAY}


def test_after_the_delivery_the_country_road_is_safer_than_the_nearer_workshop(ask):
    table = ask(e4.SITE, e4.case(1))
    delivering = {
        row.route: (row.second_route, row.workshop_id) for row in table.rows if row.route.endswith("13")
    }
    assert delivering == {BY_MOTORWAY: ("12 4", "W4"), BY_COUNTRY_ROAD: ("12 4", "W4")}


def test_the_pick_and_the_baseline_of_case_1(ask):
    table = ask(e4.SITE, e4.case(1))
    pick, baseline = table.recommended, table.baseline
    assert (pick.strategy, pick.route, pick.workshop_id) == ("workshop_first", "9 10 3", "W3")
    assert (pick.km, pick.hours, pick.second_route) == (90, pytest.approx(0.9), "11 4 5 13")
    assert (baseline.strategy, baseline.route) == ("deliver_first", BY_MOTORWAY)
    assert pick.late_probability == pytest.approx(1)
    assert baseline.late_probability == pytest.approx(0.2375, abs=1e-4)


def test_case_1_with_the_updates(ask):
    table = ask(e4.SITE, e4.case(1), e4.updates())
    assert table.routes == set(WITH_UPDATES)
    for route, risks in WITH_UPDATES.items():
        assert table.driving(route).risks == within_tolerance(risks), route
    assert table.front == {"9 10 3", "9 10 3 11 4", BY_MOTORWAY}


def test_whole_tow_changes_only_the_country_road(ask, e4_with):
    table = ask(e4_with(site=e4.settings(towing_loss="whole_tow")), e4.case(1))
    for route, (public, _, delay, _) in VALUES.items():
        expected = 62.47 if route == BY_COUNTRY_ROAD else public
        assert table.driving(route).risks == within_tolerance((expected, delay)), route


def test_table_2_of_the_paper(ask):
    # The truck stops at 11:06, 20 km past W3, whose tow truck is there at 11:18. The 40 km tow ends at 12:38
    # and holds traffic up for 40 × (1/30 − 1/100) = 0.933 h. The queue grows by 600 an hour to 120, by 400 an
    # hour to 493.3, and drains at 600 an hour: 12 + 286.2 + 202.8 = 501.0 vehicle-hours.
    # After 4 h of repair and 1.4 h of driving the truck delivers at 18:02.
    row = ask(e4.SITE, e4.breaking_at(110)).driving(BY_MOTORWAY)
    assert row.risks == pytest.approx((501.04, 5 + 2 / 60), rel=2e-4)
    assert (row.breakdown_probability, row.late_probability) == pytest.approx((1, 1))


def test_the_sweep_of_52_alarms():
    tables = [ask_model(e4.SITE, alarm) for alarm in e4.sweep()]
    fronts = [[row for row in table.rows if row.pareto] for table in tables]
    assert all({row.strategy for row in front} == {"workshop_first", "deliver_first"} for front in fronts)
    steepest = [max(row.public / row.delay for row in front) for front in fronts]
    assert (min(steepest), max(steepest)) == pytest.approx((142, 160), abs=0.6)

    def mean_cost(choose):
        return mean(20 * choose(table).public + 100 * choose(table).delay for table in tables)

    def nearest_workshop(table):
        # From node 11, W3 and W4 are equally near. The rule takes the first.
        to_workshops = [row for row in table.rows if row.strategy == "workshop_first"]
        return min(to_workshops, key=lambda row: (round(row.hours, 6), row.workshop_id))

    assert mean_cost(lambda table: table.recommended) == pytest.approx(255, abs=0.6)
    assert mean_cost(nearest_workshop) == pytest.approx(287, abs=0.6)
    assert mean_cost(lambda table: table.baseline) == pytest.approx(3610, abs=2)
