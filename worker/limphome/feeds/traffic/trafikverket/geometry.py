"""Places and times as Trafikverket writes them."""

from zoneinfo import ZoneInfo

import shapely

from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.places import Points, checked_points
from limphome.feeds.traffic.skipping import SkipError, invalid

SWEDISH_TIME = ZoneInfo("Europe/Stockholm")
_READ_SHAPES = ("POINT", "LINESTRING", "MULTILINESTRING")


def wkt_parts(wkt: str) -> list[Points]:
    """Well-known text has the longitude first."""
    if not wkt:
        raise SkipError(SkipReason.NO_COORDINATES)
    is_readable = wkt.upper().startswith(_READ_SHAPES) and wkt.isascii()
    shape = shapely.from_wkt(wkt, on_invalid="ignore") if is_readable else None
    if shape is None or shape.is_empty:
        raise invalid("WGS84", "must be a point or a line in well-known text", wkt)
    return [
        checked_points((lat, lon) for lon, lat in shapely.get_coordinates(part).tolist())
        for part in shapely.get_parts(shape)
    ]
