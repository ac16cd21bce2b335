"""What the fleet pays, on E4 with the placeholder prices.

The tables are from a separate brute-force integration, and the rest is worked out in the comments.
A sound truck reaches W3 after 90 km and 0.9 h, is repaired in 2 h, and drives on for 140 km and 1.4 h.
"""

import pytest

from tests.support import e4
from tests.support.answers import recommendation, within_money, within_tolerance

TO_W2 = "9 2"
TO_W3 = "9 10 3"
BY_MOTORWAY = "9 10 3 11 4 5 13"
BY_COUNTRY_ROAD = "9 10 3 11 4 12 13"
# First route: public loss, delay, fleet cost, cost.
CASE_1 = {
    TO_W3: (2.337, 1.310, 836.3, 883.1),
    TO_W2: (0.058, 2.303, 1036.5, 1037.7),
    "9 10 3 11 4": (12.655, 1.397, 924.1, 1177.2),
    "9 8 7 2": (1.995, 2.937, 1201.4, 1241.3),
    "9 8 7 6 1": (6.642, 3.439, 1329.3, 1462.2),
    "9 2 7 6 1": (9.414, 3.876, 1446.2, 1634.4),
    "9 10 3 11 4 5": (49.33, 1.601, 1133.0, 2119.6),
    BY_COUNTRY_ROAD: (12.655, 1.838, 3130.0, 3383.1),
    BY_MOTORWAY: (179.24, 1.215, 2831.3, 6416.0),
}
NO_TRAFFIC = "facility_type,time,flow\ncountry,00:00,0\nmotorway,00:00,0\n"


def paid(row):
    return {name: money for name, money in row.items.items() if money}


def with_only(**prices):
    """The text of a site.toml whose [costs] leaves the other prices out."""
    return e4.settings() + "[costs]\n" + "".join(f"{name} = {price}\n" for name, price in prices.items())


def own_mission(**fields):
    return e4.case(1)["mission"] | fields


def test_case_1(ask, e4_with):
    table = ask(e4_with(site=e4.priced()), e4.case(1))
    assert sorted(row.route for row in table.rows) == sorted(CASE_1)
    for route, (public, delay, fleet_cost, cost) in CASE_1.items():
        row = table.driving(route)
        assert row.risks == within_tolerance((public, delay)), route
        assert (row.fleet_cost, row.cost) == within_money((fleet_cost, cost)), route
    assert table.recommended.route == TO_W3
    assert [table.driving(route).second_route for route in (BY_COUNTRY_ROAD, BY_MOTORWAY)] == ["12 4"] * 2


def test_the_items_of_carrying_on_in_case_1(ask, e4_with):
    row = ask(e4_with(site=e4.priced()), e4.case(1)).driving(BY_MOTORWAY)
    assert paid(row) == within_money(
        {
            "delay": 121.5,
            "late_stop": 71.3,
            "breakdown": 1432.3,
            "tow_callout": 322.3,
            "tow_km": 186.5,
            "roadside_hour": 54.6,
            "truck_hour": 475.4,
            "truck_km": 167.4,
        }
    )


def test_the_papers_front_stays_marked_beside_that_of_the_fleets_cost(ask, e4_with):
    table = ask(e4_with(site=e4.priced()), e4.case(1))
    assert table.front == {TO_W2, TO_W3}
    assert table.risk_front == {TO_W2, TO_W3, BY_MOTORWAY}


def test_with_no_costs_the_fleet_pays_for_delay_and_the_fronts_are_one(ask):
    table = ask(e4.SITE, e4.case(1))
    assert paid(table.driving(TO_W3)) == within_money({"delay": 131})
    assert table.front == table.risk_front == {TO_W2, TO_W3, BY_MOTORWAY}


def test_the_items_of_a_planned_repair(ask, e4_with):
    row = ask(e4_with(site=e4.priced()), e4.sound()).driving(TO_W3)
    assert paid(row) == pytest.approx(
        {"delay": 1.3 * 100, "late_stop": 300, "truck_hour": 4.3 * 60, "truck_km": 230 * 0.6}
    )


def test_the_items_of_a_certain_breakdown(ask, e4_with):
    # The paper's Table II: it stands for 0.2 h, is towed 40 km back to W3, and delivers at 18:02.
    row = ask(e4_with(site=e4.priced()), e4.breaking_at(110)).driving(BY_MOTORWAY)
    assert paid(row) == within_money(
        {
            "delay": 5.033 * 100,
            "late_stop": 300,
            "breakdown": 2000,
            "tow_callout": 450,
            "tow_km": 40 * 6,
            "roadside_hour": 0.2 * 100,
            "truck_hour": 8.033 * 60,
            "truck_km": (110 + 140) * 0.6,
        }
    )


def test_a_price_that_is_left_out_is_0(ask, e4_with):
    row = ask(e4_with(site=with_only(tow_km=6)), e4.breaking_at(110)).driving(BY_MOTORWAY)
    assert paid(row) == within_money({"delay": 503.3, "tow_km": 240})


@pytest.mark.parametrize(
    ("road_type", "price"), [("residential", 5), ("living_street", 5), ("unclassified", 5), ("tertiary", 0)]
)
def test_side_streets_cost_extra_when_driven_but_not_when_towed(ask, e4_with, road_type, price):
    # The way to W2 and back has 40 km of them each way, of 310 km in all.
    links = e4.edited("link", {link_id: {"facility_type": road_type} for link_id in ("9-2", "2-9")})
    site = e4_with(site=e4.priced(), link=links)
    driven = ask(site, e4.sound()).driving(TO_W2).items
    towed = ask(site, e4.sound(broken_down=True)).tows()["W2"].items
    assert (driven["side_street_km"], driven["truck_km"]) == pytest.approx((80 * price, 310 * 0.6))
    assert towed["side_street_km"] == pytest.approx(40 * price)


def test_with_no_mission_the_truck_pays_for_its_hours_and_not_for_delay(ask, e4_with):
    # W2 is 60 km and 0.7 h away.
    pick = ask(e4_with(site=e4.priced()), e4.sound(mission=None)).recommended
    assert (pick.route, pick.delay, pick.late_probability) == (TO_W2, pytest.approx(2.7), 0)
    assert paid(pick) == pytest.approx({"truck_hour": 2.7 * 60, "truck_km": 60 * 0.6})


@pytest.mark.parametrize("site", [e4.settings(), e4.priced()], ids=["no costs", "costs"])
@pytest.mark.parametrize(("per_hour", "per_stop"), [(1000, 50), (0, 0)])
def test_a_missions_own_prices_win(ask, e4_with, site, per_hour, per_stop):
    alarm = e4.sound(mission=own_mission(delay_hour_cost=per_hour, late_stop=per_stop))
    items = ask(e4_with(site=site), alarm).driving(TO_W3).items
    assert (items["delay"], items["late_stop"]) == pytest.approx((1.3 * per_hour, per_stop))


@pytest.mark.parametrize(("cell", "price"), [("9000", 9000), ("0", 0), ("", 2000)])
def test_a_faults_own_breakdown_cost_wins(ask, e4_with, cell, price):
    faults = f"code,distribution,mean,unit,breakdown_cost\nP0217,exponential,9,km,{cell}\n"
    table = ask(e4_with(site=e4.priced(), faults=faults), e4.breaking_at(110, fault={"code": "P0217"}))
    assert table.driving(BY_MOTORWAY).items["breakdown"] == pytest.approx(price)


def test_after_the_delivery_the_truck_passes_a_workshop_if_the_next_is_cheaper(ask, e4_with):
    # W5 takes 10 h. W4 is 0.4 h and 40 km beyond it, and the country road to W4 is longer still.
    site = e4_with(site=e4.priced(), workshops=e4.edited("workshops", {"W5": {"repair_h": 10}}))
    row = ask(site, e4.sound()).driving(BY_MOTORWAY)
    assert (row.second_route, row.workshop_id) == ("5 4", "W4")
    assert row.fleet_cost == pytest.approx((2.3 + 0.8 + 2) * 60 + (230 + 80) * 0.6)


@pytest.mark.parametrize("site", [e4.settings(), with_only(late_stop=300)], ids=["no costs", "costs"])
class TestAmongEqualCosts:
    """The roads are empty and the deadline is days away, so every decision is free."""

    @pytest.fixture
    def pick(self, ask, e4_with, site):
        def pick_for(life, **changes):
            alarm = e4.case(
                1, remaining_life=life, mission=own_mission(deadline=e4.at_minute(5000)), **changes
            )
            table = ask(e4_with(site=site, traffic=NO_TRAFFIC), alarm)
            assert {row.cost for row in table.rows} == {0}
            return table.recommended.route, table.recommended.speed_kmh

        return pick_for

    def test_the_least_chance_of_a_tow_wins(self, pick):
        assert pick(e4.normal_life(280, 70)) == (TO_W2, None)

    def test_it_wins_even_at_a_reduced_speed(self, pick):
        limp = [{"speed_kmh": 90, "remaining_life": e4.ENDLESS_LIFE}]
        assert pick(e4.normal_life(280, 70), limp=limp) == (BY_MOTORWAY, 90)

    def test_then_the_ordinary_speed(self, pick):
        # 70 km reach only W2, to deliver after 5.3 h. Limping there would deliver after 2.6 h.
        limp = [{"speed_kmh": 90, "remaining_life": e4.ENDLESS_LIFE}]
        assert pick(e4.normal_life(70, 0.001), limp=limp) == (TO_W2, None)

    def test_then_the_first_to_finish(self, pick):
        # The load is there after 2.3 h, and by the country road after 2.625 h.
        assert pick(e4.ENDLESS_LIFE) == (BY_MOTORWAY, None)


def test_the_price_range_with_costs_runs_between_the_neighbours_on_the_front(e4_with):
    # W2 takes over where a vehicle-hour costs (1036.5 − 836.3)/(2.337 − 0.058). Nothing costs the fleet less.
    ratios = recommendation(e4_with(site=e4.priced()), e4.case(1)).price_ratio_range
    assert (ratios.min, ratios.max) == (pytest.approx(100 / 87.85, rel=0.005), None)


@pytest.mark.parametrize("delay_price", [100, 40])
@pytest.mark.parametrize(("end", "factor", "beyond"), [("min", 0.99, TO_W2), ("max", 1.01, BY_COUNTRY_ROAD)])
def test_the_pick_changes_just_outside_its_price_range(e4_with, delay_price, end, factor, beyond):
    alarm = e4.case(1, mission=own_mission(delay_hour_cost=delay_price))

    def answer_at(ratio):
        site = f"public_hour_cost = {delay_price / ratio}\n{with_only(late_stop=300, truck_hour=10)}"
        return recommendation(e4_with(site=site), alarm)

    def pick_at(ratio):
        answer = answer_at(ratio)
        return " ".join(answer.decision(answer.recommended).first_route.nodes)

    ratio = getattr(answer_at(delay_price / 20).price_ratio_range, end)
    assert (pick_at(ratio / factor), pick_at(ratio * factor)) == (TO_W3, beyond)
