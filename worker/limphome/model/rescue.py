"""Who tows a truck from each link, how long that takes, and along which runs of road.

The rescue depends on the alarm only through the truck's bans, so it is computed once for each set of those
and each state of the roads and workshops.
"""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.model.last_resorts import RANK_H, Rank, hours_of
from limphome.model.roads import RoadState
from limphome.model.trees import Tree

TIE_H = 1e-9
_RESCUES_REMEMBERED = 3

# One row for each link, then one for each stopping place.
ROW = np.dtype(
    [
        ("workshop", np.int16),  # -1 if no tow truck can get here and back
        ("through_closure", np.bool_),
        ("run", np.int32),  # where the tow goes on from the link's end; -1 if the workshop is there
        ("callout_h", np.float64),  # dispatch, and the drive to the link's start
        ("tow_h", np.float64),  # from the link's end
        ("tow_km", np.float64),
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
        ("km_to_workshop", np.float64),
    ],
    align=True,
)


class TowService(NamedTuple):
    """A tow truck that sets out from `base_node` and takes the truck to `workshop`."""

    workshop: int
    workshop_node: int
    base_node: int
    dispatch_h: float


class Rescue(NamedTuple):
    rows: Records
    runs: Records


class _Pickups(NamedTuple):
    """Where tow trucks reach and leave each row's link or stopping place."""

    entry_vertex: Ints  # of the plain graph. A row can be entered at several
    entry_row: Ints
    exit_vertex: Ints  # of each row


class _Ranks(NamedTuple):
    """Passed to a kernel, as numba would not notice a change in another file."""

    unit_h: float
    doubtful_h: float


_RANKS = _Ranks(unit_h=RANK_H, doubtful_h=RANK_H * Rank.DOUBTFUL_LIMIT)


class _TowedLinks(NamedTuple):
    road_type: Ints
    hold_h: Floats
    tow_h: Floats
    length_km: Floats


def plan_rescue(
    roads: RoadState, services: tuple[TowService, ...], stopping_nodes: tuple[int, ...]
) -> Rescue:
    """For link a→b, take the service with the least dispatch + drive(base→a) + tow(b→workshop)."""
    roads = roads.towed_as or roads
    known = roads.rescues
    key = services, stopping_nodes
    rescue: Rescue = known.pop(key) if key in known else _planned(roads, services, stopping_nodes)
    known[key] = rescue
    if len(known) > _RESCUES_REMEMBERED:
        del known[next(iter(known))]
    return rescue


def _planned(roads: RoadState, services: tuple[TowService, ...], stopping_nodes: tuple[int, ...]) -> Rescue:
    pickups = _pickups(roads, stopping_nodes)
    workshop_nodes = {service.workshop: service.workshop_node for service in services}
    tow_trees = {workshop: roads.tow_tree(node) for workshop, node in workshop_nodes.items()}
    rows = _best_services(roads, services, tow_trees, pickups)
    stranded = rows["workshop"] < 0
    if roads.closed.any() and stranded.any():
        rows[stranded] = _best_services(roads.reopened, services, tow_trees, pickups)[stranded]
        rows["through_closure"] = stranded
    runs = _link_runs(roads, tow_trees, rows, pickups.exit_vertex)
    has_run = rows["run"] >= 0
    rows["tow_km"][has_run] = runs["km_to_workshop"][rows["run"][has_run]]
    return Rescue(rows=rows, runs=runs)


def _pickups(roads: RoadState, stopping_nodes: tuple[int, ...]) -> _Pickups:
    """A link is entered by any of its arcs, and a stopping place at any vertex of its node."""
    graph = roads.plain_graph
    arcs_of_vertex = np.diff(graph.outgoing.starts)
    entry_vertices = [np.repeat(np.arange(len(graph.node), dtype=np.int32), arcs_of_vertex)]
    entry_rows = [graph.outgoing.link]
    for row, node in enumerate(stopping_nodes, start=len(graph.arrival)):
        vertices = graph.vertices_at(node)
        entry_vertices.append(vertices)
        entry_rows.append(np.full(len(vertices), row, np.int32))
    return _Pickups(
        entry_vertex=np.concatenate(entry_vertices),
        entry_row=np.concatenate(entry_rows),
        exit_vertex=np.concatenate((roads.graph.arrival, stopping_nodes)).astype(np.int32),
    )


def _best_services(
    roads: RoadState, services: tuple[TowService, ...], tow_trees: dict[int, Tree], pickups: _Pickups
) -> Records:
    rows = np.zeros(len(pickups.exit_vertex), ROW)
    rows["workshop"] = rows["run"] = -1
    rows["callout_h"] = rows["tow_h"] = np.inf
    for service in services:
        callout_h = service.dispatch_h + roads.callout_tree(service.base_node).cost
        _offer(rows, service.workshop, pickups, callout_h, tow_trees[service.workshop].cost, _RANKS)
    rows["tow_h"] = hours_of(rows["tow_h"])
    return rows


def _link_runs(roads: RoadState, tow_trees: dict[int, Tree], rows: Records, exit_vertex: Ints) -> Records:
    """The runs of all the tows. Each row is given its first."""
    tow_h = roads.length_km / roads.towing_speed_kmh
    links = _TowedLinks(
        road_type=roads.network.links["road_type"].copy(),
        hold_h=tow_h - roads.length_km / roads.speed_kmh,
        tow_h=tow_h,
        length_km=roads.length_km,
    )
    workshop_of_row = rows["workshop"].copy()
    scratch = np.empty(len(roads.graph.node), RUN)
    runs_by_workshop = []
    run_count = 0
    for workshop, tree in sorted(tow_trees.items()):
        served = np.flatnonzero(workshop_of_row == workshop)
        first_runs, added = _trace_runs(tree, exit_vertex[served], links, scratch, run_count)
        rows["run"][served] = first_runs
        runs_by_workshop.append(scratch[:added].copy())
        run_count += added
    return np.concatenate(runs_by_workshop, dtype=RUN)


@kernel
def _offer(
    rows: Records, workshop: int, pickups: _Pickups, callout_h: Floats, tow_costs: Floats, ranks: _Ranks
) -> None:
    """Give `workshop` the rows that it serves sooner, or as soon and with a shorter tow.

    A tow past a doubtful limit keeps one unit of rank in its hours, so that any other wins.
    """
    for entry in range(len(pickups.entry_row)):
        index = pickups.entry_row[entry]
        row = rows[index]
        there_h = callout_h[pickups.entry_vertex[entry]]
        back_cost = tow_costs[pickups.exit_vertex[index]]
        if back_cost == np.inf:
            continue
        back_h = back_cost - ranks.unit_h * np.floor(back_cost / ranks.unit_h)
        if back_cost >= ranks.doubtful_h:
            back_h += ranks.unit_h
        gain_h = row.callout_h + row.tow_h - (there_h + back_h)
        if gain_h > TIE_H or (gain_h >= -TIE_H and back_h < row.tow_h - TIE_H):
            row.workshop = workshop
            row.callout_h = there_h
            row.tow_h = back_h


@kernel
def _trace_runs(
    tree: Tree, starts: Ints, links: _TowedLinks, runs: Records, first_number: int
) -> tuple[Ints, int]:
    """Fill `runs` for the tows from the vertices `starts`. Returns each tow's first run, and the runs' count.

    The runs are numbered from `first_number`. Tows that merge share them.
    """
    run_from_vertex = np.full(len(tree.cost), -1, np.int32)
    untraced = np.empty(len(tree.cost), np.int32)
    first_runs = np.empty(len(starts), np.int32)
    count = 0
    for index, start in enumerate(starts):
        # Follow the tow until it joins a known one, then fill in its vertices backwards from there.
        vertex = start
        depth = 0
        while run_from_vertex[vertex] < 0 and tree.parent[vertex] >= 0:
            untraced[depth] = vertex
            depth += 1
            vertex = tree.parent[vertex]
        for position in range(depth - 1, -1, -1):
            vertex = untraced[position]
            run = runs[count]
            run.link = tree.link[vertex]
            run.road_type = links.road_type[run.link]
            run.hold_h = links.hold_h[run.link]
            run.tow_h = links.tow_h[run.link]
            run.next = run_from_vertex[tree.parent[vertex]]
            km_after = runs[run.next - first_number].km_to_workshop if run.next >= 0 else 0.0
            run.km_to_workshop = links.length_km[run.link] + km_after
            if run.next >= 0 and runs[run.next - first_number].road_type == run.road_type:
                rest = runs[run.next - first_number]
                run.hold_h += rest.hold_h
                run.tow_h += rest.tow_h
                run.next = rest.next
            run_from_vertex[vertex] = first_number + count
            count += 1
        first_runs[index] = run_from_vertex[start]
    return first_runs, count
