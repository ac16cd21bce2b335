"""Label-setting search for routes that trade delay against public risk."""

import heapq
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Record, Records, inlined, kernel
from limphome.model.graph import Arcs

# What the search assumes about a link: the costs of a breakdown at its middle, reached by the fastest route.
ESTIMATE = np.dtype([("hours", "f4"), ("exposure", "f4"), ("public_h", "f4"), ("recovery_h", "f4")])
VERTEX = np.dtype(
    [
        ("to_go_h", "f4"),  # at least this long until the job is finished
        ("latest_h", "f4"),  # arriving later is too long a detour
        ("finish_h", "f4"),  # from here to the finish if a route may end here, else inf
        ("delay_to_go_h", "f4"),  # a low guess of what breakdowns further on will add
        ("public_to_go_h", "f4"),
        ("least_public_h", "f4"),  # of the labels settled here
        ("least_exposure", "f4"),
    ]
)
LABEL = np.dtype(
    [
        ("parent", "i4"),
        ("link", "i4"),
        ("vertex", "i4"),
        ("time_h", "f4"),
        ("exposure", "f4"),
        ("broken", "f4"),  # the probability of a breakdown so far
        ("public_h", "f4"),
        ("delay_h", "f4"),  # expected from those breakdowns
    ]
)
_HASTE = 1e-4  # of two routes with the same delay, the quicker goes first


class Search(NamedTuple):
    start: int
    start_h: float
    start_exposure: float
    deadline_h: float
    probability: Floats  # of a breakdown, at multiples of `exposure_step`
    exposure_step: float
    keep_share: float  # a label must have less than this share of the best risk so far,
    keep_margin_h: float  # less this margin


def front_routes(
    arcs: Arcs, estimates: Records, vertices: Records, search: Search, max_labels: int
) -> list[tuple[int, Ints, float, float]]:
    """(last vertex, links, public risk, delay) of the routes found, by rising delay and falling risk."""
    labels = np.empty(max_labels, LABEL)
    vertices["least_public_h"] = vertices["least_exposure"] = np.inf
    return [
        (int(labels[end]["vertex"]), _links_of(labels, end), float(labels[end]["public_h"]), delay_h)
        for delay_h, end in _settle(arcs, estimates, vertices, search, labels)
    ]


@kernel
def _settle(
    arcs: Arcs, estimates: Records, vertices: Records, search: Search, labels: Records
) -> list[tuple[float, int]]:
    """Take labels in the order of their bound on the delay, and keep those that lower the public risk.

    bound = delay from breakdowns so far + P(no breakdown so far) * max(0, time + time to go - deadline).
    A label is dropped unless it clearly beats the risk of the labels settled at its vertex, or their exposure.
    So a wander that gains nothing up to some junction dies there, whatever it would gain later.
    A negative heap entry stands for ending the route at that label.
    """
    root = labels[0]
    root.parent, root.vertex, root.time_h, root.exposure = (
        -1,
        search.start,
        search.start_h,
        search.start_exposure,
    )
    root.broken, root.public_h, root.delay_h = _broken(search, search.start_exposure), 0.0, 0.0
    heap, found, count, bar_h = [(0.0, 0)], [(0.0, 0)][:0], 1, np.inf
    while heap:
        bound_h, index = heapq.heappop(heap)
        label = labels[index if index >= 0 else ~index]
        here = vertices[label.vertex]
        if index < 0:
            if label.public_h < bar_h:
                found.append((bound_h, ~index))
                bar_h = search.keep_share * label.public_h - search.keep_margin_h
            continue
        if label.public_h + here.public_to_go_h >= bar_h or not _gains(
            search, here, label.public_h, label.exposure
        ):
            continue
        here.least_public_h = min(here.least_public_h, label.public_h)
        here.least_exposure = min(here.least_exposure, label.exposure)
        if here.finish_h < np.inf:
            heapq.heappush(heap, (_bound_h(search, label, here.finish_h), ~index))
        for arc in range(arcs.starts[label.vertex], arcs.starts[label.vertex + 1]):
            link, there = estimates[arcs.link[arc]], vertices[arcs.other[arc]]
            time_h, exposure = label.time_h + link.hours, label.exposure + link.exposure
            if not time_h <= there.latest_h or count == len(labels):
                continue
            broken = _broken(search, exposure)
            mass = max(broken - label.broken, 0.0)
            public_h = label.public_h + mass * link.public_h
            if public_h + there.public_to_go_h >= bar_h or not _gains(search, there, public_h, exposure):
                continue
            new = labels[count]
            new.parent, new.link, new.vertex = index, arcs.link[arc], arcs.other[arc]
            new.time_h, new.exposure, new.broken, new.public_h = time_h, exposure, broken, public_h
            new.delay_h = label.delay_h + mass * max(label.time_h + link.recovery_h - search.deadline_h, 0.0)
            heapq.heappush(heap, (_bound_h(search, new, there.to_go_h) + there.delay_to_go_h, count))
            count += 1
    return found


@inlined
def _broken(search: Search, exposure: float) -> float:
    at = min(exposure / search.exposure_step, len(search.probability) - 1.001)
    below = search.probability[int(at)]
    return float(below + (at - int(at)) * (search.probability[int(at) + 1] - below))


@inlined
def _gains(search: Search, vertex: Record, public_h: float, exposure: float) -> bool:
    return bool(
        public_h < search.keep_share * vertex.least_public_h - search.keep_margin_h
        or exposure < search.keep_share * vertex.least_exposure
    )


@inlined
def _bound_h(search: Search, label: Record, to_go_h: float) -> float:
    finished_h = np.float64(label.time_h) + to_go_h
    return float(
        label.delay_h + (1 - label.broken) * max(finished_h - search.deadline_h, 0.0) + _HASTE * finished_h
    )


@kernel
def _links_of(labels: Records, end: int) -> Ints:
    count, at = 0, end
    while at:
        count, at = count + 1, labels[at].parent
    links = np.empty(count, np.int32)
    for step in range(count - 1, -1, -1):
        links[step], end = labels[end].link, labels[end].parent
    return links
