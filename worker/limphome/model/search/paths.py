"""List every simple path to some nodes, or find out quickly that there are too many."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

import networkx as nx
import numpy as np

from limphome.model.arrays import Ints
from limphome.model.driving import Driving, routes_avoiding

# A search that looks at this many links for each path that it may find is lost in a maze.
_LOOKS_PER_PATH = 100
_LEAST_LOOKS = 20_000
_MOST_LOOKS = 400_000
_ANY_TARGET = -1


class TooManyPathsError(Exception):
    pass


class Path(NamedTuple):
    end_node: int
    links: Ints


def simple_paths(
    driving: Driving, start: int, targets: set[int], dead_ends: set[int], most: int
) -> list[Path]:
    """From the vertex `start`. None passes a node of `dead_ends` or makes a banned turn.

    None takes a last resort that the fastest route can do without.
    """
    graph = driving.roads.graph
    source = graph.node_at(start)
    if not targets:
        return []
    roads = _roads_between(driving, source, targets, dead_ends, most)
    paths = list(islice(_listed_paths(roads, source, targets, most), most + 1))
    if len(paths) > most:
        raise TooManyPathsError
    has_rules = len(graph.node_vertex) > len(graph.nodes) or driving.roads.arc_ranks().any()
    if has_rules:
        # A rule can force even the fastest route round a block, and so through a node twice.
        fastest = list(_fastest_paths(driving, start, targets, dead_ends))
        least_ranks = {path.end_node: _ranks_along(driving, start, path.links) for path in fastest}
        paths = [
            path
            for path in paths
            if _ranks_along(driving, start, path.links) <= least_ranks.get(path.end_node, -1)
        ]
        listed = {path.links.tobytes() for path in paths}
        paths += [path for path in fastest if path.links.tobytes() not in listed]
    return paths


def _roads_between(
    driving: Driving, source: int, targets: set[int], dead_ends: set[int], most: int
) -> nx.MultiDiGraph:
    """Only the roads that a simple path can use: side streets that lead nowhere cost exponential time."""
    links = driving.roads.network.links
    in_area = np.sort(driving.roads.graph.links)
    usable = in_area[np.isfinite(driving.weights(in_area))]
    tails, heads = links["from_node"][usable].tolist(), links["to_node"][usable].tolist()
    edges = [
        (tail, head, link)
        for tail, head, link in zip(tails, heads, usable.tolist(), strict=True)
        if tail not in dead_ends
    ]
    # With every target joined back to the source, those roads form one biconnected block.
    outline = nx.Graph([(tail, head) for tail, head, _ in edges])
    outline.add_edges_from((node, _ANY_TARGET) for node in (source, *targets))
    block = next(nodes for nodes in nx.biconnected_components(outline) if {source, _ANY_TARGET} <= nodes)
    roads = nx.MultiDiGraph()
    roads.add_nodes_from([source, *targets])
    roads.add_edges_from((tail, head, link, {}) for tail, head, link in edges if {tail, head} <= block)
    # Each independent loop of two-way roads adds at least one path.
    two_way_roads = sum(tail < head and roads.has_edge(head, tail) for tail, head in set(roads.edges()))
    if two_way_roads - len(block) > most:
        raise TooManyPathsError
    return roads


def _listed_paths(roads: nx.MultiDiGraph, source: int, targets: set[int], most: int) -> Iterator[Path]:
    looks = count()
    allowed_looks = min(max(_LOOKS_PER_PATH * most, _LEAST_LOOKS), _MOST_LOOKS)

    def within_budget(*_: int) -> bool:
        if next(looks) > allowed_looks:
            raise TooManyPathsError
        return True

    counted_roads = nx.subgraph_view(roads, filter_edge=within_budget)
    for edges in nx.all_simple_edge_paths(counted_roads, source, targets):
        nodes = [source, *(head for _, head, _ in edges)]
        yield Path(end_node=nodes[-1], links=np.array([link for _, _, link in edges], np.int32))


def _ranks_along(driving: Driving, start: int, links: Ints) -> float:
    """Of its last resorts. inf if it makes a banned turn."""
    arcs = driving.roads.graph.outgoing.along(start, links)
    return np.inf if arcs is None else float(driving.roads.arc_ranks()[arcs].sum())


def _fastest_paths(driving: Driving, start: int, targets: set[int], dead_ends: set[int]) -> Iterator[Path]:
    dead_end = next(iter(dead_ends)) if len(dead_ends) == 1 else None
    nodes = sorted(targets)
    routes = routes_avoiding(driving, start, dead_end, np.array(nodes, np.int32))
    for index, node in enumerate(nodes):
        if (links := routes.links(index)) is not None:
            yield Path(end_node=node, links=links)
