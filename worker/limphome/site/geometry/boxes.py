"""A spatial index: the bounding box of each road, and of each group of neighbouring roads.

It is a two-level R-tree, packed by sort-tile-recursive. Boxes hold long links exactly, at 20 bytes a road.
"""

import math

import numpy as np

from limphome.model.arrays import Bools, Ints
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE
from limphome.site.packed import spans

_GROUP = 128
_HALF_TURN = int(180 * UNITS_PER_DEGREE)


class BoxIndex:
    def __init__(self, points: Ints, starts: Ints) -> None:
        low, high = np.minimum.reduceat(points, starts[:-1]), np.maximum.reduceat(points, starts[:-1])
        over_date_line = high[:, 1].astype(np.int64) - low[:, 1] > _HALF_TURN
        low[over_date_line, 1], high[over_date_line, 1] = -_HALF_TURN, _HALF_TURN
        self._roads = _tiled(low // 2 + high // 2)
        self._boxes = np.vstack((low[self._roads].T, high[self._roads].T)).copy(order="C")
        self._firsts = np.arange(0, len(low), _GROUP)
        self._groups = np.vstack(
            (
                np.minimum.reduceat(self._boxes[:2], self._firsts, axis=1),
                np.maximum.reduceat(self._boxes[2:], self._firsts, axis=1),
            )
        )

    def near(self, lat: float, lon: float, radius_m: float) -> Ints:
        """In ascending order, every road that comes within the radius, and some more."""
        tall = radius_m / M_PER_DEGREE
        wide = tall / math.cos(math.radians(min(abs(lat) + tall, 90)))
        west, east = (lon - wide, lon + wide) if abs(lon) + wide <= 180 else (-180, 180)
        edges = (max(lat - tall, -90), west, min(lat + tall, 90), east)
        window = [round(edge * UNITS_PER_DEGREE) for edge in edges]
        firsts = self._firsts[_overlap(self._groups, window)]
        members = spans(firsts, np.minimum(len(self._roads) - firsts, _GROUP))
        return np.sort(self._roads[members[_overlap(self._boxes[:, members], window)]])


def _tiled(centres: Ints) -> Ints:
    """An order in which each run of `_GROUP` is compact: west to east in strips, each south to north."""
    strip_size = _GROUP * math.ceil(math.sqrt(len(centres) / _GROUP))
    eastwards = np.argsort(centres[:, 1], kind="stable")
    strips = np.arange(len(centres)) // strip_size
    return eastwards[np.lexsort((centres[eastwards, 0], strips))].astype(np.int32)


def _overlap(boxes: Ints, window: list[int]) -> Bools:
    south, west, north, east = window
    found: Bools = (boxes[0] <= north) & (boxes[1] <= east) & (boxes[2] >= south) & (boxes[3] >= west)
    return found
