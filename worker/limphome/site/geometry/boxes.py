"""A spatial index: the bounding box of each line, of each group of neighbouring lines, and so on upwards.

It is an R-tree in a few arrays, packed by sort-tile-recursive, at 20 bytes a line. shapely's STRtree needs a
geometry object for each line, and cannot be stored in a file that processes share.
"""

import math
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE

_GROUP_SIZE = 64
_MAX_TOP_GROUPS = 64  # so a town has two levels, and a country three
_DATE_LINE = int(180 * UNITS_PER_DEGREE)
_SOUTH, _WEST, _NORTH, _EAST = range(4)  # the sides of a box
_NO_BOX = np.iinfo(np.int32).max  # as any side, it overlaps nothing


class _Window(NamedTuple):
    """The box that is searched, in `UNITS_PER_DEGREE`."""

    south: int
    west: int
    north: int
    east: int


class BoxIndex(NamedTuple):
    """A compiled site stores these fields by name.

    The first level has the boxes of the lines, and each further one has a box for each group of the level
    below. North and east are negated, so one comparison tests all four sides.
    """

    lines: Ints  # the line of each box in the first level
    groups: Ints  # of all levels, indexed by group, side and box
    level_starts: Ints  # where each level starts in `groups`, and where the last ends

    @classmethod
    def empty(cls) -> "BoxIndex":
        groups = np.empty((0, 4, _GROUP_SIZE), np.int32)
        return cls(lines=NO_LINKS, groups=groups, level_starts=np.zeros(2, np.int32))

    @classmethod
    def of(cls, points: Ints, starts: Ints) -> "BoxIndex":
        boxes = _line_boxes(points, starts)
        lines = _tile_order(boxes)
        boxes = boxes[lines]
        boxes[:, _NORTH:] *= -1
        levels = [_grouped(boxes)]
        while len(levels[-1]) > _MAX_TOP_GROUPS:
            levels.append(_grouped(levels[-1].min(axis=2)))
        level_starts = np.cumsum([0, *map(len, levels)]).astype(np.int32)
        groups = np.ascontiguousarray(np.concatenate(levels))
        return cls(lines=lines, groups=groups, level_starts=level_starts)

    def bounds_deg(self) -> tuple[float, float, float, float]:
        """South, west, north and east of all the lines."""
        sides = self.groups[self.level_starts[-2] :].min(axis=(0, 2)) / UNITS_PER_DEGREE
        return sides[_SOUTH], sides[_WEST], -sides[_NORTH], -sides[_EAST]

    def near(self, lat: float, lon: float, radius_m: float) -> Ints:
        """In ascending order, every line that comes within the radius, and some more."""
        window = _window_around(lat, lon, radius_m)
        highest = np.array([[window.north], [window.east], [-window.south], [-window.west]], np.int32)
        *lower_starts, top_start, top_end = self.level_starts.tolist()
        chosen = np.flatnonzero((self.groups[top_start:top_end] <= highest).all(axis=1))
        for level_start in reversed(lower_starts):
            group, box = np.nonzero((self.groups[level_start + chosen] <= highest).all(axis=1))
            chosen = chosen[group] * _GROUP_SIZE + box
        found: Ints = self.lines[chosen]
        found.sort()
        return found


def _grouped(boxes: Ints) -> Ints:
    padded = np.pad(boxes, ((0, -len(boxes) % _GROUP_SIZE), (0, 0)), constant_values=_NO_BOX)
    return padded.reshape(-1, _GROUP_SIZE, 4).transpose(0, 2, 1)


def _line_boxes(points: Ints, starts: Ints) -> Ints:
    boxes = np.empty((len(starts) - 1, 4), np.int32)
    for axis in range(2):
        boxes[:, _SOUTH + axis] = np.minimum.reduceat(points[:, axis], starts[:-1])
        boxes[:, _NORTH + axis] = np.maximum.reduceat(points[:, axis], starts[:-1])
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
