"""Shortest-path trees: away from their roots along `outgoing` arcs, or to them along `incoming` ones."""

import heapq
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from limphome.model.arrays import Bools, Floats, Ints, kernel
from limphome.model.graph import Arcs


class Tree(NamedTuple):
    cost: Floats  # inf where no path leads
    parent: Ints  # negative at a root, and where no path leads
    link: Ints  # between a vertex and its parent, else -1


def shortest_tree(arcs: Arcs, weights: Floats, roots: Ints) -> Tree:
    """`weights` has one entry for each link, and inf bars it."""
    size = len(arcs.starts) - 1
    arc_weights = weights[arcs.link]
    matrix = csr_array((arc_weights, arcs.other, arcs.starts), shape=(size, size))
    cost, parent, _ = dijkstra(matrix, indices=roots, min_only=True, return_predecessors=True)
    return Tree(cost=cost, parent=parent, link=_tree_links(arcs, arc_weights, parent))


def repaired_tree(tree: Tree, arcs: Arcs, opposite: Arcs, weights: Floats, slowed: Bools) -> Tree:
    """The tree after the `slowed` links grew heavier. Only the vertices behind them are searched again."""
    detached = _vertices_behind(tree, arcs, slowed)
    if not len(detached):
        return tree
    repaired = Tree(cost=tree.cost.copy(), parent=tree.parent.copy(), link=tree.link.copy())
    repaired.cost[detached] = np.inf
    repaired.parent[detached] = -1
    repaired.link[detached] = -1
    _continue_dijkstra(repaired, arcs, weights, _reattach(repaired, opposite, weights, detached))
    return repaired


@kernel
def links_to_root(tree: Tree, vertex: int) -> Ints:
    count = 0
    ancestor = vertex
    while tree.parent[ancestor] >= 0:
        ancestor = tree.parent[ancestor]
        count += 1
    links = np.empty(count, np.int32)
    for position in range(count):
        links[position] = tree.link[vertex]
        vertex = tree.parent[vertex]
    return links


@kernel
def _tree_links(arcs: Arcs, arc_weights: Floats, parent: Ints) -> Ints:
    """scipy names only the parent vertex. Of parallel links, the lightest is the one that it used."""
    link = np.full(len(parent), -1, np.int32)
    for vertex in range(len(parent)):
        if parent[vertex] < 0:
            continue
        lightest = np.inf
        for arc in range(arcs.starts[parent[vertex]], arcs.starts[parent[vertex] + 1]):
            if arcs.other[arc] == vertex and arc_weights[arc] < lightest:
                link[vertex] = arcs.link[arc]
                lightest = arc_weights[arc]
    return link


@kernel
def _vertices_behind(tree: Tree, arcs: Arcs, slowed: Bools) -> Ints:
    found = np.empty(len(tree.cost), np.int32)
    count = 0
    for vertex in range(len(tree.cost)):
        if tree.link[vertex] >= 0 and slowed[tree.link[vertex]]:
            found[count] = vertex
            count += 1
    visited = 0
    while visited < count:
        vertex = found[visited]
        visited += 1
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            child = arcs.other[arc]
            link = arcs.link[arc]
            if tree.parent[child] == vertex and tree.link[child] == link and not slowed[link]:
                found[count] = child
                count += 1
    return found[:count]


@kernel
def _reattach(tree: Tree, opposite: Arcs, weights: Floats, detached: Ints) -> Ints:
    """Hang each detached vertex on its best neighbour that kept its path. Returns those that have one."""
    costs = np.full(len(detached), np.inf)
    for index, vertex in enumerate(detached):
        for arc in range(opposite.starts[vertex], opposite.starts[vertex + 1]):
            cost = tree.cost[opposite.other[arc]] + weights[opposite.link[arc]]
            if cost < costs[index]:
                costs[index] = cost
                tree.parent[vertex] = opposite.other[arc]
                tree.link[vertex] = opposite.link[arc]
    # Only now, so that no vertex hangs on another that was detached.
    for index, vertex in enumerate(detached):
        tree.cost[vertex] = costs[index]
    return detached[costs < np.inf]


@kernel
def _continue_dijkstra(tree: Tree, arcs: Arcs, weights: Floats, seeds: Ints) -> None:
    """From the `seeds`, at the costs that they already have."""
    heap = [(tree.cost[seed], seed) for seed in seeds]
    heapq.heapify(heap)
    while heap:
        cost, vertex = heapq.heappop(heap)
        if cost > tree.cost[vertex]:
            continue
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            other = arcs.other[arc]
            cost_there = cost + weights[arcs.link[arc]]
            if cost_there < tree.cost[other]:
                tree.cost[other] = cost_there
                tree.parent[other] = vertex
                tree.link[other] = arcs.link[arc]
                heapq.heappush(heap, (cost_there, other))
