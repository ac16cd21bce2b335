"""The simulation plays events out, so it checks the model's expectations by another road."""

import numpy as np
import pytest

import limphome
from limphome.messages.parse import parse_alarm, parse_update
from limphome.model.amounts import AMOUNT_NAMES
from limphome.simulation.compare import Contest, compare
from limphome.simulation.play import play
from limphome.stages.enrich import enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.state import State, latest, readings_of
from tests.support import e4
from tests.support.answers import within_tolerance
from tests.support.random_sites import random_case

RUNS = 2000
FEATURES = ["turns", "hours", "skills", "live_roads", "limp", "stops", "days"]


def case_of(folder, alarm, updates=()):
    site = limphome.load_site(folder)
    readings = [reading for update in updates for reading in readings_of(site, parse_update(update))]
    return enrich(site, parse_alarm(alarm), State(latest(readings)))


def policies(folder, alarm, life_factor=1):
    return compare([Contest(case_of(folder, alarm)).trial(100, 0, life_factor)]).policies


def assert_every_amount_agrees(made, seed, least_kinds):
    """For one plan of each kind: by strategy, speed, lay-by and the stops before the repair."""
    case = case_of(made.folder, made.alarm, made.updates)
    plans = generate(case).plans
    shares = (np.arange(RUNS) + np.random.default_rng(seed).random(RUNS)) / RUNS
    kinds = {
        (plan.strategy, plan.mode, plan.stopping_place, plan.stops_before_repair): (plan, score.amounts)
        for plan, score in zip(plans, evaluate(case, plans), strict=True)
        if score.possible
    }
    assert len(kinds) >= least_kinds
    for kind, (plan, amounts) in kinds.items():
        # The lives that should fail get draws of their own, so that a rare breakdown is seen too.
        split = float(np.clip(amounts.breakdowns, 1e-9, 1 - 1e-9))
        short = play(case, plan, split * shares)
        long = play(case, plan, split + (1 - split) * shares)
        slack = {"public_h": 0.01 + 0.005 * amounts.public_h, "breakdowns": 1 / RUNS, "tows": 1 / RUNS}
        for name in AMOUNT_NAMES:
            draws = split * short[name] + (1 - split) * long[name]
            # Evenly spread draws err far less than independent ones, so one standard error is room enough.
            room = draws.std() / RUNS**0.5 + slack.get(name, 0.01)
            assert draws.mean() == pytest.approx(getattr(amounts, name), abs=room), (kind, name)


@pytest.mark.parametrize("seed", [400, 401, 402, 403, 404, 405, 407, 408])  # 406 and 409 have no answer
def test_the_means_of_every_strategy_agree_with_the_model(tmp_path, seed):
    made = random_case(tmp_path, seed, nodes=7, features=FEATURES + ["no_mission"] * (seed % 4 == 0))
    assert_every_amount_agrees(made, seed, least_kinds=4)


@pytest.mark.parametrize("seed", range(420, 428))
def test_the_means_of_a_priced_tour_agree_with_the_model(tmp_path, seed):
    made = random_case(tmp_path, seed, nodes=7, features=["costs", "tour", "hours", "limp", "stops"])
    assert_every_amount_agrees(made, seed, least_kinds=5)


@pytest.mark.parametrize("seed", range(430, 433))
@pytest.mark.parametrize("halt", ["red_lamp", "broken_down"])
def test_the_means_of_an_ordered_tow_agree_with_the_model(tmp_path, halt, seed):
    made = random_case(tmp_path, seed, nodes=7, features=["costs", "tour", "hours", halt])
    assert_every_amount_agrees(made, seed, least_kinds=1)


def test_case_1_lies_within_the_confidence_intervals():
    # One 95% interval in twenty misses, and here are five, so they are widened to 99.9%.
    wider = 3.29 / 1.96
    result = compare([Contest(case_of(e4.SITE, e4.case(1))).trial(20_000, seed=0)])
    for name, public_h, delay_h in (("limphome", 2.337, 1.310), ("carry_on", 179.24, 1.215)):
        policy = result.policies[name]
        assert abs(policy.public_time_loss_h.mean - public_h) < wider * policy.public_time_loss_h.margin
        assert abs(policy.mission_delay_h.mean - delay_h) < wider * policy.mission_delay_h.margin
    assert result.best_simple_rule == "nearest_workshop"
    assert abs(result.saving.mean - (1 - 177.74 / 231.46)) < wider * result.saving.margin


def test_the_interval_holds_the_true_mean_about_95_times_in_100():
    contest, true_cost = Contest(case_of(e4.SITE, e4.case(1))), 20 * 179.24 + 100 * 1.215
    costs = [compare([contest.trial(200, seed)]).policies["carry_on"].cost for seed in range(40)]
    errors = np.array([(cost.mean - true_cost) / cost.margin for cost in costs])
    assert np.sum(abs(errors) < 1) >= 35
    assert errors.std() == pytest.approx(1 / 1.96, rel=0.3)


def test_each_rule_on_a_certain_breakdown():
    # Carrying on is the paper's Table II. W2 is nearest, 0.7 h away and 2.6 h from the customer. Stopping at
    # once means 0.9 h standing and a 2 h tow to W2.
    found = policies(e4.SITE, e4.breaking_at(110))
    risks = {name: (p.public_time_loss_h.mean, p.mission_delay_h.mean) for name, p in found.items()}
    assert risks == {
        "limphome": within_tolerance((0, 1.3)),
        "carry_on": within_tolerance((501.04, 5.033)),
        "nearest_workshop": within_tolerance((0, 2.3)),
        "nearest_open_workshop": within_tolerance((0, 2.3)),
        "stop_at_once": within_tolerance((978.59, 4.5)),
    }


@pytest.mark.parametrize(
    ("w2", "delay_h"),
    [
        ({"opening_hours": "Mo-Fr 12:00-20:00"}, 2 + 2 + 2.6 - 3),
        ({"skills": "tyres"}, 0.7 + 0.95 + 2 + 3.15 - 3),  # sent on to W1, by node 7
    ],
)
def test_the_nearest_workshop_may_be_shut_or_unable(e4_with, w2, delay_h):
    site = e4_with(workshops=e4.edited("workshops", {"W2": w2}))
    found = policies(site, e4.sound(fault={"code": "P0217", "skill": "engine"}))
    assert found["nearest_workshop"].mission_delay_h.mean == pytest.approx(delay_h)
    assert found["nearest_open_workshop"].mission_delay_h.mean == pytest.approx(1.3)  # W3


def test_a_rule_that_passes_the_customer_delivers():
    mission = {"customer": {"node": "9"}, "deadline": "2026-03-10T10:00:00+01:00"}
    found = policies(e4.SITE, e4.sound(mission=mission))
    assert found["nearest_workshop"].mission_delay_h.mean == pytest.approx(0.2)


def test_a_shorter_true_life_is_hidden_from_limphome():
    # Told 100 km, it heads for W3 at 90 km, and the truck stops after 70.
    found = policies(e4.SITE, e4.breaking_at(100), life_factor=0.7)
    assert [found[name].breakdown_probability.mean for name in ("limphome", "nearest_workshop")] == [1, 0]


def test_a_one_in_ten_thousand_breakdown_shows_in_the_interval():
    # On the way to W2 only the first 20 km have traffic, and the truck fails there that rarely.
    result = compare([Contest(case_of(e4.SITE, e4.case(1))).trial(10_000, seed=0)])
    public = result.policies["nearest_workshop"].public_time_loss_h
    assert abs(public.mean - 0.058) < 2 * public.margin < 0.058
