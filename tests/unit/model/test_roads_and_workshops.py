"""Turns, vehicle limits, live roads, opening hours and skills, each worked out on E4.

The truck is at 10:00 20 km before node 9, with 3 h to its deadline. A sound one reaches W3 after 0.9 h, is
repaired in 2 h and drives on for 1.4 h: a delay of 1.3 h. One that fails after 110 km stands 20 km along
3→11 and loses the public 501.04 vehicle-hours and its mission 5.033 h. A motorway queue behind a truck that
stands for T₁ and then holds traffic up for T₂ costs 300 T₁² + 600 T₁T₂ + 200 T₂² + (600 T₁ + 400 T₂)²/1200.
"""

import pytest

import limphome
from tests.support import e4
from tests.support.answers import ask_model, within_tolerance

TO_W3 = "9 10 3"
TO_W4 = "9 10 3 11 4"
TOWED_BY_W3 = 501.04
TOWED_BY_W4 = 1421.04  # 60 km out to node 3 and 20 back, T₁ = 0.8; the tow is again 40 km, T₂ = 0.933
ENGINE_FAULT = {"code": "P0217", "skill": "engine"}


def only_turns(*turns):
    rows = [
        f"{n},{inbound.split('-')[1]},{inbound},{outbound}\n" for n, (inbound, outbound) in enumerate(turns)
    ]
    return "mvmt_id,node_id,ib_link_id,ob_link_id\n" + "".join(rows)


def workshops(**changes):
    return e4.edited("workshops", changes)


def test_a_banned_turn_removes_its_routes(ask, e4_with):
    table = ask(e4_with(movement=only_turns(("8-9", "9-10"))), e4.sound())
    assert {row.route[:4] for row in table.rows} == {"9 10"}


def test_a_tow_may_not_turn_back_where_that_is_banned(ask, e4_with):
    # W3's tow would have to go round by node 4 and take 3 h. W4 takes 0.6 + 1 h.
    row = ask(e4_with(movement=only_turns(("3-11", "11-4"))), e4.breaking_at(110)).driving(TO_W4)
    assert row.risks == within_tolerance((TOWED_BY_W4, 1.1 + 0.8 + 4 / 3 + 4 + 0.8 - 3))


def test_a_call_out_must_be_able_to_turn_into_the_link(ask, e4_with):
    # W4's tow truck cannot turn back at node 3 either, and does so at node 10: T₁ = 1.6.
    site = e4_with(movement=only_turns(("3-11", "11-4"), ("11-3", "3-10")))
    assert ask(site, e4.breaking_at(110)).driving(TO_W4).public == within_tolerance(
        768 + 896 + 174.2 + 1481.5
    )


def test_the_first_move_after_a_stop_is_free(ask, e4_with):
    table = ask(e4_with(movement=only_turns(("9-2", "2-7"), ("5-13", "13-12"))), e4.sound())
    assert table.driving("9 2").delay == pytest.approx(0.7 + 2 + 2.6 - 3)
    assert table.driving("9 10 3 11 4 5 13").second_route == "5"


@pytest.mark.parametrize(
    ("limit", "vehicle", "delay"),
    [
        # Kept off 5→13, the repaired truck takes 90 km of country road: 0.6 + 1.125 h from W3.
        ({"max_height_m": 3.8}, {"height_m": 4}, 1.625),
        ({"max_weight_t": 20}, {"weight_t": 30}, 1.625),
        ({"max_height_m": 4, "max_weight_t": 30}, {"height_m": 4, "weight_t": 30}, 1.3),
        ({"max_height_m": 3.8}, {}, 1.3),
    ],
)
def test_vehicle_limits_bind_before_and_after_the_repair(ask, e4_with, limit, vehicle, delay):
    table = ask(e4_with(link=e4.edited("link", {"5-13": limit})), e4.sound(vehicle=vehicle))
    assert table.driving(TO_W3).delay == pytest.approx(delay)
    assert ("9 10 3 11 4 5 13" in table.routes) == (delay == 1.3)


def test_vehicle_limits_bind_the_tow(ask, e4_with):
    site = e4_with(link=e4.edited("link", {"11-3": {"max_height_m": 3.8}}))
    row = ask(site, e4.breaking_at(110, vehicle={"height_m": 4})).driving(TO_W4)
    # It breaks down at 1.1 h, and W4 has it in 0.8 + 4/3 h. After the repair, 80 km are left.
    assert row.risks == within_tolerance((TOWED_BY_W4, 1.1 + 0.8 + 4 / 3 + 4 + 0.8 - 3))


def test_a_top_speed_slows_the_truck_but_not_its_rescue(ask):
    table = ask(e4.SITE, e4.breaking_at(110, vehicle={"max_speed_kmh": 80}))
    assert table.driving(TO_W3).risks == pytest.approx((0, 90 / 80 + 2 + 140 / 80 - 3))
    assert table.driving(TO_W4).risks == within_tolerance(
        (TOWED_BY_W3, 110 / 80 + 0.2 + 4 / 3 + 4 + 140 / 80 - 3)
    )


def test_a_closure_reroutes_the_truck(ask):
    table = ask(e4.SITE, e4.sound(), [e4.update(link_id="4-5", closed=True)])
    assert table.driving(TO_W3).delay == pytest.approx(0.9 + 2 + 1.725 - 3)
    assert table.baseline.route == "9 10 3 11 4 12 13"


def test_a_truck_may_leave_its_own_closed_link(ask):
    table = ask(e4.SITE, e4.sound(), [e4.update(link_id="8-9", closed=True)])
    assert table.driving(TO_W3).delay == pytest.approx(1.3)


def test_a_tow_truck_that_avoids_a_closure_wins(ask):
    # 15 km along 9→10. W3 is quicker, but 3→10 is closed. From W2, T₁ = 0.5 + 0.15. The tow takes 45 km of
    # motorway, T₂ = 1.05, then 40 km of country road.
    row = ask(e4.SITE, e4.breaking_at(35), [e4.update(link_id="3-10", closed=True)]).driving(TO_W3)
    assert row.risks == within_tolerance((1303.5, 0.35 + 0.65 + 85 / 30 + 4 + 2.6 - 3))


def test_a_tow_truck_passes_a_closure_if_there_is_no_other_way(ask):
    # W3's tow would need 11→3, and so does every other call-out. W4's tow truck passes, as it has no load.
    closure = e4.update(link_id="11-3", closed=True)
    row = ask(e4.SITE, e4.breaking_at(110), [closure]).driving(TO_W4)
    assert row.risks == within_tolerance((TOWED_BY_W4, 5.033))


def test_a_call_out_through_a_closure_still_meets_live_speeds(ask):
    # As above, but 4→11 takes 0.6 h, not 0.3, so T₁ = 1.1.
    updates = [e4.update(link_id="11-3", closed=True), e4.update(link_id="4-11", speed_kmh=50)]
    row = ask(e4.SITE, e4.breaking_at(110), updates).driving(TO_W4)
    assert row.risks == within_tolerance((363 + 616 + 174.2 + 889.8, 5.333))


def test_a_banned_turn_can_send_the_fastest_route_through_a_node_twice(ask, e4_with):
    # The truck must turn off to node 2 and come back: 20 + 80 km in 1.2 h, and 2.1 h more to the customer.
    baseline = ask(e4_with(movement=only_turns(("8-9", "9-2"))), e4.sound()).baseline
    assert (baseline.route, baseline.delay) == ("9 2 9 10 3 11 4 5 13", pytest.approx(0.3))


@pytest.mark.parametrize(
    ("reading", "delay"),
    [
        ({"speed_kmh": 50}, 1.7),  # 40 km take 0.8 h, not 0.4
        ({"speed_kmh": 130}, 1.3),
        ({"speed_kmh": 50, "valid_until": "2026-03-10T10:01:00+01:00"}, 1.7),
        ({"speed_kmh": 50, "valid_until": "2026-03-10T09:59:00+01:00"}, 1.3),
        ({"closed": True, "valid_until": "2026-03-10T09:59:00+01:00"}, 1.3),
    ],
)
def test_a_live_road_counts_if_in_force_at_the_alarm(ask, reading, delay):
    table = ask(e4.SITE, e4.sound(), [e4.update(link_id="10-3", **reading)])
    assert table.driving(TO_W3).delay == pytest.approx(delay)


def test_a_tow_holds_nobody_up_where_all_crawl(ask):
    # At 20 km/h, 11→3 takes the tow 1.5 h and adds nothing to T₂, which is that of the first 10 km: 0.233.
    row = ask(e4.SITE, e4.breaking_at(110), [e4.update(link_id="11-3", speed_kmh=20)]).driving(TO_W4)
    assert row.risks == within_tolerance((88.81, 1.1 + 0.2 + 1 / 3 + 1.5 + 4 + 1.4 - 3))


def test_a_live_flow_ends_at_valid_until(ask, e4_with):
    # The reading of no traffic hardly fades. It ends at 11:18, just as the standing does, so T₁ counts for
    # nothing: 333.3 T₂².
    site = e4_with(site=e4.settings(traffic_fade_h=100))
    reading = e4.update(link_id="3-11", flow=0, valid_until="2026-03-10T11:18:00+01:00")
    assert ask(site, e4.breaking_at(110), [reading]).driving(TO_W4).public == within_tolerance(290.37)


def test_a_later_run_starts_when_the_tow_really_enters_it(ask, e4_with):
    # 30 km along the empty 12→13, at 12:26. W5's tow truck takes 1.34 h, and the last 15 km 0.5 h, so the tow
    # enters 13→5 at 14:16, just after its traffic has begun. There T₁ = 0 and T₂ = 0.933.
    traffic = "link_id,time,flow\n13-5,14:14,0\n13-5,14:15,1400\n13-5,19:00,1400\n13-5,19:01,0\n"
    site = e4_with(site=e4.settings(towing_loss="whole_tow"), traffic=traffic)
    assert ask(site, e4.breaking_at(225)).driving("9 10 3 11 4 12 13").public == within_tolerance(290.37)


def test_case_1_waits_for_w3_to_open(ask, e4_with):
    # The truck arrives at 10:54 and waits 1.1 h.
    site = e4_with(workshops=workshops(W3={"opening_hours": "Mo-Fr 12:00-20:00"}))
    assert ask(site, e4.case(1)).driving(TO_W3).delay == pytest.approx(2.41, abs=0.005)


@pytest.mark.parametrize(
    ("opening_hours", "delay"),
    [
        ("Mo-Fr 12:00-20:00", 2.9),  # waits until 12:30, repaired at 14:30
        ("Mo-Fr 08:00-12:00", 21.8),  # works from 11:24 to 12:00, and on Wednesday until 09:24
        ("Mo-Fr 08:00-11:00,11:15-17:00", 1.8),  # the wait runs on through the break
        ("Mo-Fr 08:00-12:00,13:00-17:00", 2.8),  # the repair does not
        ("Mo 08:00-17:00", 6 * 24 - 1.1),  # next Monday at 10:30, and 1.4 h onward
    ],
)
def test_opening_then_the_wait_then_repair_while_open(ask, e4_with, opening_hours, delay):
    site = e4_with(workshops=workshops(W3={"opening_hours": opening_hours, "wait_h": 0.5}))
    assert ask(site, e4.sound()).driving(TO_W3).delay == pytest.approx(delay)


def test_a_shut_workshop_still_tows(ask, e4_with):
    # The tow ends at 12:38, and the repair runs from 14:00 to 18:00.
    site = e4_with(workshops=workshops(W3={"opening_hours": "Mo-Fr 14:00-20:00"}))
    assert ask(site, e4.breaking_at(110)).driving(TO_W4).risks == within_tolerance(
        (TOWED_BY_W3, 18 + 1.4 - 13)
    )


def test_the_pick_passes_a_shut_workshop_for_an_open_one(ask, e4_with):
    shut = {"opening_hours": "Sa 08:00-17:00"}
    site = e4_with(workshops=workshops(W2=shut, W3=shut))
    assert ask(site, e4.case(1, remaining_life=e4.normal_life(220, 20))).recommended.route == TO_W4


def test_a_workshop_that_never_opens_neither_repairs_nor_tows(ask, e4_with):
    table = ask(e4_with(workshops=workshops(W3={"opening_hours": "off"})), e4.breaking_at(110))
    assert TO_W3 not in table.routes
    assert table.driving(TO_W4).public == within_tolerance(TOWED_BY_W4)


def test_a_workshop_without_the_skill_neither_repairs_nor_tows(ask, e4_with):
    site = e4_with(workshops=workshops(W3={"skills": "tyres"}, W4={"skills": "tyres;engine"}))
    table = ask(site, e4.breaking_at(110, fault=ENGINE_FAULT))
    assert {row.workshop_id for row in table.rows} == {"W1", "W2", "W4", "W5"}
    assert table.driving(TO_W4).public == within_tolerance(TOWED_BY_W4)
    assert TO_W3 in ask(site, e4.breaking_at(110)).routes


def test_another_workshop_tows_if_no_skilled_one_can(ask, e4_with):
    # W3's tow truck comes as before, and tows the same 40 km forward to W4.
    tyres = {"skills": "tyres"}
    site = e4_with(workshops=workshops(W1=tyres, W2=tyres, W3=tyres, W4={"can_tow": "false"}, W5=tyres))
    row = ask(site, e4.breaking_at(110, fault=ENGINE_FAULT)).driving(TO_W4)
    assert row.risks == within_tolerance((TOWED_BY_W3, 1.1 + 0.2 + 4 / 3 + 4 + 0.8 - 3))


def test_a_skill_that_nobody_has_is_named(e4_with):
    site = e4_with(workshops=workshops(**{f"W{n}": {"skills": "tyres"} for n in range(1, 6)}))
    with pytest.raises(limphome.MessageError, match="engine") as refusal:
        ask_model(site, e4.case(1, fault=ENGINE_FAULT))
    assert refusal.value.reason == "no_workshop"


def test_the_fault_table_sets_the_repair_times_and_the_skill(ask, e4_with):
    faults = (
        "code,distribution,mean,unit,repair_h,breakdown_repair_h,skill\nP0217,exponential,9,km,1,6,engine\n"
    )
    site = e4_with(faults=faults, workshops=workshops(W2={"skills": "tyres"}))
    table = ask(site, e4.breaking_at(110, fault={"code": "P0217"}))
    assert (table.driving(TO_W3).delay, table.driving(TO_W4).delay) == within_tolerance((0.3, 7.033))
    assert "9 2" not in table.routes
