"""What the bounded search assumes: the cost of a breakdown at each link's middle, and that of time."""

from dataclasses import replace

import numpy as np

from limphome.model.amounts import AMOUNTS, DELAY, PriceList
from limphome.model.arrays import Floats, Records
from limphome.model.cells import single_points
from limphome.model.last_resorts import hours_of
from limphome.model.outcomes import breakdowns_at
from limphome.model.recovery import add_finishes, repair_ends_h
from limphome.model.situation import DrivingMode, Situation
from limphome.model.trees import Tree

_SAME_TRAFFIC_WITHIN_H = 0.25
_LINKS_AT_ONCE = 20_000  # so that their amounts stay in the processor's cache
# What these cost depends on when the truck is repaired, which each route finds out for itself.
_TIMED_ITEMS = (DELAY, "late_stop", "truck_hour")

ESTIMATE = np.dtype(
    [
        ("hours", "f4"),  # inf if the search is to keep off the link
        ("exposure", "f4"),
        ("drive_cost", "f4"),
        ("public_h", "f4"),  # this and the rest are of a breakdown
        ("breakdown_cost", "f4"),  # until the repair, without the timed items
        ("repaired_after_h", "f4"),
        ("workshop", "i4"),
    ]
)


def estimate_links(situation: Situation, mode: DrivingMode, start_h: float, reach: Tree) -> Records:
    """`reach` has the fastest routes from where the truck is at `start_h`."""
    roads = situation.roads
    driving = mode.driving
    prices = situation.prices.for_the_front
    untimed = prices.without(*_TIMED_ITEMS)
    estimates = np.zeros(len(driving.weights), ESTIMATE)
    estimates["hours"] = np.inf
    estimates["exposure"] = driving.hours if mode.life.in_hours else roads.length_km
    estimates["workshop"] = situation.rescue.rows["workshop"][: len(estimates)]
    reached = reach.cost[roads.graph.arrival]
    left_h = start_h + hours_of(np.where(np.isfinite(reached), reached, 0.0))
    wanted = np.flatnonzero(np.isfinite(driving.weights)).astype(np.int32)
    # With no stops, a breakdown's outcome ends with the repair.
    until_repaired = replace(situation, tour=situation.tour.first(0))
    for first in range(0, len(wanted), _LINKS_AT_ONCE):
        links = wanted[first : first + _LINKS_AT_ONCE]
        length_km = roads.length_km[links]
        hours = driving.hours[links]
        weights = driving.weights[links]
        time_h = np.maximum(left_h[links] - hours / 2, 0)
        amounts = np.zeros(len(links), AMOUNTS)
        points = single_points(links, length_km / 2, time_h)
        breakdowns_at(until_repaired, driving, points, amounts, _SAME_TRAFFIC_WITHIN_H)
        estimates["hours"][links] = np.where(np.isfinite(amounts["truck_h"]), weights, np.inf)
        estimates["public_h"][links] = amounts["public_h"]
        estimates["breakdown_cost"][links] = untimed.fleet_costs(amounts)
        estimates["repaired_after_h"][links] = amounts["truck_h"] - time_h
        # A road for local trucks only is avoided even when time is free, as on a night before a repair.
        penalty = (weights - hours) * prices.of_an_hour
        side_street_km = length_km * roads.is_side_street[links]
        estimates["drive_cost"][links] = distance_costs(prices, length_km, side_street_km) + penalty
    return estimates


def distance_costs(prices: PriceList, km: Floats, side_street_km: Floats) -> Floats:
    return prices.of("truck_km") * km + prices.of("side_street_km") * side_street_km


def least_breakdown_cost(prices: PriceList) -> float:
    return prices.of("breakdown") + prices.of("tow_callout")


def finishing_costs(situation: Situation, prices: PriceList, next_stop: int, arrivals_h: Floats) -> Floats:
    """The timed items, for a repaired truck that reaches its next stop at each of these times."""
    amounts = np.zeros(len(arrivals_h), AMOUNTS)
    add_finishes(amounts, situation.tour.timetable.stops, next_stop, arrivals_h)
    return prices.fleet_costs(amounts)


def finishing_costs_with_repair(
    situation: Situation,
    prices: PriceList,
    next_stop: int,
    arrivals_h: Floats,
    *,
    repair_after_stops: int,
    workshop: int,
    drive_to_workshop_h: float,
) -> Floats:
    """The same for a truck that has its repair ahead, after its next stop or a later one."""
    tour = situation.tour
    stops = tour.timetable.stops
    amounts = np.zeros(len(arrivals_h), AMOUNTS)
    add_finishes(amounts, stops[:repair_after_stops], next_stop, arrivals_h)
    at_workshop_h = amounts["truck_h"] + drive_to_workshop_h
    workshops = np.full(len(arrivals_h), workshop, np.int32)
    repaired_h = repair_ends_h(situation.workshops, workshops, at_workshop_h, False)
    amounts["truck_h"] = 0.0
    onward_h = tour.hours_from_workshops(repair_after_stops)[workshop]
    add_finishes(amounts, stops, repair_after_stops, repaired_h + onward_h)
    return prices.fleet_costs(amounts)
