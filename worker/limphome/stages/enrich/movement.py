"""Where a position puts the truck, and by which roads it got there from the last one."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from limphome.messages.places import Location
from limphome.model.arrays import Ints
from limphome.site.geometry.globe import distance_m
from limphome.site.geometry.shapes import point_on_link
from limphome.site.geometry.snap import snap_to_route
from limphome.site.routing import usual_roads_of
from limphome.site.site import Site
from limphome.stages.enrich.locate import Position

STANDING_KM = 0.1  # a parked truck's GPS wanders this far
ARRIVED_KM = 0.3
ROUTE_PREFERENCE_M = 40.0  # the advised route wins over a road that is this much nearer to a GPS point
FASTEST_KMH = 130.0


class Move(NamedTuple):
    """From one position to the next."""

    off_route: bool
    km: float  # inf if no road leads there
    links: Ints  # from the first position's link to the second's
    end: Position

    def passes(self, site: Site, node: int) -> bool:
        return node in site.network.links["to_node"][self.links[:-1]]


def pulled_onto_route(site: Site, location: Location, snapped: Position, ahead: Ints) -> Position:
    """At a junction, or beside a parallel road, the nearest link is often not the one that is driven."""
    if location.lat is None or location.lon is None or snapped.link in ahead:
        return snapped
    within_m = (snapped.moved_m or 0.0) + ROUTE_PREFERENCE_M
    found = snap_to_route(site, location.lat, location.lon, location.heading_deg, ahead, within_m)
    return Position.of_snap(found) if found and not found.against_heading else snapped


def likeliest_move(
    site: Site, start: Position, end: Position, location: Location, ahead: Ints, elapsed_h: float
) -> Move:
    """`end` is where `location` was matched to, and `ahead` is the rest of the advised route."""
    moves = [_move(site, start, direction, ahead) for direction in _directions(site, end, location)]
    move = min(moves, key=lambda each: (each.off_route, each.km))
    reachable_km = FASTEST_KMH * elapsed_h
    if move.km <= reachable_km + STANDING_KM:
        return move
    # One of the two positions was matched to the wrong road.
    km = min(apart_km(site, start, end) or inf, reachable_km)
    return move._replace(km=km, links=np.array([move.end.link], np.int32))


def usual_hours(site: Site, move: Move, limp_kmh: float | None) -> float:
    links = site.network.links[move.links]
    speed_kmh = np.minimum(links["speed_kmh"], limp_kmh or inf)
    length_km = links["length_km"] + 1e-9  # a connector may have no length
    mean_kmh = length_km.sum() / (length_km / speed_kmh).sum()
    return move.km / float(mean_kmh)


def apart_km(site: Site, one: Position, other: Position) -> float | None:
    """None for two links of a site that has no coordinates."""
    if one.link == other.link:
        return abs(one.offset_km - other.offset_km)
    return _straight_km(_point(site, one), _point(site, other))


def is_near(site: Site, position: Position, node: int, moved_m: float | None = None) -> bool:
    """`moved_m` is how far the yard itself lies from its node."""
    link = site.network.links[position.link]
    distances_km = [
        position.offset_km if link["from_node"] == node else None,
        link["length_km"] - position.offset_km if link["to_node"] == node else None,
        _straight_km(_point(site, position), site.node_lat_lon(node)),
    ]
    within_km = ARRIVED_KM + (moved_m or 0.0) / 1000
    return any(km is not None and km <= within_km for km in distances_km)


def as_location(site: Site, position: Position) -> dict[str, Any]:
    """As a message would give it."""
    link = site.network.links[position.link]
    return {
        "link_id": site.link_id(position.link),
        "from_node": site.node_id(int(link["from_node"])),
        "offset_km": min(position.offset_km, float(link["length_km"])),
    }


def _directions(site: Site, position: Position, location: Location) -> list[Position]:
    """A GPS point with no heading fits both directions of its road."""
    if location.lat is None or location.heading_deg is not None:
        return [position]
    links = site.network.links
    link = links[position.link]
    opposite = [
        Position(link=back, offset_km=max(float(links["length_km"][back]) - position.offset_km, 0.0))
        for back in site.links_between(int(link["to_node"]), int(link["from_node"]))
        if abs(links["length_km"][back] - link["length_km"]) < STANDING_KM
    ]
    return [position, *opposite]


def _move(site: Site, start: Position, end: Position, ahead: Ints) -> Move:
    """Along the advised route if both lie on it in this order, and else by the fastest roads."""
    roads = usual_roads_of(site)
    starts_at = np.flatnonzero(ahead == start.link)
    ends_at = np.flatnonzero(ahead == end.link)
    last_link = np.array([end.link], np.int32)
    if start.link == end.link and start.offset_km <= end.offset_km:
        return Move(off_route=not len(ends_at), km=end.offset_km - start.offset_km, links=last_link, end=end)

    follows_route = bool(len(starts_at) and len(ends_at) and starts_at[0] < ends_at[-1])
    joins_route = bool(len(ends_at) and not len(starts_at))
    if follows_route:
        first = starts_at[0]
        last = ends_at[ends_at > first][0]
        links = ahead[first : last + 1]
    else:
        after_start = roads.map.graph.vertex_after(start.link)
        between = roads.fastest_route(
            roads.driving_costs(inf), after_start, int(roads.map.from_node[end.link])
        )
        if between is None:
            return Move(off_route=True, km=inf, links=last_link, end=end)
        links = np.concatenate(([start.link], between, last_link)).astype(np.int32)
    km = float(roads.map.length_km[links[:-1]].sum()) - start.offset_km + end.offset_km
    return Move(off_route=not (follows_route or joins_route), km=km, links=links, end=end)


def _point(site: Site, position: Position) -> tuple[float, float] | None:
    return point_on_link(site, position.link, position.offset_km)


def _straight_km(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float | None:
    return float(distance_m(np.array(one), np.array(other))) / 1000 if one and other else None
