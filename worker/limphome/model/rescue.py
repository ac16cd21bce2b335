"""Who tows a truck from each link, how long that takes, and along which runs of road.

The rescue does not depend on the alarm, so it is computed once for each state of the roads and workshops.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.model.roads import RoadState
from limphome.model.trees import Tree

TIE_H = 1e-9

# One row for each link, then one for each stopping place.
ROW = np.dtype(
    [
        ("workshop", np.int16),  # -1 if no tow truck can get here and back
        ("through_closure", np.bool_),
        ("run", np.int32),  # where the tow goes on from the link's end; -1 if the workshop is there
        ("callout_h", np.float64),  # dispatch, and the drive to the link's start
        ("tow_h", np.float64),  # from the link's end
    ],
    align=True,
)
# From some vertex of a tow to the end of its run: the longest stretch of one road type.
RUN = np.dtype(
    [
        ("link", np.int32),
        ("next", np.int32),  # -1 after the last
        ("road_type", np.int32),
        ("hold_h", np.float64),  # sum of length * (1/towing speed - 1/speed)
        ("tow_h", np.float64),
    ],
    align=True,
)


class Tow(NamedTuple):
    """A tow truck that sets out from `base` and takes the truck to `workshop`, which lies at `node`."""

    workshop: int
    node: int
    base: int
    dispatch_h: float


class Rescue(NamedTuple):
    rows: Records
    runs: Records


@lru_cache(maxsize=3)
def plan_rescue(roads: RoadState, tows: tuple[Tow, ...], stop_nodes: tuple[int, ...]) -> Rescue:
    """For link a→b, take the tow with the least dispatch + drive(base→a) + tow(b→workshop)."""
    heads = np.concatenate((roads.graph.arrival, stop_nodes)).astype(np.int32)
    trees = {workshop: roads.tow_tree(node) for workshop, node in {tow[:2] for tow in tows}}
    rows = _best_tows(roads, tows, trees, stop_nodes, heads)
    stranded = rows["workshop"] < 0
    if roads.closed.any() and stranded.any():
        rows[stranded] = _best_tows(roads.reopened, tows, trees, stop_nodes, heads)[stranded]
        rows["through_closure"] = stranded
    return Rescue(rows, _runs(roads, trees, rows, heads))


def _best_tows(
    roads: RoadState, tows: tuple[Tow, ...], trees: dict[int, Tree], stop_nodes: tuple[int, ...], heads: Ints
) -> Records:
    graph = roads.graph
    # A link is entered by any of its arcs, and a stopping place at any vertex of its node.
    tails = [np.repeat(np.arange(len(graph.node), dtype=np.int32), np.diff(graph.outgoing.starts))]
    tails += [graph.vertices_at(node) for node in stop_nodes]
    entered = [graph.outgoing.link]
    entered += [np.full(len(at), row, np.int32) for row, at in enumerate(tails[1:], len(graph.arrival))]
    entry_vertex, entry_row = np.concatenate(tails), np.concatenate(entered)
    rows = np.zeros(len(heads), ROW)
    rows["workshop"], rows["run"], rows["callout_h"], rows["tow_h"] = -1, -1, np.inf, np.inf
    for tow in tows:
        callout_h = tow.dispatch_h + roads.callout_tree(tow.base).cost
        _offer(rows, tow.workshop, entry_vertex, entry_row, heads, callout_h, trees[tow.workshop].cost)
    return rows


def _runs(roads: RoadState, trees: dict[int, Tree], rows: Records, heads: Ints) -> Records:
    tow_h = roads.length_km / roads.towing_speed_kmh
    hold_h = tow_h - roads.length_km / roads.speed_kmh
    road_type, workshop_of_row = roads.network.links["road_type"].copy(), rows["workshop"].copy()
    scratch, parts, count = np.empty(len(roads.graph.node), RUN), [], 0
    for workshop, tree in sorted(trees.items()):
        served = np.flatnonzero(workshop_of_row == workshop)
        first, added = _trace(tree, heads[served], road_type, hold_h, tow_h, scratch, count)
        rows["run"][served] = first
        parts.append(scratch[:added].copy())
        count += added
    return np.concatenate(parts, dtype=RUN)


@kernel
def _offer(
    rows: Records,
    workshop: int,
    entry_vertex: Ints,
    entry_row: Ints,
    heads: Ints,
    callout_h: Floats,
    tow_h: Floats,
) -> None:
    """Give `workshop` the rows that it serves sooner, or as soon and with a shorter tow."""
    for entry in range(len(entry_row)):
        row = rows[entry_row[entry]]
        there, back = callout_h[entry_vertex[entry]], tow_h[heads[entry_row[entry]]]
        gain = row.callout_h + row.tow_h - (there + back)
        if gain > TIE_H or (gain >= -TIE_H and back < row.tow_h - TIE_H):
            row.workshop, row.callout_h, row.tow_h = workshop, there, back


@kernel
def _trace(
    tree: Tree, heads: Ints, road_type: Ints, hold_h: Floats, tow_h: Floats, runs: Records, numbered_from: int
) -> tuple[Ints, int]:
    """Fill `runs` for the tows from `heads`, and return each one's first. Tows that merge share entries."""
    run_at, path = np.empty(len(tree.cost), np.int32), np.empty(len(tree.cost), np.int32)
    run_at[:] = -1
    first, count = np.empty(len(heads), np.int32), 0
    for index, vertex in enumerate(heads):
        depth = 0
        while run_at[vertex] < 0 and tree.parent[vertex] >= 0:
            path[depth], depth, vertex = vertex, depth + 1, tree.parent[vertex]
        for step in range(depth - 1, -1, -1):
            link, run = tree.link[path[step]], runs[count]
            run.link, run.road_type, run.hold_h, run.tow_h = link, road_type[link], hold_h[link], tow_h[link]
            run.next = run_at[tree.parent[path[step]]]
            if run.next >= 0 and runs[run.next - numbered_from].road_type == run.road_type:
                rest = runs[run.next - numbered_from]
                run.hold_h, run.tow_h, run.next = run.hold_h + rest.hold_h, run.tow_h + rest.tow_h, rest.next
            run_at[path[step]], count = numbered_from + count, count + 1
        first[index] = run_at[heads[index]]
    return first, count
