"""The roads at their present speeds, with the trees that tow trucks follow."""

from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.graph import Graph, build_graph
from limphome.model.network import Network
from limphome.model.trees import Tree, links_to_root, repaired_tree, shortest_tree


class _Weights(NamedTuple):
    hours: Floats  # of each link
    slowed: Bools  # whether that is more than usual


@dataclass(frozen=True, eq=False)
class RoadState:
    network: Network
    graph: Graph
    length_km: Floats
    speed_kmh: Floats
    towing_speed_kmh: Floats
    closed: Bools
    is_side_street: Bools
    usual: "RoadState | None" = None  # these roads with no live update
    _trees: dict[tuple[int, bool], Tree] = field(default_factory=dict)
    _weights: dict[bool, _Weights] = field(default_factory=dict)

    @cached_property
    def reopened(self) -> "RoadState":
        """These roads at their live speeds, but with nothing closed."""
        return replace(self, closed=np.zeros_like(self.closed), _weights={})

    def callout_tree(self, node: int) -> Tree:
        """Driving hours from a workshop at `node` to everywhere."""
        return self._tree(node, towing=False)

    def tow_tree(self, node: int) -> Tree:
        """Towing hours from everywhere to a workshop at `node`."""
        return self._tree(node, towing=True)

    def tow_route(self, vertex: int, node: int) -> Ints | None:
        """The fastest tow from `vertex` to a workshop at `node`, if there is one."""
        tree = (self.usual or self).tow_tree(node)
        # Live updates only slow roads down, so a usual route that none of them touches is still the fastest.
        if self.usual and self._weights_of(towing=True).slowed[links_to_root(tree, vertex)].any():
            tree = self.tow_tree(node)
        return links_to_root(tree, vertex) if tree.cost[vertex] < np.inf else None

    def _tree(self, node: int, towing: bool) -> Tree:
        graph = self.graph
        arcs = graph.incoming if towing else graph.outgoing
        weights = self._weights_of(towing)
        if self.usual:
            # A repair is quick, and a set of trees for each state of the roads would fill the memory.
            opposite = graph.outgoing if towing else graph.incoming
            return repaired_tree(
                self.usual._tree(node, towing), arcs, opposite, weights.hours, weights.slowed
            )
        if (node, towing) not in self._trees:
            # A tow may arrive by any link. A tow truck that sets out has made no turn yet.
            roots = graph.vertices_at(node) if towing else np.array([node], np.int32)
            self._trees[node, towing] = shortest_tree(arcs, weights.hours, roots)
        return self._trees[node, towing]

    def _weights_of(self, towing: bool) -> _Weights:
        if towing not in self._weights:
            hours = self.length_km / (self.towing_speed_kmh if towing else self.speed_kmh)
            hours[self.closed] = np.inf
            usual_hours = self.usual._weights_of(towing).hours if self.usual else hours
            self._weights[towing] = _Weights(hours=hours, slowed=hours > usual_hours)
        return self._weights[towing]


@lru_cache(maxsize=2)
def usual_roads(network: Network) -> RoadState:
    links = network.links
    return RoadState(
        network=network,
        graph=build_graph(network),
        length_km=links["length_km"].copy(),
        speed_kmh=links["speed_kmh"].copy(),
        towing_speed_kmh=np.minimum(links["towing_speed_kmh"], links["speed_kmh"]),
        closed=np.zeros(len(links), bool),
        is_side_street=np.isin(links["road_type"], network.side_street_types),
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
    return RoadState(
        network=usual.network,
        graph=usual.graph,
        length_km=usual.length_km,
        speed_kmh=speed_kmh,
        towing_speed_kmh=np.minimum(usual.towing_speed_kmh, speed_kmh),
        closed=is_closed,
        is_side_street=usual.is_side_street,
        usual=usual,
    )
