"""Cuts lines at the tiles' borders, and writes each tile's pieces as text."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Floats, Ints, spans
from limphome.web.page.roads.lines import WORLD_UNITS, Lines
from limphome.web.page.roads.mercator import Tile
from limphome.web.page.roads.tiles import LINE_SEPARATOR, TILE_UNITS

# Google's encoded polyline has five bits of a number in each character, and a sixth that says "more follow".
_CHARACTER_OFFSET = 63
_BITS_PER_CHARACTER = 5
_VALUE_MASK = 0b011111
_MORE_FOLLOWS = 0b100000
_MAX_CHARACTERS = 3  # for a step across a whole tile


def border_crossings(lines: Lines, zoom: int) -> int:
    """How many points the cutting adds."""
    tiles = lines.points // (WORLD_UNITS >> zoom)
    within_line = np.diff(lines.line_of_each_point()) == 0
    return int(np.abs(np.diff(tiles, axis=0))[within_line].sum())


def texts_by_tile(lines: Lines, zoom: int) -> Iterator[tuple[int, bytes]]:
    """Each tile's number and its lines, with a separator before each line."""
    points = lines.points / (WORLD_UNITS >> zoom)
    line_of_point = lines.line_of_each_point()
    for axis in (0, 1):
        points, line_of_point = _with_points_on_borders(points, line_of_point, axis)

    # From here on, each row is a segment, which lies in one tile.
    corners = np.floor((points[:-1] + points[1:]) / 2)
    starts = np.round((points[:-1] - corners) * TILE_UNITS).astype(np.int32)
    steps = np.round((points[1:] - corners) * TILE_UNITS).astype(np.int32) - starts
    side = 1 << zoom
    columns, rows = corners.astype(np.int32).T
    tile_numbers = Tile(zoom=zoom, x=0, y=0).number + rows * side + columns % side

    drawn = np.flatnonzero((np.diff(line_of_point) == 0) & steps.any(axis=1))
    changes_tile = np.diff(tile_numbers[drawn], prepend=-1) != 0
    begins_piece = changes_tile | (np.diff(line_of_point[drawn], prepend=-1) != 0)
    by_tile = np.argsort(tile_numbers[drawn], kind="stable")
    drawn, begins_piece = drawn[by_tile], begins_piece[by_tile]

    text, segment_offsets = _encoded(starts[drawn], steps[drawn], begins_piece)
    numbers, first_segments = np.unique(tile_numbers[drawn], return_index=True)
    tile_offsets = [*segment_offsets[first_segments].tolist(), len(text)]
    for number, (first, end) in zip(numbers.tolist(), pairwise(tile_offsets), strict=True):
        yield number, text[first:end]


def _with_points_on_borders(points: Floats, line_of_point: Ints, axis: int) -> tuple[Floats, Ints]:
    """The points are in tiles, so a border is a whole number."""
    tiles = np.floor(points[:, axis]).astype(np.int32)
    crossing_counts = np.abs(np.diff(tiles)) * (np.diff(line_of_point) == 0)
    crossing_segments = np.flatnonzero(crossing_counts)
    crossing_counts = crossing_counts[crossing_segments]

    # From here on, each row is a crossing.
    before = np.repeat(crossing_segments, crossing_counts)
    earlier_crossings = spans(np.zeros_like(crossing_counts), crossing_counts)
    steps = points[before + 1] - points[before]
    borders = tiles[before] + np.where(steps[:, axis] > 0, 1 + earlier_crossings, -earlier_crossings)
    shares = (borders - points[before, axis]) / steps[:, axis]
    on_borders = points[before] + shares[:, None] * steps
    on_borders[:, axis] = borders
    return (
        np.insert(points, before + 1, on_borders, axis=0),
        np.insert(line_of_point, before + 1, line_of_point[before]),
    )


def _encoded(starts: Ints, steps: Ints, begins_piece: Bools) -> tuple[bytes, Ints]:
    """The segments' text, and where each segment begins in it. `polyline` would loop over each point."""
    # A row has room for a separator, a start and a step. A zero stands for no character.
    separators = np.full((len(starts), 1), ord(LINE_SEPARATOR), np.uint8)
    beginnings = np.hstack((separators, _characters(starts))) * begins_piece[:, None]
    characters = np.hstack((beginnings, _characters(steps)))
    lengths = np.count_nonzero(characters, axis=1)
    return characters[characters != 0].tobytes(), np.cumsum(lengths) - lengths


def _characters(pairs: Ints) -> NDArray[np.uint8]:
    values = np.where(pairs < 0, ~(pairs << 1), pairs << 1).astype(np.uint16)
    characters = np.empty((len(pairs), 2, _MAX_CHARACTERS), np.uint8)
    for place in range(_MAX_CHARACTERS):
        is_needed = (values > 0) | (place == 0)
        bits = values & _VALUE_MASK
        values >>= _BITS_PER_CHARACTER
        characters[:, :, place] = (bits + _MORE_FOLLOWS * (values > 0) + _CHARACTER_OFFSET) * is_needed
    return characters.reshape(len(pairs), 2 * _MAX_CHARACTERS)
