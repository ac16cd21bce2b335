"""A route's line, as Google's encoded polyline.

Every decision has two lines, and with shapely and `polyline` they would take longer than all the rest of its
answer. So this is compiled, and the tests hold it to those two. Lengths here are in degrees of latitude.
"""

import math

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Floats, Ints, kernel
from limphome.site.roads import Roads

_STORED_PER_DEGREE = 1e7  # `globe.UNITS_PER_DEGREE`: numba would not notice a change in another file
_MIN_TOLERANCE_DEG = 4.5e-5  # 5 m
_TOLERANCE_PER_LENGTH = 1 / 5000
# The columns of a line. Its longitudes run on past 180 where it crosses the date line.
_LAT, _LON, _ALONG = range(3)
# A polyline writes each step as a whole number, in characters of five bits each, the lowest bits first.
_ENCODED_PER_DEGREE = 1e5
_BITS_PER_CHARACTER = 5
_MORE_FOLLOWS = 1 << _BITS_PER_CHARACTER
_FIRST_CHARACTER = ord("?")
_MOST_CHARACTERS_PER_POINT = 12


def encode_route(roads: Roads, links: Ints, *, start_share: float, end_share: float) -> str:
    """The line from a share of the first link to a share of the last.

    It is true to within 5 m or 1/5000 of its length, whichever is more.
    """
    geometry = roads.geometry
    characters = _encoded_route(
        geometry.points, geometry.starts, roads.link_road, links, start_share, end_share
    )
    return characters.tobytes().decode()


@kernel
def _encoded_route(
    points: Ints, starts: Ints, link_road: Ints, links: Ints, start_share: float, end_share: float
) -> NDArray[np.uint8]:
    line, length_deg = _route_line(points, starts, link_road, links, start_share, end_share)
    tolerance_deg = max(_MIN_TOLERANCE_DEG, length_deg * _TOLERANCE_PER_LENGTH)
    return _encoded(line[_points_to_keep(line, tolerance_deg)])


@kernel
def _route_line(
    points: Ints, starts: Ints, link_road: Ints, links: Ints, start_share: float, end_share: float
) -> tuple[Floats, float]:
    """The line with all its points, and its length."""
    point_count = 0
    for link in links:
        road = link_road[link]
        point_count += starts[road + 1] - starts[road]

    line = np.empty((point_count, 3))
    filled = 0
    start_deg = end_deg = 0.0
    for index, link in enumerate(links):
        road = link_road[link]
        shape = points[starts[road] : starts[road + 1]]
        runs_backwards = link > 0 and link_road[link - 1] == road
        first_row = filled
        for step in range(len(shape)):
            point = len(shape) - 1 - step if runs_backwards else step
            lat = shape[point, 0] / _STORED_PER_DEGREE
            lon = shape[point, 1] / _STORED_PER_DEGREE
            _set_point(line, filled, lat, lon)
            filled += 1
        link_deg = line[filled - 1, _ALONG] - line[first_row, _ALONG]
        if index == 0:
            start_deg = link_deg * _clamped(start_share)
        if index == len(links) - 1:
            end_deg = line[first_row, _ALONG] + link_deg * _clamped(end_share)

    end_deg = max(start_deg, end_deg)
    return _cut(line, start_deg, end_deg), end_deg - start_deg


@kernel
def _clamped(share: float) -> float:
    return min(max(share, 0.0), 1.0)


@kernel
def _wrapped(degrees: float) -> float:
    return degrees - 360 * math.floor(degrees / 360 + 0.5)


@kernel
def _set_point(line: Floats, row: int, lat: float, lon: float) -> None:
    along_deg = 0.0
    if row > 0:
        previous_lat = line[row - 1, _LAT]
        previous_lon = line[row - 1, _LON]
        lon = previous_lon + _wrapped(lon - previous_lon)
        north = lat - previous_lat
        east = (lon - previous_lon) * math.cos(math.radians(lat + previous_lat) / 2)
        along_deg = line[row - 1, _ALONG] + math.sqrt(north**2 + east**2)
    line[row, _LAT] = lat
    line[row, _LON] = lon
    line[row, _ALONG] = along_deg


@kernel
def _cut(line: Floats, start_deg: float, end_deg: float) -> Floats:
    """The part of the line between two distances along it. It has two points or more."""
    first = 0
    last = len(line) - 1
    while first + 1 < last and line[first + 1, _ALONG] <= start_deg:
        first += 1
    while last - 1 > first and line[last - 1, _ALONG] >= end_deg:
        last -= 1
    _slide(line[first], line[first + 1], start_deg)
    _slide(line[last], line[last - 1], end_deg)
    return line[first : last + 1]


@kernel
def _slide(point: Floats, towards: Floats, along_deg: float) -> None:
    """Move a point towards its neighbour, until it is at this distance along the line."""
    segment_deg = towards[_ALONG] - point[_ALONG]
    share = (along_deg - point[_ALONG]) / segment_deg if segment_deg else 0.0
    for column in range(len(point)):
        point[column] += share * (towards[column] - point[column])


@kernel
def _points_to_keep(line: Floats, tolerance_deg: float) -> Bools:
    """Douglas and Peucker's method: split each stretch at the point that lies farthest from its chord."""
    east = line[:, _LON] * math.cos(math.radians(line[0, _LAT]))
    north = line[:, _LAT]
    is_kept = np.zeros(len(line), np.bool_)
    is_kept[0] = is_kept[-1] = True
    stretches = [(0, len(line) - 1)]
    while stretches:
        first, last = stretches.pop()
        chord = east[last] - east[first], north[last] - north[first]
        farthest, farthest_squared = first, 0.0
        for row in range(first + 1, last):
            squared = _squared_distance((east[row] - east[first], north[row] - north[first]), chord)
            if squared > farthest_squared:
                farthest, farthest_squared = row, squared
        if farthest_squared > tolerance_deg**2:
            is_kept[farthest] = True
            stretches.append((first, farthest))
            stretches.append((farthest, last))
    return is_kept


@kernel
def _squared_distance(point: tuple[float, float], chord: tuple[float, float]) -> float:
    """From a point to the nearest on a chord. Both are given as (east, north) from the chord's start."""
    east, north = point
    chord_east, chord_north = chord
    chord_squared = chord_east**2 + chord_north**2
    along = east * chord_east + north * chord_north
    if along <= 0:
        return east**2 + north**2
    if along >= chord_squared:
        return (east - chord_east) ** 2 + (north - chord_north) ** 2
    return (east * chord_north - north * chord_east) ** 2 / chord_squared


@kernel
def _encoded(line: Floats) -> NDArray[np.uint8]:
    characters = np.empty(len(line) * _MOST_CHARACTERS_PER_POINT, np.uint8)
    filled = 0
    previous_lat = previous_lon = 0
    for row in range(len(line)):
        lat = _in_encoded_units(line[row, _LAT])
        lon = _in_encoded_units(_wrapped(line[row, _LON]))
        for step in (lat - previous_lat, lon - previous_lon):
            bits = 2 * step if step >= 0 else -2 * step - 1  # the lowest bit is the sign
            while bits >= _MORE_FOLLOWS:
                characters[filled] = _FIRST_CHARACTER + _MORE_FOLLOWS + bits % _MORE_FOLLOWS
                filled += 1
                bits >>= _BITS_PER_CHARACTER
            characters[filled] = _FIRST_CHARACTER + bits
            filled += 1
        previous_lat, previous_lon = lat, lon
    return characters[:filled]


@kernel
def _in_encoded_units(degrees: float) -> int:
    """A half is rounded away from zero."""
    return int(degrees * _ENCODED_PER_DEGREE + math.copysign(0.5, degrees))
