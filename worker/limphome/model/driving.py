"""The roads as one truck may drive them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, wraps
from itertools import compress
from typing import Any, NamedTuple, cast

import numpy as np

from limphome.model.arrays import NO_LINKS, Bools, Floats, Function, Ints, Records, kernel
from limphome.model.last_resorts import RANK_H
from limphome.model.network import LinkFlag
from limphome.model.roads import BothWays, RoadState
from limphome.model.trees import Tree, WeightedArcs, links_to_root, shortest_tree

# An hour on a road for local trucks only counts as this many when a route is chosen, but not in its risks.
LOCAL_ONLY_PENALTY = 5.0
_VERTICES_REMEMBERED = 2_400_000  # in all the trees of one kind


@dataclass(frozen=True, eq=False)
class Driving:
    roads: RoadState
    speed_kmh: Floats
    hours: Floats
    weights: Floats  # of each link, for route searches: hours, with penalties, and inf on barred links
    results: dict[str, dict[tuple[Any, ...], Any]] = field(default_factory=dict)  # see `_remembered`

    @cached_property
    def arcs(self) -> BothWays:
        """With the last resorts, which the costs of the trees therefore hold too."""
        return BothWays.of(self.roads.graph, self.weights, self.roads.arc_ranks)

    @cached_property
    def arcs_in_km(self) -> WeightedArcs:
        """The incoming arcs of the plain graph."""
        arcs = self.roads.plain_graph.incoming
        return WeightedArcs(
            arcs, np.where(np.isfinite(self.weights), self.roads.length_km, np.inf)[arcs.link]
        )


class Travel(NamedTuple):
    km: float = 0.0
    hours: float = 0.0
    side_street_km: float = 0.0


TRAVEL = np.dtype([(name, np.float64) for name in Travel._fields])


class FastestRoutes(NamedTuple):
    """One entry for each origin."""

    links: list[Ints]
    travel: Records  # of TRAVEL. The hours are inf if there is no route


@lru_cache(maxsize=4)
def driving_on(roads: RoadState, top_speed_kmh: float) -> Driving:
    flags = roads.network.links["flags"].copy()
    speed_kmh = np.minimum(roads.speed_kmh, top_speed_kmh)
    hours = roads.length_km / speed_kmh
    is_local = roads.local | (flags & (LinkFlag.LOCAL_TRUCKS_ONLY | LinkFlag.DISCOURAGED).value > 0)
    weights = np.where(is_local, LOCAL_ONLY_PENALTY * hours, hours)
    weights[roads.closed | roads.barred | (flags & LinkFlag.NO_TRUCKS.value > 0)] = np.inf
    return Driving(roads=roads, speed_kmh=speed_kmh, hours=hours, weights=weights)


def travel_along(driving: Driving, links: Ints, offset_km: float = 0.0) -> Travel:
    """From `offset_km` along the first link to the end of the last."""
    roads = driving.roads
    km, hours, side_street_km = _sums(
        links, offset_km, roads.length_km, driving.speed_kmh, roads.is_side_street
    )
    return Travel(km=km, hours=hours, side_street_km=side_street_km)


@kernel
def _sums(
    links: Ints, offset_km: float, length_km: Floats, speed_kmh: Floats, is_side_street: Bools
) -> tuple[float, float, float]:
    total_km = total_h = side_street_km = 0.0
    for position, link in enumerate(links):
        km = length_km[link] - (offset_km if position == 0 else 0.0)
        total_km += km
        total_h += km / speed_kmh[link]
        side_street_km += km * is_side_street[link]
    return total_km, total_h, side_street_km


def _remembered(most: int, map_sized: bool = True) -> Callable[[Function], Function]:
    """Like `lru_cache`, but the results are kept in the `Driving`, and so go when the roads change.

    Of results that are as large as the map, a large map keeps fewer.
    """

    def decorate(function: Function) -> Function:
        @wraps(function)
        def remembering(driving: Driving, *arguments: Any) -> Any:
            results = driving.results.setdefault(function.__name__, {})
            result = results.pop(arguments) if arguments in results else function(driving, *arguments)
            results[arguments] = result
            room = _VERTICES_REMEMBERED // len(driving.roads.graph.node) if map_sized else most
            if len(results) > min(max(room, 2), most):
                del results[next(iter(results))]
            return result

        return cast(Function, remembering)

    return decorate


@_remembered(12)  # the search comes back to the first stops of a tour
def tree_to(driving: Driving, node: int) -> Tree:
    """Fastest routes from everywhere to `node`."""
    return _tree_to(driving, (node,))


@_remembered(3)  # apart from the stops' trees, because it serves one alarm after another
def tree_to_nearest(driving: Driving, nodes: tuple[int, ...]) -> Tree:
    return _tree_to(driving, nodes)


def least_km_to(driving: Driving, *nodes: int) -> Floats:
    """From each node to the nearest of `nodes`, by the shortest roads that the truck may use."""
    graph = driving.roads.plain_graph
    tree = shortest_tree(driving.arcs_in_km, np.concatenate([*map(graph.vertices_at, nodes)]))
    return tree.cost[: graph.node_count]


@_remembered(3)
def least_km_to_nearest(driving: Driving, nodes: tuple[int, ...]) -> Floats:
    return least_km_to(driving, *nodes)


def _tree_to(driving: Driving, nodes: tuple[int, ...]) -> Tree:
    return shortest_tree(
        driving.arcs.incoming, np.concatenate([*map(driving.roads.graph.vertices_at, nodes)])
    )


@_remembered(3)
def tree_from(driving: Driving, vertex: int, dead_end: int | None) -> Tree:
    """Fastest routes from `vertex`. They may end at the node `dead_end`, but not pass it."""
    ends = NO_LINKS if dead_end is None else driving.roads.graph.vertices_at(dead_end)
    return shortest_tree(driving.arcs.outgoing, np.array([vertex], np.int32), ends)


def route_from_root(driving: Driving, tree: Tree, node: int) -> Ints | None:
    """The links by which a `tree_from` reaches `node`, if it does."""
    vertices = driving.roads.graph.vertices_at(node)
    vertex = int(vertices[np.argmin(tree.cost[vertices])])
    if tree.cost[vertex] == np.inf:
        return None
    return links_to_root(tree, vertex)[::-1].copy()


def routes_avoiding(
    driving: Driving, vertex: int, dead_end: int | None, nodes: Iterable[int]
) -> dict[int, Ints]:
    """The fastest route from `vertex` to each of the nodes that has one, without passing `dead_end`.

    Keeping off that node is no reason for a last resort, so a route that needs one for it is left out.
    """
    graph = driving.roads.graph
    tree = tree_from(driving, vertex, dead_end)
    targets = tuple(nodes)
    ranks = np.floor(graph.least_at(targets, tree.cost) / RANK_H)
    is_kept = np.isfinite(ranks)
    if (
        dead_end is not None
        and ranks[is_kept].max(initial=0) > graph.least_at((dead_end,), tree.cost)[0] / RANK_H
    ):
        is_kept &= ranks <= graph.least_at(targets, tree_from(driving, vertex, None).cost) / RANK_H
    routes = {node: route_from_root(driving, tree, node) for node in compress(targets, is_kept)}
    return {node: links for node, links in routes.items() if links is not None}


@_remembered(64, map_sized=False)  # each task of a split job needs those of the whole tour
def routes_to(driving: Driving, node: int, origins: tuple[int, ...]) -> FastestRoutes:
    tree = tree_to(driving, node)
    routes = [links_to_root(tree, origin) for origin in origins]
    travel = np.array([travel_along(driving, route) for route in routes], TRAVEL)
    travel["hours"][np.isinf(tree.cost[list(origins)])] = np.inf
    return FastestRoutes(links=routes, travel=travel)
