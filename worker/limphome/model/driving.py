"""The roads of an area as one truck may drive them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import AreaRoads, LiveArea, remembered
from limphome.model.arrays import NO_LINKS, Bools, Floats, Ints, Records, kernel
from limphome.model.last_resorts import RANK_H
from limphome.model.routing import LinkCosts, link_weights
from limphome.model.rules import Bans
from limphome.model.trees import BothWays, Paths, Tree, WeightedArcs, costs_past, paths_to_root, shortest_tree


@dataclass(frozen=True, eq=False)
class Driving:
    roads: AreaRoads
    top_speed_kmh: float
    costs: LinkCosts
    live: LiveArea  # this and the key are for `remembered`
    key: tuple[Bans, float]

    def speed_kmh(self, links: Ints | int) -> Floats:
        return np.minimum(self.roads.speed_kmh[links], self.top_speed_kmh)

    def hours(self, links: Ints) -> Floats:
        return self.roads.length_km[links] / self.speed_kmh(links)

    def weights(self, links: Ints) -> Floats:
        """For route searches: hours, with penalties, and inf on barred links."""
        return link_weights(self.costs, np.ascontiguousarray(links, np.int32))

    @remembered(4)
    def arcs(self) -> BothWays:
        return self.roads.arcs_by(self.costs)

    @remembered(4)
    def arcs_in_km(self) -> WeightedArcs:
        """The incoming arcs of the plain graph."""
        graph = self.roads.plain_graph
        km = np.where(np.isfinite(self.weights(graph.links)), self.roads.length_km[graph.links], np.inf)
        return graph.both_ways(km.take(graph.row)).incoming

    @remembered(8, vertices=None)
    def highest_speed_kmh(self) -> float:
        return float(self.speed_kmh(self.roads.graph.links).max())


class Travel(NamedTuple):
    km: float = 0.0
    hours: float = 0.0
    side_street_km: float = 0.0


TRAVEL = np.dtype([(name, np.float64) for name in Travel._fields])


class FastestRoutes(NamedTuple):
    """One entry for each place that was asked for."""

    paths: Paths
    travel: Records  # of TRAVEL. The hours are inf if there is no route

    def links(self, index: int) -> Ints | None:
        return self.paths.at(index) if self.travel["hours"][index] < np.inf else None


def driving_on(roads: AreaRoads, top_speed_kmh: float) -> Driving:
    key = roads.key, float(top_speed_kmh)
    costs = roads.live.recall("costs", key, 32, lambda: roads.state.driving_costs(top_speed_kmh))
    return Driving(roads=roads, top_speed_kmh=float(top_speed_kmh), costs=costs, live=roads.live, key=key)


def travel_along(driving: Driving, links: Ints, offset_km: float = 0.0) -> Travel:
    """From `offset_km` along the first link to the end of the last."""
    costs = driving.costs
    is_side_street = driving.roads.is_side_street
    return Travel(
        *_sums(links, offset_km, costs.length_km, costs.speed_kmh, costs.top_speed_kmh, is_side_street)
    )


@kernel
def _sums(
    links: Ints, offset_km: float, length_km: Floats, speed_kmh: Floats, top_kmh: float, is_side_street: Bools
) -> tuple[float, float, float]:
    total_km = total_h = side_street_km = 0.0
    for position, link in enumerate(links):
        km = length_km[link] - (offset_km if position == 0 else 0.0)
        total_km += km
        total_h += km / min(speed_kmh[link], top_kmh)
        side_street_km += km * is_side_street[link]
    return total_km, total_h, side_street_km


@kernel
def _fill_sums(
    travels: Records,
    paths: Paths,
    length_km: Floats,
    speed_kmh: Floats,
    top_kmh: float,
    is_side_street: Bools,
) -> None:
    for index in range(len(travels)):
        links = paths.links[paths.starts[index] : paths.starts[index + 1]]
        travel = travels[index]
        travel.km, travel.hours, travel.side_street_km = _sums(
            links, 0.0, length_km, speed_kmh, top_kmh, is_side_street
        )


@remembered(12)  # the search comes back to the first stops of a tour
def tree_to(driving: Driving, node: int) -> Tree:
    """Fastest routes from everywhere to `node`."""
    return _tree_to(driving, (node,))


@remembered(4)  # apart from the stops' trees, because it serves one alarm after another
def tree_to_nearest(driving: Driving, nodes: tuple[int, ...]) -> Tree:
    return _tree_to(driving, nodes)


def least_km_to(driving: Driving, *nodes: int) -> Floats:
    """From each of the area's nodes to the nearest of `nodes`, by the shortest roads open to the truck."""
    graph = driving.roads.plain_graph
    return shortest_tree(driving.arcs_in_km(), graph.vertices_at(*nodes)).cost[: len(graph.nodes)]


@remembered(4)
def least_km_to_nearest(driving: Driving, nodes: tuple[int, ...]) -> Floats:
    return least_km_to(driving, *nodes)


def _tree_to(driving: Driving, nodes: tuple[int, ...]) -> Tree:
    return shortest_tree(driving.arcs().incoming, driving.roads.graph.vertices_at(*nodes))


@remembered(3)
def tree_from(driving: Driving, vertex: int, dead_end: int | None) -> Tree:
    """Fastest routes from `vertex`. They may end at the node `dead_end`, but not pass it."""
    ends = NO_LINKS if dead_end is None else driving.roads.graph.vertices_at(dead_end)
    return shortest_tree(driving.arcs().outgoing, np.array([vertex], np.int32), ends)


def route_from_root(driving: Driving, tree: Tree, node: int) -> Ints | None:
    """The links by which a `tree_from` reaches `node`, if it does."""
    vertices, _ = driving.roads.graph.cheapest_vertices(np.array([node], np.int32), tree.cost)
    return paths_to_root(tree, vertices, True).links if vertices[0] >= 0 else None


def routes_avoiding(driving: Driving, vertex: int, dead_end: int | None, nodes: Ints) -> FastestRoutes:
    """The fastest route from `vertex` to each of the nodes, without passing `dead_end`.

    Keeping off that node is no reason for a last resort, so a route that needs one for it is left out.
    """
    graph = driving.roads.graph
    tree = tree_from(driving, vertex, dead_end)
    vertices, costs = graph.cheapest_vertices(nodes, tree.cost)
    ranks = np.floor(costs / RANK_H)
    if dead_end is not None and (highest := ranks[vertices >= 0].max(initial=0)):
        _, (to_dead_end,) = graph.cheapest_vertices(np.array([dead_end], np.int32), tree.cost)
        if highest > to_dead_end / RANK_H:
            passing = costs_past(driving.arcs().outgoing, tree, graph.vertices_at(dead_end))
            _, if_passing = graph.cheapest_vertices(nodes, passing)
            vertices[ranks > if_passing / RANK_H] = -1
    return _routes(driving, paths_to_root(tree, vertices, True), has_route=vertices >= 0)


@remembered(64, vertices=None)  # each task of a split job needs those of the whole tour
def routes_to(driving: Driving, node: int, origins: tuple[int, ...]) -> FastestRoutes:
    """From each of the nodes `origins`."""
    tree = tree_to(driving, node)
    vertices = driving.roads.graph.first_vertices(np.array(origins, np.int32))
    has_route = (vertices >= 0) & (tree.cost[vertices] < np.inf)
    return _routes(driving, paths_to_root(tree, vertices, False), has_route)


@remembered(64, vertices=None)
def routes_from(driving: Driving, node: int, destinations: tuple[int, ...]) -> FastestRoutes:
    """To each of the nodes `destinations`. It may leave by any road."""
    graph = driving.roads.graph
    tree = shortest_tree(driving.arcs().outgoing, np.array([graph.first_vertex(node)], np.int32))
    vertices, _ = graph.cheapest_vertices(np.array(destinations, np.int32), tree.cost)
    return _routes(driving, paths_to_root(tree, vertices, True), has_route=vertices >= 0)


def _routes(driving: Driving, paths: Paths, has_route: Bools) -> FastestRoutes:
    costs = driving.costs
    travel = np.empty(len(has_route), TRAVEL)
    _fill_sums(
        travel, paths, costs.length_km, costs.speed_kmh, costs.top_speed_kmh, driving.roads.is_side_street
    )
    travel["hours"][~has_route] = np.inf
    return FastestRoutes(paths=paths, travel=travel)
