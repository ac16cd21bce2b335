"""Plans in which the truck drives to the workshop itself, before or after its delivery."""

from collections.abc import Sequence
from itertools import islice

from limphome.model.arrays import Ints
from limphome.model.front import TOLERANCE_H
from limphome.model.plan import Drive, Plan, Serve, Step, Strategy
from limphome.model.score import comparable_amounts
from limphome.model.search.routes import FoundRoutes, WorkshopRoute
from limphome.model.situation import Situation
from limphome.model.strategies.repair import repair_and_finish
from limphome.model.timeline import timeline_of


def driving_plans(situation: Situation, mode: int, routes: FoundRoutes) -> list[Plan]:
    straight_there = [driving_plan(situation, mode, [], route) for route in routes.to_workshops]
    deliveries = [
        [driving_plan(situation, mode, [to_customer], onward) for onward in routes.from_customer]
        for to_customer in routes.to_customer
    ]
    return straight_there + _best_of_each(situation, mode, deliveries)


def driving_plan(
    situation: Situation, mode: int, to_stops: Sequence[Ints], to_workshop: WorkshopRoute
) -> Plan:
    """Serve a stop at the end of each of `to_stops`, then go for the repair."""
    first, *later = *to_stops, to_workshop.links
    steps: list[Step] = [Drive(situation.from_truck(first))]
    for stop, links in enumerate(later):
        steps += [Serve(stop), Drive(links)]
    steps += repair_and_finish(situation, to_workshop.workshop, stops_served=len(to_stops))
    return Plan(strategy=_strategy(situation, len(to_stops)), mode=mode, steps=tuple(steps))


def _strategy(situation: Situation, stops_before_repair: int) -> Strategy:
    if not situation.tour.stops:
        return Strategy.WORKSHOP_ONLY
    return Strategy.DELIVER_FIRST if stops_before_repair else Strategy.WORKSHOP_FIRST


def _best_of_each(situation: Situation, mode: int, groups: list[list[Plan]]) -> list[Plan]:
    """The plans of a group differ only in their way from the customer to a workshop.

    The best has the least public risk, and among equals it is the first to arrive.
    """
    if all(len(group) == 1 for group in groups):
        return [group[0] for group in groups]
    timelines = [timeline_of(situation, plan) for group in groups for plan in group]
    amounts = comparable_amounts(situation, situation.modes[mode], timelines)
    judged = zip(timelines, amounts["public_h"].tolist(), strict=True)
    best = []
    for group in groups:
        members = list(zip(group, islice(judged, len(group)), strict=True))
        least_h = min(public_h for _, (_, public_h) in members)
        arrivals_h = {
            plan: timeline.ends_h[plan.repair_at - 1]
            for plan, (timeline, public_h) in members
            if public_h <= least_h + TOLERANCE_H
        }
        best.append(min(arrivals_h, key=arrivals_h.__getitem__))
    return best
