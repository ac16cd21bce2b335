"""What lets an alarm on a large map leave most of it alone: a level for each road, and landmarks."""

from dataclasses import dataclass
from enum import IntEnum
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bytes, Floats, Ints, grouped, kernel
from limphome.model.graph import Arcs, vertices_of
from limphome.model.last_resorts import RANK_H
from limphome.model.road_map import RoadMap
from limphome.model.roads import RoadState
from limphome.model.routing import Landmarks, arc_ranks, link_weights
from limphome.model.trees import Tree, WeightedArcs, shortest_tree

LANDMARKS = 8
_LANDMARKS_THAT_JOIN_LEVELS = 4
_UNREACHABLE_H = 1000.0  # finite, so that two of them can be subtracted


class Level(IntEnum):
    """A link has the level of its class, or that of the highest road or place whose routes need it."""

    MINOR = 0
    TERTIARY = 1  # and secondary
    PRIMARY = 2
    TRUNK = 3  # and motorways


class Neighbours(NamedTuple):
    """Node `n` is joined to `node[starts[n]:starts[n + 1]]`, by links in either direction."""

    starts: Ints
    node: Ints
    hours: NDArray[np.float32]
    level: Bytes


@dataclass(frozen=True, eq=False)
class Hierarchy:
    level: Bytes  # of each link
    neighbours: Neighbours
    # A row for each node: the usual hours from each landmark, and minus those to each. No route from `a` to
    # `b` takes less than any entry of `landmarks[b] - landmarks[a]`, as closures and limits only add time.
    landmarks: Landmarks


def no_landmarks(node_count: int) -> Landmarks:
    return np.empty((node_count, 0), np.float32)


def build_hierarchy(roads: RoadState, class_levels: Bytes, stopping_nodes: Ints) -> Hierarchy:
    """`roads` are the usual ones, and `class_levels` has the level of each link's class."""
    road_map = roads.map
    to_node = roads.network.links["to_node"].copy()
    hours = road_map.length_km / road_map.speed_kmh
    landmark_nodes, landmarks = _landmarks(road_map, to_node, hours)
    level = _joined_levels(roads, class_levels, landmark_nodes[:_LANDMARKS_THAT_JOIN_LEVELS], stopping_nodes)
    return Hierarchy(
        level=level, neighbours=_neighbours(road_map, to_node, hours, level), landmarks=landmarks
    )


def _landmarks(road_map: RoadMap, to_node: Ints, hours: Floats) -> tuple[Ints, Landmarks]:
    """Each is the node that lies farthest from those before it, in the part with the most workshops."""
    node_count = road_map.graph.node_count

    def arcs_by(tails: Ints, heads: Ints) -> WeightedArcs:
        links, starts = grouped(tails, node_count)
        return WeightedArcs(Arcs(starts=starts, link=links, other=heads[links]), hours[links])

    both_ways = arcs_by(road_map.from_node, to_node), arcs_by(to_node, road_map.from_node)

    def hours_from_and_to(node: int) -> list[Floats]:
        return [shortest_tree(arcs, np.array([node], np.int32)).cost for arcs in both_ways]

    workshops = np.flatnonzero(road_map.has_workshop)
    tried = workshops[:: max(len(workshops) // 3, 1)].tolist() or [0]
    round_trips_h = (np.add(*hours_from_and_to(node)) for node in tried)
    apart_h = max(round_trips_h, key=lambda round_trip_h: np.isfinite(round_trip_h[workshops]).sum())
    apart_h[np.isinf(apart_h)] = -1.0
    nodes = np.empty(LANDMARKS, np.int32)
    landmarks = np.empty((node_count, 2 * LANDMARKS), np.float32)
    for index in range(LANDMARKS):
        nodes[index] = apart_h.argmax()
        from_h, to_h = hours_from_and_to(int(nodes[index]))
        landmarks[:, index] = np.minimum(from_h, _UNREACHABLE_H)
        landmarks[:, LANDMARKS + index] = -np.minimum(to_h, _UNREACHABLE_H)
        apart_h = np.minimum(apart_h if index else np.where(apart_h < 0, -1.0, inf), from_h + to_h)
    return nodes, landmarks


def _joined_levels(roads: RoadState, class_levels: Bytes, far_nodes: Ints, stopping_nodes: Ints) -> Bytes:
    """Raise the links that join each road and yard to the far nodes and to its nearest workshop.

    So the roads of each level form a network of their own, with its short cuts and its loops for turning.
    """
    graph = roads.map.graph
    tails = np.repeat(np.arange(len(graph.node), dtype=np.int32), np.diff(graph.outgoing.starts))
    weights = link_weights(roads.driving_costs(inf), graph.outgoing.link)
    weights += RANK_H * arc_ranks(roads.turns, np.arange(len(tails), dtype=np.int32), tails)
    outgoing = WeightedArcs(graph.outgoing, weights)
    incoming = WeightedArcs(graph.incoming, weights[graph.as_outgoing])
    workshop_nodes = np.flatnonzero(roads.map.has_workshop).astype(np.int32)

    vertex_levels = np.zeros(len(graph.node), np.uint8)
    vertex_levels[vertices_of(graph.further, stopping_nodes)] = Level.PRIMARY
    vertex_levels[vertices_of(graph.further, workshop_nodes)] = Level.TRUNK
    np.maximum.at(vertex_levels, graph.arrival, class_levels)
    levels = class_levels.copy()
    for nodes in (*np.split(far_nodes, len(far_nodes)), workshop_nodes):
        for arcs, roots in ((outgoing, nodes), (incoming, vertices_of(graph.further, nodes))):
            _raise_routes(levels, shortest_tree(arcs, roots), vertex_levels)
    return levels


@kernel
def _raise_routes(link_levels: Bytes, tree: Tree, vertex_levels: Bytes) -> None:
    raised_to = np.zeros(len(vertex_levels), np.uint8)
    for start, level in enumerate(vertex_levels):
        vertex = start
        while raised_to[vertex] < level and tree.parent[vertex] >= 0:
            raised_to[vertex] = level
            link_levels[tree.link[vertex]] = max(link_levels[tree.link[vertex]], level)
            vertex = tree.parent[vertex]


def _neighbours(road_map: RoadMap, to_node: Ints, hours: Floats, level: Bytes) -> Neighbours:
    lower = np.minimum(road_map.from_node, to_node)
    higher = np.maximum(road_map.from_node, to_node)
    by_pair = np.lexsort((higher, lower))
    lower, higher = lower[by_pair], higher[by_pair]
    firsts = np.flatnonzero(np.diff(lower, prepend=-1) | np.diff(higher, prepend=-1))
    lower, higher = lower[firsts], higher[firsts]
    pair_hours = np.minimum.reduceat(hours[by_pair], firsts).astype(np.float32)
    pair_level = np.maximum.reduceat(level[by_pair], firsts)
    order, starts = grouped(np.concatenate((lower, higher)), road_map.graph.node_count)
    pair = order % len(firsts)
    return Neighbours(
        starts=starts,
        node=np.concatenate((higher, lower))[order],
        hours=pair_hours[pair],
        level=pair_level[pair],
    )
