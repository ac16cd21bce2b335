"""Take in the nodes around one node: by all roads at first, and farther out by ever higher levels only."""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.hierarchy import Neighbours
from limphome.model.arrays import Bools, Floats, Ints, inlined, lean_kernel

# Directions are ignored here, so the roads by which a truck really gets to a workshop may lie beyond it.
_BEYOND_A_WORKSHOP_SHARE = 0.2
_BEYOND_A_WORKSHOP_H = 0.03
_BUCKET_H = 0.003
_BUCKETS = 8192
_FIRST_ROOM_NODES = 50_000
_ROOM_GROWTH = 4


class Extent(NamedTuple):
    """Counts of nodes adapt to the place: a few streets in a city, and a whole valley in the country."""

    nodes_up_to_level: tuple[int, int, int]  # each of the three lower levels is followed up to this count
    workshops: int = 0  # it goes on until it holds this many of each kind of `Targets`
    least_h: float = 0.0


class Targets(NamedTuple):
    """The nodes of workshops, each once."""

    repairing: Ints
    towing: Ints


class _Seen(NamedTuple):
    """The nodes that the search has come to. Each waits in the bucket for its hours until it is taken."""

    nodes: Ints
    hours: Floats
    next_in_bucket: Ints
    first_in_bucket: Ints
    taken: Ints


def nodes_around(
    neighbours: Neighbours, has_workshop: Bools, slots: Ints, node: int, extent: Extent, targets: Targets
) -> Ints:
    """About the nearest first."""
    room = _FIRST_ROOM_NODES
    while True:
        seen = _Seen(
            nodes=np.empty(room, np.int32),
            hours=np.empty(room),
            next_in_bucket=np.empty(room, np.int32),
            first_in_bucket=np.full(_BUCKETS, -1, np.int32),
            taken=np.empty(room, np.int32),
        )
        if count := _grow(neighbours, has_workshop, slots, node, extent, targets, seen):
            return seen.taken[:count].copy()
        room *= _ROOM_GROWTH


@lean_kernel
def _grow(
    neighbours: Neighbours,
    has_workshop: Bools,
    slots: Ints,
    centre: int,
    extent: Extent,
    targets: Targets,
    seen: _Seen,
) -> int:
    """Returns how many nodes it has taken, or 0 if room runs out.

    A node keeps the hours of the first road by which it is seen. That is near enough to tell near from far.
    """
    taken_count = level = bucket = 0
    repairing_wanted = min(extent.workshops, len(targets.repairing))
    towing_wanted = min(extent.workshops, len(targets.towing))
    limit_h = extent.least_h
    seen_count = _see(seen, 0, slots, centre, 0.0)
    while taken_count < seen_count:
        while seen.first_in_bucket[bucket] < 0:
            bucket += 1
        slot = seen.first_in_bucket[bucket]
        seen.first_in_bucket[bucket] = seen.next_in_bucket[slot]
        node, hours = seen.nodes[slot], seen.hours[slot]
        while level < len(extent.nodes_up_to_level) and taken_count >= extent.nodes_up_to_level[level]:
            level += 1
        lacks_workshops = repairing_wanted > 0 or towing_wanted > 0
        if level == len(extent.nodes_up_to_level) and hours >= limit_h and not lacks_workshops:
            break
        seen.taken[taken_count] = node
        taken_count += 1
        if lacks_workshops and has_workshop[node]:
            repairing_wanted -= _holds(targets.repairing, node)
            towing_wanted -= _holds(targets.towing, node)
            limit_h = max(limit_h, hours * (1 + _BEYOND_A_WORKSHOP_SHARE) + _BEYOND_A_WORKSHOP_H)
        for road in range(neighbours.starts[node], neighbours.starts[node + 1]):
            other = neighbours.node[road]
            if neighbours.level[road] < level or (
                slots[other] < seen_count and seen.nodes[slots[other]] == other
            ):
                continue
            if seen_count == len(seen.nodes):
                return 0
            seen_count = _see(seen, seen_count, slots, other, hours + neighbours.hours[road])
    return taken_count


@inlined
def _see(seen: _Seen, count: int, slots: Ints, node: int, hours: float) -> int:
    """Returns the new count."""
    bucket = int(min(hours / _BUCKET_H, _BUCKETS - 1))
    slots[node] = count
    seen.nodes[count] = node
    seen.hours[count] = hours
    seen.next_in_bucket[count] = seen.first_in_bucket[bucket]
    seen.first_in_bucket[bucket] = count
    return count + 1


@inlined
def _holds(nodes: Ints, wanted: int) -> bool:
    count = 0
    for node in nodes:
        count += node == wanted
    return count > 0
