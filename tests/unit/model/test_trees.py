"""A tree, new or repaired, must equal the one that networkx finds from scratch."""

import networkx as nx
import numpy as np
import pytest

from limphome.model.graph import build_graph
from limphome.model.last_resorts import RANK_H
from limphome.model.network import LINK, Network
from limphome.model.roads import BothWays
from limphome.model.trees import links_to_root, repaired_tree, shortest_tree

NODES = 40


def random_graph(rng):
    """With parallel links, loops, links of no weight and last resorts."""
    links = np.zeros(130, LINK)
    links["from_node"], links["to_node"] = rng.integers(NODES, size=(2, len(links)))
    graph = build_graph(Network(NODES, links, np.empty((0, 2), np.int32), None))
    return links, graph, rng.choice([0, 0.25, 1, 2, 3.5, 40, RANK_H, 8 * RANK_H + 1], len(links))


def expected_costs(links, weights, root_costs):
    graph = nx.MultiDiGraph()
    graph.add_weighted_edges_from(zip(links["from_node"], links["to_node"], weights, strict=True))
    graph.add_weighted_edges_from(("root", root, cost) for root, cost in root_costs.items())
    costs = nx.single_source_dijkstra_path_length(graph, "root")
    return [costs.get(node, np.inf) for node in range(NODES)]


@pytest.mark.parametrize("seed", range(25))
def test_a_repaired_tree_is_a_shortest_tree(seed):
    rng = np.random.default_rng(seed)
    links, graph, weights = random_graph(rng)
    usual = shortest_tree(BothWays.of(graph, weights).outgoing, np.array([0], np.int32))
    slowed = rng.random(len(links)) < 0.15
    live = weights + slowed * rng.choice([0.5, 4, 1e9], len(links))
    live[live > 1e8] = np.inf

    tree = repaired_tree(usual, *BothWays.of(graph, live), slowed)

    assert tree.cost.tolist() == expected_costs(links, live, {0: 0})
    assert usual.cost.tolist() == expected_costs(links, weights, {0: 0})
    for node in np.flatnonzero(np.isfinite(tree.cost)).tolist():
        assert live[links_to_root(tree, node)].sum() == tree.cost[node]


@pytest.mark.parametrize("seed", range(10))
def test_the_graph_allows_just_the_walks_that_hold_no_banned_path(seed):
    rng = np.random.default_rng(seed)
    links = np.zeros(9, LINK)
    links["from_node"], links["to_node"] = rng.integers(3, size=(2, len(links)))
    walks = {1: [(link,) for link in range(len(links))]}
    for length in range(2, 6):
        walks[length] = [
            (*walk, link)
            for walk in walks[length - 1]
            for link in np.flatnonzero(links["from_node"] == links["to_node"][walk[-1]]).tolist()
        ]
    # So few links make the paths overlap.
    turns, triples, fours = (
        [walks[n][i] for i in rng.integers(len(walks[n]), size=2 * n - 2)] for n in (2, 3, 4)
    )
    graph = build_graph(Network(3, links, np.array(turns, np.int32), None, banned_paths=(*triples, *fours)))
    banned = {*turns, *triples, *fours}
    for walk in walks[5]:
        has_banned_part = any(walk[first:end] in banned for first in range(5) for end in range(6))
        arcs = graph.arcs_along(int(links["from_node"][walk[0]]), np.array(walk, np.int32))
        assert (arcs is None) == has_banned_part
