"""The points of a path through which it is matched, with the links near each."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from limphome.site.matching.links import Point, apart_m
from limphome.site.matching.nearby import Nearby

SpotFinder = Callable[[Point], list[Nearby]]

_POINT_SPACING_M = 25  # closer points add only noise
_WAYPOINT_SPACING_M = 250  # well above the noise, so that waypoints are in driving order
_MAX_POINTS_IN_A_LEG = 20  # for a line that winds about in one place
_ON_THE_ROAD_M = 15
_MAX_OUTLIER_M = 150


class Waypoint(NamedTuple):
    position: int  # in the line
    spots: list[Nearby]  # none where the line is off the site's roads


def thinned(points: Sequence[Point]) -> list[Point]:
    return [points[position] for position in _spaced(points, _POINT_SPACING_M)]


def waypoints_of(line: list[Point], spots_near: SpotFinder) -> list[Waypoint]:
    # A short line that comes back to its start still needs a waypoint on its far side.
    farthest_m = max(apart_m(line[0], point) for point in line)
    turns_back = apart_m(line[0], line[-1]) < farthest_m / 2
    spacing_m = min(_WAYPOINT_SPACING_M, farthest_m / 2) if turns_back else _WAYPOINT_SPACING_M
    positions = _spaced(line, spacing_m, _MAX_POINTS_IN_A_LEG)
    coarse = [Waypoint(position, spots_near(line[position])) for position in positions]
    waypoints = coarse[:1]
    for before, after in pairwise(coarse):
        if bool(before.spots) != bool(after.spots):
            on, off = (before, after) if before.spots else (after, before)
            waypoints += _last_on_the_road(line, on, off, spots_near)
        waypoints.append(after)
    return [each for number, each in enumerate(waypoints) if not _is_outlier(line, waypoints, number)]


def _spaced(points: Sequence[Point], spacing_m: float, max_step: float = math.inf) -> list[int]:
    """The positions of the first point, the last, and those between that are far enough apart."""
    positions = [0]
    for position in range(1, len(points) - 1):
        is_due = position - positions[-1] >= max_step
        if is_due or apart_m(points[positions[-1]], points[position]) >= spacing_m:
            positions.append(position)
    if len(positions) > 1 and apart_m(points[positions[-1]], points[-1]) < spacing_m / 2:
        positions.pop()
    return [*positions, len(points) - 1]


def _last_on_the_road(
    line: list[Point], on: Waypoint, off: Waypoint, spots_near: SpotFinder
) -> list[Waypoint]:
    """Of the points between the two, the one nearest to `off` that is still on the road of `on`, if any."""
    step = 1 if off.position < on.position else -1
    road = on.spots[0].road
    for position in range(off.position + step, on.position, step):
        spots = [spot for spot in spots_near(line[position]) if road.continues(spot.road)]
        if spots and spots[0].distance_m <= _ON_THE_ROAD_M and 0 < spots[0].share < 1:
            return [Waypoint(position, spots)]
    return []


def _is_outlier(line: list[Point], waypoints: list[Waypoint], number: int) -> bool:
    if waypoints[number].spots or number in (0, len(waypoints) - 1):
        return False
    before, after = waypoints[number - 1], waypoints[number + 1]
    is_short = after.position - before.position == 2 or (
        apart_m(line[before.position], line[after.position]) <= _MAX_OUTLIER_M
    )
    return bool(before.spots and after.spots) and is_short
