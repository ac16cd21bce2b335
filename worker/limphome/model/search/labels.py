"""Label-setting search for routes that trade fleet cost against public risk. A label is a route so far."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Record, Records, inlined, kernel, lean_kernel
from limphome.model.graph import Arcs
from limphome.model.last_resorts import RANK_H

FIRST_ROOM_LABELS = 750_000
_ROOM_GROWTH = 4
# The estimates for a route are rough if its links take longer than this on average.
# A few such routes go on from each vertex, whatever they seem to cost.
ROUGH_LINK_H = 0.05
ROUGH_LABELS = 8

# All zeros at first, so that a search pays only for the vertices that it comes to.
VERTEX = np.dtype(
    [
        ("end_number", "i4"),  # among the ends, from 1
        ("is_dead_end", "i4"),
        ("settled", "i4"),
        ("least_public_h", "f4"),  # of the labels settled here, if any
        ("least_exposure", "f4"),
    ]
)
# A vertex at which a route may end.
END = np.dtype(
    [
        ("to_go_h", "f8"),  # from there until the truck is at its next stop
        ("not_before_h", "f8"),  # the soonest that it can be, however early it comes
        ("onward_cost", "f8"),  # of the drive to that stop
    ]
)
LABEL = np.dtype(
    [
        ("parent", "i4"),
        ("link", "i4"),
        ("vertex", "i4"),
        ("link_count", "i4"),
        ("rough", "i4"),
        ("time_h", "f4"),
        ("exposure", "f4"),
        ("failed", "f4"),  # the probability of a breakdown so far
        ("public_h", "f4"),
        ("fleet_cost", "f4"),  # expected from those breakdowns, and from the driving
    ]
)

# A label with its bound on the fleet's cost. In the heap, `~label` stands for ending the route at that label.
_ENTRY = np.dtype([("bound", "f8"), ("label", "i8")])


class Margins(NamedTuple):
    """What counts as a gain. Without these, a route would twist through back streets for nothing."""

    safer_by: float = 0.04
    shorter_by: float = 0.005
    public_h: float = 0.003  # at each vertex
    hours_per_hour: float = 0.005  # an hour more of driving must save the price of this many


class Curve(NamedTuple):
    """Values at even steps from `start`, with straight lines between them and past the last."""

    start: float
    steps_per_unit: float
    values: Floats


class Origin(NamedTuple):
    """The truck at the start of the search."""

    vertex: int
    time_h: float
    exposure: float


class Stakes(NamedTuple):
    """What a route stands to cost the fleet."""

    failed: Curve  # the probability of a breakdown, by exposure
    unbroken_cost: Curve  # the timed items, by the time at which the truck is at its next stop
    broken_cost: Curve  # the same after a breakdown
    onward_h: Floats  # from each workshop to the next stop
    onward_cost: Floats
    later_exposure: float  # from the route's end until the repair
    least_exposure_per_km: float
    least_breakdown_cost: float
    km_price: float
    hour_price: float
    highest_public_price: float  # a route that would not pay at this price is dropped


class Bounds(NamedTuple):
    """The least that is left of a route. Of the two bounds on its hours, the higher holds."""

    to_end: Floats  # the cost of a search from each vertex to the route's end, with its last resorts
    after_end_h: float
    to_stop: Floats  # the same to the next stop
    beside_h: float  # what the route takes beyond that. -inf if this is no bound
    to_end_km: Floats  # from each node. Empty if distance has no price
    # Passed in, as numba would not notice a change in another file.
    rank_h: float = RANK_H
    ranks_per_h: float = 1 / RANK_H


class Junctions(NamedTuple):
    arcs: Arcs
    rows: Ints  # of each arc, like the next
    arc_ranks: Ints
    node: Ints  # of each vertex: the first vertex at its node


class Destination(NamedTuple):
    bounds: Bounds
    vertices: Records  # of VERTEX
    ends: Records  # of END
    not_before_h: float  # the least of the ends', like the next
    onward_cost: float


class EstimatedRoute(NamedTuple):
    vertex: int
    links: Ints
    public_h: float
    fleet_cost: float


def destination(bounds: Bounds, end_vertices: Ints, ends: Records, dead_ends: Ints) -> Destination:
    """It serves one search. A route may end at a vertex of `dead_ends`, but does not go on from there."""
    vertices = np.zeros(len(bounds.to_end), VERTEX)
    vertices["end_number"][end_vertices] = np.arange(1, len(ends) + 1)
    vertices["is_dead_end"][dead_ends] = True
    return Destination(
        bounds=bounds,
        vertices=vertices,
        ends=ends,
        not_before_h=float(ends["not_before_h"].min()),
        onward_cost=float(ends["onward_cost"].min()),
    )


def front_routes(
    junctions: Junctions,
    estimates: Records,
    origin: Origin,
    goal: Destination,
    stakes: Stakes,
    margins: Margins,
) -> list[EstimatedRoute]:
    """The routes worth a trial, by rising fleet cost."""
    room = min(FIRST_ROOM_LABELS, 1000 * len(goal.vertices))
    # This ends, because the margins let each vertex settle only a few dozen labels.
    while True:
        labels, heap, found = np.empty(room, LABEL), np.empty(room, _ENTRY), np.empty(room, _ENTRY)
        count = _settle_labels(junctions, estimates, origin, goal, stakes, margins, labels, heap, found)
        if count >= 0:
            break
        room *= _ROOM_GROWTH
        goal.vertices["settled"] = 0
    return [
        EstimatedRoute(
            vertex=int(labels[last]["vertex"]),
            links=_links_of(labels, last),
            public_h=float(labels[last]["public_h"]),
            fleet_cost=fleet_cost,
        )
        for fleet_cost, last in found[:count].tolist()
    ]


@lean_kernel
def _settle_labels(
    junctions: Junctions,
    estimates: Records,
    origin: Origin,
    goal: Destination,
    stakes: Stakes,
    margins: Margins,
    labels: Records,
    heap: Records,
    found: Records,
) -> int:
    """Take labels in the order of their bound on the fleet's cost, and keep those that lower the public risk.

    A label must clearly beat the risk, or the exposure, of all that were settled at its vertex. So a detour
    that has gained nothing at some junction ends there, even if it would move a later breakdown off a busy
    road.

    No detour is too long as such. It is dropped when the fleet would pay more for it than some route that is
    already found costs in all, at the highest public price. No detour takes a last resort that the
    fastest route from that point can do without.

    Returns how many routes it has put in `found`, or -1 if `labels` has too little room.
    """
    arcs = junctions.arcs
    vertices = goal.vertices
    bounds = goal.bounds
    root = labels[0]
    root.parent = -1
    root.vertex = origin.vertex
    root.link_count = 0
    root.rough = False
    root.time_h = origin.time_h
    root.exposure = origin.exposure
    root.failed = _at(stakes.failed, origin.exposure)
    root.public_h = 0.0
    root.fleet_cost = 0.0
    count = 1
    waiting = _push(heap, 0, 0.0, 0)
    found_count = 0
    public_to_beat_h = np.inf
    cost_limit = np.inf
    while waiting and count < len(labels):
        bound, index = heap[0].bound, heap[0].label
        waiting = _drop_first(heap, waiting)
        label = labels[index if index >= 0 else ~index]
        if bound > cost_limit and not label.rough:
            continue
        if index < 0:
            if label.public_h < public_to_beat_h or label.rough:
                found[found_count].bound = bound
                found[found_count].label = ~index
                found_count += 1
                clearly_less_h = label.public_h / (1 + margins.safer_by) - margins.public_h
                public_to_beat_h = min(public_to_beat_h, clearly_less_h)
                cost_limit = min(cost_limit, bound + stakes.highest_public_price * label.public_h)
            continue
        rivals = vertices[_compared_at(junctions, bounds, label.vertex)]
        if not _worth_keeping(margins, rivals, label, public_to_beat_h):
            continue
        _settle(rivals, label)
        here = vertices[label.vertex]
        if here.end_number:
            end = goal.ends[here.end_number - 1]
            cost = _cost_bound(stakes, margins, label, end.to_go_h, end.not_before_h, 0.0, end.onward_cost)
            waiting = _push(heap, waiting, cost, ~index)
        if here.is_dead_end:
            continue
        ranks_to_go = np.floor(bounds.to_end[label.vertex] * bounds.ranks_per_h)
        for arc in range(arcs.starts[label.vertex], arcs.starts[label.vertex + 1]):
            there = arcs.other[arc]
            ranks = junctions.arc_ranks[arc] + np.floor(bounds.to_end[there] * bounds.ranks_per_h)
            link = estimates[junctions.rows[arc]]
            if ranks > ranks_to_go or link.hours + ranks == np.inf or count == len(labels):
                continue
            new = labels[count]
            new.parent = index
            new.link = arcs.link[arc]
            new.vertex = there
            _drive(stakes, label, link, new)
            has_long_links = new.time_h - origin.time_h > ROUGH_LINK_H * new.link_count
            new.rough = has_long_links and not _has_visited(labels, index, new.vertex)
            rivals = vertices[_compared_at(junctions, bounds, there)]
            if not _worth_keeping(margins, rivals, new, public_to_beat_h):
                continue
            to_go_h = _hours_to_go(bounds, there)
            to_go_km = bounds.to_end_km[junctions.node[there]] if len(bounds.to_end_km) else 0.0
            new_bound = _cost_bound(
                stakes, margins, new, to_go_h, goal.not_before_h, to_go_km, goal.onward_cost
            )
            if to_go_h < np.inf and (new_bound <= cost_limit or new.rough):
                waiting = _push(heap, waiting, new_bound, count)
                count += 1
    return found_count if count < len(labels) else -1


@inlined
def _push(heap: Records, size: int, bound: float, label: int) -> int:
    """Returns the heap's new size. `heapq` would need a list, which a lean kernel cannot make."""
    _raise_from(heap, size, bound, label)
    return size + 1


@inlined
def _drop_first(heap: Records, size: int) -> int:
    size -= 1
    hole = 0
    while 2 * hole + 1 < size:
        left = 2 * hole + 1
        right = heap[min(left + 1, size - 1)]
        child = left + int(_comes_before(right.bound, right.label, heap[left]))
        heap[hole] = heap[child]
        hole = child
    _raise_from(heap, hole, heap[size].bound, heap[size].label)
    return size


@inlined
def _raise_from(heap: Records, hole: int, bound: float, label: int) -> None:
    while hole and _comes_before(bound, label, heap[(hole - 1) >> 1]):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].bound = bound
    heap[hole].label = label


@inlined
def _comes_before(bound: float, label: int, other: Record) -> bool:
    return bool((bound < other.bound) | ((bound == other.bound) & (label < other.label)))


@inlined
def _compared_at(junctions: Junctions, bounds: Bounds, vertex: int) -> int:
    """Labels at one node are rivals, unless the way that one came by bars it from the best way on."""
    node = junctions.node[vertex]
    return int(node if bounds.to_end[vertex] <= bounds.to_end[node] else vertex)


@inlined
def _hours_to_go(bounds: Bounds, vertex: int) -> float:
    by_end_h = _without_ranks(bounds, bounds.to_end[vertex]) + bounds.after_end_h
    if bounds.beside_h == -np.inf:
        return float(by_end_h)
    return float(max(by_end_h, _without_ranks(bounds, bounds.to_stop[vertex]) + bounds.beside_h))


@inlined
def _without_ranks(bounds: Bounds, cost: float) -> float:
    return float(cost if cost == np.inf else cost - bounds.rank_h * np.floor(cost * bounds.ranks_per_h))


@inlined
def _settle(vertex: Record, label: Record) -> None:
    is_first = vertex.settled == 0
    vertex.least_public_h = label.public_h if is_first else min(vertex.least_public_h, label.public_h)
    vertex.least_exposure = label.exposure if is_first else min(vertex.least_exposure, label.exposure)
    vertex.settled += 1


@inlined
def _drive(stakes: Stakes, label: Record, link: Record, new: Record) -> None:
    new.link_count = label.link_count + 1
    new.time_h = label.time_h + link.hours
    new.exposure = label.exposure + link.exposure
    new.failed = max(_at(stakes.failed, new.exposure), label.failed)
    fails_here = new.failed - label.failed
    at_stop_h = label.time_h + link.hours / 2 + link.repaired_after_h + stakes.onward_h[link.workshop]
    cost_if_so = link.breakdown_cost + stakes.onward_cost[link.workshop] + _at(stakes.broken_cost, at_stop_h)
    new.public_h = label.public_h + fails_here * link.public_h
    new.fleet_cost = label.fleet_cost + fails_here * cost_if_so + (1 - new.failed) * link.drive_cost


@inlined
def _worth_keeping(margins: Margins, vertex: Record, label: Record, public_to_beat_h: float) -> bool:
    # Each label at a vertex raises the gain asked of the next, or a street grid would breed millions.
    safer = (
        label.public_h * (1 + margins.safer_by * vertex.settled) < vertex.least_public_h - margins.public_h
    )
    shorter = label.exposure * (1 + margins.shorter_by * vertex.settled**3) < vertex.least_exposure
    gains = label.public_h < public_to_beat_h and (safer or shorter or vertex.settled == 0)
    return bool(gains or (label.rough > 0 and vertex.settled < ROUGH_LABELS))


@inlined
def _cost_bound(
    stakes: Stakes,
    margins: Margins,
    label: Record,
    to_go_h: float,
    not_before_h: float,
    to_go_km: float,
    onward_cost: float,
) -> float:
    """What is spent so far, what a truck that still drives must yet spend, and the breakdowns yet to come."""
    exposure = label.exposure + to_go_km * stakes.least_exposure_per_km + stakes.later_exposure
    fails_later = max(_at(stakes.failed, exposure) - label.failed, 0.0)
    at_stop_h = np.float64(label.time_h) + to_go_h
    to_spend = (
        _at(stakes.unbroken_cost, max(at_stop_h, not_before_h)) + stakes.km_price * to_go_km + onward_cost
    )
    margin = margins.hours_per_hour * stakes.hour_price * at_stop_h
    return float(
        label.fleet_cost + (1 - label.failed) * to_spend + fails_later * stakes.least_breakdown_cost + margin
    )


@inlined
def _at(curve: Curve, position: float) -> float:
    steps = max((position - curve.start) * curve.steps_per_unit, 0.0)
    index = int(min(steps, len(curve.values) - 2))
    before = curve.values[index]
    return float(before + (steps - index) * (curve.values[index + 1] - before))


@inlined
def _has_visited(labels: Records, index: int, vertex: int) -> bool:
    while index >= 0 and labels[index].vertex != vertex:
        index = labels[index].parent
    return index >= 0


@kernel
def _links_of(labels: Records, last: int) -> Ints:
    links = np.empty(labels[last].link_count, np.int32)
    index = last
    for position in range(len(links) - 1, -1, -1):
        links[position] = labels[index].link
        index = labels[index].parent
    return links
