"""Which spare is the best for a plan, and which workshop is the best to meet one at."""

from math import inf

import numpy as np

from limphome.model.arrays import Floats
from limphome.model.plan import Plan
from limphome.model.recovery import repair_ends_h
from limphome.model.score import quick_amounts
from limphome.model.search.estimates import finishing_costs, least_breakdown_cost
from limphome.model.search.fastest import WorkshopChoice
from limphome.model.situation import Situation
from limphome.model.spares import Spares
from limphome.model.strategies.drive import Itinerary, driving_plan
from limphome.model.strategies.spare import spare_plans
from limphome.model.timeline import timeline_of

_TRIED_AT_ONCE = 6


def cheapest_of_each(situation: Situation, groups: list[list[Plan]]) -> list[Plan]:
    """Each group holds one plan with different spares. Among equal costs, the first to finish."""
    rivals = [plan for group in groups if len(group) > 1 for plan in group]
    ranks = dict(zip(rivals, _costs_and_ends(situation, rivals), strict=True))
    return [min(group, key=ranks.__getitem__) if len(group) > 1 else group[0] for group in groups]


def best_with_a_spare(
    situation: Situation, mode: int, choices: list[WorkshopChoice], to_beat: float
) -> Itinerary | None:
    """Of those made of fastest routes, if it costs less than `to_beat`.

    A spare can make a workshop the best that is of no interest without one, such as one that is shut.
    """
    assert situation.spares
    bounds = sorted(
        (least_cost, served, index)
        for served, choice in enumerate(choices[: len(situation.tour.stops)])
        for index, least_cost in enumerate(_least_costs(situation, situation.spares, mode, choice).tolist())
        if least_cost < to_beat
    )
    best = None
    for first in range(0, len(bounds), _TRIED_AT_ONCE):
        itineraries = [
            Itinerary(choices[served].departure.to_stops, choices[served].route(index))
            for least_cost, served, index in bounds[first : first + _TRIED_AT_ONCE]
            if least_cost < to_beat
        ]
        tried = {
            plan: itinerary
            for itinerary in itineraries
            for plan in spare_plans(situation, driving_plan(situation, mode, itinerary))
        }
        for itinerary, (cost, _) in zip(tried.values(), _costs_and_ends(situation, list(tried)), strict=True):
            if cost < to_beat:
                best, to_beat = itinerary, cost
    return best


def _costs_and_ends(situation: Situation, plans: list[Plan]) -> list[tuple[float, float]]:
    found = {}
    for mode in {plan.mode for plan in plans}:
        in_mode = [plan for plan in plans if plan.mode == mode]
        timelines = [timeline_of(situation, plan) for plan in in_mode]
        amounts = quick_amounts(situation, situation.modes[mode], timelines)
        costs = np.where(amounts["public_h"] + amounts["delay_h"] < inf, situation.prices.costs(amounts), inf)
        for plan, cost, timeline in zip(in_mode, costs.tolist(), timelines, strict=True):
            found[plan] = round(cost, 6), timeline.ends_h[-1]
    return [found[plan] for plan in plans]


def _least_costs(situation: Situation, spares: Spares, mode: int, choice: WorkshopChoice) -> Floats:
    """By each of its workshops: no plan with a spare costs less."""
    prices, departure = situation.prices, choice.departure
    served = departure.stops_served
    onward_h = situation.tour.hours_from_workshops(served)
    both_there_h = np.maximum(choice.arrival_h, spares.least_arrivals_h(choice.workshops))
    leaves_h = both_there_h + min(truck.handover_h for truck in spares.trucks)
    repaired_h = repair_ends_h(situation.workshops, choice.workshops, choice.arrival_h, False)
    if_it_holds = finishing_costs(
        situation, prices, served, leaves_h + onward_h[choice.workshops], repaired_h
    )
    # After a breakdown on the last drive: as if the load left the best workshop at once.
    soonest_h = (departure.time_h if served else 0.0) + onward_h[situation.usable].min(keepdims=True)
    if_it_breaks = float(finishing_costs(situation, prices, served, soonest_h)[0])
    failed_before = (
        float(situation.modes[mode].life.failed_by(np.array(departure.exposure))) if served else 0.0
    )
    with np.errstate(invalid="ignore"):  # a workshop that never finishes gets no bound, and no trial
        return np.asarray(
            prices.of("spare_truck")
            + choice.failed_there * least_breakdown_cost(prices)
            + (choice.failed_there - failed_before) * if_it_breaks
            + (1 - choice.failed_there) * if_it_holds
        )
