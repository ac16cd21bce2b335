"""What the bounded search assumes: the cost of a breakdown at each link's middle, and that of time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from limphome.model.amounts import AMOUNTS, DELAY, PriceList
from limphome.model.areas.roads import remembered
from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.model.cells import POINT
from limphome.model.driving import Driving
from limphome.model.last_resorts import RANK_H
from limphome.model.outcomes import breakdowns_at
from limphome.model.queue import SharedLosses
from limphome.model.recovery import add_finishes, repair_ends_h
from limphome.model.situation import DrivingMode, Situation
from limphome.model.trees import Tree

_SAME_TRAFFIC_WITHIN_H = 0.25
_ROWS_AT_ONCE = 8000  # so that their amounts stay in the processor's cache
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
    """One for each row of the area. `reach` has the fastest routes from where the truck is at `start_h`."""
    graph = situation.roads.graph
    prices = situation.prices.for_the_front
    untimed = prices.without(*_TIMED_ITEMS)
    # With no stops, a breakdown's outcome ends with the repair.
    until_repaired = replace(situation, tour=situation.tour.first(0))
    shared = SharedLosses.for_runs_of(situation.rescue, _SAME_TRAFFIC_WITHIN_H)
    drives = _drives(mode.driving)
    estimates = np.empty(len(graph.links), ESTIMATE)
    estimates["exposure"] = drives.hours if mode.life.in_hours else drives.km
    estimates["workshop"] = situation.rescue.rows["workshop"][: len(estimates)]
    # A road for local trucks only is avoided even when time is free, as on a night before a repair.
    penalty = (drives.weights - drives.hours) * prices.of_an_hour
    estimates["drive_cost"] = distance_costs(prices, drives.km, drives.side_street_km) + penalty
    for first in range(0, len(estimates), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        points = np.zeros(len(estimates[rows]), POINT)
        _place_midway(points, first, graph.links, graph.arrival, drives, reach.cost, start_h, RANK_H)
        amounts = np.zeros(len(points), AMOUNTS)
        breakdowns_at(until_repaired, mode.driving, points, amounts, shared)
        estimates["hours"][rows] = np.where(np.isfinite(amounts["truck_h"]), drives.weights[rows], np.inf)
        estimates["public_h"][rows] = amounts["public_h"]
        estimates["breakdown_cost"][rows] = untimed.fleet_costs(amounts)
        estimates["repaired_after_h"][rows] = amounts["truck_h"] - points["time_h"]
    return estimates


class _Drives(NamedTuple):
    """Along each row."""

    km: Floats
    side_street_km: Floats
    hours: Floats
    weights: Floats


@remembered(4)
def _drives(driving: Driving) -> _Drives:
    roads = driving.roads
    links = roads.graph.links
    km = roads.length_km.take(links)
    side_street_km = km * roads.is_side_street.take(links)
    return _Drives(km, side_street_km, hours=driving.hours(links), weights=driving.weights(links))


@kernel
def _place_midway(
    points: Records,
    first_row: int,
    links: Ints,
    arrival: Ints,
    drives: _Drives,
    reach_costs: Floats,
    start_h: float,
    rank_h: float,
) -> None:
    """A breakdown in the middle of each row's link, at the time that the truck can be there."""
    for index in range(len(points)):
        row = first_row + index
        cost = reach_costs[arrival[row]]
        driven_h = cost - rank_h * np.floor(cost / rank_h) if cost < np.inf else 0.0
        point = points[index]
        point.link = links[row]
        point.row = row
        point.offset_km = drives.km[row] / 2
        point.time_h = max(start_h + driven_h - drives.hours[row] / 2, 0.0)


def distance_costs(prices: PriceList, km: Floats, side_street_km: Floats) -> Floats:
    return prices.of("truck_km") * km + prices.of("side_street_km") * side_street_km


def least_breakdown_cost(prices: PriceList) -> float:
    return prices.of("breakdown") + prices.of("tow_callout")


def finishing_costs(
    situation: Situation,
    prices: PriceList,
    next_stop: int,
    arrivals_h: Floats,
    repaired_h: Floats | None = None,
) -> Floats:
    """The timed items, for a load that reaches its next stop at each of these times and then meets no pause.

    With `repaired_h`, a spare has the load, and the repair may end later than the tour.
    """
    amounts = np.zeros(len(arrivals_h), AMOUNTS)
    add_finishes(amounts, situation.tour.timetable.stops, next_stop, arrivals_h)
    if repaired_h is not None:
        amounts["truck_h"] = np.maximum(amounts["truck_h"], repaired_h)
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
