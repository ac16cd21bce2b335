"""Many lines on the globe, and the pieces of them that lie near a point.

The fields of `Geometry` are stored by name in a compiled site, so they cannot be renamed.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, spans
from limphome.site.geometry.boxes import BoxIndex
from limphome.site.geometry.globe import UNITS_PER_DEGREE, distance_m, flat_offsets_m


class Segments(NamedTuple):
    """Straight pieces of lines, on a flat map whose centre is some point. Its rows are (north, east)."""

    line: Ints
    first_point: Ints  # an index into `Geometry.points`
    start_m: Floats
    step_m: Floats
    share: Floats  # of the segment, up to where it is closest to the centre
    distance_m: Floats

    @property
    def closest_m(self) -> Floats:
        return self.start_m + self.share[:, None] * self.step_m

    @property
    def bearing_rad(self) -> Floats:
        """NaN for a segment of no length."""
        return np.where(self.step_m.any(axis=1), np.arctan2(self.step_m[:, 1], self.step_m[:, 0]), np.nan)

    def where(self, keep: np.ndarray) -> "Segments":
        return Segments(*(column[keep] for column in self))

    def closest_of_each_line(self) -> "Segments":
        order = np.lexsort((self.distance_m, self.line))
        return self.where(order[np.diff(self.line[order], prepend=-1) != 0])


@dataclass(frozen=True, eq=False)
class Geometry:
    """Points as rows of (lat, lon) in `UNITS_PER_DEGREE`. A site with no usable coordinates has none."""

    nodes: Ints  # the point of each node
    points: Ints  # of all roads, one road after another, each from its from-node to its to-node
    starts: Ints  # road `r` has `points[starts[r]:starts[r + 1]]`
    stored_index: BoxIndex = field(default_factory=BoxIndex.empty)

    @classmethod
    def empty(cls) -> "Geometry":
        return cls(
            nodes=np.empty((0, 2), np.int32),
            points=np.empty((0, 2), np.int32),
            starts=np.empty(0, np.int32),
        )

    @property
    def usable(self) -> bool:
        return len(self.points) > 0

    def shape(self, road: int) -> Floats:
        """The road's points as rows of (lat, lon) in degrees."""
        return self.points[self.starts[road] : self.starts[road + 1]] / UNITS_PER_DEGREE

    @cached_property
    def index(self) -> BoxIndex:
        """A compiled site holds it, and any other lines get theirs when it is first needed."""
        is_missing = self.usable and not len(self.stored_index.lines)
        return BoxIndex.of(self.points, self.starts) if is_missing else self.stored_index

    def indexed(self) -> "Geometry":
        return replace(self, stored_index=self.index)

    def segments_within(self, lat: float, lon: float, radius_m: float, lines: Ints | None = None) -> Segments:
        """Of these lines, or of all."""
        if lines is None:
            lines = self.index.near(lat, lon, radius_m)
        segment_counts = self.starts[lines + 1] - self.starts[lines] - 1
        first_points = spans(self.starts[lines], segment_counts)
        start_deg = self.points[first_points] / UNITS_PER_DEGREE
        end_deg = self.points[first_points + 1] / UNITS_PER_DEGREE
        start_m = flat_offsets_m(start_deg, lat, lon)
        step_m = flat_offsets_m(end_deg - start_deg + (lat, lon), lat, lon)
        squared_length = (step_m * step_m).sum(axis=1)
        share = np.clip(-(start_m * step_m).sum(axis=1) / np.maximum(squared_length, 1e-12), 0, 1)
        closest_m = start_m + share[:, None] * step_m
        segments = Segments(
            line=np.repeat(lines, segment_counts),
            first_point=first_points,
            start_m=start_m,
            step_m=step_m,
            share=share,
            distance_m=np.hypot(closest_m[:, 0], closest_m[:, 1]),
        )
        return segments.where(segments.distance_m <= radius_m)

    def share_of_line(self, segments: Segments, segment: int) -> float:
        """How far along its line the segment's closest point is, from 0 to 1."""
        line = segments.line[segment]
        shape = self.shape(line)
        lengths_m = distance_m(shape[:-1], shape[1:])
        index_in_line = segments.first_point[segment] - self.starts[line]
        along_m = lengths_m[:index_in_line].sum() + segments.share[segment] * lengths_m[index_in_line]
        total_m = lengths_m.sum()
        return min(float(along_m / total_m), 1.0) if total_m else 0.0
