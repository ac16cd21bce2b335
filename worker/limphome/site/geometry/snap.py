"""From a GPS point to the network."""

import math
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.network import LinkFlag
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE, distance_m, wrapped
from limphome.site.packed import spans
from limphome.site.roads import NodeFlag, Roads
from limphome.site.site import Site

MAX_TRUCK_DISTANCE_M = 2_000
MAX_PLACE_DISTANCE_M = 5_000
# Penalties: how much farther a better choice may be, and still win.
WRONG_WAY_PENALTY_M = 300
CARRIAGEWAY_PENALTY_M = 2_000
CUT_OFF_PENALTY_M = 3_000

_FIRST_RADII_M = (100, 500)  # most points are near a road, and a small search is quick
_TIE_M = 0.02  # costs this close count as equal
_AT_NODE_SHARE = 1e-6  # a point this near the end of a link is at its node
_OPPOSITE_COSINE = -0.9
_AGAINST_HEADING_COSINE = -0.1
_AREA_SAMPLE_POINTS = 20_000


class TruckPosition(NamedTuple):
    link: int
    offset_km: float
    moved_m: float  # from the GPS point to the link
    against_heading: bool
    direction_guessed: bool


class NodePosition(NamedTuple):
    node: int
    moved_m: float


class _LinkMatch(NamedTuple):
    position: TruckPosition
    cost_m: float  # the distance plus the penalty


class _NodeMatch(NamedTuple):
    position: NodePosition
    cost_m: float  # the distance plus the penalties


class _Segments(NamedTuple):
    """Straight pieces of the roads near a point, each with its closest approach to that point."""

    road: Ints
    first_point: Ints  # an index into `Geometry.points`
    share: Floats  # of the segment, up to its closest point
    distance_m: Floats
    bearing_rad: Floats  # NaN for a segment of no length

    def where(self, keep: Bools) -> "_Segments":
        return _Segments(
            road=self.road[keep],
            first_point=self.first_point[keep],
            share=self.share[keep],
            distance_m=self.distance_m[keep],
            bearing_rad=self.bearing_rad[keep],
        )


class _DirectedSegments(NamedTuple):
    """Each segment once for each direction in which it may be driven."""

    segment: Ints  # an index into `_Segments`
    link: Ints
    backwards: Bools  # against the order of the road's points


def snap_truck(site: Site, lat: float, lon: float, heading_deg: float | None) -> TruckPosition:
    """The link with the least cost: distance + WRONG_WAY_PENALTY_M × sin⁴(half the angle to the heading).

    In a tie, as between the two directions of a road when there is no heading, the first in link.csv wins.
    """
    roads = site.roads
    segments = _nearest_segments(roads, lat, lon, MAX_TRUCK_DISTANCE_M, field="location")
    match = _best_link(roads, segments, heading_deg)
    if match.cost_m > segments.distance_m.max():
        # A road beyond those found so far may fit the heading better, and so cost less.
        radius_m = min(match.cost_m + 2 * _TIE_M, MAX_TRUCK_DISTANCE_M)
        match = _best_link(roads, _segments_within(roads, lat, lon, radius_m), heading_deg)
    return match.position


def snap_to_route(
    site: Site, lat: float, lon: float, heading_deg: float | None, links: Ints, within_m: float
) -> TruckPosition | None:
    """As `snap_truck`, but only onto the roads of these links, in either direction."""
    segments = _segments_within(site.roads, lat, lon, within_m)
    on_route = np.isin(segments.road, site.roads.link_road[links])
    if not on_route.any():
        return None
    return _best_link(site.roads, segments.where(on_route), heading_deg).position


def snap_place(site: Site, lat: float, lon: float, field: str) -> NodePosition:
    return nearest_node(site.roads, lat, lon, field)


def nearest_node(roads: Roads, lat: float, lon: float, field: str, *, lay_by: bool = False) -> NodePosition:
    """The nearest node, passing over those that are cut off and, except for a lay-by, those on a motorway."""
    segments = _nearest_segments(roads, lat, lon, MAX_PLACE_DISTANCE_M, field)
    first_match = _best_node(roads, segments.road, lat, lon, lay_by=lay_by)
    # A node that costs less cannot be farther away than this one's cost.
    candidate_roads = _truck_roads_near(roads, lat, lon, first_match.cost_m + 1)
    return _best_node(roads, candidate_roads, lat, lon, lay_by=lay_by).position


def _forward_links(roads: Roads, road_indices: Ints) -> Ints:
    return roads.link_road.searchsorted(road_indices).astype(np.int32)


def _truck_roads_near(roads: Roads, lat: float, lon: float, radius_m: float) -> Ints:
    nearby = roads.geometry.index.near(lat, lon, radius_m)
    flags = roads.links["flags"][_forward_links(roads, nearby)]
    open_to_trucks: Ints = nearby[(flags & LinkFlag.NO_TRUCKS.value) == 0]
    return open_to_trucks


def _segments_within(roads: Roads, lat: float, lon: float, radius_m: float) -> _Segments:
    """Distances are measured on a flat map centred on the point."""
    geometry = roads.geometry
    nearby = _truck_roads_near(roads, lat, lon, radius_m)
    segment_counts = geometry.starts[nearby + 1] - geometry.starts[nearby] - 1
    first_points = spans(geometry.starts[nearby], segment_counts)
    start_deg = geometry.points[first_points] / UNITS_PER_DEGREE
    end_deg = geometry.points[first_points + 1] / UNITS_PER_DEGREE

    # Rows of (north, east).
    m_per_degree = np.array([M_PER_DEGREE, M_PER_DEGREE * math.cos(math.radians(lat))])
    start_m = wrapped(start_deg - (lat, lon)) * m_per_degree
    step_m = wrapped(end_deg - start_deg) * m_per_degree
    squared_length = (step_m * step_m).sum(axis=1)
    share = np.clip(-(start_m * step_m).sum(axis=1) / np.maximum(squared_length, 1e-12), 0, 1)
    closest_m = start_m + share[:, None] * step_m

    segments = _Segments(
        road=np.repeat(nearby, segment_counts),
        first_point=first_points,
        share=share,
        distance_m=np.hypot(closest_m[:, 0], closest_m[:, 1]),
        bearing_rad=np.where(squared_length > 0, np.arctan2(step_m[:, 1], step_m[:, 0]), np.nan),
    )
    return segments.where(segments.distance_m <= radius_m)


def _nearest_segments(roads: Roads, lat: float, lon: float, limit_m: float, field: str) -> _Segments:
    """The segments within the smallest search radius that has any. Raises MessageError if none has."""
    if not roads.geometry.usable:
        cause = "the site has no usable coordinates, so give a node or a link and not a GPS point"
        raise MessageError(Reason.INVALID_LOCATION, cause, field=field)
    has_gps_fix = lat != 0 or lon != 0
    if has_gps_fix and _is_on_globe(lat, lon):
        for radius_m in (*_FIRST_RADII_M, limit_m):
            segments = _segments_within(roads, lat, lon, radius_m)
            if len(segments.road):
                return segments
    text = f"{lat:.7g}, {lon:.7g} is more than {limit_m / 1000:g} km from every road that a truck may use"
    cause = _why_off_the_roads(roads, lat, lon, limit_m)
    raise MessageError(Reason.INVALID_LOCATION, f"{text}: {cause}", field=field)


def _is_on_globe(lat: float, lon: float) -> bool:
    return abs(lat) <= 90 and abs(lon) <= 180


def _why_off_the_roads(roads: Roads, lat: float, lon: float, limit_m: float) -> str:
    if abs(lat) < 0.01 and abs(lon) < 0.01:
        return "0, 0 is what a receiver sends when it has no GPS fix"
    corrections = {
        "lat and lon are probably swapped": (lon, lat),
        "lon probably has the wrong sign": (lat, -lon),
        "lat probably has the wrong sign": (-lat, lon),
    }
    for cause, point in corrections.items():
        if _is_on_globe(*point) and len(_segments_within(roads, *point, limit_m).road):
            return cause

    points = roads.geometry.points
    stride = max(1, len(points) // _AREA_SAMPLE_POINTS)
    sample = points[::stride] / UNITS_PER_DEGREE
    south, west = sample.min(axis=0)
    north, east = sample.max(axis=0)
    if south <= lat <= north and west <= lon <= east:
        return "the fix is wrong, or the site lacks the road"
    cause = f"it is outside the site's area (lat {south:.2f} to {north:.2f}, lon {west:.2f} to {east:.2f})"
    if south <= lon <= north and west <= lat <= east:
        return f"{cause}, and lat and lon are probably swapped"
    return cause


def _directed(roads: Roads, segments: _Segments) -> _DirectedSegments:
    forward_links = _forward_links(roads, segments.road)
    link_counts = roads.link_road.searchsorted(segments.road, side="right") - forward_links
    two_way = np.flatnonzero(link_counts == 2)
    links = np.concatenate((forward_links, forward_links[two_way] + 1))
    return _DirectedSegments(
        segment=np.concatenate((np.arange(len(forward_links)), two_way)),
        link=links,
        backwards=np.arange(len(links)) >= len(forward_links),
    )


def _heading_cosines(segments: _Segments, directed: _DirectedSegments, heading_deg: float | None) -> Floats:
    """From 1 along the heading to -1 against it. With no heading, every direction fits."""
    if heading_deg is None:
        return np.ones(len(directed.link))
    forward_cosines = np.nan_to_num(np.cos(segments.bearing_rad - math.radians(heading_deg)))
    cosines: Floats = forward_cosines[directed.segment]
    cosines[directed.backwards] *= -1
    return cosines


def _best_link(roads: Roads, segments: _Segments, heading_deg: float | None) -> _LinkMatch:
    directed = _directed(roads, segments)
    distances_m = segments.distance_m[directed.segment]
    cosines = _heading_cosines(segments, directed, heading_deg)
    costs_m = distances_m + WRONG_WAY_PENALTY_M * ((1 - cosines) / 2) ** 2
    tied = np.flatnonzero(costs_m <= costs_m.min() + _TIE_M).tolist()

    shares_driven = {}
    for index in tied:
        share = _share_of_road(roads, segments, directed.segment[index])
        shares_driven[index] = 1 - share if directed.backwards[index] else share
    # At a node, a link that ends there wins over one that starts there, as it leaves the truck every turn.
    not_at_start = [index for index in tied if shares_driven[index] >= _AT_NODE_SHARE]
    best = min(not_at_start or tied, key=lambda index: directed.link[index])

    bearings_rad = segments.bearing_rad[directed.segment] + np.pi * directed.backwards
    opposite_fits_too = bool((np.cos(bearings_rad[tied] - bearings_rad[best]) < _OPPOSITE_COSINE).any())
    before_end = shares_driven[best] < 1 - _AT_NODE_SHARE
    link = int(directed.link[best])
    position = TruckPosition(
        link=link,
        offset_km=float(shares_driven[best] * roads.links["length_km"][link]),
        moved_m=float(distances_m[best]),
        against_heading=bool(cosines[best] < _AGAINST_HEADING_COSINE),
        direction_guessed=heading_deg is None and opposite_fits_too and before_end,
    )
    return _LinkMatch(position=position, cost_m=float(costs_m[best]))


def _share_of_road(roads: Roads, segments: _Segments, segment: int) -> float:
    """How far along its road the segment's closest point is, from 0 to 1."""
    road = segments.road[segment]
    shape = roads.geometry.shape(road)
    lengths_m = distance_m(shape[:-1], shape[1:])
    index_in_road = segments.first_point[segment] - roads.geometry.starts[road]
    along_m = lengths_m[:index_in_road].sum() + segments.share[segment] * lengths_m[index_in_road]
    total_m = lengths_m.sum()
    return min(float(along_m / total_m), 1.0) if total_m else 0.0


def _best_node(roads: Roads, road_indices: Ints, lat: float, lon: float, *, lay_by: bool) -> _NodeMatch:
    links = _forward_links(roads, road_indices)
    nodes = np.unique(np.concatenate((roads.links["from_node"][links], roads.links["to_node"][links])))
    distances_m = distance_m(roads.geometry.nodes[nodes] / UNITS_PER_DEGREE, np.array([lat, lon]))
    is_cut_off = (roads.node_flags[nodes] & NodeFlag.CUT_OFF.value) != 0
    on_carriageway = (roads.node_flags[nodes] & NodeFlag.CARRIAGEWAY.value) != 0
    costs_m = distances_m + CUT_OFF_PENALTY_M * is_cut_off
    if not lay_by:
        costs_m += CARRIAGEWAY_PENALTY_M * on_carriageway
    best = costs_m.argmin()
    position = NodePosition(node=int(nodes[best]), moved_m=float(distances_m[best]))
    return _NodeMatch(position=position, cost_m=float(costs_m[best]))
