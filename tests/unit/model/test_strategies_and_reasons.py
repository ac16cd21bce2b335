"""No mission, limping, stopping, and the figures that explain a pick, each worked out on E4.

A motorway queue behind a truck that stands for T₁ and then holds traffic up for T₂ costs
300 T₁² + 600 T₁T₂ + 200 T₂² + (600 T₁ + 400 T₂)²/1200. With T₁ = 0 that is 333.3 T₂².
"""

import pytest

from tests.support import e4
from tests.support.answers import recommendation, within_tolerance

TO_W3 = "9 10 3"
TO_W4 = "9 10 3 11 4"
RED = {"code": "ENGINE_OIL", "lamp": "red"}


def limp(speed_kmh, life=e4.ENDLESS_LIFE):
    return [{"speed_kmh": speed_kmh, "remaining_life": life}]


def samples(*values):
    return {"distribution": "samples", "values": list(values), "unit": "km"}


def stops_at(*nodes):
    return "stop_id,node_id\n" + "".join(f"S{node},{node}\n" for node in nodes)


def test_with_no_mission_the_delay_is_the_time_until_repaired(ask):
    table = ask(e4.SITE, e4.breaking_at(110, mission=None))
    assert {row.strategy for row in table.rows} == {"workshop_only"}
    assert (table.baseline.route, table.baseline.delay) == ("9 2", pytest.approx(0.7 + 2))
    assert table.driving(TO_W4).risks == within_tolerance((501.04, 1.1 + 0.2 + 4 / 3 + 4))
    assert "9 10 3 11 4 12 13 5" in table.routes  # node 13 is now like any other


def test_a_slow_truck_costs_the_public_without_breaking_down(ask):
    # 90 km at 50 km/h, T₂ = 1.8 − 0.9. After the repair it drives at full speed.
    table = ask(e4.SITE, e4.sound(limp=limp(50)))
    assert len(table.rows) == 18
    assert table.driving(TO_W3, 50).risks == within_tolerance((270, 1.8 + 2 + 1.4 - 3))
    assert table.driving(TO_W3).risks == pytest.approx((0, 1.3))
    assert table.baseline.speed_kmh is None


def test_limping_is_no_faster_than_the_road_and_free_where_it_is_empty(ask):
    # 20 km of motorway at 90 km/h, T₂ = 0.0222, and 40 km of country road at its own 80.
    row = ask(e4.SITE, e4.sound(limp=limp(90))).driving("9 2", 90)
    assert row.risks == pytest.approx((0.1646, 20 / 90 + 0.5 + 2 + 2.6 - 3), abs=1e-3)


def test_each_run_of_a_limp_has_its_own_queue(ask):
    # At 50 km/h: 20 km of motorway (T₂ = 0.2), 80 km of empty country road, 45 km of motorway (T₂ = 0.45).
    row = ask(e4.SITE, e4.sound(limp=limp(50))).driving("9 2 7 6 1", 50)
    assert row.public == within_tolerance(1000 / 3 * (0.2**2 + 0.45**2))


def test_a_limp_takes_no_flow_from_the_link_that_the_truck_has_left(ask, e4_with):
    # From the end of an empty 8-9, 70 km of busy motorway at 50 km/h: T₂ = 0.7.
    traffic = "link_id,facility_type,time,flow\n,motorway,00:00,1400\n,country,00:00,0\n8-9,,00:00,0\n"
    alarm = e4.sound(location={"link_id": "8-9", "offset_km": 30}, limp=limp(50))
    row = ask(e4_with(traffic=traffic), alarm).driving(TO_W3, 50)
    assert row.public == within_tolerance(1000 / 3 * 0.7**2)


def test_the_limp_goes_on_after_the_delivery(ask):
    # 230 km to the customer, T₂ = 2.3; the motorway on to W5 would add to that, unlike the country road.
    row = ask(e4.SITE, e4.sound(limp=limp(50))).driving("9 10 3 11 4 5 13", 50)
    assert row.risks == within_tolerance((1000 / 3 * 2.3**2, 4.6 - 3))
    assert row.second_route == "12 4"


@pytest.mark.parametrize(
    "life", [e4.normal_life(110, 0.001), e4.normal_life(2.2, 1e-5, "h")], ids=["km", "h"]
)
def test_a_limp_counts_up_to_the_breakdown(ask, life):
    # 110 km at 50 km/h, T₂ = 1.1, and then the breakdown of the paper's Table II.
    row = ask(e4.SITE, e4.sound(limp=limp(50, life))).driving(TO_W4, 50)
    assert row.risks == within_tolerance((403.33 + 501.04, 2.2 + 0.2 + 4 / 3 + 4 + 1.4 - 3))


def test_stopping_is_not_offered_without_lay_bys_or_a_red_lamp(ask):
    table = ask(e4.SITE, e4.case(1, fault={"code": "ENGINE_OIL", "lamp": "amber"}))
    assert "stop_and_tow" not in {row.strategy for row in table.rows}


def test_stopping_here_is_a_breakdown_with_the_lighter_repair(ask, e4_with):
    # W2's tow truck takes 0.8 h to node 8, so T₁ = 0.9. It tows 20 km of motorway (T₂ = 0.467), then 40 more.
    row = ask(e4_with(stops=stops_at(10)), e4.case(1)).tows()["W2"]
    assert row.km == 0
    assert row.risks == within_tolerance((978.59, 0.9 + 2 + 2 + 2.6 - 3))


def test_at_a_lay_by_only_the_tow_holds_traffic_up(ask, e4_with):
    # Node 10 is 0.5 h away. W3's tow truck takes 0.4 h and tows 40 km, T₂ = 0.933.
    row = ask(e4_with(stops=stops_at(10)), e4.sound()).tows("S10")["W3"]
    assert row.route == "9 10"
    assert row.risks == within_tolerance((290.37, 0.5 + 0.4 + 4 / 3 + 2 + 1.4 - 3))


def test_the_truck_can_break_down_on_its_way_to_the_lay_by(ask, e4_with):
    # Half of the time it stops 15 km along 9→10. W3 then gives T₁ = 0.85 and a tow of 55 km, T₂ = 1.283.
    broken = (216.75 + 654.5 + 329.39 + 872.68, 0.35 + 0.85 + 55 / 30 + 4 + 1.4 - 3)
    row = ask(e4_with(stops=stops_at(10)), e4.case(1, remaining_life=samples(35, None))).tows("S10")["W3"]
    assert row.risks == within_tolerance(((290.37 + broken[0]) / 2, (2.633 + broken[1]) / 2))


def test_a_red_lamp_means_stop_whatever_it_costs(ask, e4_with):
    table = ask(e4_with(stops=stops_at(9)), e4.sound(fault=RED))
    assert table.recommended == table.tows()["W2"]  # the lay-by is 20 km away
    assert {row for row in table.rows if not row.ruled_out} == set(table.tows().values())
    # The tow to W3 stays on the motorway, and has the load there 0.2 h sooner.
    assert {row for row in table.rows if row.pareto} == {table.tows()["W2"], table.tows()["W3"]}


def test_a_red_lamp_allows_a_lay_by_within_reach(ask, e4_with):
    # From node 9, W2 tows on the empty country road.
    site = e4_with(stops=stops_at(9, 10), site=e4.settings(red_lamp_max_km=25))
    table = ask(site, e4.sound(fault=RED))
    assert table.recommended == table.tows("S9")["W2"]
    assert table.recommended.risks == within_tolerance((0, 0.2 + 0.5 + 4 / 3 + 2 + 2.6 - 3))


@pytest.mark.parametrize(("max_km", "ruled_out"), [(20, False), (19.9, True)])
def test_a_lay_by_just_at_the_red_lamps_limit_is_within_it(ask, e4_with, max_km, ruled_out):
    site = e4_with(stops=stops_at(9), site=e4.settings(red_lamp_max_km=max_km))
    assert {row.ruled_out for row in ask(site, e4.sound(fault=RED)).tows("S9").values()} == {ruled_out}


def test_a_tow_truck_that_must_pass_a_closure_is_warned_of():
    # The truck stands at the end of its link, so no drive can break down there and raise the warning.
    closures = [e4.update(link_id=link_id, closed=True) for link_id in ("7-8", "9-8")]
    alarm = e4.sound(fault=RED, location={"link_id": "8-9", "offset_km": 30})
    answer = recommendation(e4.SITE, alarm, closures)
    assert "tow_through_closure" in {warning.code for warning in answer.warnings}


@pytest.mark.parametrize(("breakdowns_in_100", "percentile"), [(4, 1.3), (6, 5.033)])
def test_the_95th_percentile_sees_a_breakdown_only_if_likelier_than_5_percent(breakdowns_in_100, percentile):
    life = samples(*[110] * breakdowns_in_100, *[None] * (100 - breakdowns_in_100))
    answer = recommendation(e4.SITE, e4.case(1, remaining_life=life))
    (to_w4,) = [d for d in answer.decisions if d.first_route.nodes == TO_W4.split()]
    assert to_w4.delay_p95_h == within_tolerance(percentile)


def test_arrival_times_are_those_without_a_breakdown():
    answer = recommendation(e4.SITE, e4.case(1))
    pick = answer.decision(answer.recommended)
    times = [pick.workshop_arrival, pick.repaired_at, pick.customer_arrival]
    assert [time.isoformat() for time in times] == [
        f"2026-03-10T{t}:00+01:00" for t in ("10:54", "12:54", "14:18")
    ]


def test_the_price_range_runs_between_the_neighbours_on_the_front():
    # Towards W2: (2.337 − 0.058)/(2.303 − 1.310). Towards delivering: (179.24 − 2.337)/(1.310 − 1.215).
    ratios = recommendation(e4.SITE, e4.case(1)).price_ratio_range
    assert (ratios.min, ratios.max) == pytest.approx((2.295, 1862), rel=0.012)


def test_the_price_range_ends_at_the_nearest_rival(e4_with):
    # W2 is the pick. W3 takes over at 2.295, long before delivering would at (179.24 − 0.058)/1.088.
    site = e4_with(site=e4.settings(public_hour_cost=100, delay_hour_cost=100))
    ratios = recommendation(site, e4.case(1)).price_ratio_range
    assert (ratios.min, ratios.max) == pytest.approx((0, 2.295), rel=0.012)


@pytest.mark.parametrize(("end", "factor", "workshop_id"), [("min", 0.98, "W2"), ("max", 1.02, "W4")])
def test_the_pick_changes_just_outside_its_price_range(e4_with, end, factor, workshop_id):
    ratio = getattr(recommendation(e4.SITE, e4.case(1)).price_ratio_range, end)

    def pick_at(price):
        answer = recommendation(
            e4_with(site=e4.settings(public_hour_cost=1, delay_hour_cost=price)), e4.case(1)
        )
        return answer.decision(answer.recommended).workshop_id

    assert (pick_at(ratio / factor), pick_at(ratio * factor)) == ("W3", workshop_id)


@pytest.mark.parametrize(
    ("life_km", "survives"),
    [
        (100, False),  # W3 is 90 km away, and 70 km reach only W2
        (130, True),  # 91 km still reach W3
    ],
)
def test_whether_the_pick_survives_a_life_30_percent_shorter(life_km, survives):
    answer = recommendation(e4.SITE, e4.breaking_at(life_km))
    assert (answer.decision(answer.recommended).workshop_id, answer.survives_shorter_life) == ("W3", survives)
