"""A tree must equal the one that networkx finds, also where it grows in the arrays of another."""

import networkx as nx
import numpy as np
import pytest

from limphome.model.graph import build_graph
from limphome.model.last_resorts import RANK_H
from limphome.model.network import LINK, Network
from limphome.model.trees import TreeGrower, WeightedArcs, links_to_root, roots_of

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
def test_one_tree_after_another_is_a_shortest_tree(seed):
    rng = np.random.default_rng(seed)
    links, graph, weights = random_graph(rng)
    weights[rng.random(len(links)) < 0.1] = np.inf
    grower = TreeGrower(WeightedArcs(graph.outgoing, weights[graph.outgoing.link]))
    for root_count in (3, 1, 2):
        roots = rng.choice(NODES, root_count, replace=False).astype(np.int32)
        root_costs = dict(zip(roots.tolist(), rng.choice([0, 0.5, 30], root_count), strict=True))

        grower.grow(roots, np.array(list(root_costs.values())))

        tree = grower.tree
        assert tree.cost.tolist() == expected_costs(links, weights, root_costs)
        assert sorted(grower.reached) == np.flatnonzero(np.isfinite(tree.cost)).tolist()
        for node, root in zip(grower.reached, roots_of(tree)[grower.reached], strict=True):
            assert root_costs[root] + weights[links_to_root(tree, node)].sum() == tree.cost[node]


@pytest.mark.parametrize("seed", range(10))
def test_no_path_goes_on_from_a_vertex_that_is_reached_too_late(seed):
    rng = np.random.default_rng(seed)
    links, graph, weights = random_graph(rng)
    weights[weights >= RANK_H] = 1
    in_time = np.array(expected_costs(links, weights, {0: 0})) <= 2.5
    grower = TreeGrower(WeightedArcs(graph.outgoing, weights[graph.outgoing.link]))

    grower.grow(np.array([0], np.int32), limits_h=np.full(NODES, 2.0), slack_h=0.5)

    cut_short = np.where(in_time[links["from_node"]], weights, np.inf)
    assert grower.tree.cost.tolist() == expected_costs(links, cut_short, {0: 0})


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
        arcs = graph.outgoing.along(int(links["from_node"][walk[0]]), np.array(walk, np.int32))
        assert (arcs is None) == has_banned_part
