"""Many lines on the flat world, and how they are made simpler for a smaller scale."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Ints, no_pairs, spans
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.geometry.lines import Geometry
from limphome.web.page.roads.mercator import positions_of
from limphome.web.page.roads.tiles import FINEST_ZOOM, TILE_UNITS

WORLD_UNITS = TILE_UNITS << FINEST_ZOOM
BATCH_LINES = 20_000  # bounds the memory: shapely takes a kilobyte for a line


@dataclass(frozen=True, eq=False)
class Lines:
    points: Ints  # rows of (x, y) in `WORLD_UNITS`, one line after another
    point_counts: Ints  # of each line

    @classmethod
    def of_roads(cls, geometry: Geometry, roads: Ints) -> "Lines":
        point_counts = geometry.starts[roads + 1] - geometry.starts[roads]
        positions = positions_of(
            geometry.points[spans(geometry.starts[roads], point_counts)] / UNITS_PER_DEGREE
        )
        # A road across the date line goes on past the edge of the world.
        first_xs = np.repeat(positions[np.cumsum(point_counts) - point_counts, 0], point_counts)
        positions[:, 0] -= np.round(positions[:, 0] - first_xs)
        return cls(np.round(positions * WORLD_UNITS).astype(np.int32), point_counts)

    @classmethod
    def of_shapes(cls, shapes: NDArray[np.object_]) -> "Lines":
        return cls(shapely.get_coordinates(shapes).astype(np.int32), shapely.get_num_coordinates(shapes))

    @classmethod
    def concatenated(cls, parts: Sequence["Lines"]) -> "Lines":
        return cls(
            points=np.concatenate([no_pairs(), *(part.points for part in parts)]),
            point_counts=np.concatenate([np.empty(0, np.int32), *(part.point_counts for part in parts)]),
        )

    def __len__(self) -> int:
        return len(self.point_counts)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.point_counts, dtype=np.int32) - self.point_counts

    def line_of_each_point(self) -> Ints:
        return np.repeat(np.arange(len(self), dtype=np.int32), self.point_counts)

    def take(self, lines: NDArray[np.integer] | Bools | slice) -> "Lines":
        point_counts = self.point_counts[lines]
        return Lines(self.points[spans(self.starts[lines], point_counts)], point_counts)

    def batches(self) -> Iterator["Lines"]:
        return (self.take(slice(first, first + BATCH_LINES)) for first in range(0, len(self), BATCH_LINES))

    def shapes(self) -> NDArray[np.object_]:
        shapes: NDArray[np.object_] = shapely.linestrings(self.points, indices=self.line_of_each_point())
        return shapes

    def distinct(self) -> "Lines":
        """Of lines with the same points, such as a street's two directions, one stays."""
        # A line's key is the sum of its points' hashes, which is the same in both directions.
        hashes = np.ascontiguousarray(self.points).view(np.uint64).ravel()
        for _ in range(2):
            hashes = (hashes ^ (hashes >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)
        _, firsts = np.unique(np.add.reduceat(hashes, self.starts), return_index=True)
        return self.take(np.sort(firsts))


def generalised(lines: Lines, pixel_units: int) -> Lines:
    """The same picture with fewer lines and points, where a pixel has this size.

    The lines' ends move to the nearest pixel. So junctions shrink to a point, two carriageways become one,
    and a road stays unbroken though its shortest parts are dropped. Lines that then meet are joined.
    """
    return Lines.concatenated([_generalised_batch(batch, pixel_units) for batch in lines.batches()])


def _generalised_batch(lines: Lines, pixel_units: int) -> Lines:
    points = lines.points.copy()
    for ends in (lines.starts, lines.starts + lines.point_counts - 1):
        points[ends] = np.round(points[ends] / pixel_units) * pixel_units
    snapped = _simplified(Lines(points, lines.point_counts).shapes(), pixel_units).distinct()

    corners = [extreme.reduceat(snapped.points, snapped.starts) for extreme in (np.minimum, np.maximum)]
    visible = snapped.take((corners[0] != corners[1]).any(axis=1))
    if not len(visible):
        return visible
    joined = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(visible.shapes())))
    return _simplified(joined, pixel_units)


def _simplified(shapes: NDArray[np.object_], pixel_units: int) -> Lines:
    return Lines.of_shapes(shapely.simplify(shapes, pixel_units, preserve_topology=False))
