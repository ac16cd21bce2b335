"""From a GPS point to the network."""

import math
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Floats, Ints
from limphome.model.network import LinkFlag
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE, distance_m, wrapped
from limphome.site.packed import spans
from limphome.site.roads import NodeFlag, Roads
from limphome.site.site import Site

MAX_TRUCK_DISTANCE_M = 2_000
MAX_PLACE_DISTANCE_M = 5_000
# How much farther a better choice may be, and still win.
WRONG_WAY_M = 300
CARRIAGEWAY_M = 2_000
CUT_OFF_M = 3_000
_FIRST_RADIUS_M = 100
_TIE_M = 0.02


class TruckPosition(NamedTuple):
    link: int
    offset_km: float
    moved_m: float
    against_heading: bool
    direction_guessed: bool


class NodePosition(NamedTuple):
    node: int
    moved_m: float


class _Segments(NamedTuple):
    """Straight pieces of the roads near a point, each with its closest approach to that point."""

    road: Ints
    first_point: Ints
    share: Floats  # of the segment, up to its closest point
    distance_m: Floats
    bearing: Floats  # radians; NaN for a segment of no length


def snap_truck(site: Site, lat: float, lon: float, heading_deg: float | None) -> TruckPosition:
    """The link with the least distance + WRONG_WAY_M × sin⁴(half the angle to the heading).

    Of equals, such as the two directions of a road when there is no heading, the first in link.csv wins.
    """
    roads = site.roads
    near = _nearest_segments(roads, lat, lon, MAX_TRUCK_DISTANCE_M, "location")
    position, cost_m = _best_link(roads, near, heading_deg)
    if cost_m > near.distance_m.max():
        wider = _segments(roads, lat, lon, min(cost_m + 2 * _TIE_M, MAX_TRUCK_DISTANCE_M))
        position, _ = _best_link(roads, wider, heading_deg)
    return position


def snap_to_route(
    site: Site, lat: float, lon: float, heading_deg: float | None, links: Ints, within_m: float
) -> TruckPosition | None:
    """As `snap_truck`, but only onto the roads of these links, in either direction."""
    near = _segments(site.roads, lat, lon, within_m)
    on_route = np.isin(near.road, site.roads.link_road[links])
    if not on_route.any():
        return None
    return _best_link(site.roads, _Segments._make(column[on_route] for column in near), heading_deg)[0]


def snap_place(site: Site, lat: float, lon: float, field: str) -> NodePosition:
    return nearest_node(site.roads, lat, lon, field)


def nearest_node(roads: Roads, lat: float, lon: float, field: str, *, lay_by: bool = False) -> NodePosition:
    """The nearest node, passing over those that are cut off and, except for a lay-by, those on a motorway."""
    near = _nearest_segments(roads, lat, lon, MAX_PLACE_DISTANCE_M, field)
    _, cost_m = _best_node(roads, near.road, lat, lon, lay_by)
    return _best_node(roads, _truck_roads(roads, lat, lon, cost_m + 1), lat, lon, lay_by)[0]


def _first_links(roads: Roads, road: Ints) -> Ints:
    return roads.link_road.searchsorted(road).astype(np.int32)


def _truck_roads(roads: Roads, lat: float, lon: float, radius_m: float) -> Ints:
    found = roads.geometry.index.near(lat, lon, radius_m)
    allowed: Ints = found[roads.links["flags"][_first_links(roads, found)] & LinkFlag.NO_TRUCKS.value == 0]
    return allowed


def _segments(roads: Roads, lat: float, lon: float, radius_m: float) -> _Segments:
    """All that come within the radius, measured on a flat map centred on the point."""
    points, starts = roads.geometry.points, roads.geometry.starts
    found = _truck_roads(roads, lat, lon, radius_m)
    counts = starts[found + 1] - starts[found] - 1
    first = spans(starts[found], counts)
    scale = np.array([M_PER_DEGREE, M_PER_DEGREE * math.cos(math.radians(lat))])
    tail, head = points[first] / UNITS_PER_DEGREE, points[first + 1] / UNITS_PER_DEGREE
    start, step = wrapped(tail - (lat, lon)) * scale, wrapped(head - tail) * scale
    size = (step * step).sum(axis=1)
    share = np.clip(-(start * step).sum(axis=1) / np.maximum(size, 1e-12), 0, 1)
    distance = np.hypot(*(start + share[:, None] * step).T)
    bearing = np.where(size > 0, np.arctan2(step[:, 1], step[:, 0]), np.nan)
    close = distance <= radius_m
    return _Segments(
        np.repeat(found, counts)[close], first[close], share[close], distance[close], bearing[close]
    )


def _nearest_segments(roads: Roads, lat: float, lon: float, limit_m: float, field: str) -> _Segments:
    if not roads.geometry.usable:
        cause = "the site has no usable coordinates, so give a node or a link and not a GPS point"
        raise MessageError(Reason.INVALID_LOCATION, cause, field=field)
    if (lat or lon) and abs(lat) <= 90 and abs(lon) <= 180:
        for radius_m in (_FIRST_RADIUS_M, 5 * _FIRST_RADIUS_M, limit_m):
            if len((near := _segments(roads, lat, lon, radius_m)).road):
                return near
    text = f"{lat:.7g}, {lon:.7g} is more than {limit_m / 1000:g} km from every road that a truck may use"
    raise MessageError(Reason.INVALID_LOCATION, f"{text}: {_cause(roads, lat, lon, limit_m)}", field=field)


def _cause(roads: Roads, lat: float, lon: float, limit_m: float) -> str:
    if abs(lat) < 0.01 and abs(lon) < 0.01:
        return "0, 0 is what a receiver sends when it has no GPS fix"
    for cause, other_lat, other_lon in (
        ("lat and lon are probably swapped", lon, lat),
        ("lon probably has the wrong sign", lat, -lon),
        ("lat probably has the wrong sign", -lat, lon),
    ):
        on_globe = abs(other_lat) <= 90 and abs(other_lon) <= 180
        if on_globe and len(_segments(roads, other_lat, other_lon, limit_m).road):
            return cause
    points = roads.geometry.points
    sample = points[:: max(1, len(points) // 20_000)] / UNITS_PER_DEGREE
    (south, west), (north, east) = sample.min(axis=0), sample.max(axis=0)
    if south <= lat <= north and west <= lon <= east:
        return "the fix is wrong, or the site lacks the road"
    area = f"lat {south:.2f} to {north:.2f}, lon {west:.2f} to {east:.2f}"
    swapped = south <= lon <= north and west <= lat <= east
    return f"it is outside the site's area ({area})" + ", and lat and lon are probably swapped" * bool(
        swapped
    )


def _best_link(roads: Roads, near: _Segments, heading_deg: float | None) -> tuple[TruckPosition, float]:
    forward = _first_links(roads, near.road)
    two_way = np.flatnonzero(roads.link_road.searchsorted(near.road, side="right") - forward == 2)
    segment = np.concatenate((np.arange(len(forward)), two_way))
    link = np.concatenate((forward, forward[two_way] + 1))
    backwards = np.arange(len(link)) >= len(forward)
    agreement = np.ones(len(link))
    if heading_deg is not None:
        agreement = np.nan_to_num(np.cos(near.bearing - math.radians(heading_deg)))[segment]
        agreement[backwards] *= -1
    cost_m = near.distance_m[segment] + WRONG_WAY_M * ((1 - agreement) / 2) ** 2
    equals = np.flatnonzero(cost_m <= cost_m.min() + _TIE_M)
    shares = [_share_of_road(roads, near, segment[at]) for at in equals]
    done = [1 - share if backwards[at] else share for at, share in zip(equals, shares, strict=True)]
    # At a node, a link that ends there leaves every way on open, so it wins over one that starts there.
    _, _, best, share = min(
        (share < 1e-6, link[at], at, share) for at, share in zip(equals, done, strict=True)
    )
    travel = near.bearing[segment] + np.pi * backwards
    runs_both_ways = bool((np.cos(travel[equals] - travel[best]) < -0.9).any())
    position = TruckPosition(
        link=int(link[best]),
        offset_km=float(share * roads.links["length_km"][link[best]]),
        moved_m=float(near.distance_m[segment[best]]),
        against_heading=bool(agreement[best] < -0.1),
        direction_guessed=heading_deg is None and runs_both_ways and share < 1 - 1e-6,
    )
    return position, float(cost_m[best])


def _share_of_road(roads: Roads, near: _Segments, segment: int) -> float:
    road = near.road[segment]
    shape = roads.geometry.shape(road)
    steps_m = distance_m(shape[:-1], shape[1:])
    before = near.first_point[segment] - roads.geometry.starts[road]
    along_m, total_m = steps_m[:before].sum() + near.share[segment] * steps_m[before], steps_m.sum()
    return min(float(along_m / total_m), 1.0) if total_m else 0.0


def _best_node(roads: Roads, road: Ints, lat: float, lon: float, lay_by: bool) -> tuple[NodePosition, float]:
    links = _first_links(roads, road)
    nodes = np.unique(np.concatenate((roads.links["from_node"][links], roads.links["to_node"][links])))
    moved_m = distance_m(roads.geometry.nodes[nodes] / UNITS_PER_DEGREE, np.array([lat, lon]))
    flags = roads.node_flags[nodes]
    cost_m = moved_m + CUT_OFF_M * (flags & NodeFlag.CUT_OFF.value > 0)
    if not lay_by:
        cost_m += CARRIAGEWAY_M * (flags & NodeFlag.CARRIAGEWAY.value > 0)
    best = cost_m.argmin()
    return NodePosition(int(nodes[best]), float(moved_m[best])), float(cost_m[best])
