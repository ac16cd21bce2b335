"""The bounded search with spares and hours, against every plan that is made of fastest routes."""

import random

import numpy as np
import pytest

import limphome
from limphome.messages.parse import parse_alarm
from limphome.model.search import bounded
from limphome.model.search.fastest import workshop_choices
from limphome.model.strategies.drive import driving_plan
from limphome.model.strategies.spare import spare_plan
from limphome.stages.enrich import enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.state import State
from tests.support import e4
from tests.support.answers import within_money

NODES = [str(node) for node in range(1, 14)]
SEEDS = range(12)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A workshop at each node of E4, of which some are slow or shut, and three spares."""
    rng = random.Random(1)
    shops = [
        f"W{node},{node},{rng.choice([1, 3, 9])},12,{rng.choice(['', '', '06:00-11:00', '16:00-23:00'])}"
        for node in NODES
    ]
    folder = e4.copy_site(
        tmp_path_factory.mktemp("site"),
        site=e4.priced(spare_truck=150, truck_hour=10),
        workshops="\n".join(["workshop_id,node_id,repair_h,breakdown_repair_h,opening_hours", *shops]),
        spares="spare_id,node_id,ready_h,handover_h\nS1,12,0,0.2\nS2,1,1,0.5\nS3,11,3,0.1\n",
    )
    return limphome.load_site(folder)


def drawn_alarm(seed):
    rng = random.Random(seed)
    stops = [
        {"customer": {"node": node}, "deadline": e4.at_minute(rng.randrange(60, 900)), "service_h": 0.5}
        for node in rng.sample(NODES, rng.choice([1, 3, 4]))
    ]
    driver = {"rules": rng.choice(["eu", "us"])} | {
        clock: rng.uniform(0, most_h)
        for clock, most_h in (("until_break_h", 2), ("driving_left_h", 5), ("duty_left_h", 10))
    }
    life = e4.normal_life(rng.choice([120, 400, 900]), 70)
    return e4.case(1, mission={"stops": stops}, driver=driver, remaining_life=life)


def least_cost_by_fastest_routes(site, alarm):
    case = enrich(site, parse_alarm(alarm), State())
    situation = case.situation
    plans = [
        driving_plan(situation, 0, itinerary)
        for choice in workshop_choices(situation, 0)
        for itinerary in choice.itineraries(np.arange(len(choice.workshops), dtype=np.int32))
    ]
    spares = range(len(situation.spares.trucks) if situation.spares else 0)
    plans += filter(None, [spare_plan(situation, plan, spare) for plan in plans for spare in spares])
    return min(situation.prices.cost(score.amounts) for score in evaluate(case, plans) if score.possible)


def pick_of(site, alarm, updates=()):
    answer = limphome.decide(site, alarm, updates, search="bounded")
    return answer.decision(answer.recommended)


@pytest.mark.parametrize("seed", SEEDS)
def test_its_bounds_alone_find_the_best_of_them(site, seed, monkeypatch):
    least_effort = bounded.Effort(workshops=1, repair_points=0, front=1, fastest=1)
    monkeypatch.setattr(bounded, "ON_A_SMALL_NETWORK", least_effort)
    alarm = drawn_alarm(seed)
    assert pick_of(site, alarm).cost == within_money(least_cost_by_fastest_routes(site, alarm))
