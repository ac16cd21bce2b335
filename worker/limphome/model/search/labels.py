"""Label-setting search for routes that trade delay against public risk. A label is a route so far."""

import heapq
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Record, Records, inlined, kernel
from limphome.model.graph import Arcs

MAX_LABELS = 4_000_000
# Estimates for a link that takes longer than this are rough, so a few routes over it go on regardless.
ROUGH_LINK_H = 0.05
ROUGH_LABELS = 4

VERTEX = np.dtype(
    [
        ("finish_h", "f4"),  # the first three are those of `Goal`
        ("to_go_h", "f4"),
        ("latest_h", "f4"),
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
        ("failed", "f4"),  # the probability of a breakdown so far
        ("public_h", "f4"),
        ("delay_h", "f4"),  # expected from those breakdowns
    ]
)


class Margins(NamedTuple):
    """What counts as a gain. Without these, a route would twist through back streets for nothing."""

    safer_by: float = 0.04
    shorter_by: float = 0.005
    public_h: float = 0.003  # at each vertex
    delay_per_hour: float = 0.005  # an hour more of driving must save this much expected delay


class Origin(NamedTuple):
    """The truck at the start of the search."""

    vertex: int
    time_h: float
    exposure: float
    deadline_h: float
    failed_by_step: Floats  # the probability of a breakdown, at multiples of `exposure_step`
    exposure_step: float


class Goal(NamedTuple):
    """One entry for each vertex."""

    finish_h: Floats  # from here until the mission is finished if a route may end here, else inf
    to_go_h: Floats  # at least this long until it is finished
    latest_h: Floats  # to arrive later is too long a detour


class EstimatedRoute(NamedTuple):
    vertex: int
    links: Ints
    public_h: float
    delay_h: float


def front_routes(
    arcs: Arcs, estimates: Records, origin: Origin, goal: Goal, margins: Margins
) -> list[EstimatedRoute]:
    """The routes worth an exact evaluation, by rising delay."""
    vertices = np.zeros(len(goal.finish_h), VERTEX)
    vertices["finish_h"] = goal.finish_h
    vertices["to_go_h"] = goal.to_go_h
    vertices["latest_h"] = np.where(np.isfinite(goal.to_go_h) & np.isfinite(goal.latest_h), goal.latest_h, -1)
    vertices["least_public_h"] = np.inf
    vertices["least_exposure"] = np.inf
    labels = np.empty(min(MAX_LABELS, 1000 * len(vertices)), LABEL)
    return [
        EstimatedRoute(
            vertex=int(labels[last]["vertex"]),
            links=_links_of(labels, last),
            public_h=float(labels[last]["public_h"]),
            delay_h=delay_h,
        )
        for delay_h, last in _settle_labels(arcs, estimates, vertices, origin, margins, labels)
    ]


@kernel
def _settle_labels(
    arcs: Arcs, estimates: Records, vertices: Records, origin: Origin, margins: Margins, labels: Records
) -> list[tuple[float, int]]:
    """Take labels in the order of their bound on the delay, and keep those that lower the public risk.

    A label must clearly beat the risk, or the exposure, of all that were settled at its vertex. So a detour
    that has gained nothing at some junction ends there, even if it would move a later breakdown off a busy
    road. The heap's entry `~index` stands for ending the route at that label.
    """
    root = labels[0]
    root.parent = -1
    root.vertex = origin.vertex
    root.rough = False
    root.time_h = origin.time_h
    root.exposure = origin.exposure
    root.failed = _failed_by(origin, origin.exposure)
    root.public_h = 0.0
    root.delay_h = 0.0
    count = 1
    heap = [(0.0, 0)]
    found = heap[:0]  # numba needs an empty list's type
    public_to_beat_h = np.inf
    while heap:
        bound_h, index = heapq.heappop(heap)
        label = labels[index if index >= 0 else ~index]
        if index < 0:
            if label.public_h < public_to_beat_h or label.rough:
                found.append((bound_h, ~index))
                clearly_less_h = label.public_h / (1 + margins.safer_by) - margins.public_h
                public_to_beat_h = min(public_to_beat_h, clearly_less_h)
            continue
        here = vertices[label.vertex]
        if not _worth_keeping(margins, here, label, public_to_beat_h):
            continue
        here.settled += 1
        here.least_public_h = min(here.least_public_h, label.public_h)
        here.least_exposure = min(here.least_exposure, label.exposure)
        if here.finish_h < np.inf:
            heapq.heappush(heap, (_delay_bound_h(origin, margins, label, here.finish_h), ~index))
        for arc in range(arcs.starts[label.vertex], arcs.starts[label.vertex + 1]):
            link = estimates[arcs.link[arc]]
            there = vertices[arcs.other[arc]]
            new = labels[count]
            new.time_h = label.time_h + link.hours
            if not new.time_h <= there.latest_h or count == len(labels) - 1:
                continue
            new.parent = index
            new.link = arcs.link[arc]
            new.vertex = arcs.other[arc]
            new.exposure = label.exposure + link.exposure
            new.failed = max(_failed_by(origin, new.exposure), label.failed)
            fails_here = new.failed - label.failed
            delay_if_so_h = max(label.time_h + link.recovery_h - origin.deadline_h, 0.0)
            new.public_h = label.public_h + fails_here * link.public_h
            new.delay_h = label.delay_h + fails_here * delay_if_so_h
            new.rough = link.hours > ROUGH_LINK_H and not _has_visited(labels, index, new.vertex)
            if _worth_keeping(margins, there, new, public_to_beat_h):
                heapq.heappush(heap, (_delay_bound_h(origin, margins, new, there.to_go_h), count))
                count += 1
    return found


@inlined
def _worth_keeping(margins: Margins, vertex: Record, label: Record, public_to_beat_h: float) -> bool:
    # Each label at a vertex raises the gain asked of the next, or a street grid would breed millions.
    safer = (
        label.public_h * (1 + margins.safer_by * vertex.settled) < vertex.least_public_h - margins.public_h
    )
    shorter = label.exposure * (1 + margins.shorter_by * vertex.settled**3) < vertex.least_exposure
    gains = label.public_h < public_to_beat_h and (safer or shorter)
    return bool(gains or (label.rough > 0 and vertex.settled < ROUGH_LABELS))


@inlined
def _delay_bound_h(origin: Origin, margins: Margins, label: Record, to_go_h: float) -> float:
    """The delay from breakdowns so far + P(no breakdown so far) * max(0, time + time to go - deadline)."""
    finished_h = np.float64(label.time_h) + to_go_h
    late_h = (1 - label.failed) * max(finished_h - origin.deadline_h, 0.0)
    return float(label.delay_h + late_h + margins.delay_per_hour * finished_h)


@inlined
def _failed_by(origin: Origin, exposure: float) -> float:
    steps = min(exposure / origin.exposure_step, len(origin.failed_by_step) - 1.001)
    before = origin.failed_by_step[int(steps)]
    after = origin.failed_by_step[int(steps) + 1]
    return float(before + (steps - int(steps)) * (after - before))


@inlined
def _has_visited(labels: Records, index: int, vertex: int) -> bool:
    while index >= 0 and labels[index].vertex != vertex:
        index = labels[index].parent
    return index >= 0


@kernel
def _links_of(labels: Records, last: int) -> Ints:
    count = 0
    index = last
    while index:
        index = labels[index].parent
        count += 1
    links = np.empty(count, np.int32)
    index = last
    for position in range(count - 1, -1, -1):
        links[position] = labels[index].link
        index = labels[index].parent
    return links
