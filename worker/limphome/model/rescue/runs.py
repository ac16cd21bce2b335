"""Cut tows into runs, each of which is the longest stretch of one road type."""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import AreaRoads
from limphome.model.arrays import Floats, Ints, Records, lean_kernel
from limphome.model.trees import Tree

# From some vertex of a tow to the end of its run.
RUN = np.dtype(
    [
        ("link", np.int32),
        ("next", np.int32),  # -1 after the last
        ("road_type", np.int32),
        ("hold_h", np.float64),  # sum of length * (1/towing speed - 1/speed)
        ("tow_h", np.float64),
        ("km_to_workshop", np.float64),
    ],
    align=True,
)


class _TowedLinks(NamedTuple):
    links: Records
    speed_kmh: Floats
    towing_speed_kmh: Floats


class _Room(NamedTuple):
    """One entry for each vertex."""

    runs: Records
    run_from_vertex: Ints
    untraced: Ints


class RunTracer:
    """Collects the runs of one workshop's tows after another."""

    def __init__(self, roads: AreaRoads) -> None:
        size = len(roads.graph.node_vertex)
        self._links = _TowedLinks(roads.network.links, roads.speed_kmh, roads.towing_speed_kmh)
        self._room = _Room(np.empty(size, RUN), np.full(size, -1, np.int32), np.empty(size, np.int32))
        # As plain bytes, which numpy copies many times faster than records.
        self._traced = [np.empty(0, np.uint8)]
        self._count = 0

    def trace(self, tree: Tree, starts: Ints) -> Ints:
        """Returns the first run of the tow from each of the vertices `starts`."""
        first_runs = np.empty(len(starts), np.int32)
        added = _trace_runs(first_runs, tree, starts, self._links, self._room, self._count)
        self._traced.append(self._room.runs[:added].view(np.uint8).copy())
        self._count += added
        return first_runs

    def runs(self) -> Records:
        return np.concatenate(self._traced).view(RUN)


@lean_kernel
def _trace_runs(
    first_runs: Ints, tree: Tree, starts: Ints, towed: _TowedLinks, room: _Room, first_number: int
) -> int:
    """Fill in each tow's first run, and return the runs' count.

    The runs are numbered from `first_number`, and a lower number is another workshop's.
    Tows that merge share their runs.
    """
    runs, run_from_vertex, untraced = room
    count = 0
    for index, start in enumerate(starts):
        # Follow the tow until it joins a known one, then fill in its vertices backwards from there.
        vertex = start
        depth = 0
        while run_from_vertex[vertex] < first_number and tree.parent[vertex] >= 0:
            untraced[depth] = vertex
            depth += 1
            vertex = tree.parent[vertex]
        for position in range(depth - 1, -1, -1):
            vertex = untraced[position]
            run = runs[count]
            run.link = tree.link[vertex]
            link = towed.links[run.link]
            run.road_type = link.road_type
            run.tow_h = link.length_km / towed.towing_speed_kmh[run.link]
            run.hold_h = run.tow_h - link.length_km / towed.speed_kmh[run.link]
            parent = tree.parent[vertex]
            run.next = run_from_vertex[parent] if tree.parent[parent] >= 0 else -1
            km_after = runs[run.next - first_number].km_to_workshop if run.next >= 0 else 0.0
            run.km_to_workshop = link.length_km + km_after
            if run.next >= 0 and runs[run.next - first_number].road_type == run.road_type:
                rest = runs[run.next - first_number]
                run.hold_h += rest.hold_h
                run.tow_h += rest.tow_h
                run.next = rest.next
            run_from_vertex[vertex] = first_number + count
            count += 1
        first_runs[index] = run_from_vertex[start] if tree.parent[start] >= 0 else -1
    return count
