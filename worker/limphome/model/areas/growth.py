"""Take in the nodes around one node: by all roads at first, and farther out by ever higher levels only."""

import heapq
from typing import NamedTuple

import numpy as np

from limphome.model.areas.hierarchy import Neighbours
from limphome.model.arrays import Bools, Floats, Ints, inlined, kernel

# Directions are ignored here, so the roads by which a truck really gets to a workshop may lie beyond it.
_BEYOND_A_WORKSHOP_SHARE = 0.2
_BEYOND_A_WORKSHOP_H = 0.03
_FIRST_ROOM_NODES = 50_000
_ROOM_GROWTH = 4


class Extent(NamedTuple):
    """Counts of nodes adapt to the place: a few streets in a city, and a whole valley in the country."""

    nodes_up_to_level: tuple[int, int, int]  # each of the three lower levels is followed up to this count
    workshops: int = 0  # it goes on until it holds this many of each kind of `Targets`
    least_h: float = 0.0


class Targets(NamedTuple):
    """The nodes of workshops, each once and ascending."""

    repairing: Ints
    towing: Ints


class Surroundings(NamedTuple):
    nodes: Ints  # the nearest first
    repairing: Ints  # those of them that are such targets


def grow_around(
    neighbours: Neighbours, has_workshop: Bools, slots: Ints, node: int, extent: Extent, targets: Targets
) -> Surroundings:
    room = _FIRST_ROOM_NODES
    while True:
        seen = np.empty(room, np.int32), np.empty(room)
        if found := _grow(neighbours, has_workshop, slots, node, extent, targets, *seen):
            return Surroundings(*found)
        room *= _ROOM_GROWTH


@kernel
def _grow(
    neighbours: Neighbours,
    has_workshop: Bools,
    slots: Ints,
    centre: int,
    extent: Extent,
    targets: Targets,
    seen_nodes: Ints,
    seen_h: Floats,
) -> tuple[Ints, Ints] | None:
    """Dijkstra's search. None if the last two arrays have too little room."""
    taken = np.empty_like(seen_nodes)
    repairing = np.empty(len(targets.repairing), np.int32)
    taken_count = repairing_count = towing_count = level = 0
    wanted_repairing = min(extent.workshops, len(targets.repairing))
    wanted_towing = min(extent.workshops, len(targets.towing))
    limit_h = extent.least_h
    slots[centre] = 0
    seen_nodes[0] = centre
    seen_h[0] = 0.0
    seen_count = 1
    heap = [(0.0, slots[centre])]
    while heap:
        hours, slot = heapq.heappop(heap)
        if hours > seen_h[slot]:
            continue
        while level < len(extent.nodes_up_to_level) and taken_count >= extent.nodes_up_to_level[level]:
            level += 1
        lacks_workshops = repairing_count < wanted_repairing or towing_count < wanted_towing
        if taken_count >= extent.nodes_up_to_level[1] and hours >= limit_h and not lacks_workshops:
            break
        node = seen_nodes[slot]
        taken[taken_count] = node
        taken_count += 1
        if has_workshop[node]:
            towing_count += _holds(targets.towing, node)
            if _holds(targets.repairing, node):
                repairing[repairing_count] = node
                repairing_count += 1
            if lacks_workshops:
                limit_h = max(limit_h, hours * (1 + _BEYOND_A_WORKSHOP_SHARE) + _BEYOND_A_WORKSHOP_H)
        for road in range(neighbours.starts[node], neighbours.starts[node + 1]):
            if neighbours.level[road] < level:
                continue
            other = neighbours.node[road]
            if slots[other] >= seen_count or seen_nodes[slots[other]] != other:
                if seen_count == len(seen_nodes):
                    return None
                slots[other] = seen_count
                seen_nodes[seen_count] = other
                seen_h[seen_count] = np.inf
                seen_count += 1
            if hours + neighbours.hours[road] < seen_h[slots[other]]:
                seen_h[slots[other]] = hours + neighbours.hours[road]
                heapq.heappush(heap, (seen_h[slots[other]], slots[other]))
    return taken[:taken_count].copy(), repairing[:repairing_count]


@inlined
def _holds(ascending: Ints, node: int) -> bool:
    index = np.searchsorted(ascending, node)
    return bool(index < len(ascending) and ascending[index] == node)
