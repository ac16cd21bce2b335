"""Awkward alarms that have right answers, and those that have none.

On E4's motorway by day, a queue grows by 600 vehicles an hour behind a standing truck and by 400 behind a
tow, and then drains at 600. A tow holds traffic up for 1/30 − 1/100 h a km.
"""

import math

import pytest

import limphome
from limphome.model.arrays import kernel
from tests.support import e4
from tests.support.answers import ask_model, recommendation, within_tolerance

BY_MOTORWAY = "9 10 3 11 4 5 13"
WORKSHOPS = ["W1", "W2", "W3", "W4", "W5"]


def on(from_node, to_node, offset_km):
    return {"from_node": from_node, "to_node": to_node, "offset_km": offset_km}


def mission(deadline, node="13"):
    return {"customer": {"node": node}, "deadline": deadline}


def test_the_link_ends_at_a_workshop(ask):
    # 10 km to W3, 2 h of repair and 1.4 h onward is 3.5 h, of which 3 are in time.
    row = ask(e4.SITE, e4.sound(location=on("10", "3", 30))).driving("3")
    assert (row.workshop_id, row.km, row.delay) == ("W3", 10, pytest.approx(0.5))


def test_a_truck_at_the_workshop_door_cannot_break_down_on_the_way(ask):
    row = ask(e4.SITE, e4.case(1, location=on("10", "3", 40))).driving("3")
    assert (row.km, row.public, row.breakdown_probability, row.delay) == (0, 0, 0, pytest.approx(0.4))


def test_the_link_ends_at_the_customer(ask):
    # Every path starts at the customer, so none can reach a workshop first.
    table = ask(e4.SITE, e4.sound(location=on("5", "13", 10)))
    assert [(row.strategy, row.route, row.km, row.delay) for row in table.rows] == [
        ("deliver_first", "13", 30, 0)
    ]
    assert table.recommended.workshop_id == "W5"  # no risk on either road, so the earlier arrival decides


def test_a_workshop_at_the_customer_is_reached_by_delivering(ask):
    table = ask(e4.SITE, e4.case(1, mission=mission("2026-03-10T13:00:00+01:00", node="3")))
    row = table.driving("9 10 3")
    assert (row.strategy, row.workshop_id, row.second_route) == ("deliver_first", "W3", "")
    assert row.public == within_tolerance(2.337)  # the same road as in case 1
    assert {row.workshop_id for row in table.rows if row.strategy == "workshop_first"} == {"W1", "W2"}


def test_two_workshops_at_one_node_are_two_decisions(ask, e4_with):
    site = e4_with(workshops=e4.edited("workshops", {"W1": {"node_id": "3", "repair_h": 1}}))
    delays = {row.workshop_id: row.delay for row in ask(site, e4.sound()).rows if row.route == "9 10 3"}
    assert delays == pytest.approx({"W1": 0.3, "W3": 1.3})


def test_the_deadline_has_passed(ask):
    # Every outcome of 9 10 3 was late already, so a deadline 5 h earlier adds 5 h.
    alarm = e4.case(1, mission=mission("2026-03-10T08:00:00+01:00"))
    table = ask(e4.SITE, alarm)
    assert table.driving("9 10 3").risks == within_tolerance((2.337, 6.310))
    assert [row.late_probability for row in table.rows] == pytest.approx([1] * 9)


def test_arriving_on_the_stroke_of_the_deadline_is_not_late(ask):
    row = ask(e4.SITE, e4.sound(mission=mission("2026-03-10T12:18:00+01:00"))).driving(BY_MOTORWAY)
    assert (row.delay, row.late_probability) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize(
    "life",
    [
        e4.normal_life(110, 1e-9),
        e4.normal_life(110 / 1.609344, 1e-4, "mi"),
        e4.normal_life(1.1, 1e-6, "h"),
        {"distribution": "lognormal", "mean": 110, "std": 1e-6, "unit": "km"},
        {"distribution": "weibull", "shape": 1e6, "scale": 110, "unit": "km"},
        {"distribution": "samples", "values": [110], "unit": "km"},
        {"distribution": "samples", "values": [0, 0, 1.1], "unit": "h"},
    ],
    ids=str,
)
def test_a_nearly_certain_life_gives_table_2(ask, life):
    table = ask(e4.SITE, e4.case(1, remaining_life=life))
    assert table.driving(BY_MOTORWAY).risks == pytest.approx((501.04, 5.0333), rel=2e-4)
    assert table.driving("9 10 3").risks == pytest.approx((0, 1.3))


def test_a_nearly_certain_breakdown_at_a_node_is_shared_by_both_links(ask):
    # At the end of 10→3, W3's tow truck drives 40 km out and 40 back: 0.8 h standing and no tow, so a queue
    # of 480 and 384 vehicle-hours. At the start of 3→11 nothing stands, but the tow is 60 km: 1.4 h, a queue
    # of 560 and 653.3 vehicle-hours.
    table = ask(e4.SITE, e4.breaking_at(90))
    assert table.driving("9 10 3").public == within_tolerance(384 / 2)
    assert table.driving("9 10 3 11 4").public == within_tolerance((384 + 653.3) / 2)


@pytest.mark.parametrize(
    "life",
    [
        e4.normal_life(1e7, 1e3),
        {"distribution": "lognormal", "mean": 1e12, "std": 1e11, "unit": "h"},
        {"distribution": "weibull", "shape": 3, "scale": 1e9, "unit": "mi"},
        {"distribution": "exponential", "mean": 1e15, "unit": "km"},
        e4.ENDLESS_LIFE,
    ],
    ids=str,
)
def test_a_life_far_longer_than_any_route_means_carry_on(ask, life):
    table = ask(e4.SITE, e4.case(1, remaining_life=life))
    assert table.recommended.route == BY_MOTORWAY
    assert table.recommended.risks == pytest.approx((0, 0), abs=1e-6)
    assert table.driving("9 10 3").risks == pytest.approx((0, 1.3), abs=1e-6)


def test_a_normal_life_is_conditioned_on_being_positive(ask):
    # N(20, 40) has 30.85% below zero, and 53.28% between 0 and the 60 km to W2.
    row = ask(e4.SITE, e4.case(1, remaining_life=e4.normal_life(20, 40))).driving("9 2")
    assert row.breakdown_probability == pytest.approx(0.5328 / (1 - 0.3085), abs=2e-4)


def test_a_null_sample_counts_as_a_survivor(ask):
    life = {"distribution": "samples", "values": [110, None, None, None], "unit": "km"}
    row = ask(e4.SITE, e4.case(1, remaining_life=life)).driving(BY_MOTORWAY)
    assert (*row.risks, row.late_probability) == pytest.approx((501.04 / 4, 5.0333 / 4, 0.25), rel=2e-4)


def rush(start, end):
    """traffic.csv for a motorway that is empty but for 1400 vehicles an hour between two whole hours."""
    points = [
        (f"{start - 1:02}:59", 0),
        (f"{start:02}:00", 1400),
        (f"{end:02}:00", 1400),
        (f"{end:02}:01", 0),
    ]
    rows = "".join(f"motorway,{time},{flow}\n" for time, flow in points)
    return f"facility_type,time,flow\ncountry,00:00,0\n{rows}"


@pytest.mark.parametrize(
    ("time", "deadline", "busy"),
    [
        # The breakdown comes after 1.1 h and its queue lasts under 2 h. Each deadline is 3 real hours on.
        pytest.param("2026-03-10T23:55:00+01:00", "2026-03-11T02:55:00+01:00", (1, 3), id="midnight"),
        pytest.param(
            "2026-03-29T01:55:00+01:00", "2026-03-29T05:55:00+02:00", (4, 6), id="clocks go forward"
        ),
        pytest.param("2026-10-25T02:55:00+02:00", "2026-10-25T04:55:00+01:00", (3, 5), id="clocks go back"),
    ],
)
def test_traffic_follows_the_local_clock_and_delay_the_real_one(ask, e4_with, time, deadline, busy):
    alarm = e4.breaking_at(110, time=time, mission=mission(deadline))
    row = ask(e4_with(traffic=rush(*busy)), alarm).driving(BY_MOTORWAY)
    assert row.risks == within_tolerance((501.04, 5.0333))


def test_the_profile_is_linear_across_midnight(ask, e4_with):
    # Both files describe the same traffic, and the queue lasts from 23:06 until past midnight.
    traffic = "facility_type,time,flow\ncountry,00:00,0\nmotorway,22:00,1800\nmotorway,02:00,1000\n"
    alarm = e4.breaking_at(110, time="2026-03-10T22:00:00+01:00")
    implied = ask(e4_with(traffic=traffic), alarm).driving(BY_MOTORWAY).public
    spelt_out = ask(e4_with(traffic=traffic + "motorway,00:00,1400\n"), alarm).driving(BY_MOTORWAY).public
    assert implied == pytest.approx(spelt_out)
    assert implied > 400


def test_a_queue_can_empty_and_form_again_while_the_truck_stands(ask, e4_with):
    # W3 takes 3.8 h to set out, so the truck stands from 11:06 to 15:06. Twice the flow ramps from 200 up to
    # 1400 and back. Each queue reaches 30 on the way up (1 vehicle-hour) and 270 on the plateau (60), is back
    # at 270 when the flow is 200 again (58), and drains at 600 an hour (60.75).
    times = {"11:24": 200, "11:36": 1400, "12:00": 1400, "12:12": 200}
    times |= {"13:24": 200, "13:36": 1400, "14:00": 1400, "14:12": 200}
    traffic = "link_id,time,flow\n" + "".join(f"3-11,{time},{flow}\n" for time, flow in times.items())
    only_w3 = {name: {"can_tow": "false"} for name in WORKSHOPS} | {"W3": {"tow_dispatch_h": 3.8}}
    site = e4_with(traffic=traffic, workshops=e4.edited("workshops", only_w3))
    assert ask(site, e4.breaking_at(110)).driving(BY_MOTORWAY).public == within_tolerance(2 * 179.75)


def test_a_flow_beyond_capacity_is_capped_and_says_so(e4_with):
    # At the cap of 1900 the queue grows to 220, then to 1060, and drains at 100 an hour: 22 + 597.3 + 5618.
    site = e4_with(traffic="facility_type,time,flow\ncountry,00:00,0\nmotorway,00:00,5000\n")
    assert ask_model(site, e4.breaking_at(110)).driving(BY_MOTORWAY).public == within_tolerance(6237.3)
    warnings = recommendation(site, e4.breaking_at(110)).warnings
    assert any("95%" in warning.message for warning in warnings)
    assert not any("95%" in warning.message for warning in recommendation(e4.SITE, e4.case(1)).warnings)


def test_of_two_equally_quick_rescues_the_shorter_tow_wins(ask, e4_with):
    # For 4→5, W4 needs 0 + 1.333 h and W5 0.4 + 0 h, so a dispatch time of 14/15 h at W5 makes a tie.
    # From 20 km along, W5 gives 1.533 h standing and 0.467 h held: a queue of 920, then 1106.7.
    site = e4_with(workshops=e4.edited("workshops", {"W5": {"tow_dispatch_h": 14 / 15}}))
    assert ask(site, e4.breaking_at(170)).driving(BY_MOTORWAY).public == within_tolerance(
        705.3 + 472.9 + 1020.6
    )


@pytest.mark.parametrize(
    ("updates", "reason", "words"),
    [
        ([e4.update(workshop_id=name, available=False) for name in WORKSHOPS], "no_workshop", "available"),
        ([e4.update(workshop_id=name, can_tow=False) for name in WORKSHOPS], "no_tow", "tow"),
        (
            [e4.update(link_id=link, closed=True) for link in ("9-10", "9-8", "9-2")],
            "no_route",
            "no way to the customer or any available workshop",
        ),
        (
            [e4.update(link_id="6-1", closed=True)]
            + [e4.update(workshop_id=name, available=False) for name in ("W2", "W3", "W4", "W5")],
            "no_route",
            "no way to any available workshop",
        ),
    ],
)
def test_an_alarm_with_no_answer_is_told_why(updates, reason, words):
    with pytest.raises(limphome.MessageError, match=words) as refusal:
        ask_model(e4.SITE, e4.case(1), updates)
    assert refusal.value.reason == reason


def test_a_workshop_with_no_way_back_to_the_customer_is_not_offered(ask, e4_with):
    links = (e4.SITE / "link.csv").read_text(encoding="utf-8").splitlines(keepends=True)
    table = ask(e4_with(link="".join(line for line in links if not line.startswith("1-6"))), e4.case(1))
    assert {row.workshop_id for row in table.rows} == {"W2", "W3", "W4", "W5"}
    assert all(math.isfinite(row.public + row.delay) for row in table.rows)


def test_a_kernel_that_cannot_be_kept_on_disk_still_runs():
    # numba finds no cache folder for a function with no file, just as on a read-only disk.
    assert kernel(eval("lambda x: 2 * x"))(21) == 42
