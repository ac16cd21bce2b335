"""The fastest tow from one place to any workshop."""

import numpy as np

from limphome.model.areas.roads import AreaRoads, remembered
from limphome.model.arrays import Floats, Ints
from limphome.model.last_resorts import hours_of
from limphome.model.trees import BothWays, Tree, links_to_root, paths_to_root, shortest_tree

# While a tree for each workshop holds no more vertices in all, those trees serve one alarm after another.
_MOST_VERTICES_TO_WORKSHOPS = 3_000_000


@remembered(4)
def towing_arcs(roads: AreaRoads) -> BothWays:
    return roads.arcs_by(roads.state.towing_costs)


def tow_hours(roads: AreaRoads, vertex: int, nodes: Ints) -> Floats:
    """To each of these workshops' nodes, by the routes that a mixed fleet shares."""
    roads = roads.towed_as or roads
    if _keeps_a_tree_for_each_workshop(roads):
        return hours_of(np.array([_tree_to(roads, node).cost[vertex] for node in nodes.tolist()]))
    return hours_of(roads.graph.cheapest_vertices(nodes, _tree_from(roads, vertex).cost)[1])


def tow_route(roads: AreaRoads, vertex: int, node: int) -> Ints | None:
    """From `vertex` to a workshop at `node`, if there is a way."""
    if roads.towed_as:
        shared = tow_route(roads.towed_as, vertex, node)
        if shared is None or not roads.state.barred[shared].any():
            return shared
    if _keeps_a_tree_for_each_workshop(roads):
        return _along_tree_to(roads, vertex, node)
    tree = _tree_from(roads, vertex)
    vertices, _ = roads.graph.cheapest_vertices(np.array([node], np.int32), tree.cost)
    return paths_to_root(tree, vertices, True).links if vertices[0] >= 0 else None


def rescuers_route(roads: AreaRoads, vertex: int, node: int) -> Ints | None:
    """As after a breakdown. It suits many tows to a few workshops."""
    return _along_tree_to(roads.towed_as or roads, vertex, node)


def _along_tree_to(roads: AreaRoads, vertex: int, node: int) -> Ints | None:
    tree = _tree_to(roads, node)
    return links_to_root(tree, vertex) if tree.cost[vertex] < np.inf else None


@remembered(1, vertices=None)
def _keeps_a_tree_for_each_workshop(roads: AreaRoads) -> bool:
    """Live roads change every minute, and the first alarm after each change would pay for all the trees."""
    state = roads.state
    if (
        not roads.live.area.is_whole_map
        or len(state.closed_links)
        or state.speed_kmh is not state.map.speed_kmh
    ):
        return False
    workshop_count = int(roads.state.map.has_workshop.sum())
    return workshop_count * len(roads.graph.node_vertex) <= _MOST_VERTICES_TO_WORKSHOPS


@remembered(10_000, vertices=2 * _MOST_VERTICES_TO_WORKSHOPS)
def _tree_to(roads: AreaRoads, node: int) -> Tree:
    return shortest_tree(towing_arcs(roads).incoming, roads.graph.vertices_at(node))


@remembered(12)  # for the truck, and for the stopping places, which serve one alarm after another
def _tree_from(roads: AreaRoads, vertex: int) -> Tree:
    return shortest_tree(towing_arcs(roads).outgoing, np.array([vertex], np.int32))
