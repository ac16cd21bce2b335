"""How far each workshop's two trees must grow: only as far as it can still be the best for some link.

The workshop with the fastest tow from a link sets a time to beat there. Carried back along the roads, those
times give the latest that any tow truck may pass each vertex, and the longest that any tow may take from it.
"""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import AreaRoads, remembered
from limphome.model.arrays import NO_LINKS, Floats, Ints, grouped, spans
from limphome.model.last_resorts import RANK_H, hours_of
from limphome.model.rescue.services import Pickups, TowServices, callouts_h
from limphome.model.rescue.tows import towing_arcs
from limphome.model.trees import NO_LIMITS, BothWays, TreeGrower, WeightedArcs, roots_of, shortest_tree

# With no more of either, whole trees cost less than finding their limits.
FEW_SERVICES = 6
FEW_LINKS = 2000
_ROUNDING_H = 1e-4
_SLACKS_H = (0.1, 0.3, 0.6, 1.5, np.inf)  # a tree is grown wider only while it misses some of its links
_ANY_TIME_H = 1000.0


class Reach(NamedTuple):
    to_beat_h: Floats  # of each row: no slower call-out and tow can win it. -inf if it is not to be won
    callout_limits_h: Floats = NO_LIMITS  # of each vertex of the plain graph
    tow_limits_h: Floats = NO_LIMITS  # of each vertex, like the next
    least_ranks: Floats = NO_LIMITS  # of the last resorts on a tow to any workshop
    open_rows: Ints = NO_LINKS  # they have no time to beat, so whoever gets there needs a whole tow tree


def reach_of(
    roads: AreaRoads, callout: BothWays, services: TowServices, pickups: Pickups, rows: Ints
) -> Reach:
    """For winning these rows."""
    to_beat_h = np.full(len(pickups.exit_vertex), -np.inf)
    bases = roads.plain_graph.first_vertices(np.array(services.base_nodes, np.int32))
    soonest_h = shortest_tree(callout.outgoing, bases, root_costs=np.array(services.dispatch_h)).cost
    rows = rows[np.isfinite(callouts_h(pickups, rows, soonest_h))]
    if len(services.workshops) <= FEW_SERVICES or len(roads.graph.links) <= FEW_LINKS or not len(rows):
        to_beat_h[rows] = np.inf
        return Reach(to_beat_h)

    tow_costs, owner_of_vertex, least_ranks, fair, shortest_h = _best_tows(roads, services)
    rows = rows[np.isfinite(tow_costs[pickups.exit_vertex[rows]])]
    if not len(rows):
        return Reach(to_beat_h)
    exits = pickups.exit_vertex[rows]
    owners = owner_of_vertex[exits]
    owners_callout_h = _callouts_of(owners, rows, callout.outgoing, bases, services, pickups, soonest_h)
    to_beat_h[rows] = owners_callout_h + hours_of(tow_costs[exits]) + _ROUNDING_H

    latest_callout_h = to_beat_h[rows] - shortest_h[exits]
    longest_tow_h = to_beat_h[rows] - callouts_h(pickups, rows, soonest_h)
    # Most links have one workshop that is the best both ways, and the two lower bounds are limit enough.
    is_contested = longest_tow_h > shortest_h[exits] + 2 * _ROUNDING_H
    is_open = np.isinf(owners_callout_h)
    first_entries = pickups.entry_starts[rows[is_contested]]
    entry_counts = pickups.entry_starts[rows[is_contested] + 1] - first_entries
    return Reach(
        to_beat_h=to_beat_h,
        callout_limits_h=_limits_h(
            callout.incoming,
            pickups.entry_vertex[spans(first_entries, entry_counts)],
            np.repeat(np.minimum(latest_callout_h[is_contested], _ANY_TIME_H), entry_counts),
            soonest_h,
        ),
        tow_limits_h=_limits_h(
            fair, exits[is_contested & ~is_open], longest_tow_h[is_contested & ~is_open], shortest_h
        ),
        least_ranks=least_ranks,
        open_rows=rows[is_open],
    )


class _BestTows(NamedTuple):
    """From each vertex to any workshop."""

    costs: Floats
    owner: Ints  # the service of that workshop
    least_ranks: Floats
    fair_arcs: WeightedArcs  # the outgoing ones
    shortest_h: Floats  # by those


@remembered(1)  # for the links that a tow truck reaches only through a closure
def _best_tows(roads: AreaRoads, services: TowServices) -> _BestTows:
    workshop_vertices = roads.graph.vertices_at(*services.workshop_nodes)
    nearest = shortest_tree(towing_arcs(roads).incoming, workshop_vertices)
    least_ranks = np.floor(nearest.cost / RANK_H)
    fair = _fair_towing_arcs(roads, least_ranks)
    return _BestTows(
        costs=nearest.cost,
        owner=_service_at_each_node(roads, services)[roads.graph.node_vertex[roots_of(nearest)]],
        least_ranks=least_ranks,
        fair_arcs=fair.outgoing,
        shortest_h=shortest_tree(fair.incoming, workshop_vertices).cost,
    )


def _service_at_each_node(roads: AreaRoads, services: TowServices) -> Ints:
    """Of several at one node, the one that sets out first."""
    numbers = np.arange(len(services.workshops), dtype=np.int32)
    if not services.from_any_base:
        numbers = numbers[np.argsort(services.dispatch_h)[::-1]]
    service_at = np.zeros(len(roads.graph.nodes), np.int32)
    service_at[roads.graph.first_vertices(np.array(services.workshop_nodes, np.int32))[numbers]] = numbers
    return service_at


def _callouts_of(
    owners: Ints,
    rows: Ints,
    arcs: WeightedArcs,
    bases: Ints,
    services: TowServices,
    pickups: Pickups,
    soonest_h: Floats,
) -> Floats:
    """For each row, a time in which its owner can be there."""
    if services.from_any_base:
        return callouts_h(pickups, rows, soonest_h)
    by_owner, starts = grouped(owners, len(services.workshops))
    hours = np.empty(len(rows))
    grower = TreeGrower(arcs)
    for service, dispatch_h in enumerate(services.dispatch_h):
        owned = by_owner[starts[service] : starts[service + 1]]
        behind_h = dispatch_h - soonest_h[bases[service]]
        for slack_h in _SLACKS_H:
            if len(owned):
                grower.grow(bases[services.bases_of(service)], dispatch_h, soonest_h, behind_h + slack_h)
                hours[owned] = callouts_h(pickups, rows[owned], grower.tree.cost)
                owned = owned[np.isinf(hours[owned])]
    return hours


def _fair_towing_arcs(roads: AreaRoads, least_ranks: Floats) -> BothWays:
    """In plain hours, and with no turning back where some workshop can be reached without."""
    graph = roads.graph
    weights = roads.arc_weights(roads.state.towing_costs)
    turning = np.flatnonzero(roads.state.map.graph.turns_back[graph.arc_on_map])
    tails = np.repeat(least_ranks, np.diff(graph.outgoing.starts))[turning]
    is_needless = roads.arc_ranks()[turning] + least_ranks[graph.outgoing.other[turning]] > tails
    weights[turning[is_needless]] = np.inf
    return graph.both_ways(weights)


def _limits_h(arcs: WeightedArcs, vertices: Ints, limits_there_h: Floats, least_h: Floats) -> Floats:
    """At each vertex, the highest of those limits less the way between. It is never under `least_h`."""
    highest_h = float(limits_there_h.max(initial=0.0))
    grower = TreeGrower(arcs)
    grower.grow(vertices, highest_h - limits_there_h, limits_h=highest_h - least_h)
    return np.asarray(np.maximum(highest_h - grower.tree.cost, least_h + 2 * _ROUNDING_H))
