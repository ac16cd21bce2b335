"""Links and routes as people see them: points, lines and road names."""

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.site.geometry.globe import distance_m, wrapped
from limphome.site.geometry.route_line import encode_route
from limphome.site.site import Site

MAX_ROADS_NAMED = 4
# The share of a route's length that a road needs, to be worth a mention.
_MIN_SHARE = 0.05
_MIN_UNNAMED_SHARE = 0.25  # where other roads have names
_TYPES_THAT_ARE_NOUNS = ("way", "road", "street", "ramp", "link", "connector")

# Indices into `Roads.names` and `Roads.road_types`. A named road is one road, whatever its links' types.
_NameAndType = tuple[int, int]
_ANY_TYPE = -1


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
    lats, lons = shape.T
    lat = np.interp(target_m, along_m, lats)
    lon = np.interp(target_m, along_m, lons[0] + wrapped(lons - lons[0]))
    return float(lat), float(wrapped(lon))


def route_polyline(
    site: Site, links: Ints, start_offset_km: float = 0.0, end_offset_km: float | None = None
) -> str | None:
    """An encoded polyline at five decimals, from an offset on the first link to one on the last.

    None if there are no links, or the site has no usable coordinates.
    """
    if not site.roads.geometry.usable or not len(links):
        return None
    lengths_km = site.network.links["length_km"]
    first_km = float(lengths_km[links[0]])
    last_km = float(lengths_km[links[-1]])
    return encode_route(
        site.roads,
        np.array(links, np.int32),
        start_share=start_offset_km / first_km if first_km else 0.0,
        end_share=end_offset_km / last_km if last_km and end_offset_km is not None else 1.0,
    )


def describe_route(site: Site, links: Ints) -> str:
    """The few longest roads, in order: `A20, then VCI, then N14`. A road with no name goes by its type."""
    km_by_road = _km_by_road(site, links)
    total_km = sum(km_by_road.values())
    any_named = any(name for name, _ in km_by_road)

    def is_main(road: _NameAndType) -> bool:
        name, _ = road
        min_share = _MIN_UNNAMED_SHARE if any_named and not name else _MIN_SHARE
        return km_by_road[road] >= total_km * min_share

    longest_first = sorted(km_by_road, key=km_by_road.__getitem__, reverse=True)
    main = list(filter(is_main, longest_first)) or longest_first
    chosen = main[:MAX_ROADS_NAMED]
    return ", then ".join(_label(site, road) for road in km_by_road if road in chosen)


def _km_by_road(site: Site, links: Ints) -> dict[_NameAndType, float]:
    """In the order in which the route first uses them."""
    roads, km = _roads_along(site.network.links, site.roads.link_road, site.roads.road_name, links)
    return dict(zip(roads, km, strict=True))


@kernel
def _roads_along(
    link_table: Records, link_road: Ints, road_name: Ints, links: Ints
) -> tuple[list[_NameAndType], list[float]]:
    roads: list[_NameAndType] = []
    km: list[float] = []
    position = -1
    for link in links:
        name = int(road_name[link_road[link]])
        road = name, _ANY_TYPE if name else int(link_table[link].road_type)
        if position < 0 or road != roads[position]:  # most links go on along the same road
            if road not in roads:
                roads.append(road)
                km.append(0.0)
            position = roads.index(road)
        km[position] += link_table[link].length_km
    return roads, km


def _label(site: Site, road: _NameAndType) -> str:
    name, road_type = road
    if name:
        return site.roads.names[name]
    words = site.roads.road_types[road_type].replace("_link", " ramp").replace("_", " ")
    return words if words.endswith(_TYPES_THAT_ARE_NOUNS) else f"{words or 'unnamed'} road"
