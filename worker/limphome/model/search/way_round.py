"""The fastest way for one drive or tow round some links that are closed when it would pass them."""

import numpy as np

from limphome.model.areas.roads import remembered
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import Driving
from limphome.model.rescue.tows import towing_arcs
from limphome.model.roads import RoadState, with_closed
from limphome.model.trees import Tree, WeightedArcs, links_to_root, paths_to_root, shortest_tree


def way_from(
    driving: Driving, vertex: int, node: int, closed: tuple[int, ...], dead_end: int | None, *, is_towed: bool
) -> Ints | None:
    """It suits many ways with one start. They may end at the node `dead_end`, but not pass it."""
    tree = _tree_from(driving, vertex, closed, dead_end, is_towed)
    vertices, _ = driving.roads.graph.cheapest_vertices(np.array([node], np.int32), tree.cost)
    return paths_to_root(tree, vertices, True).links if vertices[0] >= 0 else None


def way_to(driving: Driving, vertex: int, node: int, closed: tuple[int, ...]) -> Ints | None:
    """It suits many drives with one end."""
    tree = _tree_to(driving, node, closed)
    return links_to_root(tree, vertex) if tree.cost[vertex] < np.inf else None


def way_across_the_map(
    driving: Driving, from_node: int, to_node: int, closed: tuple[int, ...]
) -> Ints | None:
    """For a spare, which may come from outside the area."""
    state = _with_closed(driving, closed)
    return state.fastest_route(state.driving_costs(driving.top_speed_kmh), from_node, to_node)


@remembered(1, vertices=None)
def _with_closed(driving: Driving, closed: tuple[int, ...]) -> RoadState:
    state = driving.roads.state
    return with_closed(state, (*state.closed_links.tolist(), *closed))


@remembered(4)
def _tree_from(
    driving: Driving, vertex: int, closed: tuple[int, ...], dead_end: int | None, is_towed: bool
) -> Tree:
    arcs = towing_arcs(driving.roads) if is_towed else driving.arcs()
    ends = NO_LINKS if dead_end is None else driving.roads.graph.vertices_at(dead_end)
    return shortest_tree(_without(arcs.outgoing, closed), np.array([vertex], np.int32), ends)


@remembered(4)
def _tree_to(driving: Driving, node: int, closed: tuple[int, ...]) -> Tree:
    return shortest_tree(_without(driving.arcs().incoming, closed), driving.roads.graph.vertices_at(node))


def _without(weighted: WeightedArcs, closed: tuple[int, ...]) -> WeightedArcs:
    is_closed = np.isin(weighted.arcs.link, closed, kind="sort")
    return weighted._replace(weights=np.where(is_closed, np.inf, weighted.weights))
