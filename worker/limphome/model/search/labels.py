"""Label-setting search for routes that trade delay against public risk. A label is a route so far."""

import heapq
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Record, Records, inlined, kernel
from limphome.model.graph import Arcs

MAX_LABELS = 4_000_000
# Estimates for a link that takes longer than this are rough, so a few routes over it go on regardless.
ROUGH_LINK_H, ROUGH_LABELS = 0.05, 4

VERTEX = np.dtype(
    [
        ("to_go_h", "f4"),  # at least this long until the job is finished
        ("latest_h", "f4"),  # to arrive later is too long a detour
        ("finish_h", "f4"),  # from here to the finish if a route may end here, else inf
        ("least_public_h", "f4"),  # of the labels settled here
        ("least_exposure", "f4"),
        ("settled", "i4"),
    ]
)
LABEL = np.dtype(
    [
        ("parent", "i4"),
        ("link", "i4"),
        ("vertex", "i4"),
        ("rough", "i4"),
        ("time_h", "f4"),
        ("exposure", "f4"),
        ("broken", "f4"),  # the probability of a breakdown so far
        ("public_h", "f4"),
        ("delay_h", "f4"),  # expected from those breakdowns
    ]
)


class Fineness(NamedTuple):
    """What counts as a gain. Without these margins, a route would twist through back streets for nothing."""

    safer_by: float = 0.04
    shorter_by: float = 0.005
    margin_h: float = 0.003  # of public risk, at each vertex
    delay_per_hour: float = 0.005  # an hour more of driving must save this much expected delay


class Search(NamedTuple):
    start: int
    start_h: float
    start_exposure: float
    deadline_h: float
    probability: Floats  # of a breakdown, at multiples of `exposure_step`
    exposure_step: float
    fineness: Fineness


class Found(NamedTuple):
    vertex: int
    links: Ints
    public_h: float  # estimates, like the delay
    delay_h: float


def front_routes(
    arcs: Arcs, estimates: Records, search: Search, finish_h: Floats, to_go_h: Floats, latest_h: Floats
) -> list[Found]:
    """The routes worth an exact evaluation, by rising delay. The last three arguments fill `VERTEX`."""
    vertices = np.zeros(len(finish_h), VERTEX)
    vertices["finish_h"], vertices["to_go_h"] = finish_h, to_go_h
    vertices["latest_h"] = np.where(np.isfinite(to_go_h) & np.isfinite(latest_h), latest_h, -1)
    vertices["least_public_h"] = vertices["least_exposure"] = np.inf
    labels = np.empty(min(MAX_LABELS, 1000 * len(vertices)), LABEL)
    return [
        Found(int(labels[end]["vertex"]), _links_of(labels, end), float(labels[end]["public_h"]), delay_h)
        for delay_h, end in _settle(arcs, estimates, vertices, search, labels)
    ]


@kernel
def _settle(
    arcs: Arcs, estimates: Records, vertices: Records, search: Search, labels: Records
) -> list[tuple[float, int]]:
    """Take labels in the order of their bound on the delay, and keep those that lower the public risk.

    bound = delay from breakdowns so far + P(no breakdown so far) * max(0, time + time to go - deadline).
    A label must clearly beat the risk, or the exposure, of all that were settled at its vertex. So a wander
    that has gained nothing at some junction ends there, even if it would move a later breakdown off a busy
    road. A negative entry of the heap stands for ending the route at that label.
    """
    root, fineness = labels[0], search.fineness
    root.parent, root.vertex, root.rough = -1, search.start, False
    root.time_h, root.exposure = search.start_h, search.start_exposure
    root.broken, root.public_h, root.delay_h = _broken(search, search.start_exposure), 0.0, 0.0
    heap, found, count, bar_h = [(0.0, 0)], [(0.0, 0)][:0], 1, np.inf
    while heap:
        bound_h, index = heapq.heappop(heap)
        label = labels[index if index >= 0 else ~index]
        here = vertices[label.vertex]
        if index < 0:
            if label.public_h < bar_h or label.rough:
                found.append((bound_h, ~index))
                bar_h = min(bar_h, label.public_h / (1 + fineness.safer_by) - fineness.margin_h)
            continue
        if not _worth_keeping(fineness, here, label, bar_h):
            continue
        here.settled += 1
        here.least_public_h = min(here.least_public_h, label.public_h)
        here.least_exposure = min(here.least_exposure, label.exposure)
        if here.finish_h < np.inf:
            heapq.heappush(heap, (_bound_h(search, label, here.finish_h), ~index))
        for arc in range(arcs.starts[label.vertex], arcs.starts[label.vertex + 1]):
            link, there, new = estimates[arcs.link[arc]], vertices[arcs.other[arc]], labels[count]
            new.time_h, new.exposure = label.time_h + link.hours, label.exposure + link.exposure
            if not new.time_h <= there.latest_h or count == len(labels) - 1:
                continue
            new.parent, new.link, new.vertex = index, arcs.link[arc], arcs.other[arc]
            new.broken = max(_broken(search, new.exposure), label.broken)
            mass = new.broken - label.broken
            new.public_h = label.public_h + mass * link.public_h
            new.delay_h = label.delay_h + mass * max(label.time_h + link.recovery_h - search.deadline_h, 0.0)
            new.rough = link.hours > ROUGH_LINK_H and not _visited(labels, index, new.vertex)
            if _worth_keeping(fineness, there, new, bar_h):
                heapq.heappush(heap, (_bound_h(search, new, there.to_go_h), count))
                count += 1
    return found


@inlined
def _worth_keeping(fineness: Fineness, vertex: Record, label: Record, bar_h: float) -> bool:
    # Each label at a vertex raises the gain asked of the next, or a street grid would breed millions.
    safer = (
        label.public_h * (1 + fineness.safer_by * vertex.settled) < vertex.least_public_h - fineness.margin_h
    )
    shorter = label.exposure * (1 + fineness.shorter_by * vertex.settled**3) < vertex.least_exposure
    gains = label.public_h < bar_h and (safer or shorter)
    return bool(gains or (label.rough > 0 and vertex.settled < ROUGH_LABELS))


@inlined
def _bound_h(search: Search, label: Record, to_go_h: float) -> float:
    finished_h = np.float64(label.time_h) + to_go_h
    late_h = (1 - label.broken) * max(finished_h - search.deadline_h, 0.0)
    return float(label.delay_h + late_h + search.fineness.delay_per_hour * finished_h)


@inlined
def _broken(search: Search, exposure: float) -> float:
    at = min(exposure / search.exposure_step, len(search.probability) - 1.001)
    below = search.probability[int(at)]
    return float(below + (at - int(at)) * (search.probability[int(at) + 1] - below))


@inlined
def _visited(labels: Records, index: int, vertex: int) -> bool:
    while index >= 0 and labels[index].vertex != vertex:
        index = labels[index].parent
    return index >= 0


@kernel
def _links_of(labels: Records, end: int) -> Ints:
    count, at = 0, end
    while at:
        count, at = count + 1, labels[at].parent
    links = np.empty(count, np.int32)
    for step in range(count - 1, -1, -1):
        links[step], end = labels[end].link, labels[end].parent
    return links
