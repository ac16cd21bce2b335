"""Paths, as tuples of links. `first_moves` are the links that a path may begin with."""

import heapq
import itertools
import math


def fastest(start, first_moves, speed, arrived, usable):
    """The quickest path that obeys the turns and whose end satisfies `arrived(node, next moves)`, or None."""
    order = itertools.count()
    heap = [(0, next(order), (), start, first_moves)]
    seen = set()
    while heap:
        hours, _, path, node, moves = heapq.heappop(heap)
        if path[-1:] in seen:
            continue
        seen.add(path[-1:])
        if arrived(node, moves):
            return path
        for link in filter(usable, moves):
            later = hours + link.km / speed(link)
            heapq.heappush(heap, (later, next(order), (*path, link), link.end, link.turns))
    return None


def at(goal):
    return lambda node, moves: node == goal


def hours_on(path, speed):
    return math.inf if path is None else sum(link.km / speed(link) for link in path)


def simple_paths(start, first_moves, usable, end_at):
    """Every path that visits no node twice and goes on from no node in `end_at`, the empty one included."""

    def extend(path, visited, moves):
        yield path
        if visited[-1] not in end_at:
            for link in moves:
                if usable(link) and link.end not in visited:
                    yield from extend((*path, link), [*visited, link.end], link.turns)

    return extend((), [start], first_moves)
