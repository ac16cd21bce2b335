"""Who tows a truck from each link of an area, how long that takes, and along which runs of road.

The rescue depends on the alarm only through its area and the truck's bans. So on a map that is one area, it
is computed once for each set of those and each state of the roads and workshops.
"""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import AreaRoads, remembered
from limphome.model.arrays import Floats, Ints, Records, inlined, kernel, lean_kernel
from limphome.model.last_resorts import RANK_H, Rank, hours_of
from limphome.model.rescue.reach import Reach, reach_of
from limphome.model.rescue.runs import RunTracer
from limphome.model.rescue.services import Pickups, TowServices, callouts_h, pickups_in
from limphome.model.rescue.tows import towing_arcs
from limphome.model.routing import LinkCosts
from limphome.model.trees import NO_LIMITS, TreeGrower, WeightedArcs

TIE_H = 1e-9
# A workshop may lie in an estate that every tow enters as a last resort. Only a tree that covers the whole
# estate shows that there is no better way in, so the limits apply from this size on.
ESTATE_VERTICES = 4000

# One for each of the area's rows, then one for each stopping place.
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


class Rescue(NamedTuple):
    rows: Records
    runs: Records


class _Offer(NamedTuple):
    """One service's two trees."""

    workshop: int
    callout_h: Floats  # of each vertex of the plain graph
    tow_costs: Floats
    towed_from: Ints  # the vertices that its tow tree reaches
    tow_limits_h: Floats
    # Passed to a kernel, as numba would not notice a change in another file.
    rank_h: float = RANK_H
    doubtful_h: float = RANK_H * Rank.DOUBTFUL_LIMIT


class _Cuts(NamedTuple):
    """Of the vertices at which a tow tree was cut short, as far as they differ."""

    ranks: Floats  # of the last resorts on the way to this workshop
    least_ranks: Floats  # and to any


def plan_rescue(roads: AreaRoads, services: TowServices, stopping_nodes: tuple[int, ...]) -> Rescue:
    """For link a→b, take the service with the least dispatch + drive(base→a) + tow(b→workshop)."""
    return _planned(roads.towed_as or roads, services, stopping_nodes)


@remembered(8)
def _planned(roads: AreaRoads, services: TowServices, stopping_nodes: tuple[int, ...]) -> Rescue:
    state = roads.state
    pickups = pickups_in(roads, stopping_nodes)
    rows = np.zeros(len(pickups.exit_vertex), ROW)
    rows["workshop"] = rows["run"] = -1
    rows["callout_h"] = rows["tow_h"] = np.inf
    tracer = RunTracer(roads)

    def share_out(wanted: np.ndarray, callout_costs: LinkCosts) -> None:
        _share_out(rows, wanted.astype(np.int32), roads, callout_costs, services, pickups, tracer)

    share_out(np.flatnonzero(pickups.exit_vertex >= 0), state.callout_costs)
    if len(state.closed_links) and (roads.graph.rows_of(state.closed_links) >= 0).any():
        rows["through_closure"] = rows["workshop"] < 0
        share_out(np.flatnonzero(rows["through_closure"]), state.without_obstacles().callout_costs)
    runs = tracer.runs()
    rows["tow_h"] = hours_of(rows["tow_h"])
    rows["tow_km"] = np.append(runs["km_to_workshop"], 0.0)[rows["run"]]
    return Rescue(rows=rows, runs=runs)


def _share_out(
    rows: Records,
    wanted: Ints,
    roads: AreaRoads,
    callout_costs: LinkCosts,
    services: TowServices,
    pickups: Pickups,
    tracer: RunTracer,
) -> None:
    callout_arcs = roads.plain_arcs_by(callout_costs)
    reach = reach_of(roads, callout_arcs, services, pickups, wanted)
    if reach.to_beat_h.max(initial=-np.inf) < 0:
        return
    callout = TreeGrower(callout_arcs.outgoing)
    tow = TreeGrower(towing_arcs(roads).incoming)
    bases = roads.plain_graph.first_vertices(np.array(services.base_nodes, np.int32))
    dispatch_h = np.array(services.dispatch_h)
    room = np.empty(len(rows), np.int32)
    for service, (workshop, node) in enumerate(zip(services.workshops, services.workshop_nodes, strict=True)):
        if service == 0 or not services.from_any_base:
            own = services.bases_of(service)
            callout.grow(bases[own], dispatch_h[own], reach.callout_limits_h)
        meets_an_open_row = np.isfinite(callouts_h(pickups, reach.open_rows, callout.tree.cost)).any()
        tow_limits_h = NO_LIMITS if meets_an_open_row else reach.tow_limits_h
        tow.grow(roads.graph.vertices_at(node), limits_h=tow_limits_h, free_vertices=ESTATE_VERTICES)
        offer = _Offer(workshop, callout.tree.cost, tow.tree.cost, tow.reached, tow_limits_h)
        cuts = _cuts_of(offer, towing_arcs(roads).incoming, reach.least_ranks)
        won = room[: _take_offer(rows, offer, cuts, pickups, reach, room)]
        rows["run"][won] = tracer.trace(tow.tree, pickups.exit_vertex[won])


@lean_kernel
def _take_offer(rows: Records, offer: _Offer, cuts: _Cuts, pickups: Pickups, reach: Reach, won: Ints) -> int:
    """Give the workshop the rows that it serves sooner, or as soon and with a shorter tow.

    It lists them in `won`, and returns their count. A tow past a doubtful limit keeps one unit of rank in
    its hours, so that any other wins.
    """
    count = 0
    for vertex in offer.towed_from:
        ranks = np.floor(offer.tow_costs[vertex] / offer.rank_h)
        if len(cuts.ranks) and ranks > _ranks_past(cuts, reach.least_ranks[vertex]):
            continue  # the real tow avoids a last resort by a way that is too slow to win
        tow_h = offer.tow_costs[vertex] - offer.rank_h * ranks
        back_h = tow_h + (offer.rank_h if offer.tow_costs[vertex] >= offer.doubtful_h else 0.0)
        for exiting in range(pickups.exiting_starts[vertex], pickups.exiting_starts[vertex + 1]):
            index = pickups.exiting_row[exiting]
            if tow_h > reach.to_beat_h[index]:
                continue
            there_h = np.inf
            for entry in range(pickups.entry_starts[index], pickups.entry_starts[index + 1]):
                there_h = min(there_h, offer.callout_h[pickups.entry_vertex[entry]])
            if there_h == np.inf or there_h + tow_h > reach.to_beat_h[index]:
                continue
            row = rows[index]
            gain_h = row.callout_h + row.tow_h - (there_h + back_h)
            if gain_h > TIE_H or (gain_h >= -TIE_H and back_h < row.tow_h - TIE_H):
                row.workshop = offer.workshop
                row.callout_h = there_h
                row.tow_h = back_h
                won[count] = index
                count += 1
    return count


@kernel
def _cuts_of(offer: _Offer, incoming: WeightedArcs, least_ranks: Floats) -> _Cuts:
    arcs, weights = incoming
    ranks = np.empty(len(offer.towed_from) if len(offer.tow_limits_h) else 0)
    least = np.empty_like(ranks)
    count = 0
    for vertex in offer.towed_from[: len(ranks)]:
        cost = offer.tow_costs[vertex]
        ranks[count] = np.floor(cost / offer.rank_h)
        least[count] = least_ranks[vertex]
        if cost - offer.rank_h * ranks[count] <= offer.tow_limits_h[vertex]:
            continue
        is_cut = False
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            is_cut |= cost + weights[arc] < offer.tow_costs[arcs.other[arc]]
        if is_cut and _ranks_past(_Cuts(ranks[:count], least[:count]), least[count]) > ranks[count]:
            count += 1
    return _Cuts(ranks[:count], least[:count])


@inlined
def _ranks_past(cuts: _Cuts, least_ranks: float) -> float:
    """The fewest that a tow has if it passes a cut, from a vertex with those `least_ranks`."""
    ranks = np.inf
    for cut in range(len(cuts.ranks)):
        ranks = min(ranks, cuts.ranks[cut] + max(least_ranks - cuts.least_ranks[cut], 0.0))
    return ranks
