"""The flat world of web maps, and its tiles.

A position is (x, y). It runs from 0 to 1, east from the date line and south from the top of the map.
"""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats

_MAX_LAT = 85.05  # where the square world ends


class Tile(NamedTuple):
    """Numbered as on any web map: the world is `2**zoom` tiles wide and high."""

    zoom: int
    x: int
    y: int

    def __str__(self) -> str:
        return f"{self.zoom}/{self.x}/{self.y}"

    @property
    def number(self) -> int:
        """One number for each tile of each zoom."""
        return (1 << 2 * self.zoom) + (self.y << self.zoom) + self.x

    @classmethod
    def with_number(cls, number: int) -> "Tile":
        zoom = (number.bit_length() - 1) // 2
        y, x = divmod(number - (1 << 2 * zoom), 1 << zoom)
        return cls(zoom=zoom, x=x, y=y)

    def wrapped(self) -> "Tile":
        """The same tile, if it was counted on across the date line."""
        side = 1 << self.zoom
        return self if 0 <= self.x < side else self._replace(x=self.x % side)


def positions_of(degrees: Floats) -> Floats:
    """From rows of (lat, lon)."""
    lats_rad = np.radians(np.clip(degrees[:, 0], -_MAX_LAT, _MAX_LAT))
    return np.column_stack((degrees[:, 1] / 360 + 0.5, 0.5 - np.arcsinh(np.tan(lats_rad)) / math.tau))


def degrees_of(positions: Floats) -> Floats:
    """As rows of (lat, lon)."""
    lats_rad = np.arctan(np.sinh((0.5 - positions[:, 1]) * math.tau))
    return np.column_stack((np.degrees(lats_rad), (positions[:, 0] - 0.5) * 360))


def tiles_over(positions: Floats, zoom: int, margin_tiles: float = 0) -> Iterator[Tile]:
    """Those that touch the box around the positions, each once. They are not wrapped at the date line."""
    side = 1 << zoom
    xs, ys = positions.T.tolist()
    west, north = (math.floor(min(values) * side - margin_tiles) for values in (xs, ys))
    east, south = (math.floor(max(values) * side + margin_tiles) for values in (xs, ys))
    columns = range(west, east + 1)
    if len(columns) > side:
        first_column = (west + east + 1 - side) // 2
        columns = range(first_column, first_column + side)
    rows = range(max(north, 0), min(south + 1, side))
    return (Tile(zoom=zoom, x=x, y=y) for x, y in product(columns, rows))
