"""Play one alarm under every policy, and sum many alarms up with confidence intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from limphome.messages.errors import MessageError, Reason
from limphome.messages.recommendation import Notice
from limphome.model.arrays import Floats
from limphome.simulation.play import play
from limphome.simulation.policies import POLICIES, trips_of
from limphome.stages.enrich import Case
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.select import select
from limphome.stages.select.ranking import Ranking

Z_95 = 1.959964
_LATE_H = 1e-9


class Trial(NamedTuple):
    """One alarm's means. Rows are policies, and columns are the estimates of a PolicyResult, cost first."""

    means: Floats
    variances: Floats  # of those means
    cost_covariance: Floats  # between the policies' mean costs
    warnings: list[Notice]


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


class Comparison(BaseModel):
    schema_version: int = 1
    alarms: int
    policies: dict[str, PolicyResult]
    best_simple_rule: str
    saving: Estimate | None
    """The share of that rule's cost that limphome saves. Null if the rule costs nothing."""
    warnings: list[Notice]
    """The first of each code in the alarms' answers."""


class Contest:
    """One alarm, and the trip that each policy orders for it."""

    def __init__(self, case: Case) -> None:
        plan = generate(case)
        scores = evaluate(case, plan.options)
        self._case, self._trips = case, trips_of(case, Ranking(case, plan.options, scores))
        self._warnings = select(case, plan, scores, revision=1, issued_at=case.start).warnings

    def trial(self, runs: int, seed: int, life_factor: float = 1.0) -> Trial:
        """Every policy meets the same lives, which depend only on the seed and on the alarm's id and time."""
        case, prices, measures = self._case, self._case.site.settings, []
        name = f"{case.alarm.alarm_id} {case.start.isoformat()}"
        # Rare early breakdowns carry much of the cost. Squaring draws them more often, and weights undo that.
        uniform = np.random.default_rng([seed, *name.encode()]).random(runs)
        luck, weights = uniform**2, uniform / uniform.sum()
        for policy, trip in zip(POLICIES, self._trips, strict=True):
            public_h, delay_h, broke_down = play(case, trip, luck, life_factor)
            if np.isinf(delay_h).any():
                text = f"under the policy {policy} the truck can end where no tow or repair is to be had"
                raise MessageError(Reason.NO_TOW, text)
            cost = prices.public_hour_cost * public_h + prices.delay_hour_cost * delay_h
            measures.append([cost, public_h, delay_h, broke_down, (delay_h > _LATE_H) & bool(case.deadline)])
        draws = np.array(measures)
        means = draws @ weights
        errors = (draws - means[:, :, np.newaxis]) * weights
        return Trial(means, (errors**2).sum(axis=2), errors[:, 0] @ errors[:, 0].T, self._warnings)


def compare(trials: Sequence[Trial]) -> Comparison:
    means = np.mean([trial.means for trial in trials], axis=0)
    variances = np.mean([trial.variances for trial in trials], axis=0) / len(trials)
    covariance = np.mean([trial.cost_covariance for trial in trials], axis=0) / len(trials)
    results = [
        PolicyResult(**dict(zip(PolicyResult.model_fields, map(_estimate, *row), strict=True)))
        for row in zip(means, variances, strict=True)
    ]
    best = 1 + int(means[1:, 0].argmin())
    warnings = {notice.code: notice for trial in reversed(trials) for notice in reversed(trial.warnings)}
    return Comparison(
        alarms=len(trials),
        policies=dict(zip(POLICIES, results, strict=True)),
        best_simple_rule=list(POLICIES)[best],
        saving=_saving(means[[0, best], 0], covariance[np.ix_([0, best], [0, best])]),
        warnings=sorted(warnings.values(), key=lambda notice: notice.code),
    )


def _saving(costs: Floats, covariance: Floats) -> Estimate | None:
    """1 - ours/theirs, with its variance by the delta method. Shared lives correlate the two costs."""
    ours, theirs = costs
    if theirs == 0:
        return None
    gradient = np.array([-1, ours / theirs]) / theirs
    return _estimate(1 - ours / theirs, gradient @ covariance @ gradient)


def _estimate(mean: float, variance: float) -> Estimate:
    return Estimate(mean=round(mean, 6), margin=round(Z_95 * max(variance, 0.0) ** 0.5, 6))
