"""Shortest-path trees: away from their roots along `outgoing` arcs, or to them along `incoming` ones."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Bytes, Floats, Ints, inlined, kernel
from limphome.model.graph import Arcs
from limphome.model.last_resorts import RANK_H

# Where a vertex waits for its turn. No path goes on from an end, so it never waits.
_NOWHERE, _NEAR, _FAR, _NEXT_RANK, _END = range(5)
_BAND_IN_ARCS = 3.0
_ARCS_SAMPLED = 512
NO_LIMITS: Floats = np.empty(0)


class Tree(NamedTuple):
    cost: Floats  # inf where no path leads
    parent: Ints  # negative at a root, and where no path leads
    link: Ints  # between a vertex and its parent, else -1


class WeightedArcs(NamedTuple):
    arcs: Arcs
    weights: Floats  # of each arc. inf bars it


class BothWays(NamedTuple):
    outgoing: WeightedArcs
    incoming: WeightedArcs


class Paths(NamedTuple):
    """Path `p` has the links `links[starts[p]:starts[p + 1]]`."""

    links: Ints
    starts: Ints

    def at(self, index: int) -> Ints:
        return self.links[self.starts[index] : self.starts[index + 1]]


class _Queues(NamedTuple):
    waits: Bytes  # of each vertex
    near: Ints  # a ring
    far: Ints
    next_rank: Ints
    reached: Ints


class _Limits(NamedTuple):
    hours: Floats  # of each vertex, or empty
    slack_h: float
    free_vertices: int
    band: float
    rank_h: float = RANK_H  # passed in, as numba would not notice a change in another file


def shortest_tree(
    weighted: WeightedArcs, roots: Ints, ends: Ints = NO_LINKS, root_costs: Floats | float = 0.0
) -> Tree:
    """No path goes on from a vertex of `ends`. No root's cost may be negative."""
    grower = TreeGrower(weighted)
    grower.end_at(ends)
    grower.grow(roots, root_costs)
    return grower.tree


def costs_past(weighted: WeightedArcs, tree: Tree, ends: Ints) -> Floats:
    """The tree's costs if paths may go on from its `ends` after all. Only what that improves is searched."""
    grower = TreeGrower(weighted)
    grower.tree.cost[:] = tree.cost
    grower.tree.cost[ends] = np.inf
    grower.grow(ends, tree.cost[ends])
    return grower.tree.cost


class TreeGrower:
    """Grows one tree after another in the same arrays, so each costs only what it reaches."""

    def __init__(self, weighted: WeightedArcs) -> None:
        size = len(weighted.arcs.starts) - 1
        self.tree = Tree(
            cost=np.full(size, np.inf), parent=np.full(size, -1, np.int32), link=np.full(size, -1, np.int32)
        )
        self.reached = NO_LINKS
        self._weighted = weighted
        self._band = _band_width(weighted.weights, RANK_H)
        self._queues = _Queues(
            waits=np.zeros(size, np.uint8),
            near=np.empty(size + 1, np.int32),
            far=np.empty(size, np.int32),
            next_rank=np.empty(size, np.int32),
            reached=np.empty(size, np.int32),
        )

    def end_at(self, vertices: Ints) -> None:
        self._queues.waits[vertices] = _END

    def grow(
        self,
        roots: Ints,
        root_costs: Floats | float = 0.0,
        limits_h: Floats = NO_LIMITS,
        slack_h: float = 0.0,
        free_vertices: int = 0,
    ) -> None:
        """No path goes on from a vertex that it reaches later than that vertex's limit plus `slack_h`.

        The limits apply once the tree has `free_vertices`.
        """
        _clear(self.tree, self.reached)
        limits = _Limits(hours=limits_h, slack_h=slack_h, free_vertices=free_vertices, band=self._band)
        costs = np.full(len(roots), root_costs, np.float64)
        arcs, weights = self._weighted
        count = _grow(self.tree, arcs, weights, roots, costs, self._queues, limits)
        self.reached = self._queues.reached[:count]


def links_to_root(tree: Tree, vertex: int) -> Ints:
    return paths_to_root(tree, np.array([vertex], np.int32), False).links


@kernel
def paths_to_root(tree: Tree, vertices: Ints, backwards: bool) -> Paths:
    """A vertex of -1 gets an empty path. With `backwards`, each path is listed from the root."""
    starts = np.zeros(len(vertices) + 1, np.int32)
    for index, vertex in enumerate(vertices):
        count = 0
        while vertex >= 0 and tree.parent[vertex] >= 0:
            vertex = tree.parent[vertex]
            count += 1
        starts[index + 1] = starts[index] + count
    links = np.empty(starts[-1], np.int32)
    for index, vertex in enumerate(vertices):
        first, end = starts[index], starts[index + 1]
        for step in range(end - first):
            links[end - 1 - step if backwards else first + step] = tree.link[vertex]
            vertex = tree.parent[vertex]
    return Paths(links, starts)


@kernel
def roots_of(tree: Tree) -> Ints:
    """Of each vertex. -1 where no path leads."""
    roots = np.full(len(tree.cost), -1, np.int32)
    for start in range(len(roots)):
        if tree.cost[start] == np.inf:
            continue
        vertex = start
        while roots[vertex] < 0 and tree.parent[vertex] >= 0:
            vertex = tree.parent[vertex]
        root = roots[vertex] if roots[vertex] >= 0 else vertex
        vertex = start
        while vertex >= 0 and roots[vertex] < 0:
            roots[vertex] = root
            vertex = tree.parent[vertex]
    return roots


@kernel
def _clear(tree: Tree, vertices: Ints) -> None:
    for vertex in vertices:
        tree.cost[vertex] = np.inf
        tree.parent[vertex] = -1
        tree.link[vertex] = -1


@kernel
def _grow(  # noqa: C901 - every search spends its time in this loop, which is slower in parts
    tree: Tree, arcs: Arcs, weights: Floats, roots: Ints, root_costs: Floats, queues: _Queues, limits: _Limits
) -> int:
    """Returns how many vertices it has reached.

    Vertices are taken in bands of cost, and in any order within a band. One whose cost falls is taken again,
    so the result is exact. That needs no heap, and takes less than half the time of scipy's Dijkstra.
    """
    cost = tree.cost
    size = len(cost)
    waits, near, far, next_rank, reached = queues
    reached_count = next_rank_count = 0
    for index, root in enumerate(roots):
        if cost[root] == np.inf and root_costs[index] < np.inf:
            reached[reached_count] = root
            reached_count += 1
            if waits[root] != _END:
                waits[root] = _NEXT_RANK
                next_rank[next_rank_count] = root
                next_rank_count += 1
        cost[root] = min(cost[root], root_costs[index])
    free_vertices = limits.free_vertices if len(limits.hours) else size + 1
    rank_h = limits.rank_h
    rank_start = 0.0
    while next_rank_count:
        rank_end = np.nextafter(rank_start + rank_h, 0.0)
        far_count, next_rank_count, least = _promote(
            next_rank, next_rank_count, far, waits, _FAR, cost, rank_end
        )
        if not far_count:
            rank_start = np.floor(least / rank_h) * rank_h
        band_end = 0.0
        while far_count:
            last, far_count, least = _promote(far, far_count, near, waits, _NEAR, cost, band_end)
            first = 0
            was_empty = last == 0
            while first != last:
                vertex = np.uint32(near[first])  # unsigned, so that no index is checked for its sign
                first = first + 1 if first < size else 0
                waits[vertex] = _NOWHERE
                cost_here = cost[vertex]
                is_limited = reached_count >= free_vertices
                if is_limited and cost_here - rank_start > limits.hours[vertex] + limits.slack_h:
                    continue
                for arc in range(np.uint32(arcs.starts[vertex]), np.uint32(arcs.starts[vertex + 1])):
                    other = np.uint32(arcs.other[arc])
                    cost_there = cost_here + weights[arc]
                    if cost_there >= cost[other]:
                        continue
                    if cost[other] == np.inf:
                        reached[np.uint32(reached_count)] = other
                        reached_count += 1
                    cost[other] = cost_there
                    tree.parent[other] = vertex
                    tree.link[other] = arcs.link[arc]
                    queue = (
                        _NEAR if cost_there <= band_end else _FAR if cost_there <= rank_end else _NEXT_RANK
                    )
                    waiting = waits[other]
                    leads_nowhere = waiting == _END or arcs.starts[other] == arcs.starts[other + 1]
                    if waiting == queue or leads_nowhere:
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
            band_end = min((least if was_empty else band_end) + limits.band, rank_end)
    return reached_count


@inlined
def _promote(
    source: Ints, count: int, target: Ints, waits: Bytes, queue: int, cost: Floats, limit: float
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


@kernel
def _band_width(weights: Floats, rank_h: float) -> float:
    sample = weights[:: max(len(weights) // _ARCS_SAMPLED, 1)]
    plain = sample[sample < rank_h]
    return _BAND_IN_ARCS * float(plain.mean()) if len(plain) else 0.0
