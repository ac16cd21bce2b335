"""What the bounded search assumes: the cost of a breakdown at each link's middle, and that of time."""

from dataclasses import replace

import numpy as np

from limphome.model.amounts import AMOUNTS, DELAY, PriceList
from limphome.model.arrays import Bools, Floats, Ints, Records, kernel
from limphome.model.cells import single_points
from limphome.model.graph import Arcs
from limphome.model.last_resorts import hours_of
from limphome.model.outcomes import breakdowns_at
from limphome.model.queue import SharedLosses
from limphome.model.recovery import add_finishes, repair_ends_h
from limphome.model.situation import DrivingMode, Situation
from limphome.model.trees import Tree

_SAME_TRAFFIC_WITHIN_H = 0.25
# Fewer would cost more in calls than they save, and more would not stay in the processor's cache.
_ROWS_AT_ONCE = (2000, 20_000)
_SHARE_OF_THOSE_DONE = 0.1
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


class LinkEstimates:
    """Of an area's rows. They are worked out only around the nodes that a search comes to."""

    def __init__(self, situation: Situation, mode: DrivingMode, start_h: float, reach: Tree) -> None:
        """`reach` has the fastest routes from where the truck is at `start_h`."""
        graph = situation.roads.graph
        self.start_h = start_h
        self.rows = np.empty(len(graph.links), ESTIMATE)
        self.is_done = np.zeros(len(graph.nodes), bool)  # for all the links from each node
        self._done_count = 0
        # With no stops, a breakdown's outcome ends with the repair.
        self._situation = replace(situation, tour=situation.tour.first(0))
        self._mode = mode
        self._reach = reach
        self._prices = situation.prices.for_the_front
        self._untimed = self._prices.without(*_TIMED_ITEMS)
        self._shared = SharedLosses.for_runs_of(situation.rescue, _SAME_TRAFFIC_WITHIN_H)

    def add_around(self, node_vertex: int) -> None:
        graph = self._situation.roads.graph
        fewest, most = _ROWS_AT_ONCE
        count = min(max(round(_SHARE_OF_THOSE_DONE * self._done_count), fewest), most)
        rows = _nearest_undone_rows(graph.outgoing, graph.node_vertex, self.is_done, node_vertex, count)
        if len(graph.links) <= fewest:
            rows = np.arange(len(graph.links), dtype=np.int32)
            self.is_done[:] = True
        self._done_count += len(rows)
        self.rows[rows] = self._estimated(rows)

    def _estimated(self, rows: Ints) -> Records:
        situation, prices = self._situation, self._prices
        roads, driving = situation.roads, self._mode.driving
        links = roads.graph.links[rows]
        length_km = roads.length_km[links]
        hours = driving.hours(links)
        weights = driving.weights(links)
        reached = self._reach.cost[roads.graph.arrival[rows]]
        left_h = self.start_h + hours_of(np.where(np.isfinite(reached), reached, 0.0))
        time_h = np.maximum(left_h - hours / 2, 0)
        amounts = np.zeros(len(rows), AMOUNTS)
        breakdowns_at(
            situation, driving, single_points(links, rows, length_km / 2, time_h), amounts, self._shared
        )

        estimates = np.empty(len(rows), ESTIMATE)
        estimates["hours"] = np.where(np.isfinite(amounts["truck_h"]), weights, np.inf)
        estimates["exposure"] = hours if self._mode.life.in_hours else length_km
        estimates["workshop"] = situation.rescue.rows["workshop"][rows]
        estimates["public_h"] = amounts["public_h"]
        estimates["breakdown_cost"] = self._untimed.fleet_costs(amounts)
        estimates["repaired_after_h"] = amounts["truck_h"] - time_h
        # A road for local trucks only is avoided even when time is free, as on a night before a repair.
        penalty = (weights - hours) * prices.of_an_hour
        side_street_km = length_km * roads.is_side_street[links]
        estimates["drive_cost"] = distance_costs(prices, length_km, side_street_km) + penalty
        return estimates


@kernel
def _nearest_undone_rows(arcs: Arcs, node_vertex: Ints, is_done: Bools, start: int, count: int) -> Ints:
    """About `count` of them, from whole nodes, which it marks as done. It may pass nodes that are done."""
    is_seen = np.zeros(len(is_done), np.bool_)
    is_seen[start] = True
    nodes = [np.int32(start)]
    rows = nodes[:0]
    visited = 0
    while visited < len(nodes) and len(rows) < count:
        node = nodes[visited]
        visited += 1
        for row in range(arcs.starts[node], arcs.starts[node + 1]):
            if not is_done[node]:
                rows.append(np.int32(row))
            other = node_vertex[arcs.other[row]]
            if not is_seen[other]:
                is_seen[other] = True
                nodes.append(other)
        is_done[node] = True
    return np.array(rows, np.int32)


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
