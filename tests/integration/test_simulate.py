"""`limphome simulate`, as a user runs it."""

import json

import pytest
from click.testing import CliRunner

from limphome.cli.main import main
from tests.support import e4


def simulate(*arguments, alarms=None, site=e4.SITE):
    lines = "".join(f"{json.dumps(alarm)}\n" for alarm in alarms or [e4.case(1)])
    return CliRunner().invoke(
        main, ["simulate", "--site", str(site), "-", "--runs", "200", *arguments], lines
    )


@pytest.fixture(scope="module")
def priced(tmp_path_factory):
    return e4.copy_site(tmp_path_factory.mktemp("priced"), site='currency = "EUR"\n' + e4.priced())


def rows(result):
    return [" ".join(line.split()) for line in result.stdout.splitlines()]


def test_a_tours_items_add_up_to_its_fleet_cost(priced):
    result = simulate("--json", "--runs", "20000", alarms=[e4.tour()], site=priced)
    policies = json.loads(result.stdout)["policies"]
    # Both are from a separate integration: stop 1 and then W3, and W2 at once.
    assert policies["limphome"]["fleet_cost"]["mean"] == pytest.approx(484.6, abs=5)
    assert policies["nearest_workshop"]["fleet_cost"]["mean"] == pytest.approx(1832.0, abs=5)
    for policy in policies.values():
        items = policy["fleet_cost_items"]
        assert set(items) == {"delay", "van_callout", "spare_truck", *e4.PLACEHOLDER_COSTS}
        assert sum(item["mean"] for item in items.values()) == pytest.approx(policy["fleet_cost"]["mean"])


def test_the_table_has_each_policys_cost_item_by_item(priced):
    shown = rows(simulate(alarms=[e4.tour(remaining_life=e4.ENDLESS_LIFE)], site=priced))
    # Only stopping at once needs a tow: 60 km to W2, at 6 a km.
    assert {"Tow call-out 0 0 0 0 450", "Towing 0 0 0 0 360", "Costs are in EUR."} <= set(shown)
    assert not [row for row in shown if row.startswith("Side streets")]


def test_a_site_with_no_costs_has_no_items_to_show():
    assert "item by item" not in simulate().stdout


def test_a_truck_that_has_broken_down_is_compared_with_a_tow_alone(priced):
    alarms = [e4.tour(broken_down=True)]
    shown = simulate(alarms=alarms, site=priced)
    assert "Breakdown 2,000 2,000" in rows(shown)
    assert "carry on" not in shown.stdout.lower()
    comparison = json.loads(simulate("--json", alarms=alarms, site=priced).stdout)
    assert (comparison["broken_down_alarms"], comparison["best_simple_rule"]) == (1, "stop_at_once")


def test_broken_down_trucks_among_others_are_counted(priced):
    result = simulate(alarms=[e4.tour(broken_down=True), e4.case(1)], site=priced)
    assert "1 of the trucks had already broken down" in result.stdout


def test_the_table_names_every_policy_and_the_saving():
    # limphome goes to W3 for a delay of 1.3 h. The nearest workshop costs 2.3 h.
    result = simulate(alarms=[e4.breaking_at(110)])
    assert result.exit_code == 0
    for words in ("limphome", "Carry on", "Nearest workshop", "Nearest open, with the skill", "Stop at once"):
        assert words in result.stdout
    assert "Best simple rule: nearest workshop. limphome saves 43.5 ± 0.0% of its cost." in result.stdout


def test_an_ascii_terminal_gets_the_table_too():
    arguments = ["simulate", "--site", str(e4.SITE), "-", "--runs", "200"]
    result = CliRunner(charset="ascii").invoke(main, arguments, json.dumps(e4.breaking_at(110)))
    assert (result.exit_code, "saves 43.5 +/- 0.0%" in result.stdout) == (0, True)


def test_the_seed_decides_the_draws_and_the_order_of_alarms_does_not():
    alarms = [e4.case(1), e4.case(2)]
    first = simulate("--json", alarms=alarms).stdout
    assert json.loads(first)["alarms"] == 2
    assert simulate("--json", alarms=alarms[::-1]).stdout == first
    assert simulate("--json", "--seed", "1", alarms=alarms).stdout != first


def test_state_updates_apply():
    # With W2 gone, the nearest is W3 and its wait of 1.5 h.
    result = simulate("--json", "--state", str(e4.SITE / "updates.jsonl"), alarms=[e4.sound()])
    assert json.loads(result.stdout)["policies"]["nearest_workshop"]["mission_delay_h"]["mean"] == 2.8


def test_a_rule_that_costs_nothing_leaves_no_saving_to_state():
    assert json.loads(simulate("--json", alarms=[e4.sound()]).stdout)["saving"] is None
    assert "carry on. It costs nothing." in simulate(alarms=[e4.sound()]).stdout


def test_a_bad_alarm_is_reported_and_the_others_are_played_once_each():
    bad = e4.case(1, alarm_id="bad", location={"link_id": "nowhere", "offset_km": 0})
    result = simulate("--json", alarms=[bad, e4.case(1), e4.case(1)])
    assert (result.exit_code, json.loads(result.stdout)["alarms"]) == (2, 1)
    assert "line 1, alarm bad: location.link_id" in result.stderr


def test_the_answers_warnings_are_passed_on():
    result = simulate("--json", alarms=[e4.sound(mission=None)])
    assert "no_mission" in {warning["code"] for warning in json.loads(result.stdout)["warnings"]}


@pytest.mark.parametrize(
    "option",
    [
        ("--runs", "1"),
        ("--runs", "1000000000"),
        ("--seed", "-1"),
        ("--life-factor", "0"),
        ("--life-factor", "nan"),
    ],
)
def test_an_option_out_of_range_is_named(option):
    result = simulate(*option)
    assert result.exit_code == 2
    assert option[0] in result.stderr


def test_a_red_lamp_says_why_the_rules_can_look_cheaper():
    red = e4.case(1, fault={"code": "OIL", "lamp": "red"})
    assert "ignore a red stop lamp" in simulate(alarms=[red]).stdout
    assert "ignore a red stop lamp" not in simulate().stdout
