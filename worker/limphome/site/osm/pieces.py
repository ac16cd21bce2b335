"""Cut roads into pieces between junctions.

No piece is a loop, and no two of a way join the same nodes. That keeps link ids unique.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.osm.points import Lines, Points


class Pieces(NamedTuple):
    """In the order of their ways."""

    lines: Lines
    way: Ints
    irregular_ways: Ints  # those that needed more than a cut at each junction


def cut_into_pieces(ways: Lines, is_cut: Bools, longest_km: Floats, points: Points) -> Pieces:
    """`is_cut` is by point, and `longest_km` by way."""
    firsts, lasts = ways.pieces(is_cut[ways.points])
    way = ways.line_at(firsts)
    steps_km = ways.steps_km(points)
    is_irregular = np.add.reduceat(steps_km, firsts) > longest_km[way]
    is_irregular |= _loops_and_twins(way, ways.points[firsts], ways.points[lasts])
    irregular_ways = np.unique(way[is_irregular])

    # A straight piece cannot be halved, so it goes first.
    order = np.lexsort((lasts - firsts, way))
    firsts, lasts, way = firsts[order], lasts[order], way[order]
    divided: list[list[int]] = []
    divided_way: list[int] = []
    bounds = (np.searchsorted(way, irregular_ways, side).tolist() for side in ("left", "right"))
    for number, start, stop in zip(irregular_ways.tolist(), *bounds, strict=True):
        waiting = list(zip(firsts[start:stop].tolist(), lasts[start:stop].tolist(), strict=True))
        divided += _divided(waiting, ways.points, steps_km, longest_km[number], points)
        divided_way += [number] * (len(divided) - len(divided_way))

    is_regular = ~np.isin(way, irregular_ways)
    lines = Lines.joined(
        ways.between(firsts[is_regular], lasts[is_regular]),
        Lines.of_sizes(
            np.array([point for piece in divided for point in piece], np.int32),
            np.array([len(piece) for piece in divided], np.int32),
        ),
    )
    way = np.concatenate([way[is_regular], np.array(divided_way, np.int32)])
    order = np.argsort(way, kind="stable")
    return Pieces(lines=lines.take(order), way=way[order], irregular_ways=irregular_ways)


def _loops_and_twins(way: Ints, starts: Ints, ends: Ints) -> Bools:
    """Whether each piece ends where it starts, or joins the same two points as another of its way."""
    end_pairs = np.minimum(starts, ends).astype(np.int64) << 32 | np.maximum(starts, ends)
    order = np.argsort(end_pairs, kind="stable")
    found: Bools = starts == ends
    found[order[1:]] |= (np.diff(end_pairs[order]) == 0) & (np.diff(way[order]) == 0)
    return found


def _divided(
    waiting: list[tuple[int, int]], line: Ints, steps_km: Floats, longest_km: float, points: Points
) -> Iterator[list[int]]:
    """One way's pieces, halved until they will do. Each that waits is its first and last position."""
    joined: set[frozenset[int]] = set()
    waiting.reverse()
    while waiting:
        first, last = waiting.pop()
        piece = line[first : last + 1].tolist()
        ends = frozenset((piece[0], piece[-1]))
        length_km = float(steps_km[first:last].sum())
        if len(piece) == 2:
            joined.add(ends)
            count = math.ceil(length_km / longest_km)
            inner = [points.add_between(piece[0], piece[1], part / count) for part in range(1, count)]
            yield from map(list, pairwise([piece[0], *inner, piece[1]]))
        elif len(ends) == 1 or ends in joined or length_km > longest_km:
            middle = first + len(piece) // 2
            waiting += [(middle, last), (first, middle)]
        else:
            joined.add(ends)
            yield piece
