"""The links near a point, and which of them a place may mean."""

import math
from typing import NamedTuple

import numpy as np

from limphome.messages.road_place import RoadPlace
from limphome.model.arrays import Floats, Ints, kernel
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE
from limphome.site.matching.links import LinkReader, Point, Road
from limphome.site.matching.results import Cause, Mismatch
from limphome.site.matching.road_numbers import Agreement

MAX_DISTANCE_M = 50
MAX_UNNAMED_DISTANCE_M = 30  # to a road whose number or name does not confirm it
MAX_MEDIAN_M = 200  # between the two carriageways of a road
_AT_END_M = 0.01


class Nearby(NamedTuple):
    """A link, and its spot that is closest to a point."""

    distance_m: float
    link: int
    share: float  # of the link, up to the spot
    bearing_deg: float  # of the traffic there
    road: Road
    agreement: Agreement  # with the road that the place names


def links_near(reader: LinkReader, point: Point, radius_m: float, wanted_road: str) -> list[Nearby]:
    """The nearest first."""
    roads = reader.roads
    lines = roads.geometry.index.near(*point, radius_m)
    if not len(lines):
        return []
    spots = _closest_spots(
        roads.geometry.points, roads.geometry.starts, roads.link_road, lines, *point, float(radius_m)
    )
    found = []
    for distance_m, link, share, bearing_deg in sorted(spots.tolist()):
        road = reader.road(int(link))
        agreement = reader.agreement(road, wanted_road)
        found.append(Nearby(distance_m, int(link), share, bearing_deg, road, agreement))
    return found


def of_the_road(nearby: list[Nearby], place: RoadPlace) -> list[Nearby]:
    """Those that the place's road and `is_ramp` do not rule out."""
    return [
        each
        for each in nearby
        if each.agreement is not Agreement.OTHER and place.is_ramp in (None, each.road.kind.is_ramp)
    ]


def is_in_reach(spot: Nearby, unnamed_m: float = MAX_UNNAMED_DISTANCE_M) -> bool:
    return spot.distance_m <= (MAX_DISTANCE_M if spot.agreement is Agreement.SAME else unnamed_m)


def widest_median_m(road: Road) -> float:
    """Two streets with no name that lie far apart are hardly one road."""
    return MAX_MEDIAN_M if road.label or road.kind.rank == 0 else MAX_DISTANCE_M


def why_none(
    nearby: list[Nearby], place: RoadPlace, point: Point, limit_m: float = MAX_UNNAMED_DISTANCE_M
) -> Mismatch:
    """For a point at which no link in reach is of the place's road."""
    within = [each for each in nearby if each.distance_m <= limit_m]
    where = f"within {limit_m:g} m of {point_text(point)}"
    if not within:
        return Mismatch(Cause.NO_ROAD_NEAR, f"The site has no road {where}.")
    kind = {None: "road", True: "ramp", False: "main carriageway"}[place.is_ramp]
    wanted = f"{kind} called {place.road[:80]!r}" if place.road else kind
    text = f"The site has no {wanted} {where}: the nearest is {road_text(within[0].road)}."
    return Mismatch(Cause.NO_SUCH_ROAD, text)


def point_text(point: Point) -> str:
    return f"{point[0]:.5f}, {point[1]:.5f}"


def road_text(road: Road) -> str:
    name = road.label.partition(";")[0]
    if road.kind.is_ramp:
        return f"a ramp of {name}" if name else "a ramp"
    return name or "a road with no name"


@kernel
def _closest_spots(
    points: Ints, starts: Ints, link_road: Ints, lines: Ints, lat: float, lon: float, radius_m: float
) -> Floats:
    """Rows of (distance, link, share, bearing), for each link of these lines that comes within the radius."""
    spots = np.empty((2 * len(lines), 4))
    count = 0
    m_per_lon = M_PER_DEGREE * math.cos(math.radians(lat))
    for line in lines:
        least_m = math.inf
        length_m = along_m = bearing_deg = north_m = east_m = 0.0
        for point in range(starts[line], starts[line + 1]):
            from_north_m, from_east_m = north_m, east_m
            north_m = (points[point, 0] / UNITS_PER_DEGREE - lat) * M_PER_DEGREE
            east_m = ((points[point, 1] / UNITS_PER_DEGREE - lon + 180) % 360 - 180) * m_per_lon
            step_north_m, step_east_m = north_m - from_north_m, east_m - from_east_m
            step_m = math.hypot(step_north_m, step_east_m)
            if point == starts[line] or step_m == 0:
                continue
            part = -(from_north_m * step_north_m + from_east_m * step_east_m) / step_m**2
            part = min(max(part, 0.0), 1.0)
            distance_m = math.hypot(from_north_m + part * step_north_m, from_east_m + part * step_east_m)
            if distance_m < least_m:
                least_m = distance_m
                along_m = length_m + part * step_m
                bearing_deg = math.degrees(math.atan2(step_east_m, step_north_m))
            length_m += step_m
        if least_m > radius_m:
            continue
        share = 0.0 if along_m < _AT_END_M else 1.0 if length_m - along_m < _AT_END_M else along_m / length_m
        link = np.searchsorted(link_road, line)
        for backwards in range(2):
            if link + backwards < len(link_road) and link_road[link + backwards] == line:
                # Rounded, so that two links on one line tie whichever way each is drawn.
                spots[count, 0] = math.floor(least_m * 100 + 0.5) / 100
                spots[count, 1] = link + backwards
                spots[count, 2] = 1 - share if backwards else share
                spots[count, 3] = (bearing_deg + 180 * backwards) % 360
                count += 1
    return spots[:count]
