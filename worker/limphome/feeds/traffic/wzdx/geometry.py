"""Where a feature is."""

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.fields import as_list, field_text, number, short_text
from limphome.feeds.traffic.places import checked_points, compass_heading_deg
from limphome.feeds.traffic.skipping import SkipError, invalid
from limphome.messages.road_place import RoadPlace


def feature_place(feature: Record, direction: str) -> RoadPlace:
    """A line runs with the traffic, and a MultiPoint holds its ends.

    The direction is the one on the signs, so it is used only for a lone point, and only as a rough heading.
    """
    kind = field_text(feature, "geometry", "type")
    coordinates = feature.peek("geometry", "coordinates")
    if not coordinates:
        raise SkipError(SkipReason.NO_COORDINATES)
    if kind not in ("Point", "MultiPoint", "LineString"):
        raise SkipError(SkipReason.UNSUPPORTED, f"the geometry {kind!r:.40}")
    points = checked_points(map(_lat_lon, [coordinates] if kind == "Point" else as_list(coordinates)))
    heading_deg = compass_heading_deg(direction) if len(points) == 1 else None
    names = as_list(feature.peek("properties", "core_details", "road_names"))
    return RoadPlace(
        points=points,
        heading_deg=heading_deg,
        heading_is_rough=heading_deg is not None,
        road=short_text(str(names[0] or "")) if names else "",
    )


def _lat_lon(position: object) -> tuple[float, float]:
    if not isinstance(position, list) or len(position) < 2:
        raise invalid("coordinates", "must be pairs of longitude and latitude", position)
    return (
        number(str(position[1]), "the latitude", least=-90, most=90),
        number(str(position[0]), "the longitude", least=-180, most=180),
    )
