"""Match places to a site's links."""

import math
from collections.abc import Iterable

from limphome.messages.road_place import RoadPlace
from limphome.site.geometry.globe import M_PER_DEGREE
from limphome.site.matching.links import LinkReader, apart_m
from limphome.site.matching.nearby import MAX_DISTANCE_M
from limphome.site.matching.paths import match_path
from limphome.site.matching.points import match_point
from limphome.site.matching.results import Cause, Match, Mismatch
from limphome.site.matching.waypoints import thinned
from limphome.site.site import Site

MAX_PATH_POINTS = 20_000
MIN_PATH_M = 20  # the order of points that are closer than this tells no direction

_NO_COORDINATES = Mismatch(
    Cause.NO_COORDINATES, "The site has no usable coordinates, so a place on it must be given by link_id."
)


def match_place(site: Site, place: RoadPlace) -> Match | Mismatch:
    return match_places(site, [place])[0]


def match_places(site: Site, places: Iterable[RoadPlace]) -> list[Match | Mismatch]:
    """One result for each place. Those outside the site's area cost no search."""
    if not site.roads.geometry.usable:
        return [_NO_COORDINATES for _ in places]
    reader = LinkReader(site.roads)
    area = _Area(*map(float, site.roads.geometry.index.bounds_deg()))
    return [_why_invalid(place) or area.why_outside(place) or _match(reader, place) for place in places]


class _Area:
    def __init__(self, south: float, west: float, north: float, east: float) -> None:
        lat_margin = MAX_DISTANCE_M / M_PER_DEGREE
        lon_margin = lat_margin / math.cos(math.radians(max(abs(south), abs(north))))
        self._south, self._north = south - lat_margin, north + lat_margin
        self._west, self._east = west - lon_margin, east + lon_margin
        text = f"It is outside the site's area (lat {south:.2f} to {north:.2f}, lon {west:.2f} to {east:.2f})"
        self._outside = Mismatch(Cause.OFF_THE_MAP, f"{text}.")
        self._swapped = Mismatch(Cause.OFF_THE_MAP, f"{text}, and lat and lon are probably swapped.")

    def why_outside(self, place: RoadPlace) -> Mismatch | None:
        if any(self._holds(lat, lon) for lat, lon in place.points):
            return None
        lat, lon = place.points[0]
        return self._swapped if self._holds(lon, lat) else self._outside

    def _holds(self, lat: float, lon: float) -> bool:
        return self._south <= lat <= self._north and self._west <= lon <= self._east


def _why_invalid(place: RoadPlace) -> Mismatch | None:
    if not 1 <= len(place.points) <= MAX_PATH_POINTS:
        text = f"A place needs 1 to {MAX_PATH_POINTS:,} points, and this has {len(place.points):,}."
        return Mismatch(Cause.INVALID_PLACE, text)
    for lat, lon in place.points:
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            return Mismatch(Cause.INVALID_PLACE, f"{lat:.7g}, {lon:.7g} is not a lat and lon in degrees.")
    if place.heading_deg is not None and not math.isfinite(place.heading_deg):
        return Mismatch(Cause.INVALID_PLACE, "The heading is not a number.")
    return None


def _match(reader: LinkReader, place: RoadPlace) -> Match | Mismatch:
    points = thinned([(float(lat), float(lon)) for lat, lon in place.points])
    place = place._replace(points=tuple(points), road=place.road.strip())
    is_path = len(points) > 2 or apart_m(points[0], points[-1]) >= MIN_PATH_M
    return match_path(reader, place) if is_path else match_point(reader, place)
