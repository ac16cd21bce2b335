"""The roads at their present speeds and under one truck's limits, with the trees that tow trucks follow."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.graph import Graph, build_graph
from limphome.model.last_resorts import RANK_H, arc_ranks, link_ranks
from limphome.model.network import LinkFlag, Network
from limphome.model.trees import Tree, WeightedArcs, links_to_root, repaired_tree, shortest_tree

# A set of bans can have tow trees of its own, so a large map remembers fewer.
_BANS_REMEMBERED = (4, 8)
_VERTICES_REMEMBERED = 1_600_000


class Bans(NamedTuple):
    """The numbers of the limits that a truck exceeds. Trucks with the same bans share their work."""

    barred: tuple[int, ...] = ()
    local: tuple[int, ...] = ()  # a trip that starts or ends there is exempt
    doubtful: tuple[int, ...] = ()  # they may or may not hold, so routes keep off them if they can


class BothWays(NamedTuple):
    outgoing: WeightedArcs
    incoming: WeightedArcs

    @classmethod
    def of(cls, graph: Graph, link_weights: Floats, ranks_of_arcs: Ints | None = None) -> "BothWays":
        weights = link_weights[graph.outgoing.link]
        if ranks_of_arcs is not None:
            weights += RANK_H * ranks_of_arcs
        return cls(
            outgoing=WeightedArcs(graph.outgoing, weights),
            incoming=WeightedArcs(graph.incoming, weights[graph.as_outgoing]),
        )


class _Weights(NamedTuple):
    arcs: BothWays
    hours: Floats  # of each link
    slowed: Bools  # whether that is more than usual


@dataclass(frozen=True, eq=False)
class RoadState:
    network: Network
    graph: Graph
    plain_graph: Graph  # for a tow truck on its own, which can turn anywhere, and for lower bounds
    length_km: Floats
    speed_kmh: Floats
    towing_speed_kmh: Floats
    closed: Bools
    is_side_street: Bools
    barred: Bools  # to the truck, whether it drives or is towed
    local: Bools  # open to it only on a trip that starts or ends there
    doubtful: Bools  # see `Bans`
    usual: "RoadState | None" = None  # these roads with no live update
    towed_as: "RoadState | None" = None  # see `under`
    _callout_trees: dict[int, Tree] = field(default_factory=dict)  # the same under any bans
    _tow_trees: dict[int, Tree] = field(default_factory=dict, init=False)
    _weights: dict[bool, _Weights] = field(default_factory=dict, init=False)
    _by_bans: dict[tuple[Bans, Bans | None], "RoadState"] = field(default_factory=dict, init=False)
    rescues: dict[Any, Any] = field(default_factory=dict, init=False)  # see `plan_rescue`

    def under(self, bans: Bans, tow_bans: Bans | None = None) -> "RoadState":
        """These roads, which have no bans yet, for a truck that has some.

        With `tow_bans`, its tows take the routes of all trucks that have those, where it can.
        """
        towed_as = None if tow_bans is None else self.under(tow_bans)
        if not any(bans) and towed_as is None:
            return self
        known = self._by_bans
        key = bans, tow_bans
        known[key] = known.pop(key) if key in known else replace(self._with_bans(*key), towed_as=towed_as)
        if len(known) > np.clip(_VERTICES_REMEMBERED // len(self.graph.node), *_BANS_REMEMBERED):
            del known[next(iter(known))]
        return known[key]

    @cached_property
    def reopened(self) -> "RoadState":
        """These roads at their live speeds, but with nothing closed."""
        return replace(self, closed=np.zeros_like(self.closed))

    @cached_property
    def arc_ranks(self) -> Ints:
        """Of the last resorts on each outgoing arc of `graph`."""
        network = self.network
        ranks = link_ranks(network.links, network.node_count, self.barred, self.local, self.doubtful)
        return arc_ranks(self.graph, ranks, self.barred | self.closed)

    def callout_tree(self, node: int) -> Tree:
        """Driving hours from a workshop at `node` to every vertex of `plain_graph`."""
        if self.usual:
            # A repair is quick, and a set of trees for each state of the roads would fill the memory.
            arcs, _, slowed = self._weights_of(towing=False)
            return repaired_tree(self.usual.callout_tree(node), arcs.outgoing, arcs.incoming, slowed)
        if node not in self._callout_trees:
            arcs = self._weights_of(towing=False).arcs
            self._callout_trees[node] = shortest_tree(arcs.outgoing, np.array([node], np.int32))
        return self._callout_trees[node]

    def tow_tree(self, node: int) -> Tree:
        """From everywhere to a workshop at `node`. Its costs are towing hours, with the last resorts."""
        return (self.towed_as or self)._own_tow_tree(node)

    def tow_route(self, vertex: int, node: int) -> Ints | None:
        """The fastest tow from `vertex` to a workshop at `node`, if there is one."""
        if self.towed_as:
            shared = self.towed_as.tow_route(vertex, node)
            if shared is None or not self.barred[shared].any():
                return shared
        tree = (self.usual or self)._own_tow_tree(node)
        # Live updates only slow roads down, so a usual route that none of them touches is still the fastest.
        if self.usual and self._weights_of(towing=True).slowed[links_to_root(tree, vertex)].any():
            tree = self._own_tow_tree(node)
        return links_to_root(tree, vertex) if tree.cost[vertex] < np.inf else None

    def _own_tow_tree(self, node: int) -> Tree:
        if self.usual:
            arcs, _, slowed = self._weights_of(towing=True)
            return repaired_tree(self.usual._own_tow_tree(node), arcs.incoming, arcs.outgoing, slowed)
        if node not in self._tow_trees:
            arcs = self._weights_of(towing=True).arcs
            self._tow_trees[node] = shortest_tree(arcs.incoming, self.graph.vertices_at(node))
        return self._tow_trees[node]

    def _with_bans(self, bans: Bans, tow_bans: Bans | None) -> "RoadState":
        usual = self.usual and self.usual.under(bans, tow_bans)
        if usual:
            return replace(self, usual=usual, barred=usual.barred, local=usual.local, doubtful=usual.doubtful)
        links, limits = self.network.limited_links.T

        def adding(chosen: Bools, numbers: tuple[int, ...]) -> Bools:
            chosen = chosen.copy()
            chosen[links[np.isin(limits, numbers)]] = True
            return chosen

        return replace(
            self,
            barred=adding(self.barred, bans.barred),
            local=adding(self.local, bans.local),
            doubtful=adding(self.doubtful, bans.doubtful),
        )

    def _weights_of(self, towing: bool) -> _Weights:
        if towing not in self._weights:
            hours = self.length_km / (self.towing_speed_kmh if towing else self.speed_kmh)
            hours[self.closed] = np.inf
            if towing:
                hours[self.barred] = np.inf
                # The usual ranks, because a tree can be repaired only if no arc gets lighter.
                arcs = BothWays.of(self.graph, hours, (self.usual or self).arc_ranks)
            else:
                arcs = BothWays.of(self.plain_graph, hours)
            usual_hours = self.usual._weights_of(towing).hours if self.usual else hours
            self._weights[towing] = _Weights(arcs=arcs, hours=hours, slowed=hours > usual_hours)
        return self._weights[towing]


@lru_cache(maxsize=2)
def usual_roads(network: Network) -> RoadState:
    links = network.links
    graph = build_graph(network)
    strict_flags = links["flags"] * network.is_strict
    return RoadState(
        network=network,
        graph=graph,
        plain_graph=build_graph(network, turns_anywhere=True) if len(network.turns_round) else graph,
        length_km=links["length_km"].copy(),
        speed_kmh=links["speed_kmh"].copy(),
        towing_speed_kmh=np.minimum(links["towing_speed_kmh"], links["speed_kmh"]),
        closed=np.zeros(len(links), bool),
        is_side_street=np.isin(links["road_type"], network.side_street_types),
        barred=strict_flags & LinkFlag.NO_TRUCKS.value > 0,
        local=strict_flags & LinkFlag.LOCAL_TRUCKS_ONLY.value > 0,
        doubtful=np.zeros(len(links), bool),
    )


def live_roads(
    network: Network, closed: tuple[int, ...], speeds_kmh: tuple[tuple[int, float], ...]
) -> RoadState:
    """The roads with some links closed, and some (link, speed) no faster than that speed."""
    usual = usual_roads(network)
    return _changed_roads(usual, closed, speeds_kmh) if closed or speeds_kmh else usual


@lru_cache(maxsize=1)
def _changed_roads(
    usual: RoadState, closed: tuple[int, ...], speeds_kmh: tuple[tuple[int, float], ...]
) -> RoadState:
    speed_kmh = usual.speed_kmh.copy()
    for link, live_kmh in speeds_kmh:
        speed_kmh[link] = min(speed_kmh[link], live_kmh)
    is_closed = usual.closed.copy()
    is_closed[list(closed)] = True
    return replace(
        usual,
        speed_kmh=speed_kmh,
        towing_speed_kmh=np.minimum(usual.towing_speed_kmh, speed_kmh),
        closed=is_closed,
        usual=usual,
    )
