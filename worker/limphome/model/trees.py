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
    size, arc_weights = len(arcs.starts) - 1, weights[arcs.link]
    matrix = csr_array((arc_weights, arcs.other, arcs.starts), shape=(size, size))
    cost, parent, _ = dijkstra(matrix, indices=roots, min_only=True, return_predecessors=True)
    return Tree(cost, parent, _tree_links(arcs, arc_weights, parent))


def offset_tree(arcs: Arcs, weights: Floats, root_cost: Floats) -> Tree:
    """A tree whose roots start at different costs, which scipy does not offer. inf marks the non-roots."""
    unset = np.full(len(root_cost), -1, np.int32)
    tree = Tree(root_cost.copy(), unset, unset.copy())
    _settle(tree, arcs, weights, np.flatnonzero(np.isfinite(root_cost)).astype(np.int32))
    return tree


def repaired_tree(tree: Tree, arcs: Arcs, opposite: Arcs, weights: Floats, slowed: Bools) -> Tree:
    """The tree after the `slowed` links grew heavier. Only the vertices behind them are searched again."""
    orphans = _behind(tree, arcs, slowed)
    if not len(orphans):
        return tree
    repaired = Tree(tree.cost.copy(), tree.parent.copy(), tree.link.copy())
    repaired.cost[orphans], repaired.parent[orphans], repaired.link[orphans] = np.inf, -1, -1
    _settle(repaired, arcs, weights, _adopt(repaired, opposite, weights, orphans))
    return repaired


@kernel
def links_to_root(tree: Tree, vertex: int) -> Ints:
    count, at = 0, vertex
    while tree.parent[at] >= 0:
        count, at = count + 1, tree.parent[at]
    links = np.empty(count, np.int32)
    for step in range(count):
        links[step], vertex = tree.link[vertex], tree.parent[vertex]
    return links


@kernel
def _tree_links(arcs: Arcs, arc_weights: Floats, parent: Ints) -> Ints:
    """scipy names only the parent vertex. Of parallel links, the lightest is the one that it used."""
    link = np.empty(len(parent), np.int32)
    for vertex in range(len(parent)):
        link[vertex], lightest = -1, np.inf
        if parent[vertex] >= 0:
            for arc in range(arcs.starts[parent[vertex]], arcs.starts[parent[vertex] + 1]):
                if arcs.other[arc] == vertex and arc_weights[arc] < lightest:
                    link[vertex], lightest = arcs.link[arc], arc_weights[arc]
    return link


@kernel
def _behind(tree: Tree, arcs: Arcs, slowed: Bools) -> Ints:
    found, count = np.empty(len(tree.cost), np.int32), 0
    for vertex in range(len(tree.cost)):
        if tree.link[vertex] >= 0 and slowed[tree.link[vertex]]:
            found[count], count = vertex, count + 1
    done = 0
    while done < count:
        vertex, done = found[done], done + 1
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            child, link = arcs.other[arc], arcs.link[arc]
            if tree.parent[child] == vertex and tree.link[child] == link and not slowed[link]:
                found[count], count = child, count + 1
    return found[:count]


@kernel
def _adopt(tree: Tree, opposite: Arcs, weights: Floats, orphans: Ints) -> Ints:
    """Hang each orphan on its best neighbour that kept its path, and return those that have one."""
    adopted, costs, count = np.empty(len(orphans), np.int32), np.empty(len(orphans)), 0
    for vertex in orphans:
        best = np.inf
        for arc in range(opposite.starts[vertex], opposite.starts[vertex + 1]):
            cost = tree.cost[opposite.other[arc]] + weights[opposite.link[arc]]
            if cost < best:
                best, tree.parent[vertex], tree.link[vertex] = cost, opposite.other[arc], opposite.link[arc]
        if best < np.inf:
            adopted[count], costs[count], count = vertex, best, count + 1
    for index in range(count):
        tree.cost[adopted[index]] = costs[index]
    return adopted[:count]


@kernel
def _settle(tree: Tree, arcs: Arcs, weights: Floats, seeds: Ints) -> None:
    """Dijkstra's algorithm, continued from the `seeds` at the costs that they already have."""
    heap = [(tree.cost[seed], seed) for seed in seeds]
    heapq.heapify(heap)
    while heap:
        cost, vertex = heapq.heappop(heap)
        if cost > tree.cost[vertex]:
            continue
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            other, reached = arcs.other[arc], cost + weights[arcs.link[arc]]
            if reached < tree.cost[other]:
                tree.cost[other], tree.parent[other], tree.link[other] = reached, vertex, arcs.link[arc]
                heapq.heappush(heap, (reached, other))
