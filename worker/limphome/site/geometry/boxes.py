"""A spatial index: the bounding box of each road, and of each group of neighbouring roads.

It is a two-level R-tree, packed by sort-tile-recursive, at 20 bytes a road. shapely's STRtree is too big
here, because it needs a geometry object for each road and every worker process builds its own index. For
five million straight roads it took 1,650 MB and 6.2 s of CPU, where this takes 100 MB and 2.9 s.
"""

import math
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Ints, spans
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE

_GROUP_SIZE = 128
_DATE_LINE = int(180 * UNITS_PER_DEGREE)


class _Window(NamedTuple):
    """The box that is searched, in `UNITS_PER_DEGREE`."""

    south: int
    west: int
    north: int
    east: int


class _Boxes(NamedTuple):
    """Many boxes, in `UNITS_PER_DEGREE`."""

    south: Ints
    west: Ints
    north: Ints
    east: Ints

    def take(self, indices: Ints) -> "_Boxes":
        return _Boxes(
            south=self.south[indices],
            west=self.west[indices],
            north=self.north[indices],
            east=self.east[indices],
        )

    def merged(self, starts: Ints) -> "_Boxes":
        """One box around each run of boxes, from one of `starts` up to the next."""
        return _Boxes(
            south=np.minimum.reduceat(self.south, starts),
            west=np.minimum.reduceat(self.west, starts),
            north=np.maximum.reduceat(self.north, starts),
            east=np.maximum.reduceat(self.east, starts),
        )

    def overlap(self, window: _Window) -> Bools:
        in_latitude = (self.south <= window.north) & (self.north >= window.south)
        in_longitude = (self.west <= window.east) & (self.east >= window.west)
        return in_latitude & in_longitude


class BoxIndex:
    def __init__(self, points: Ints, starts: Ints) -> None:
        boxes = _road_boxes(points, starts)
        self._roads = _tile_order(boxes)
        self._boxes = boxes.take(self._roads)
        self._group_starts = np.arange(0, len(self._roads), _GROUP_SIZE, dtype=np.int32)
        self._group_boxes = self._boxes.merged(self._group_starts)

    def near(self, lat: float, lon: float, radius_m: float) -> Ints:
        """In ascending order, every road that comes within the radius, and some more."""
        window = _window_around(lat, lon, radius_m)
        group_starts = self._group_starts[self._group_boxes.overlap(window)]
        group_sizes = np.minimum(len(self._roads) - group_starts, _GROUP_SIZE)
        candidates = spans(group_starts, group_sizes)
        found = candidates[self._boxes.take(candidates).overlap(window)]
        return np.sort(self._roads[found])


def _road_boxes(points: Ints, starts: Ints) -> _Boxes:
    lats, lons = points.T
    boxes = _Boxes(south=lats, west=lons, north=lats, east=lons).merged(starts[:-1])
    crosses_date_line = boxes.east.astype(np.int64) - boxes.west > _DATE_LINE
    boxes.west[crosses_date_line] = -_DATE_LINE
    boxes.east[crosses_date_line] = _DATE_LINE
    return boxes


def _tile_order(boxes: _Boxes) -> Ints:
    """An order in which each group is compact: west to east in strips, each south to north."""
    centre_lats = boxes.south // 2 + boxes.north // 2
    centre_lons = boxes.west // 2 + boxes.east // 2
    count = len(centre_lats)
    strip_size = _GROUP_SIZE * math.ceil(math.sqrt(count / _GROUP_SIZE))
    eastwards = np.argsort(centre_lons, kind="stable")
    strips = np.arange(count) // strip_size
    return eastwards[np.lexsort((centre_lats[eastwards], strips))].astype(np.int32)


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
