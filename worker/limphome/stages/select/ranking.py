"""The front, the pick and the baseline among the scored plans, and the order in which they are listed."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.amounts import as_records
from limphome.model.arrays import Bools, Floats
from limphome.model.front import TOLERANCE_H, pareto_front, price_ratio_range, spread_evenly
from limphome.model.plan import ORDINARY, Plan, driven_links
from limphome.model.score import Score, ScoredPlan
from limphome.stages.enrich import Case

_NOTICEABLE_H = 0.01


class Ranking:
    """`ranking[index]` is a scored plan. Plans with an outcome that never ends are left out."""

    def __init__(self, case: Case, plans: Sequence[Plan], scores: Sequence[Score]) -> None:
        self._situation = case.situation
        prices = case.situation.prices
        self.entries = [
            ScoredPlan(plan, score)
            for plan, score in zip(plans, scores, strict=True)
            if score.possible and prices.cost(score.amounts) < np.inf
        ]
        self.allowed = np.array([self._is_allowed(entry) for entry in self.entries], bool)
        if not self.allowed.any():
            raise _why_none_is_possible(case, scores)
        amounts = as_records([entry.score.amounts for entry in self.entries])
        self.cost: list[float] = prices.costs(amounts).tolist()
        self._public_h = amounts["public_h"].copy()
        self._delay_h = amounts["delay_h"].copy()
        # In hours of delay, so that with no other price it is the paper's second risk.
        self._hour_price = prices.of_an_hour
        self._fleet_cost_h = prices.for_the_front.fleet_costs(amounts) / self._hour_price
        self.on_front = self._front_of(self._fleet_cost_h)
        self.on_risk_front = self._front_of(self._delay_h) if prices.beyond_delay else self.on_front
        self._by_cost = sorted(range(len(self.entries)), key=self._cost_rank)
        self.front = [index for index in self._by_cost if self.on_front[index]]
        self.pick = self.front[0]
        self._deliveries = [index for index in self._by_cost if self[index].plan.delivers_first]
        self.baseline = min(self._deliveries or self._by_cost, key=self._baseline_rank)

    def __getitem__(self, index: int) -> ScoredPlan:
        return self.entries[index]

    @cached_property
    def carrying_on(self) -> int:
        """The baseline at its best: the same way through the stops, and the cheapest way on from there."""
        baseline = self[self.baseline]
        if not baseline.plan.delivers_first:
            return self.baseline
        return next(index for index in self._deliveries if self[index].finished_h == baseline.finished_h)

    @cached_property
    def runner_up(self) -> int | None:
        """The cheapest that differs by more than its roads from the pick, and from the baseline."""
        taken = {_orders(self[index].plan) for index in (self.pick, self.baseline)}
        others = (index for index in self._by_cost if _orders(self[index].plan) not in taken)
        return next((index for index in others if self.allowed[index]), None)

    @cached_property
    def passed_over(self) -> int | None:
        """The drive to the nearest workshop, unless the pick or one of its rivals goes there."""
        stops_first = self[self.pick].plan.stops_before_repair
        drives = [
            index
            for index in self._by_cost
            if self.allowed[index]
            and not self[index].plan.stand
            and self[index].plan.stops_before_repair == stops_first
        ]
        if not drives or self[self.pick].plan.delivers_first:
            return None
        nearest = self[min(drives, key=lambda index: self[index].workshop_arrival_h)].plan.workshop
        named = (
            self[index].plan for index in (self.pick, self.baseline, self.runner_up) if index is not None
        )
        visiting = (plan for plan in named if plan.van is None)
        if any(plan.workshop == nearest and plan.stops_before_repair == stops_first for plan in visiting):
            return None
        return next(index for index in drives if self[index].plan.workshop == nearest)

    def listed(self, most: int) -> list[int]:
        """At most `most` indices, the most important first."""
        risk_front = [index for index in self._by_cost if self.on_risk_front[index]]
        clearly_less_h = self._public_h[self.baseline] - _NOTICEABLE_H
        safer_deliveries = [
            index
            for index in self._deliveries
            if self.allowed[index] and self._public_h[index] < clearly_less_h
        ]
        essential = _distinct(
            self.pick,
            self.baseline,
            self.carrying_on,
            *(index for index in (self.runner_up, self.passed_over) if index is not None),
            *self._other_ways_out(),
            *_least(self._public_h, self.front),
            *_least(self._fleet_cost_h, self.front),
            *_least(self._delay_h, risk_front),
            *_least(self._public_h, safer_deliveries),
        )
        along_front = self._spread(self.front, self._fleet_cost_h, essential, most)
        along_risk_front = self._spread(risk_front, self._delay_h, [*essential, *along_front], most)
        allowed_first = sorted(self._by_cost, key=lambda index: not self.allowed[index])
        # Other orders tell a dispatcher more than the same ones by another road.
        cheapest_of_its_kind = {_orders(self[index].plan): index for index in reversed(allowed_first)}
        cheapest = set(cheapest_of_its_kind.values())
        allowed_others = [index for index in self._by_cost if index in cheapest and self.allowed[index]]
        return _distinct(*essential, *along_front, *along_risk_front, *allowed_others, *allowed_first)[:most]

    def cheapest(self, is_wanted: Callable[[Plan], object]) -> int | None:
        """Of those that are allowed."""
        return next((at for at in self._by_cost if self.allowed[at] and is_wanted(self[at].plan)), None)

    @cached_property
    def best_van(self) -> int | None:
        return self.cheapest(lambda plan: plan.van) if self._situation.vans else None

    @cached_property
    def best_with_a_spare(self) -> int | None:
        return self.cheapest(lambda plan: plan.hand_over) if self._situation.spares else None

    @cached_property
    def best_unaided(self) -> int | None:
        """With no van and no spare, if the pick has either."""
        return self.cheapest(lambda plan: not _is_aided(plan)) if _is_aided(self[self.pick].plan) else None

    def _other_ways_out(self) -> list[int]:
        return [at for at in (self.best_van, self.best_with_a_spare, self.best_unaided) if at is not None]

    def price_ratio_range(self, delay_hour_cost: float) -> tuple[float, float]:
        """Of `delay_hour_cost` over the public price, as the public price alone varies."""
        ends = price_ratio_range(self._public_h[self.front], self._fleet_cost_h[self.front], pick=0)
        if not self._situation.prices.beyond_delay:
            return ends
        lowest, highest = (end if end == np.inf else end * delay_hour_cost / self._hour_price for end in ends)
        return lowest, highest

    def pick_if_life_is_shorter(self) -> int:
        costs = np.full(len(self.entries), np.inf)
        for index in np.flatnonzero(self.allowed).tolist():
            amounts = self[index].score.if_life_is_shorter
            if amounts.public_h + amounts.delay_h < np.inf:
                costs[index] = self._situation.prices.cost(amounts)
        return self.pick if costs[self.pick] <= costs.min() + TOLERANCE_H else int(costs.argmin())

    def _front_of(self, private_h: Floats) -> Bools:
        on_front = self.allowed.copy()
        on_front[self.allowed] = pareto_front(self._public_h[self.allowed], private_h[self.allowed])
        return on_front

    def _spread(self, front: list[int], private_h: Floats, listed: list[int], most: int) -> list[int]:
        """As many more of this front as there is room for."""
        return spread_evenly(
            self._public_h,
            private_h,
            kept=[index for index in front if index in listed],
            rest=[index for index in front if index not in listed],
            count=max(most - len(listed), 0),
        )

    def _is_allowed(self, entry: ScoredPlan) -> bool:
        within_km = self._situation.must_stop_within_km
        return within_km is None or (entry.plan.stand is not None and entry.score.exposed_km <= within_km)

    def _cost_rank(self, index: int) -> tuple[float, ...]:
        """Among equal costs: the least chance of a tow, then the ordinary speed, then the first to finish."""
        entry = self[index]
        return (
            round(self.cost[index], 6),
            round(entry.score.amounts.tows, 6),
            entry.plan.mode != ORDINARY,
            entry.finished_h,
            entry.score.exposed_km,
            entry.plan.hand_over is not None,
        )

    def _baseline_rank(self, index: int) -> tuple[float, ...]:
        """The fastest delivery. Where there is none, the nearest workshop."""
        plan = self[index].plan
        driving = self._situation.modes[plan.mode].driving
        links = driven_links(plan.steps[: plan.last_stop_at] if plan.delivers_first else plan.before_repair)
        # The truck's own link is the same for all, and may be closed.
        drive_h = round(float(driving.weights(links[1:]).sum()), 9)
        arrival_h = self[index].workshop_arrival_h
        helpers = plan.hand_over is not None, plan.van is not None, plan.stand is not None
        return *helpers, plan.mode, plan.stops_before_repair, drive_h, arrival_h


def _orders(plan: Plan) -> tuple[object, ...]:
    """What the driver is told, but for the roads. After the delivery, the workshop hardly counts."""
    workshop = None if plan.delivers_first else plan.workshop
    helpers = plan.stand is not None, plan.van is not None, plan.hand_over is not None
    return plan.stops_before_repair, workshop, *helpers, plan.stopping_place, plan.mode


def _is_aided(plan: Plan) -> bool:
    return plan.van is not None or plan.hand_over is not None


def _distinct(*indices: int) -> list[int]:
    return list(dict.fromkeys(indices))


def _least(values: Floats, indices: list[int]) -> list[int]:
    """The first of `indices` with the least value, if there are any."""
    return [min(indices, key=lambda index: round(float(values[index]), 6))] if indices else []


def _why_none_is_possible(case: Case, scores: Sequence[Score]) -> MessageError:
    has_tow = any(score.amounts.public_h < np.inf for score in scores)
    if has_tow and case.situation.must_stop_within_km is None:
        return MessageError(Reason.NO_WORKSHOP, "no workshop is open for long enough to finish the repair")
    text = f"no tow truck can reach this truck's roads and bring it to a workshop{case.why_no_workshop()}"
    return MessageError(Reason.NO_TOW, text)
