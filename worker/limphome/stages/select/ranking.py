"""The front, the pick and the baseline among the scored plans, and the order in which they are listed."""

from collections.abc import Sequence

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Floats
from limphome.model.front import TOLERANCE_H, pareto_front, price_ratio_range, spread_evenly
from limphome.model.plan import Plan, driven_links
from limphome.model.score import Score, ScoredPlan
from limphome.stages import red_lamp
from limphome.stages.enrich import Case
from limphome.stages.enrich.live import closure_note


class Ranking:
    """`ranking[index]` is a scored plan. Plans with an outcome that never ends are left out."""

    def __init__(self, case: Case, plans: Sequence[Plan], scores: Sequence[Score]) -> None:
        self._situation = case.situation
        self.entries = [
            ScoredPlan(plan, score) for plan, score in zip(plans, scores, strict=True) if score.possible
        ]
        self.allowed = np.array([self._is_allowed(entry) for entry in self.entries], bool)
        if not self.allowed.any():
            with red_lamp.stop_warning_on_refusal(case.alarm):
                raise _why_none_is_possible(case, scores)
        amounts = [entry.score.amounts for entry in self.entries]
        self._public_h = np.array([each.public_h for each in amounts])
        self._delay_h = np.array([each.delay_h for each in amounts])
        self.cost = [case.situation.prices.cost(each) for each in amounts]
        self.on_front = self.allowed.copy()
        self.on_front[self.allowed] = pareto_front(self._public_h[self.allowed], self._delay_h[self.allowed])
        self._by_cost = sorted(range(len(self.entries)), key=self._cost_rank)
        self.front = [index for index in self._by_cost if self.on_front[index]]
        self.pick = self.front[0]
        self._deliveries = [index for index in self._by_cost if self[index].plan.delivers_first]
        self.baseline = min(self._deliveries or self._by_cost, key=self._baseline_rank)

    def __getitem__(self, index: int) -> ScoredPlan:
        return self.entries[index]

    def listed(self, most: int) -> list[int]:
        """At most `most` indices, the most important first."""
        essential = _distinct(
            self.pick,
            self.baseline,
            *_least(self._public_h, self.front),
            *_least(self._delay_h, self.front),
            *_least(self._public_h, self._deliveries),
        )
        along_front = spread_evenly(
            self._public_h,
            self._delay_h,
            kept=[index for index in essential if self.on_front[index]],
            rest=[index for index in self.front if index not in essential],
            count=max(most - len(essential), 0),
        )
        allowed_first = sorted(self._by_cost, key=lambda index: not self.allowed[index])
        return _distinct(*essential, *along_front, *allowed_first)[:most]

    def price_ratio_range(self) -> tuple[float, float]:
        return price_ratio_range(self._public_h[self.front], self._delay_h[self.front], pick=0)

    def pick_if_life_is_shorter(self) -> int:
        costs = np.full(len(self.entries), np.inf)
        for index in np.flatnonzero(self.allowed).tolist():
            amounts = self[index].score.if_life_is_shorter
            if amounts.public_h + amounts.delay_h < np.inf:
                costs[index] = self._situation.prices.cost(amounts)
        return self.pick if costs[self.pick] <= costs.min() + TOLERANCE_H else int(costs.argmin())

    def _is_allowed(self, entry: ScoredPlan) -> bool:
        within_km = self._situation.must_stop_within_km
        return within_km is None or (entry.plan.stand is not None and entry.score.exposed_km <= within_km)

    def _cost_rank(self, index: int) -> tuple[float, ...]:
        """Among equal costs the one that finishes first, then the one that drives least."""
        entry = self[index]
        return round(self.cost[index], 6), entry.finished_h, entry.score.exposed_km

    def _baseline_rank(self, index: int) -> tuple[float, ...]:
        """The fastest delivery. Where there is none, the nearest workshop."""
        plan = self[index].plan
        weights = self._situation.modes[plan.mode].driving.weights
        links = driven_links(plan.steps[: plan.last_stop_at] if plan.delivers_first else plan.before_repair)
        # The truck's own link is the same for all, and may be closed.
        return plan.stand is not None, plan.mode, round(float(weights[links[1:]].sum()), 9)


def _distinct(*indices: int) -> list[int]:
    return list(dict.fromkeys(indices))


def _least(values: Floats, indices: list[int]) -> list[int]:
    """The first of `indices` with the least value, if there are any."""
    return [min(indices, key=lambda index: round(float(values[index]), 6))] if indices else []


def _why_none_is_possible(case: Case, scores: Sequence[Score]) -> MessageError:
    has_tow = any(score.amounts.public_h < np.inf for score in scores)
    if has_tow and case.situation.must_stop_within_km is None:
        return MessageError(Reason.NO_WORKSHOP, "no workshop is open for long enough to finish the repair")
    text = f"no tow truck can reach this truck's roads and bring it to a workshop{closure_note(case.live)}"
    return MessageError(Reason.NO_TOW, text)
