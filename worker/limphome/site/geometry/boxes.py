"""A spatial index: the bounding box of each line, of each group of neighbouring lines, and so on upwards.

It is an R-tree in a few arrays, packed by sort-tile-recursive, at 20 bytes a line. shapely's STRtree needs a
geometry object for each line, and cannot be stored in a file that processes share.
"""

import math
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints, kernel
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE

_GROUP_SIZE = 32
_DATE_LINE = int(180 * UNITS_PER_DEGREE)
_SOUTH, _WEST, _NORTH, _EAST = range(4)  # the columns of an array of boxes


class _Window(NamedTuple):
    """The box that is searched, in `UNITS_PER_DEGREE`."""

    south: int
    west: int
    north: int
    east: int


class BoxIndex(NamedTuple):
    """A compiled site stores these fields by name."""

    lines: Ints  # the line of each of the first boxes
    boxes: Ints  # those of the lines, then a level with one for each `_GROUP_SIZE` of those, and so on
    level_starts: Ints  # where each level starts in `boxes`, and where the last ends

    @classmethod
    def empty(cls) -> "BoxIndex":
        return cls(lines=NO_LINKS, boxes=np.empty((0, 4), np.int32), level_starts=np.zeros(2, np.int32))

    @classmethod
    def of(cls, points: Ints, starts: Ints) -> "BoxIndex":
        boxes = _line_boxes(points, starts)
        lines = _tile_order(boxes)
        levels = [boxes[lines]]
        while len(boxes := levels[-1]) > _GROUP_SIZE:
            group_starts = np.arange(0, len(boxes), _GROUP_SIZE, dtype=np.int32)
            levels.append(_boxes_around(boxes[:, :_NORTH], boxes[:, _NORTH:], group_starts))
        level_starts = np.cumsum([0, *map(len, levels)]).astype(np.int32)
        return cls(lines=lines, boxes=np.concatenate(levels), level_starts=level_starts)

    def near(self, lat: float, lon: float, radius_m: float) -> Ints:
        """In ascending order, every line that comes within the radius, and some more."""
        found = self.lines[_overlapping(self.boxes, self.level_starts, *_window_around(lat, lon, radius_m))]
        found.sort()
        return found


@kernel
def _overlapping(boxes: Ints, level_starts: Ints, south: int, west: int, north: int, east: int) -> Ints:
    """The boxes of the first level that overlap the window."""
    groups = np.zeros(1, np.int32)
    for level in range(len(level_starts) - 2, -1, -1):
        level_boxes = boxes[level_starts[level] : level_starts[level + 1]]
        found = np.empty(len(groups) * _GROUP_SIZE, np.int32)
        count = 0
        for group in groups:
            first = int(group) * _GROUP_SIZE
            for box in range(first, min(first + _GROUP_SIZE, len(level_boxes))):
                in_latitude = level_boxes[box, _SOUTH] <= north and level_boxes[box, _NORTH] >= south
                if in_latitude and level_boxes[box, _WEST] <= east and level_boxes[box, _EAST] >= west:
                    found[count] = box
                    count += 1
        groups = found[:count]
    return groups


def _boxes_around(south_west: Ints, north_east: Ints, starts: Ints) -> Ints:
    """One box for each run of corners, from one of `starts` up to the next."""
    boxes = np.empty((len(starts), 4), np.int32)
    for axis in range(2):
        boxes[:, _SOUTH + axis] = np.minimum.reduceat(south_west[:, axis], starts)
        boxes[:, _NORTH + axis] = np.maximum.reduceat(north_east[:, axis], starts)
    return boxes


def _line_boxes(points: Ints, starts: Ints) -> Ints:
    boxes = _boxes_around(points, points, starts[:-1])
    crosses_date_line = boxes[:, _EAST].astype(np.int64) - boxes[:, _WEST] > _DATE_LINE
    boxes[crosses_date_line, _WEST] = -_DATE_LINE
    boxes[crosses_date_line, _EAST] = _DATE_LINE
    return boxes


def _tile_order(boxes: Ints) -> Ints:
    """An order in which each group is compact: west to east in strips, each south to north."""
    centre_lats = boxes[:, _SOUTH] // 2 + boxes[:, _NORTH] // 2
    centre_lons = boxes[:, _WEST] // 2 + boxes[:, _EAST] // 2
    strip_size = _GROUP_SIZE * math.ceil(math.sqrt(len(boxes) / _GROUP_SIZE))
    order = np.argsort(centre_lons, kind="stable").astype(np.int32)
    for start in range(0, len(order), strip_size):
        strip = order[start : start + strip_size]
        strip[:] = strip[np.argsort(centre_lats[strip], kind="stable")]
    return order


def _window_around(lat: float, lon: float, radius_m: float) -> _Window:
    half_height_deg = radius_m / M_PER_DEGREE
    poleward_lat = min(abs(lat) + half_height_deg, 90)
    half_width_deg = half_height_deg / math.cos(math.radians(poleward_lat))
    crosses_date_line = abs(lon) + half_width_deg > 180
    return _Window(
        south=round(max(lat - half_height_deg, -90) * UNITS_PER_DEGREE),
        north=round(min(lat + half_height_deg, 90) * UNITS_PER_DEGREE),
        west=-_DATE_LINE if crosses_date_line else round((lon - half_width_deg) * UNITS_PER_DEGREE),
        east=_DATE_LINE if crosses_date_line else round((lon + half_width_deg) * UNITS_PER_DEGREE),
    )
