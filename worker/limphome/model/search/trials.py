"""Try itineraries with a quick evaluation, so that only the best of them need a full score."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from limphome.model.front import TOLERANCE_H
from limphome.model.plan import Plan
from limphome.model.score import quick_amounts
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, driving_plan
from limphome.model.timeline import timeline_of


class Trial(NamedTuple):
    itinerary: Itinerary
    plan: Plan
    cost: float  # inf if some outcome never ends
    fleet_cost: float  # at the prices for the front
    public_h: float
    delay_h: float
    tows: float
    workshop_arrival_h: float

    @property
    def stops_before_repair(self) -> int:
        return len(self.itinerary.to_stops)

    @property
    def rank(self) -> tuple[float, ...]:
        return round(self.cost, 6), round(self.tows, 6), self.workshop_arrival_h


def try_out(situation: Situation, mode: int, itineraries: list[Itinerary]) -> list[Trial]:
    plans = [driving_plan(situation, mode, itinerary) for itinerary in itineraries]
    timelines = [timeline_of(situation, plan) for plan in plans]
    amounts = quick_amounts(situation, situation.modes[mode], timelines)
    costs = situation.prices.costs(amounts)
    costs[amounts["public_h"] + amounts["delay_h"] == float("inf")] = float("inf")
    fleet_costs = situation.prices.for_the_front.fleet_costs(amounts)
    return [
        Trial(
            itinerary=itineraries[index],
            plan=plan,
            cost=float(costs[index]),
            fleet_cost=float(fleet_costs[index]),
            public_h=float(amounts["public_h"][index]),
            delay_h=float(amounts["delay_h"][index]),
            tows=float(amounts["tows"][index]),
            workshop_arrival_h=timelines[index].ends_h[plan.repair_at - 1],
        )
        for index, plan in enumerate(plans)
    ]


def best_of_each_delivery(situation: Situation, deliveries: Iterable[Trial]) -> list[Trial]:
    """One for each way through the stops: that with the best way on from the last of them."""
    by_route = defaultdict(list)
    for trial in deliveries:
        by_route[trial.itinerary.way_there].append(trial)
    return [_best_way_on(situation, trials) for trials in by_route.values()]


def _best_way_on(situation: Situation, trials: list[Trial]) -> Trial:
    """The least cost. If only delay has a price: the least public risk, and then the first to arrive."""
    if situation.prices.beyond_delay:
        return min(trials, key=lambda trial: trial.rank)
    least_h = min(trial.public_h for trial in trials)
    safest = [trial for trial in trials if trial.public_h <= least_h + TOLERANCE_H]
    return min(safest, key=lambda trial: trial.workshop_arrival_h)
