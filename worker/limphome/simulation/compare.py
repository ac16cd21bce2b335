"""Play one alarm under every policy, and sum many alarms up with confidence intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from limphome.messages.errors import MessageError, Reason
from limphome.messages.recommendation import Notice
from limphome.model.amounts import COST_ITEMS, DELAY, PriceList
from limphome.model.arrays import Floats
from limphome.model.plan import Plan
from limphome.simulation.play import play
from limphome.simulation.policies import POLICIES, VAN_POLICY, plans_of
from limphome.stages.enrich import Case
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.select import Ranking, recommend

Z_95 = 1.959964


class Trial(NamedTuple):
    """One alarm's means. The rows are POLICIES, and the columns are MEASURES and then FLEET_ITEMS."""

    means: Floats
    variances: Floats  # of those means
    cost_covariance: Floats  # between the policies' mean costs
    warnings: list[Notice]
    broken_down: bool
    has_van: bool


class Estimate(BaseModel):
    mean: float
    margin: float
    """Half the width of the 95% confidence interval. It covers the draws, not the choice of alarms."""


class PolicyResult(BaseModel):
    cost: Estimate
    public_time_loss_h: Estimate
    mission_delay_h: Estimate
    breakdown_probability: Estimate
    late_probability: Estimate
    fleet_cost: Estimate
    fleet_cost_items: dict[str, Estimate]
    """Its parts: `delay`, and each key of the site's `[costs]`."""


class Comparison(BaseModel):
    schema_version: int = 1
    alarms: int
    broken_down_alarms: int
    """For these, every simple rule but the van's is the tow to the rescuer's own workshop."""
    policies: dict[str, PolicyResult]
    """`call_the_van` is among them only if a van can come to one of the trucks."""
    best_simple_rule: str
    saving: Estimate | None
    """The share of that rule's cost that limphome saves. Null if the rule costs nothing."""
    warnings: list[Notice]
    """The first of each code in the alarms' answers."""


MEASURES = tuple(name for name in PolicyResult.model_fields if name != "fleet_cost_items")
FLEET_ITEMS = (DELAY, *COST_ITEMS)
_COST = MEASURES.index("cost")


class Contest:
    """One alarm, and the plan that each policy orders for it."""

    def __init__(self, case: Case) -> None:
        candidates = generate(case)
        ranking = Ranking(case, candidates.plans, evaluate(case, candidates.plans))
        answer = recommend(case, ranking, search=candidates.search, revision=1, issued_at=case.start)
        self._case = case
        self._plans = plans_of(case, ranking)
        self._warnings = answer.warnings

    def trial(self, runs: int, seed: int, life_factor: float = 1.0) -> Trial:
        """Every policy meets the same lives, which depend only on the seed and on the alarm's id and time."""
        name = f"{self._case.alarm.alarm_id} {self._case.start.isoformat()}"
        rng = np.random.default_rng([seed, *name.encode()])
        uniform = rng.random(runs)
        van_luck = rng.random(runs)
        # Rare early breakdowns carry much of the cost. Squaring draws them more often, and weights undo that.
        quantiles = uniform**2
        weights = uniform / uniform.sum()
        by_plan: dict[Plan | None, list[Floats]] = {}  # several policies may order the same
        for policy in POLICIES:
            if self._plans[policy] not in by_plan:
                by_plan[self._plans[policy]] = self._measures(policy, quantiles, life_factor, van_luck)
        draws = np.array([by_plan[self._plans[policy]] for policy in POLICIES])
        means = draws @ weights
        errors = (draws - means[:, :, np.newaxis]) * weights
        return Trial(
            means=means,
            variances=(errors**2).sum(axis=2),
            cost_covariance=errors[:, _COST] @ errors[:, _COST].T,
            warnings=self._warnings,
            broken_down=self._case.situation.broken_down,
            has_van=self._plans[VAN_POLICY] is not self._plans["stop_at_once"],
        )

    def _measures(self, policy: str, quantiles: Floats, life_factor: float, van_luck: Floats) -> list[Floats]:
        """Each of MEASURES and FLEET_ITEMS, for each draw."""
        situation = self._case.situation
        plan = self._plans[policy]
        amounts = None if plan is None else play(self._case, plan, quantiles, life_factor, van_luck)
        if amounts is None or np.isinf(amounts["truck_h"]).any():
            text = f"under the policy {policy} the truck can end where no tow or repair is to be had"
            raise MessageError(Reason.NO_TOW, text)
        measures = {
            "cost": situation.prices.costs(amounts),
            "public_time_loss_h": amounts["public_h"],
            "mission_delay_h": amounts["delay_h"],
            "breakdown_probability": amounts["breakdowns"],
            "late_probability": amounts["late_stops"] > 0,
            "fleet_cost": situation.prices.fleet_costs(amounts),
        }
        item_costs = [_price_of_only(item, situation.prices).fleet_costs(amounts) for item in FLEET_ITEMS]
        return [measures[name] for name in MEASURES] + item_costs


def _price_of_only(item: str, prices: PriceList) -> PriceList:
    return PriceList(public_hour=0.0, fleet={item: prices.of(item)})


def compare(trials: Sequence[Trial]) -> Comparison:
    means = np.mean([trial.means for trial in trials], axis=0)
    variances = np.mean([trial.variances for trial in trials], axis=0) / len(trials)
    covariance = np.mean([trial.cost_covariance for trial in trials], axis=0) / len(trials)
    results = {policy: _result(means[row], variances[row]) for row, policy in enumerate(POLICIES)}
    if not any(trial.has_van for trial in trials):
        del results[VAN_POLICY]
    broken_down_count = sum(trial.broken_down for trial in trials)

    # The first policy is limphome's own, and the rest are the simple rules.
    best_rule = 1 + int(means[1:, _COST].argmin())
    if broken_down_count == len(trials) and list(POLICIES)[best_rule] != VAN_POLICY:
        # The other rules tie, and only this one's name is true.
        best_rule = list(POLICIES).index("stop_at_once")
    rivals = [0, best_rule]
    warnings: dict[str, Notice] = {}
    for trial in trials:
        for notice in trial.warnings:
            warnings.setdefault(notice.code, notice)
    return Comparison(
        alarms=len(trials),
        broken_down_alarms=broken_down_count,
        policies=results,
        best_simple_rule=list(POLICIES)[best_rule],
        saving=_saving(means[rivals, _COST], covariance[np.ix_(rivals, rivals)]),
        warnings=[warnings[code] for code in sorted(warnings)],
    )


def _result(means: Floats, variances: Floats) -> PolicyResult:
    estimates = list(map(_estimate, means, variances))
    measures = dict(zip(MEASURES, estimates[: len(MEASURES)], strict=True))
    items = dict(zip(FLEET_ITEMS, estimates[len(MEASURES) :], strict=True))
    return PolicyResult(**measures, fleet_cost_items=items)


def _saving(costs: Floats, covariance: Floats) -> Estimate | None:
    """1 - ours/theirs, with its variance by the delta method. Shared lives correlate the two costs."""
    ours, theirs = costs
    if theirs == 0:
        return None
    gradient = np.array([-1, ours / theirs]) / theirs
    return _estimate(1 - ours / theirs, gradient @ covariance @ gradient)


def _estimate(mean: float, variance: float) -> Estimate:
    return Estimate(mean=round(mean, 6), margin=round(Z_95 * max(variance, 0.0) ** 0.5, 6))
