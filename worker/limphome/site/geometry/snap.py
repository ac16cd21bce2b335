"""From a GPS point to the network."""

import math
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.network import LinkFlag
from limphome.site.geometry.approach import (
    BY_FERRY,
    DRIVEWAY_PENALTY_M,
    LAY_BY_OFF_GROUND_PENALTY_M,
    crossing_penalties_m,
    side_roads,
)
from limphome.site.geometry.globe import UNITS_PER_DEGREE, distance_m
from limphome.site.geometry.lines import Segments
from limphome.site.roads import NodeFlag, Roads
from limphome.site.site import Site
from limphome.site.surroundings import LineKind

MAX_TRUCK_DISTANCE_M = 2_000
MAX_PLACE_DISTANCE_M = 5_000
# Penalties: how much farther a better choice may be, and still win.
WRONG_WAY_PENALTY_M = 300
CARRIAGEWAY_PENALTY_M = 2_000
CUT_OFF_PENALTY_M = 3_000
BARRED_PENALTY_M = 10
OFF_ROAD_M = 20  # farther than this from every road is no GPS noise

_FIRST_RADII_M = (100, 500)  # most points are near a road, and a small search is quick
_NODE_RADIUS_M = 50
_TIE_M = 0.02  # costs this close count as equal
_AT_NODE_SHARE = 1e-6  # a point this near the end of a link is at its node
_OPPOSITE_COSINE = -0.9
_AGAINST_HEADING_COSINE = -0.1


class TruckPosition(NamedTuple):
    link: int
    offset_km: float
    moved_m: float  # from the GPS point to the link
    against_heading: bool
    direction_guessed: bool
    in_a_yard: bool = False  # its way out joins the roads at the end of the link


class NodePosition(NamedTuple):
    node: int
    moved_m: float


class _LinkMatch(NamedTuple):
    position: TruckPosition
    cost_m: float  # the distance plus the penalties
    nearest_m: float  # the least cost of any link, but for the heading


class _NodeMatch(NamedTuple):
    position: NodePosition
    cost_m: float  # the distance plus the penalties


class _DirectedSegments(NamedTuple):
    """Each segment once for each direction in which it may be driven."""

    segment: Ints  # an index into `Segments`
    link: Ints
    backwards: Bools  # against the order of the road's points


def snap_truck(
    site: Site, lat: float, lon: float, heading_deg: float | None, barred: Bools | None = None
) -> TruckPosition:
    """The link with the least cost: distance + WRONG_WAY_PENALTY_M × sin⁴(half the angle to the heading).

    In a tie, as between the two directions of a road when there is no heading, the first in link.csv wins.
    `barred` has the links that this truck may not use. One on a driveway is put at its exit.
    """
    roads = site.roads
    segments = _nearest_segments(roads, lat, lon, MAX_TRUCK_DISTANCE_M, field="location")
    is_off_road = roads.is_strict and segments.distance_m.min() > OFF_ROAD_M

    def best_of(segments: Segments) -> _LinkMatch:
        penalties_m = _off_road_penalties_m(roads, lat, lon, segments) if is_off_road else 0.0
        return _best_link(roads, segments, heading_deg, barred, penalties_m)

    match = best_of(segments)
    if match.cost_m > segments.distance_m.max():
        # A road beyond those found so far may fit the heading better, and so cost less.
        radius_m = min(match.cost_m + 2 * _TIE_M, MAX_TRUCK_DISTANCE_M)
        match = best_of(_segments_within(roads, lat, lon, radius_m))
    to_beat_m = match.nearest_m if is_off_road else match.position.moved_m
    return _on_a_driveway(roads, lat, lon, min(to_beat_m, MAX_TRUCK_DISTANCE_M)) or match.position


def _off_road_penalties_m(roads: Roads, lat: float, lon: float, segments: Segments) -> Floats:
    """A truck that stands beside the roads did not get there over a fence, or from a bridge."""
    closest = segments.closest_of_each_line()
    kinds = (LineKind.FENCE, LineKind.WATER, LineKind.RAILWAY)
    penalties_m = crossing_penalties_m(roads.surroundings, lat, lon, closest.closest_m, kinds)
    flags = roads.links["flags"][roads.forward_links(closest.line)]
    penalties_m += LAY_BY_OFF_GROUND_PENALTY_M * (flags & LinkFlag.OFF_GROUND.value > 0)
    return penalties_m[closest.line.searchsorted(segments.line)]


def _on_a_driveway(roads: Roads, lat: float, lon: float, road_cost_m: float) -> TruckPosition | None:
    """None if the road fits better. Raises `MessageError` for a truck on an island."""
    surroundings = roads.surroundings
    if road_cost_m <= DRIVEWAY_PENALTY_M:
        return None
    driveway, cut_off = side_roads(
        surroundings, lat, lon, road_cost_m - DRIVEWAY_PENALTY_M, surroundings.exit_nodes
    )
    if cut_off and surroundings.kinds[cut_off.line] == LineKind.BY_FERRY:
        raise MessageError(Reason.INVALID_LOCATION, f"the truck is {BY_FERRY}", field="location")
    if driveway is None:
        return None
    node = int(surroundings.exit_nodes[driveway.line])
    exit_point = roads.geometry.nodes[node] / UNITS_PER_DEGREE
    arriving = links_into(roads, node)
    if not len(arriving):
        return None
    link = int(arriving[(roads.links["flags"][arriving] & LinkFlag.NO_TRUCKS.value).argmin()])
    return TruckPosition(
        link=link,
        offset_km=float(roads.links["length_km"][link]),
        moved_m=float(distance_m(exit_point, np.array([lat, lon]))),
        against_heading=False,
        direction_guessed=False,
        in_a_yard=True,
    )


def links_into(roads: Roads, node: int) -> Ints:
    """Found by their place, as no index of them is kept. The site must have coordinates."""
    lat, lon = roads.geometry.nodes[node] / UNITS_PER_DEGREE
    nearby = roads.geometry.index.near(lat, lon, _NODE_RADIUS_M)
    links = np.union1d(roads.forward_links(nearby), roads.link_road.searchsorted(nearby, side="right") - 1)
    arriving: Ints = links[roads.links["to_node"][links] == node].astype(np.int32)
    return arriving


def snap_to_route(
    site: Site, lat: float, lon: float, heading_deg: float | None, links: Ints, within_m: float
) -> TruckPosition | None:
    """As `snap_truck`, but only onto the roads of these links, in either direction."""
    segments = _segments_within(site.roads, lat, lon, within_m)
    on_route = np.isin(segments.line, site.roads.link_road[links])
    if not on_route.any():
        return None
    return _best_link(site.roads, segments.where(on_route), heading_deg).position


def snap_place(site: Site, lat: float, lon: float, field: str) -> NodePosition:
    return nearest_node(site.roads, lat, lon, field)


def nearest_node(roads: Roads, lat: float, lon: float, field: str, *, lay_by: bool = False) -> NodePosition:
    """The nearest node, passing over those that are cut off and, except for a lay-by, those on a motorway."""
    segments = _nearest_segments(roads, lat, lon, MAX_PLACE_DISTANCE_M, field)
    first_match = _best_node(roads, segments.line, lat, lon, lay_by=lay_by)
    # A node that costs less cannot be farther away than this one's cost.
    candidate_roads = np.union1d(segments.line, _truck_roads_near(roads, lat, lon, first_match.cost_m + 1))
    return _best_node(roads, candidate_roads, lat, lon, lay_by=lay_by).position


def _truck_roads_near(roads: Roads, lat: float, lon: float, radius_m: float) -> Ints:
    nearby = roads.geometry.index.near(lat, lon, radius_m)
    flags = roads.links["flags"][roads.forward_links(nearby)]
    open_to_trucks: Ints = nearby[(flags & LinkFlag.NO_TRUCKS.value) == 0]
    return open_to_trucks


def _segments_within(roads: Roads, lat: float, lon: float, radius_m: float) -> Segments:
    """A strict network trusts a point on a road that is closed to trucks: the next may lie behind a wall."""
    nearby = None if roads.is_strict else _truck_roads_near(roads, lat, lon, radius_m)
    return roads.geometry.segments_within(lat, lon, radius_m, nearby)


def _nearest_segments(roads: Roads, lat: float, lon: float, limit_m: float, field: str) -> Segments:
    """The segments within the smallest search radius that has any. Raises MessageError if none has."""
    if not roads.geometry.usable:
        cause = "the site has no usable coordinates, so give a node or a link and not a GPS point"
        raise MessageError(Reason.INVALID_LOCATION, cause, field=field)
    has_gps_fix = lat != 0 or lon != 0
    if has_gps_fix and _is_on_globe(lat, lon):
        for radius_m in (*_FIRST_RADII_M, limit_m):
            segments = _segments_within(roads, lat, lon, radius_m)
            if len(segments.line):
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
        if _is_on_globe(*point) and len(_segments_within(roads, *point, limit_m).line):
            return cause

    south, west, north, east = roads.geometry.index.bounds_deg()
    if south <= lat <= north and west <= lon <= east:
        return "the fix is wrong, or the site lacks the road"
    cause = f"it is outside the site's area (lat {south:.2f} to {north:.2f}, lon {west:.2f} to {east:.2f})"
    if south <= lon <= north and west <= lat <= east:
        return f"{cause}, and lat and lon are probably swapped"
    return cause


def _directed(roads: Roads, segments: Segments) -> _DirectedSegments:
    forward_links = roads.forward_links(segments.line)
    link_counts = roads.link_road.searchsorted(segments.line, side="right") - forward_links
    two_way = np.flatnonzero(link_counts == 2)
    links = np.concatenate((forward_links, forward_links[two_way] + 1))
    return _DirectedSegments(
        segment=np.concatenate((np.arange(len(forward_links)), two_way)),
        link=links,
        backwards=np.arange(len(links)) >= len(forward_links),
    )


def _heading_cosines(segments: Segments, directed: _DirectedSegments, heading_deg: float | None) -> Floats:
    """From 1 along the heading to -1 against it. With no heading, every direction fits."""
    if heading_deg is None:
        return np.ones(len(directed.link))
    forward_cosines = np.nan_to_num(np.cos(segments.bearing_rad - math.radians(heading_deg)))
    cosines: Floats = forward_cosines[directed.segment]
    cosines[directed.backwards] *= -1
    return cosines


def _best_link(
    roads: Roads,
    segments: Segments,
    heading_deg: float | None,
    barred: Bools | None = None,
    penalties_m: Floats | float = 0.0,
) -> _LinkMatch:
    """`penalties_m` are those of the segments."""
    directed = _directed(roads, segments)
    distances_m = segments.distance_m[directed.segment]
    cosines = _heading_cosines(segments, directed, heading_deg)
    costs_m = (segments.distance_m + penalties_m)[directed.segment]
    nearest_m = float(costs_m.min())
    costs_m += WRONG_WAY_PENALTY_M * ((1 - cosines) / 2) ** 2
    if barred is not None:
        costs_m += BARRED_PENALTY_M * barred[directed.link]
    tied = np.flatnonzero(costs_m <= costs_m.min() + _TIE_M).tolist()

    shares_driven = {}
    for index in tied:
        share = roads.geometry.share_of_line(segments, directed.segment[index])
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
    return _LinkMatch(position=position, cost_m=float(costs_m[best]), nearest_m=nearest_m)


def _best_node(roads: Roads, road_indices: Ints, lat: float, lon: float, *, lay_by: bool) -> _NodeMatch:
    links = roads.forward_links(road_indices)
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
