"""What `simulate`'s policies do with a van, a spare, a driver's hours and bays, in case 1."""

import json

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from limphome.simulation.compare import Contest, compare
from tests.support import e4
from tests.unit.model.test_simulation import case_of

FAULT = {"code": "P0217"}


def site_with_van(e4_with, share):
    columns = "code,distribution,mean,unit,roadside_repair_h,roadside_share"
    faults = f"{columns}\nP0217,exponential,100,km,1.5,{share}\n"
    return e4_with(faults=faults, workshops=e4.edited("workshops", {"W2": {"has_van": "true"}}))


def compared(site, *alarms, updates=(), runs=100):
    return compare([Contest(case_of(site, alarm, updates)).trial(runs, seed=0) for alarm in alarms])


def delays_h(comparison):
    return {name: policy.mission_delay_h.mean for name, policy in comparison.policies.items()}


def test_a_van_fails_as_often_as_its_share_says(e4_with):
    # The delay is 1.7 h if it succeeds and 6.9 h if not.
    policies = compared(site_with_van(e4_with, 0.8), e4.sound(fault=FAULT), runs=4000).policies
    delay_h = policies["call_the_van"].mission_delay_h
    assert abs(delay_h.mean - 2.74) < 2 * delay_h.margin < 0.2
    assert policies["stop_at_once"].mission_delay_h.mean == pytest.approx(4.5)


def test_the_van_is_a_rule_only_where_one_can_come_and_elsewhere_that_rule_tows(e4_with):
    site = site_with_van(e4_with, 1)
    assert "call_the_van" not in compared(site, e4.sound()).policies
    both = compared(site, e4.sound(), e4.sound(fault=FAULT))
    assert delays_h(both)["call_the_van"] == pytest.approx((4.5 + 1.7) / 2)


def test_a_broken_down_truck_is_compared_with_the_van_and_the_tow(e4_with, tmp_path):
    site = site_with_van(e4_with, 1)
    (site / "site.toml").write_text(e4.settings(public_hour_cost=0.01), encoding="utf-8")
    (tmp_path / "alarm.json").write_text(json.dumps(e4.case(fault=FAULT, broken_down=True)), encoding="utf-8")
    arguments = ["simulate", "--site", str(site), str(tmp_path / "alarm.json"), "--runs", "100"]
    output = CliRunner().invoke(main, arguments).output
    assert "Tow to the" in output
    assert "Best simple rule: call the van. limphome saves 0.0" in output


def test_only_limphome_sends_a_spare(e4_with):
    # By W3 the spare is there at 12:48, before the deadline. The rules take W2, and wait for the repair.
    site = e4_with(spares="spare_id,node_id,ready_h\nX,4,0.25\n")
    delays = delays_h(compared(site, e4.breaking_at(110)))
    assert (delays["limphome"], delays["nearest_workshop"]) == pytest.approx((0, 2.3))
    assert delays["carry_on"] == pytest.approx(5.033, abs=0.01)


def test_the_rules_obey_the_clocks_and_know_when_they_will_arrive(e4_with):
    # W2 is 0.7 h away and shuts at 11:00, so after the break the nearest open one is W3.
    site = e4_with(workshops=e4.edited("workshops", {"W2": {"opening_hours": "Mo-Fr 07:00-11:00"}}))
    delays = delays_h(compared(site, e4.sound(driver={"rules": "eu", "until_break_h": 0.5})))
    assert delays["carry_on"] == pytest.approx(2.3 + 0.75 - 3)
    assert delays["nearest_open_workshop"] == pytest.approx(0.9 + 0.75 + 2 + 1.4 - 3)


def test_a_rule_waits_for_a_bay(e4_with):
    # At W2 from 10:42, the repair would run into the booking, so it starts at 13:00.
    site = e4_with(workshops=e4.edited("workshops", {"W2": {"bays": 1}}))
    booking = {"type": "booking", "booking_id": "B", "workshop_id": "W2", "time": e4.at_minute(-5)}
    booking |= {"start": e4.at_minute(120), "end": e4.at_minute(180)}
    delays = delays_h(compared(site, e4.sound(), updates=[booking]))
    assert delays["nearest_workshop"] == pytest.approx(3 + 2 + 2.6 - 3)
