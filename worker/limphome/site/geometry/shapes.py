"""Links and routes as people see them: points, lines and road names."""

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.site.geometry.globe import distance_m, wrapped
from limphome.site.geometry.polyline import encode_route
from limphome.site.site import Site

MAX_ROADS_NAMED = 4
_LEAST_SHARE = 0.05
_LEAST_UNNAMED_SHARE = 0.25
_PLAIN_TYPES = ("way", "road", "street", "ramp", "link", "connector")


def link_shape(site: Site, link: int) -> Floats:
    """Rows of (lat, lon) in the direction of travel; none if the site has no usable coordinates."""
    roads = site.roads
    if not roads.geometry.usable:
        return np.empty((0, 2))
    shape = roads.geometry.shape(roads.link_road[link])
    return shape[::-1] if roads.runs_backwards(link) else shape


def point_on_link(site: Site, link: int, offset_km: float) -> tuple[float, float] | None:
    """The point at the same share of the link's geometry as the offset is of its stated length."""
    shape = link_shape(site, link)
    if not len(shape):
        return None
    length_km = site.network.links["length_km"][link]
    along_m = np.concatenate(([0.0], np.cumsum(distance_m(shape[:-1], shape[1:]))))
    target_m = along_m[-1] * offset_km / length_km if length_km else 0.0
    lon = np.interp(target_m, along_m, shape[0, 1] + wrapped(shape[:, 1] - shape[0, 1]))
    return float(np.interp(target_m, along_m, shape[:, 0])), float(wrapped(lon))


def route_polyline(
    site: Site, links: Ints, start_offset_km: float = 0.0, end_offset_km: float | None = None
) -> str | None:
    """An encoded polyline at five decimals, from an offset on the first link to one on the last.

    None if there are no links, or the site has no usable coordinates.
    """
    roads, lengths = site.roads, site.network.links["length_km"]
    if not roads.geometry.usable or not len(links):
        return None
    first_km, last_km = float(lengths[links[0]]), float(lengths[links[-1]])
    start_share = start_offset_km / first_km if first_km else 0.0
    end_share = end_offset_km / last_km if last_km and end_offset_km is not None else 1.0
    route = np.array(links, np.int32)
    code = encode_route(
        roads.geometry.points, roads.geometry.starts, roads.link_road, route, start_share, end_share
    )
    return code.tobytes().decode()


def describe_route(site: Site, links: Ints) -> str:
    """The few longest roads, in order: `A20, then VCI, then N14`. A road with no name goes by its type."""
    roads, route = site.roads, site.network.links[links]
    names = roads.road_name[roads.link_road[links]].tolist()
    km: dict[int, float] = {}  # by name, or by -1 - type; in order of first use
    for name, road_type, length in zip(
        names, route["road_type"].tolist(), route["length_km"].tolist(), strict=True
    ):
        key = name or -1 - road_type
        km[key] = km.get(key, 0.0) + length
    longest = sorted(km, key=km.__getitem__, reverse=True)
    total, any_named = sum(km.values()), any(names)
    main = [
        key
        for key in longest
        if km[key] >= total * (_LEAST_UNNAMED_SHARE if key < 0 and any_named else _LEAST_SHARE)
    ]
    chosen = (main or longest)[:MAX_ROADS_NAMED]
    labels = (
        roads.names[key] if key > 0 else _type_label(roads.road_types[-1 - key])
        for key in km
        if key in chosen
    )
    return ", then ".join(labels)


def _type_label(road_type: str) -> str:
    words = road_type.replace("_link", " ramp").replace("_", " ")
    return words if words.endswith(_PLAIN_TYPES) else f"{words or 'unnamed'} road"
