"""A route's line, as Google's encoded polyline.

shapely simplifies it and `polyline` encodes it. Joining the links and cutting the two ends is compiled,
because every decision of every answer has two lines. Lengths here are in degrees of latitude.
"""

import math

import numpy as np
import polyline
import shapely

from limphome.model.arrays import Floats, Ints, kernel
from limphome.site.roads import Roads

_STORED_PER_DEGREE = 1e7  # `globe.UNITS_PER_DEGREE`: numba would not notice a change in another file
_MIN_TOLERANCE_DEG = 4.5e-5  # 5 m
_TOLERANCE_PER_LENGTH = 1 / 5000
# The columns of a line. Its longitudes run on past 180 where it crosses the date line.
_LAT, _LON, _ALONG = range(3)


def encode_route(roads: Roads, links: Ints, *, start_share: float, end_share: float) -> str:
    """The line from a share of the first link to a share of the last.

    It is true to within 5 m or 1/5000 of its length, whichever is more.
    """
    geometry = roads.geometry
    points, length_deg = _route_points(
        geometry.points, geometry.starts, roads.link_road, links, start_share, end_share
    )
    tolerance_deg = max(_MIN_TOLERANCE_DEG, length_deg * _TOLERANCE_PER_LENGTH)
    simplified = shapely.simplify(shapely.linestrings(points), tolerance_deg, preserve_topology=False)
    lat_lon = shapely.get_coordinates(simplified, include_z=True)[:, 1:]
    return polyline.encode(lat_lon.tolist())


@kernel
def _route_points(
    points: Ints, starts: Ints, link_road: Ints, links: Ints, start_share: float, end_share: float
) -> tuple[Floats, float]:
    """The route's points as `_projected` gives them, and its length."""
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
    return _projected(_cut(line, start_deg, end_deg)), end_deg - start_deg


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
def _projected(line: Floats) -> Floats:
    """Rows of (east, lat, lon). shapely measures by the first two, and carries the third along as z."""
    east_per_lon = math.cos(math.radians(line[0, _LAT]))
    points = np.empty((len(line), 3))
    for row in range(len(line)):
        points[row, 0] = line[row, _LON] * east_per_lon
        points[row, 1] = line[row, _LAT]
        points[row, 2] = _wrapped(line[row, _LON])
    return points
