"""Checks of the model on one mixed site. Each returns the names of what it met."""

import numpy as np
import pytest

import limphome
from limphome.model.amounts import AMOUNT_NAMES
from limphome.simulation.play import play
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from tests.support.logbook import SLACK_H, breaches, hours_between
from tests.support.random_sites import mixed_case
from tests.unit.model.test_against_reference import assert_agreement
from tests.unit.model.test_simulation import case_of

RUNS = 2000
SEARCHES = ("exhaustive", "bounded")


def answer_to(case, search):
    """None if the alarm is refused."""
    try:
        site = limphome.load_site(case.folder)
        return limphome.decide(site, case.alarm, case.updates, search=search, all_decisions=True)
    except limphome.MessageError:
        return None


def agrees_with_the_reference(folder, seed):
    assert_agreement(mixed_case(folder, seed))
    return {"site"}


def agrees_with_the_simulation(folder, seed):
    """In every amount, for one plan of each kind."""
    made = mixed_case(folder, seed)
    try:
        case = case_of(made.folder, made.alarm, made.updates)
        plans = generate(case).plans
    except limphome.MessageError:
        return {"refusal"}
    kinds = {
        (plan.strategy, plan.mode, plan.stopping_place, plan.stops_before_repair, plan.spare is None): (
            plan,
            score,
        )
        for plan, score in zip(plans, evaluate(case, plans), strict=True)
        if score.possible
    }
    shares = (np.arange(RUNS) + np.random.default_rng(seed).random(RUNS)) / RUNS
    for kind, (plan, score) in kinds.items():
        amounts = score.amounts
        # The lives that should fail, and a van that does, get draws of their own.
        fails = float(np.clip(amounts.breakdowns, 1e-9, 1 - 1e-9))
        lives = [(fails, fails * shares), (1 - fails, fails + (1 - fails) * shares)]
        mends = case.situation.vans.success_share if plan.van else 1
        played = [
            (life_share * van_share, play(case, plan, quantiles, van_luck=luck))
            for life_share, quantiles in lives
            for van_share, luck in ((mends, 0.0), (1 - mends, 0.999))
            if van_share
        ]
        slack = {"public_h": 0.01 + 0.005 * amounts.public_h, "breakdowns": 1 / RUNS, "tows": 1 / RUNS}
        for name in AMOUNT_NAMES:
            draws = sum(share * outcomes[name] for share, outcomes in played)
            room = draws.std() / RUNS**0.5 + slack.get(name, 0.01)
            assert draws.mean() == pytest.approx(getattr(amounts, name), abs=room), (kind, name)
    return {"van" if plan.van else "plain" if plan.spare is None else "spare" for plan, _ in kinds.values()}


def keeps_the_drivers_clocks(folder, seed):
    case = mixed_case(folder, seed, also=["driver"])
    met = set()
    for answer in filter(None, (answer_to(case, search) for search in SEARCHES)):
        for decision in answer.decisions:
            assert not breaches(decision, case.alarm["driver"], answer.planned_from), decision.summary
            assert_no_drive_is_hidden(decision)
            met |= {
                f"{each.actor} {each.kind}" for each in decision.timeline if each.kind in ("break", "rest")
            }
    return met


def assert_no_drive_is_hidden(decision):
    drives = [entry for entry in decision.timeline if entry.kind == "drive" and entry.actor != "van"]
    routes = filter(None, (decision.first_route, decision.second_route, decision.spare_route))
    logged_h = sum(hours_between(entry.start, entry.end) for entry in drives)
    assert logged_h == pytest.approx(sum(route.hours for route in routes), abs=SLACK_H), decision.summary


def an_offer_is_never_dearer(folder, seed):
    """With a van, a spare or both, against the same site with fewer of them."""
    offers = [(), ("van",), ("spares",), ("van", "spares")]
    cases = {
        offer: mixed_case(folder / str(number), seed, also=offer, without={"van", "spares"} - set(offer))
        for number, offer in enumerate(offers)
    }
    met = set()
    for search in SEARCHES:
        costs = {}
        for offer, case in cases.items():
            answer = answer_to(case, search)
            costs[offer] = answer.decision(answer.recommended).cost if answer else np.inf
        for fewer, more in ((f, m) for f in offers for m in offers if set(f) < set(m)):
            assert costs[more] <= costs[fewer] + 0.01, (search, more, fewer)
        met |= {f"{offer[0]} saves" for offer in offers[1:3] if costs[offer] < costs[()] - 1}
    return met


CHECKS = {
    "reference": agrees_with_the_reference,
    "simulation": agrees_with_the_simulation,
    "clocks": keeps_the_drivers_clocks,
    "offers": an_offer_is_never_dearer,
}
