"""The map's points and the lines through them, as arrays. A point is known by its index."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Floats, Ints, spans
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE

OsmIds = NDArray[np.int64]
Indices = NDArray[np.integer]

KM_PER_DEGREE = float(M_PER_DEGREE) / 1000
NO_POINT = -1
_STEPS_AT_ONCE = 50_000  # bounds the memory that measuring takes


class Point(NamedTuple):
    lat: float
    lon: float


def distance_km(a: Point, b: Point) -> float:
    lon_step = (b.lon - a.lon + 180) % 360 - 180  # the short way round
    east = lon_step * math.cos(math.radians(a.lat + b.lat) / 2)
    return KM_PER_DEGREE * math.hypot(east, b.lat - a.lat)


def positions_in(sorted_ids: OsmIds, ids: OsmIds) -> Ints:
    """Where each id is, or `NO_POINT`."""
    if not len(sorted_ids):
        return np.full(len(ids), NO_POINT, np.int32)
    positions = np.searchsorted(sorted_ids, ids).astype(np.int32)
    positions[sorted_ids.take(positions, mode="clip") != ids] = NO_POINT
    return positions


class Points:
    """The map's nodes in the order of their ids, and after them the points that the import adds."""

    def __init__(self, node_ids: OsmIds, units: Ints) -> None:
        self._node_ids = node_ids
        self._units = units  # rows of (lat, lon) in `UNITS_PER_DEGREE`, with room to grow
        self._added_ids: list[str] = []
        self._added_by_id: dict[str, int] = {}
        self._barrier_of_side: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._node_ids) + len(self._added_ids)

    def __getitem__(self, point: int) -> Point:
        lat, lon = self._units[point].tolist()
        return Point(lat=lat / UNITS_PER_DEGREE, lon=lon / UNITS_PER_DEGREE)

    def units(self, points: Indices) -> Ints:
        return self._units.take(points, axis=0)

    def degrees(self, points: Indices) -> Floats:
        return self.units(points) / UNITS_PER_DEGREE

    def find(self, node_ids: Sequence[int]) -> list[int]:
        found: list[int] = positions_in(self._node_ids, np.array(node_ids, np.int64)).tolist()
        return found

    def ids(self, points: Indices) -> list[str]:
        """As the site's files give them."""
        ids = list(map(str, self._node_ids.take(points, mode="clip").tolist()))
        for position in np.flatnonzero(points >= len(self._node_ids)).tolist():
            ids[position] = self._added_ids[points[position] - len(self._node_ids)]
        return ids

    def id(self, point: int) -> str:
        added = point - len(self._node_ids)
        return self._added_ids[added] if added >= 0 else str(self._node_ids[point])

    def mask(self, points: Indices | Iterable[int]) -> Bools:
        """For every point so far, whether it is one of these."""
        mask = np.zeros(len(self), bool)
        mask[points if isinstance(points, np.ndarray) else list(points)] = True
        return mask

    def apart_km(self, starts: Indices, ends: Indices) -> Floats:
        """`distance_km` for many pairs."""
        km = np.empty(len(starts))
        for first in range(0, len(starts), _STEPS_AT_ONCE):
            part = slice(first, first + _STEPS_AT_ONCE)
            start_lats, start_lons = self.degrees(starts[part]).T
            end_lats, end_lons = self.degrees(ends[part]).T
            lon_steps = (end_lons - start_lons + 180) % 360 - 180
            east = lon_steps * np.cos(np.radians(start_lats + end_lats) / 2)
            km[part] = KM_PER_DEGREE * np.hypot(east, end_lats - start_lats)
        return km

    def add_between(self, start: int, end: int, share: float) -> int:
        """A new point, named by its place, so that it has the same id in every import."""
        a, b = self[start], self[end]
        lat = a.lat + share * (b.lat - a.lat)
        lon = a.lon + share * (b.lon - a.lon)
        return self._add(f"p{lat:.6f}x{lon:.6f}", Point(lat=round(lat, 6), lon=round(lon, 6)))

    def add_side_of(self, barrier: int, neighbour: int) -> int:
        """A point at the barrier that only the road from `neighbour` has."""
        side = self._add(f"b{self.id(barrier)}from{self.id(neighbour)}", self[barrier])
        self._barrier_of_side[side] = barrier
        return side

    def without_sides(self, points: Ints) -> Ints:
        """With the barrier itself in place of either of its sides."""
        return np.array([self._barrier_of_side.get(point, point) for point in points.tolist()], np.int32)

    def _add(self, point_id: str, place: Point) -> int:
        if point_id not in self._added_by_id:
            point = len(self)
            if point == len(self._units):
                self._units = np.pad(self._units, ((0, point // 16 + 1), (0, 0)))
            self._units[point] = [round(degrees * UNITS_PER_DEGREE) for degrees in place]
            self._added_ids.append(point_id)
            self._added_by_id[point_id] = point
        return self._added_by_id[point_id]


@dataclass(frozen=True)
class Lines:
    """Line `i` runs through `points[starts[i]:starts[i + 1]]`. A position is an index into `points`."""

    points: Ints
    starts: Ints

    @classmethod
    def of_sizes(cls, points: Ints, sizes: Indices) -> "Lines":
        starts = np.zeros(len(sizes) + 1, np.int32)
        np.cumsum(sizes, out=starts[1:])
        return cls(points, starts)

    @classmethod
    def joined(cls, *parts: "Lines") -> "Lines":
        points = np.concatenate([part.points for part in parts])
        return cls.of_sizes(points, np.concatenate([part.sizes for part in parts]))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, line: int) -> list[int]:
        points: list[int] = self.points[self.starts[line] : self.starts[line + 1]].tolist()
        return points

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @property
    def firsts(self) -> Ints:
        return self.points[self.starts[:-1]]

    @property
    def lasts(self) -> Ints:
        return self.points[self.starts[1:] - 1]

    def line_at(self, positions: Indices) -> Ints:
        return (np.searchsorted(self.starts, positions, side="right") - 1).astype(np.int32)

    def at_firsts(self) -> Bools:
        """For each position, whether a line starts there."""
        mask = np.zeros(len(self.points), bool)
        mask[self.starts[:-1]] = True
        return mask

    def at_lasts(self) -> Bools:
        return np.roll(self.at_firsts(), -1)

    def take(self, lines: Indices) -> "Lines":
        return self.between(self.starts[lines], self.starts[lines + 1] - 1)

    def between(self, firsts: Indices, lasts: Indices) -> "Lines":
        """New lines, each from one position to another. One whose last comes first runs backwards."""
        sizes = np.abs(lasts - firsts) + 1
        # A run of positions counts up, so a backward one is made from their negatives.
        positions = spans(np.where(lasts < firsts, -firsts, firsts), sizes)
        return Lines.of_sizes(self.points[np.abs(positions, out=positions)], sizes)

    def pieces(self, is_cut: Bools) -> tuple[Ints, Ints]:
        """The first and last positions of the pieces into which cuts at these positions divide the lines."""
        at_firsts, at_lasts = self.at_firsts(), self.at_lasts()
        firsts = np.flatnonzero((is_cut | at_firsts) & ~at_lasts).astype(np.int32)
        lasts = np.flatnonzero((is_cut | at_lasts) & ~at_firsts).astype(np.int32)
        return firsts, lasts

    def stretches(self, is_kept: Bools) -> tuple["Lines", Ints]:
        """The unbroken runs of two or more kept positions, and the line that each is from."""
        continues = is_kept & np.roll(is_kept, -1) & ~self.at_lasts()
        is_continued = np.roll(continues, 1)
        firsts = np.flatnonzero(continues & ~is_continued)
        lasts = np.flatnonzero(is_continued & ~continues)
        return self.between(firsts, lasts), self.line_at(firsts)

    def without_repeats(self) -> "Lines":
        repeats = np.flatnonzero((self.points == np.roll(self.points, 1)) & ~self.at_firsts())
        starts = self.starts - np.searchsorted(repeats, self.starts).astype(np.int32)
        return Lines(np.delete(self.points, repeats), starts)

    def with_inserted(self, additions: Sequence[tuple[int, int]]) -> "Lines":
        """Each addition is (a position, a point to follow it). They come in the order of the result."""
        positions, points = np.array(additions, np.int32).reshape(-1, 2).T
        starts = self.starts + np.searchsorted(positions, self.starts).astype(np.int32)
        return Lines(np.insert(self.points, positions + 1, points), starts)

    def steps_km(self, points: Points) -> Floats:
        """From each position to the next of its line, and 0 from the last."""
        km = points.apart_km(self.points, np.roll(self.points, -1))
        km[self.starts[1:] - 1] = 0
        return km

    def lengths_km(self, points: Points) -> Floats:
        return np.add.reduceat(self.steps_km(points), self.starts[:-1])
