"""Coordinates and directions, as all the formats need them."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any

from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.skipping import SkipError, invalid

Points = tuple[tuple[float, float], ...]

MAX_POINTS = 50_000
_SIDES = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_HEADING_BY_SIDE = {f"{side}bound": 45.0 * index for index, side in enumerate(_SIDES)}
_LAT_LON_NAME = re.compile(r"WGS[ _-]?84|ETRS[ _-]?89(-LatLonh?)?|", re.IGNORECASE)
_LON_LAT_NAME = re.compile(r".*CRS:?84", re.IGNORECASE)
_EPSG_CODE = re.compile(r"(?<![0-9])[0-9]{4,5}$")


def compass_heading_deg(side: str) -> float | None:
    """None for a side such as `clockwise`, which is no direction of the compass."""
    return _HEADING_BY_SIDE.get(side.lower())


def checked_points(lat_lons: Iterable[tuple[float, float]]) -> Points:
    """Without a point that repeats the one before."""
    points = tuple(point for point, _ in groupby(lat_lons))
    if not points or (0, 0) in points:  # publishers write zeros for an unknown place
        raise SkipError(SkipReason.NO_COORDINATES)
    if len(points) > MAX_POINTS:
        raise invalid("the line", f"has more than {MAX_POINTS:,} points", len(points))
    for lat, lon in points:
        if not (-90 <= lat <= 90 and -180 <= lon <= 180):
            raise invalid("a point", "is no latitude and longitude", (lat, lon))
    return points


def points_from_gml(firsts: Sequence[float], seconds: Sequence[float], srs_name: str) -> Points:
    """GML gives the axes in the order that the named system defines."""
    if _LAT_LON_NAME.fullmatch(srs_name):
        return checked_points(zip(firsts, seconds, strict=True))
    if _LON_LAT_NAME.fullmatch(srs_name):
        return checked_points(zip(seconds, firsts, strict=True))
    code = _EPSG_CODE.search(srs_name)
    transformer = _transformer(code[0]) if code else None
    if transformer is None:
        raise SkipError(SkipReason.UNSUPPORTED, f"the coordinate system {srs_name!r:.60}")
    lats, lons = transformer.transform(firsts, seconds)
    return checked_points(zip(lats, lons, strict=True))


@lru_cache(maxsize=32)
def _transformer(epsg_code: str) -> Any:
    import pyproj  # slow to load, and few feeds need it

    try:
        return pyproj.Transformer.from_crs(f"EPSG:{epsg_code}", "EPSG:4326")
    except pyproj.exceptions.ProjError:
        return None
