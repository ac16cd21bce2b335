"""Shortest-path trees: away from their roots along `outgoing` arcs, or to them along `incoming` ones."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Bools, Floats, Ints, inlined, kernel
from limphome.model.graph import Arcs
from limphome.model.last_resorts import RANK_H

# Where a vertex waits for its turn.
_NOWHERE, _NEAR, _FAR, _NEXT_RANK = range(4)
_BAND_IN_ARCS = 3.0
_ARCS_SAMPLED = 512


class Tree(NamedTuple):
    cost: Floats  # inf where no path leads
    parent: Ints  # negative at a root, and where no path leads
    link: Ints  # between a vertex and its parent, else -1


class WeightedArcs(NamedTuple):
    arcs: Arcs
    weights: Floats  # of each arc. inf bars it


def shortest_tree(weighted: WeightedArcs, roots: Ints, ends: Ints = NO_LINKS) -> Tree:
    """No path goes on from a vertex of `ends`."""
    size = len(weighted.arcs.starts) - 1
    tree = Tree(
        cost=np.full(size, np.inf), parent=np.full(size, -1, np.int32), link=np.full(size, -1, np.int32)
    )
    tree.cost[roots] = 0.0
    _grow(tree, weighted.arcs, weighted.weights, roots, ends, RANK_H)
    return tree


def repaired_tree(tree: Tree, weighted: WeightedArcs, opposite: WeightedArcs, slowed: Bools) -> Tree:
    """The tree after the `slowed` links grew heavier. Only the vertices behind them are searched again."""
    detached = _vertices_behind(tree, weighted.arcs, slowed)
    if not len(detached):
        return tree
    repaired = Tree(cost=tree.cost.copy(), parent=tree.parent.copy(), link=tree.link.copy())
    repaired.cost[detached] = np.inf
    repaired.parent[detached] = -1
    repaired.link[detached] = -1
    seeds = _reattach(repaired, opposite.arcs, opposite.weights, detached)
    _grow(repaired, weighted.arcs, weighted.weights, seeds, NO_LINKS, RANK_H)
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
            cost = tree.cost[opposite.other[arc]] + weights[arc]
            if cost < costs[index]:
                costs[index] = cost
                tree.parent[vertex] = opposite.other[arc]
                tree.link[vertex] = opposite.link[arc]
    # Only now, so that no vertex hangs on another that was detached.
    for index, vertex in enumerate(detached):
        tree.cost[vertex] = costs[index]
    return detached[costs < np.inf]


@kernel
def _grow(tree: Tree, arcs: Arcs, weights: Floats, seeds: Ints, ends: Ints, rank_h: float) -> None:
    """From the `seeds`, at the costs that they already have.

    Vertices are taken in bands of cost, and in any order within a band. One whose cost falls is taken again,
    so the result is exact. That needs no heap, and takes less than half the time of scipy's Dijkstra.
    """
    cost = tree.cost
    size = len(cost)
    is_end = np.zeros(size, np.bool_)
    is_end[ends] = True
    waits = np.zeros(size, np.uint8)
    near = np.empty(size + 1, np.int32)  # a ring
    far = np.empty(size, np.int32)
    next_rank = np.empty(size + len(seeds), np.int32)
    next_rank[: len(seeds)] = seeds
    waits[seeds] = _NEXT_RANK
    next_rank_count = len(seeds)
    band = _band_width(weights, rank_h)
    rank_end = rank_h
    while next_rank_count:
        far_count, next_rank_count, least = _promote(
            next_rank, next_rank_count, far, waits, _FAR, cost, rank_end
        )
        if not far_count:
            rank_end = (np.floor(least / rank_h) + 1) * rank_h
        band_end = 0.0
        while far_count:
            last, far_count, least = _promote(far, far_count, near, waits, _NEAR, cost, band_end)
            first = 0
            was_empty = last == 0
            while first != last:
                vertex = np.uint32(near[first])  # unsigned, so that no index is checked for its sign
                first = first + 1 if first < size else 0
                waits[vertex] = _NOWHERE
                if is_end[vertex]:
                    continue
                cost_here = cost[vertex]
                for arc in range(np.uint32(arcs.starts[vertex]), np.uint32(arcs.starts[vertex + 1])):
                    other = np.uint32(arcs.other[arc])
                    cost_there = cost_here + weights[arc]
                    if cost_there >= cost[other]:
                        continue
                    cost[other] = cost_there
                    tree.parent[other] = vertex
                    tree.link[other] = arcs.link[arc]
                    queue = (
                        _NEAR if cost_there <= band_end else _FAR if cost_there <= rank_end else _NEXT_RANK
                    )
                    if waits[other] == queue or arcs.starts[other] == arcs.starts[other + 1]:
                        continue
                    waits[other] = queue
                    if queue == _NEAR:
                        near[last] = other
                        last = last + 1 if last < size else 0
                    elif queue == _FAR:
                        far[far_count] = other
                        far_count += 1
                    else:
                        next_rank[next_rank_count] = other
                        next_rank_count += 1
            band_end = min((least if was_empty else band_end) + band, rank_end)


@inlined
def _promote(
    source: Ints, count: int, target: Ints, waits: np.ndarray, queue: int, cost: Floats, limit: float
) -> tuple[int, int, float]:
    """Move the vertices that cost at most `limit` into the empty `target`, which is the next `queue`.

    Returns how many moved, how many stayed, and the least cost of those that stayed.
    """
    moved = 0
    stayed = 0
    least = np.inf
    for index in range(count):
        vertex = source[index]
        if waits[vertex] != queue + 1:  # it has found a cheaper way since
            continue
        if cost[vertex] <= limit:
            waits[vertex] = queue
            target[moved] = vertex
            moved += 1
        else:
            source[stayed] = vertex
            stayed += 1
            least = min(least, cost[vertex])
    return moved, stayed, least


@inlined
def _band_width(weights: Floats, rank_h: float) -> float:
    sample = weights[:: max(len(weights) // _ARCS_SAMPLED, 1)]
    plain = sample[sample < rank_h]
    return _BAND_IN_ARCS * float(plain.mean()) if len(plain) else 0.0
