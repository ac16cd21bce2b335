"""A route as Google's encoded polyline. Compiled, because every decision of every answer has two."""

import math

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Floats, Ints, kernel

# In this file, a unit is the polyline's own: 0.00001°, about 1.1 m.
_STORED_PER_UNIT = 100.0
_HALF_TURN = 18_000_000.0
_RADIANS_PER_UNIT = math.pi / _HALF_TURN
_LEAST_TOLERANCE = 4.5
_TOLERANCE_PER_LENGTH = 1 / 5000


@kernel
def encode_route(
    points: Ints, starts: Ints, link_road: Ints, links: Ints, start_share: float, end_share: float
) -> NDArray[np.uint8]:
    """ASCII for the links' joined shapes, within 5 m or 1/5000 of the route's length, whichever is more."""
    size = 0
    for link in links:
        size += starts[link_road[link] + 1] - starts[link_road[link]]
    line = np.empty((size, 3))  # lat, lon (continued over the date line), distance from the start
    at, begin, end = 0, 0.0, 0.0
    for index, link in enumerate(links):
        road, first = link_road[link], at
        backwards = link > 0 and link_road[link - 1] == road
        for step in range(starts[road + 1] - starts[road]):
            point = starts[road + 1] - 1 - step if backwards else starts[road] + step
            _append(line, at, points[point, 0] / _STORED_PER_UNIT, points[point, 1] / _STORED_PER_UNIT)
            at += 1
        length = line[at - 1, 2] - line[first, 2]
        if index == 0:
            begin = length * min(max(start_share, 0.0), 1.0)
        end = line[first, 2] + length * min(max(end_share, 0.0), 1.0)
    first, last = _cut(line, begin, max(begin, end))
    tolerance = max(_LEAST_TOLERANCE, (end - begin) * _TOLERANCE_PER_LENGTH)
    return _encoded(line, _thinned(line, first, last, tolerance))


@kernel
def _append(line: Floats, at: int, lat: float, lon: float) -> None:
    along = 0.0
    if at:
        lon -= 2 * _HALF_TURN * math.floor((lon - line[at - 1, 1]) / (2 * _HALF_TURN) + 0.5)
        east = (lon - line[at - 1, 1]) * math.cos((lat + line[at - 1, 0]) / 2 * _RADIANS_PER_UNIT)
        along = line[at - 1, 2] + math.sqrt((lat - line[at - 1, 0]) ** 2 + east**2)
    line[at, 0], line[at, 1], line[at, 2] = lat, lon, along


@kernel
def _cut(line: Floats, begin: float, end: float) -> tuple[int, int]:
    """Move the points just outside `begin` and `end` onto them, and return those two."""
    first, last = 0, len(line) - 1
    while first + 1 < last and line[first + 1, 2] <= begin:
        first += 1
    while last - 1 > first and line[last - 1, 2] >= end:
        last -= 1
    for moved, inner, target in ((first, first + 1, begin), (last, last - 1, end)):
        span = line[inner, 2] - line[moved, 2]
        share = (target - line[moved, 2]) / span if span else 0.0
        for axis in range(3):
            line[moved, axis] += share * (line[inner, axis] - line[moved, axis])
    return first, last


@kernel
def _thinned(line: Floats, first: int, last: int, tolerance: float) -> Bools:
    """Douglas–Peucker: which points to keep."""
    keep = np.zeros(len(line), np.bool_)
    keep[first] = keep[last] = True
    squeeze = math.cos(line[first, 0] * _RADIANS_PER_UNIT)
    while first < last:
        ahead = first + 1
        while not keep[ahead]:
            ahead += 1
        north, east = line[ahead, 0] - line[first, 0], (line[ahead, 1] - line[first, 1]) * squeeze
        size = max(north**2 + east**2, 1e-12)
        worst, farthest = tolerance**2, first
        for at in range(first + 1, ahead):
            y, x = line[at, 0] - line[first, 0], (line[at, 1] - line[first, 1]) * squeeze
            share = min(max((y * north + x * east) / size, 0.0), 1.0)
            off = (y - share * north) ** 2 + (x - share * east) ** 2
            if off > worst:
                worst, farthest = off, at
        keep[farthest] = True
        if farthest == first:
            first = ahead
    return keep


@kernel
def _encoded(line: Floats, keep: Bools) -> NDArray[np.uint8]:
    code = np.empty(12 * len(line), np.uint8)
    size, before = 0, np.zeros(2, np.int64)
    for at in range(len(line)):
        for axis in range(2 if keep[at] else 0):
            value = math.floor((line[at, axis] + _HALF_TURN) % (2 * _HALF_TURN) - _HALF_TURN + 0.5)
            change = value - before[axis]
            before[axis] = value
            bits = ~(change << 1) if change < 0 else change << 1
            while bits >= 32:
                code[size] = (32 | bits & 31) + 63
                bits >>= 5
                size += 1
            code[size] = bits + 63
            size += 1
    return code[:size]
