"""A repaired or offset tree must equal the one that networkx finds from scratch."""

import networkx as nx
import numpy as np
import pytest

from limphome.model.graph import build_graph
from limphome.model.network import LINK, Network
from limphome.model.trees import links_to_root, repaired_tree, shortest_tree

NODES = 40


def random_graph(rng):
    """With parallel links, loops and links of no weight."""
    links = np.zeros(130, LINK)
    links["from_node"], links["to_node"] = rng.integers(NODES, size=(2, len(links)))
    graph = build_graph(Network(NODES, links, np.empty((0, 2), np.int32), None))
    return links, graph, rng.choice([0, 1, 2, 3.5], len(links))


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
    usual = shortest_tree(graph.outgoing, weights, np.array([0], np.int32))
    slowed = rng.random(len(links)) < 0.15
    live = weights + slowed * rng.choice([0.5, 4, 1e9], len(links))
    live[live > 1e8] = np.inf

    tree = repaired_tree(usual, graph.outgoing, graph.incoming, live, slowed)

    assert tree.cost.tolist() == expected_costs(links, live, {0: 0})
    assert usual.cost.tolist() == expected_costs(links, weights, {0: 0})
    for node in np.flatnonzero(np.isfinite(tree.cost)).tolist():
        assert live[links_to_root(tree, node)].sum() == tree.cost[node]
