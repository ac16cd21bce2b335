"""Every simple path is a decision, as in the paper."""

from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import count, islice, pairwise

import networkx as nx
import numpy as np

from limphome.model.arrays import Ints
from limphome.model.driving import Driving, route_from_root, tree_from
from limphome.model.situation import Leg, Option, Situation, Strategy

MAX_LINKS = 20_000
# A search that looks at this many links for each path that it may find is lost in a maze.
_LOOKS_PER_PATH = 100
_MAX_LOOKS = 400_000
_ANY_TARGET = -1


class TooManyPathsError(Exception):
    pass


def all_options(situation: Situation, limit: int) -> list[Option] | None:
    """None if there are more than `limit` of them, which is found out quickly."""
    driving = situation.paces[0].driving
    if len(driving.hours) > min(MAX_LINKS, 50 * limit):
        return None
    routes = _routes(
        driving,
        situation.start,
        situation.customer,
        tuple(situation.usable_workshops.items()),
        situation.workshop_strategy,
        limit // len(situation.paces),
    )
    paces = range(len(situation.paces))
    return None if routes is None else [route._replace(pace=pace) for pace in paces for route in routes]


@lru_cache(maxsize=64)
def _routes(
    driving: Driving,
    start: int,
    customer: int | None,
    workshops: tuple[tuple[int, int], ...],
    strategy: Strategy,
    limit: int,
) -> list[Option] | None:
    nodes = {node for _, node in workshops}
    try:
        options = [
            Option(strategy, links, workshop=workshop)
            for end, links in _paths(driving, start, nodes - {customer}, {customer}, limit)
            for workshop, node in workshops
            if node == end
        ]
        if customer is not None:
            # Driving on past a workshop only adds risk, so a second route ends at the first that it meets.
            onward = tuple(
                Leg(workshop, links)
                for end, links in _paths(driving, customer, nodes, nodes, 10 * limit)
                for workshop, node in workshops
                if node == end
            )
            deliveries = _paths(driving, start, {customer}, {customer}, limit) if onward else []
            options += [Option(Strategy.DELIVER_FIRST, links, onward=onward) for _, links in deliveries]
    except TooManyPathsError:
        return None
    return options if len(options) <= limit else None


def _paths(
    driving: Driving, start: int, targets: set[int], dead_ends: Collection[int | None], limit: int
) -> list[tuple[int, Ints]]:
    """(last node, links) of each simple path to a target that passes no dead end and makes no banned turn."""
    graph = driving.roads.graph
    source = int(graph.node[start])
    found = list(
        islice(
            _simple_paths(_roads_between(driving, source, targets, dead_ends, limit), source, targets, limit),
            limit + 1,
        )
    )
    if len(found) > limit:
        raise TooManyPathsError
    if len(graph.node) > graph.node_count:
        found = [path for path in found if _turns_allowed(driving, start, path[1])]
        found += [path for path in _fastest(driving, start, targets, dead_ends) if path not in found]
    return [(end, np.array(links, np.int32)) for end, links in found]


def _roads_between(
    driving: Driving, source: int, targets: set[int], dead_ends: Collection[int | None], limit: int
) -> nx.MultiDiGraph:
    """Only the roads that a simple path can use: side streets that lead nowhere cost exponential time."""
    links = driving.roads.network.links
    usable = np.flatnonzero(np.isfinite(driving.weights))
    ends = zip(
        links["from_node"][usable].tolist(), links["to_node"][usable].tolist(), usable.tolist(), strict=True
    )
    edges = [edge for edge in ends if edge[0] not in dead_ends]
    # With every target joined back to the source, those roads form one biconnected block.
    outline = nx.Graph([edge[:2] for edge in edges] + [(node, _ANY_TARGET) for node in (source, *targets)])
    block = next(b for b in nx.biconnected_components(outline) if {source, _ANY_TARGET} <= b)
    roads = nx.MultiDiGraph()
    roads.add_nodes_from([source, *targets])
    roads.add_edges_from((a, b, link, {}) for a, b, link in edges if a in block and b in block)
    # Each independent loop of two-way roads adds at least one path.
    two_way = sum(a < b and roads.has_edge(b, a) for a, b in set(roads.edges()))
    if two_way - len(block) > limit:
        raise TooManyPathsError
    return roads


def _simple_paths(
    roads: nx.MultiDiGraph, source: int, targets: set[int], limit: int
) -> Iterator[tuple[int, list[int]]]:
    looks, allowed = count(), min(_LOOKS_PER_PATH * max(limit, 200), _MAX_LOOKS)

    def within_budget(*_: int) -> bool:
        if next(looks) > allowed:
            raise TooManyPathsError
        return True

    for path in nx.all_simple_edge_paths(nx.subgraph_view(roads, filter_edge=within_budget), source, targets):
        yield path[-1][1] if path else source, [link for _, _, link in path]


def _turns_allowed(driving: Driving, start: int, links: list[int]) -> bool:
    graph = driving.roads.graph
    return all(
        link in graph.exits(start if before is None else graph.arrival[before])
        for before, link in pairwise([None, *links])
    )


def _fastest(
    driving: Driving, start: int, targets: set[int], dead_ends: Collection[int | None]
) -> Iterator[tuple[int, list[int]]]:
    """A banned turn can force even the fastest route round a block, and so through a node twice."""
    tree = tree_from(driving, start, next(iter(dead_ends)) if len(dead_ends) == 1 else None)
    for target in sorted(targets):
        if (links := route_from_root(driving, tree, target)) is not None:
            yield target, links.tolist()
