"""The road that a station stands on, and which of its carriageways is which."""

import math
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.geometry.globe import distance_m, wrapped
from limphome.site.matching.links import LinkReader, Point, angle_deg, apart_m, bearing_deg
from limphome.site.matching.nearby import Nearby, links_near
from limphome.site.matching.road_numbers import Agreement, compare_roads, read_road
from limphome.site.volumes.following import Follower
from limphome.site.volumes.station import Cause, Course, Station

MAX_NAMED_DISTANCE_M = 100
MAX_UNNAMED_DISTANCE_M = 30
MAX_MEDIAN_M = 200
_RIVAL_MARGIN_M = 8
_ON_A_RAMP_M = 10
_OPPOSITE_DEG = 120
_MAX_LINE_ANGLE_DEG = 30
_SAMPLE_SPACING_M = 400
_MIN_SAMPLES = 3
_MIN_COURSE_SHARE = 0.25  # as the cosine of 75°


class CrossSection(NamedTuple):
    """A spot on a road, and the one for the other direction, if it has any."""

    spot: Nearby
    opposite: Nearby | None
    name: str  # by which the road is followed
    reach_m: float | None = None  # each way, for a sample of a line


def cross_sections(reader: LinkReader, station: Station) -> list[CrossSection] | Cause:
    """One for a point, and one every few hundred metres of a line."""
    assert station.place is not None
    if station.place.lines:
        return _along_lines(reader, station, station.place.lines)
    point = _as_point(station.place.point)
    nearby = links_near(reader, point, MAX_NAMED_DISTANCE_M, station.road)
    spot = _spot_at_point(nearby, station)
    return spot if isinstance(spot, Cause) else [_cross_section(reader, spot, point, station)]


def runs_forward(follower: Follower, section: CrossSection, course: Course) -> bool | None:
    """Whether the traffic at the section's spot follows the course. None if the road runs across it."""
    spot = section.spot
    start = _point_of(follower.reader, spot)
    lead_m = 0.0
    followed_m = 0.0
    for upstream in (False, True):
        points = list(_points_along(follower, section, start, course.look_km, upstream=upstream))
        for target, sign in ((course.towards, 1), (course.away_from, -1)):
            if target is not None:
                goal = _as_point(target)
                gain_m = apart_m(start, goal) - min(apart_m(point, goal) for point in points)
                lead_m += -sign * gain_m if upstream else sign * gain_m
                farthest_m = max(apart_m(start, point) for point in points)
                followed_m += min(farthest_m, apart_m(start, goal)) / 2
    return lead_m > 0 if abs(lead_m) > _MIN_COURSE_SHARE * followed_m else None


def _points_along(
    follower: Follower, section: CrossSection, start: Point, look_km: float, *, upstream: bool
) -> Iterator[Point]:
    """The road's own points, since a link of a motorway may run on for many km."""
    spot = section.spot
    look_m = 1000 * look_km
    steps = follower.walk(spot.link, spot.share, section.name, upstream=upstream)
    own_start_m = -follower.reader.length_m(spot.link) * (1 - spot.share if upstream else spot.share)
    starts_m = [(spot.link, own_start_m)]
    starts_m += [(step.link, step.start_m) for step in takewhile(lambda step: step.start_m < look_m, steps)]
    yield start
    for link, start_m in starts_m:
        length_m = follower.reader.length_m(link)
        if length_m < _SAMPLE_SPACING_M and start_m + length_m <= look_m:
            yield follower.far_point(link, upstream=upstream)
            continue
        first_m, last_m = max(-start_m, 0), min(look_m - start_m, length_m)
        count = math.ceil((last_m - first_m) / _SAMPLE_SPACING_M)
        shares = np.linspace(first_m, last_m, count + 1)[1:] / max(length_m, 1)
        yield from map(
            _as_point, _points_at(_shape(follower.reader, link), 1 - shares if upstream else shares)
        )


def _spot_at_point(nearby: list[Nearby], station: Station) -> Nearby | Cause:
    named = next((spot for spot in nearby if _is_named_so(spot) and not spot.road.kind.is_ramp), None)
    close = [spot for spot in nearby if spot.distance_m <= MAX_UNNAMED_DISTANCE_M]
    if not station.may_be_on_a_ramp:
        close = [spot for spot in close if not spot.road.kind.is_ramp]
    if named:
        # A publisher may give a ramp the number of its motorway.
        is_on_a_ramp = bool(close) and close[0].road.kind.is_ramp and close[0].distance_m <= _ON_A_RAMP_M
        if not is_on_a_ramp or named.distance_m < close[0].distance_m + 2 * _RIVAL_MARGIN_M:
            return named
        return close[0]
    if not close:
        return Cause.NO_ROAD
    if read_road(station.road).numbers:  # a name that differs says little, as streets have many spellings
        close = [spot for spot in close if spot.agreement is not Agreement.OTHER]
    if not close:
        return Cause.OTHER_ROAD
    best = close[0]
    rivals = (spot for spot in close[1:] if spot.distance_m < best.distance_m + _RIVAL_MARGIN_M)
    return best if all(_is_one_road(best, rival) for rival in rivals) else Cause.SEVERAL_ROADS


def _is_named_so(spot: Nearby) -> bool:
    return spot.agreement is Agreement.SAME


def _is_one_road(spot: Nearby, other: Nearby) -> bool:
    agreement = compare_roads(spot.road.label, other.road.label)
    is_parallel = _angle_between_lines_deg(spot.bearing_deg, other.bearing_deg) <= _MAX_LINE_ANGLE_DEG
    return spot.road.continues(other.road) and (is_parallel or agreement is Agreement.SAME)


def _angle_between_lines_deg(one_deg: float, other_deg: float) -> float:
    angle = angle_deg(one_deg, other_deg)
    return min(angle, 180 - angle)


def _cross_section(reader: LinkReader, spot: Nearby, point: Point, station: Station) -> CrossSection:
    # Where two routes share a road, the volume follows its own when they part.
    name = station.road if _is_named_so(spot) else spot.road.label
    return CrossSection(spot=spot, opposite=_opposite(reader, spot, point, name), name=name)


def _opposite(reader: LinkReader, spot: Nearby, point: Point, name: str) -> Nearby | None:
    if (twin := reader.twin(spot.link)) is not None:
        return spot._replace(link=twin, share=1 - spot.share, bearing_deg=(spot.bearing_deg + 180) % 360)
    if spot.road.kind.is_ramp:
        return None
    for other in links_near(reader, point, MAX_MEDIAN_M if name else MAX_UNNAMED_DISTANCE_M * 2, name):
        is_that_road = _is_named_so(other) if name else other.road == spot.road
        is_opposite = angle_deg(spot.bearing_deg, other.bearing_deg) > _OPPOSITE_DEG
        if is_that_road and is_opposite and not other.road.kind.is_ramp:
            return other
    return None


def _along_lines(
    reader: LinkReader, station: Station, lines: tuple[Floats, ...]
) -> list[CrossSection] | Cause:
    sections = []
    cause = Cause.NO_ROAD
    sample_count = 0
    for point, line_deg, reach_m in _samples(lines):
        nearby = links_near(reader, point, MAX_UNNAMED_DISTANCE_M, station.road)
        alongside = [
            spot
            for spot in nearby
            if _angle_between_lines_deg(spot.bearing_deg, line_deg) <= _MAX_LINE_ANGLE_DEG
        ]
        sample_count += bool(nearby)
        spot = _spot_beside_line(alongside, station)
        if isinstance(spot, Cause):
            cause = cause if spot is Cause.NO_ROAD else spot
        else:
            sections.append(_cross_section(reader, spot, point, station)._replace(reach_m=reach_m))
    # Where a ramp leaves its road, a line of either lies on both.
    is_ramp = 2 * sum(section.spot.road.kind.is_ramp for section in sections) > len(sections)
    sections = [section for section in sections if section.spot.road.kind.is_ramp == is_ramp]
    # A line that only touches the site's roads is of a road that the site lacks.
    return sections if 2 * len(sections) >= max(sample_count, 1) else cause


def _spot_beside_line(alongside: list[Nearby], station: Station) -> Nearby | Cause:
    """A line shows its road better than a point, so the map need not know the road's number."""
    if not any(map(_is_named_so, alongside)):
        alongside = [
            spot if read_road(spot.road.label).numbers else spot._replace(agreement=Agreement.UNKNOWN)
            for spot in alongside
        ]
    return _spot_at_point(alongside, station)


def _samples(lines: tuple[Floats, ...]) -> Iterator[tuple[Point, float, float]]:
    """The middle of each equal part of each line, the line's bearing there, and half the part's length."""
    for line in lines:
        length_m = float(distance_m(line[:-1], line[1:]).sum())
        count = max(math.ceil(length_m / _SAMPLE_SPACING_M), _MIN_SAMPLES)
        shares = (np.arange(count) + 0.5) / count
        middles = map(_as_point, _points_at(line, shares))
        farther = map(_as_point, _points_at(line, shares + 0.02 / count))
        for middle, ahead in zip(middles, farther, strict=True):
            yield middle, bearing_deg(middle, ahead), length_m / count / 2


def _points_at(line: Floats, shares: Floats) -> Floats:
    along_m = np.concatenate(([0.0], np.cumsum(distance_m(line[:-1], line[1:]))))
    lats, lons = line.T
    at_m = shares * along_m[-1]
    unbroken_lons = lons[0] + wrapped(lons - lons[0])
    return np.column_stack((np.interp(at_m, along_m, lats), wrapped(np.interp(at_m, along_m, unbroken_lons))))


def _shape(reader: LinkReader, link: int) -> Floats:
    shape = reader.roads.geometry.shape(reader.roads.link_road[link])
    return shape[::-1] if reader.roads.runs_backwards(link) else shape


def _point_of(reader: LinkReader, spot: Nearby) -> Point:
    return _as_point(_points_at(_shape(reader, spot.link), np.array([spot.share]))[0])


def _as_point(lat_lon: Floats) -> Point:
    return float(lat_lon[0]), float(lat_lon[1])
