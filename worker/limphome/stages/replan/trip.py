"""Follow a truck from one position to the next: how far it drove, and where it has been."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from limphome.messages.errors import MessageError
from limphome.messages.places import Location
from limphome.model.arrays import Ints
from limphome.model.driving import Limits, driving_on, route_from_root, tree_from
from limphome.model.roads import usual_roads
from limphome.model.situation import Strategy
from limphome.site.geometry.globe import distance_m
from limphome.site.geometry.shapes import point_on_link
from limphome.site.geometry.snap import snap_to_route
from limphome.site.site import Site, StoppingPlace, Workshop
from limphome.stages.clock import in_zone
from limphome.stages.enrich.locate import Position, locate_truck
from limphome.stages.replan.watch import Advice, Trip
from limphome.stages.state import Reading

STANDING_KM = 0.1  # a parked truck's GPS wanders this far
ARRIVED_KM = 0.3
ROUTE_PULL_M = 40.0  # the advised route wins over a road that is this much nearer to a GPS point
FASTEST_KMH = 130.0
SLOWEST_SHARE = 0.5  # of a road's speed. Time beyond that was spent standing
DELIVERY_H, TOW_WAIT_H, REPAIR_SHARE = 0.1, 0.25, 0.5  # the least stays that count as these


class _Way(NamedTuple):
    """From one position to the next."""

    off_route: bool
    km: float  # inf if no road leads there
    links: Ints  # from the first position's link to the second's
    end: Position


def follow(site: Site, trip: Trip, advice: Advice, route: Ints, position: Reading | None) -> Trip | None:
    """None once the truck is out of our hands: it has left the workshop repaired, or its stop under tow."""
    if position is None:
        return trip
    location = Location.model_validate(position.value)
    seen_s = in_zone(location.time, site.settings.zone).timestamp() if location.time else position.time_s
    if seen_s <= trip.seen_s:
        return trip
    ahead, snapped = route[trip.reached :], locate_truck(site, location)
    here = _on_route(site, location, snapped, ahead) or snapped
    try:
        before = place_of(site, trip)
    except MessageError:  # a new site lacks that road
        return trip._replace(location=position.value, arrived_s=seen_s, seen_s=seen_s)
    apart_km = _apart_km(site, before, here)
    if apart_km is not None and apart_km < STANDING_KM:
        stood_h = (seen_s - trip.arrived_s) / 3600
        return _after_delivery(site, trip._replace(seen_s=seen_s), advice, [before], route[:0], stood_h)

    ways = [_way(site, before, end, ahead) for end in _directions(site, here, location)]
    way = min(ways, key=lambda each: (each.off_route, each.km))
    elapsed_h = (seen_s - trip.seen_s) / 3600
    if way.km > FASTEST_KMH * elapsed_h + STANDING_KM:  # one of the two was matched to the wrong road
        km = min(apart_km or inf, FASTEST_KMH * elapsed_h)
        way = way._replace(km=km, links=np.array([way.end.link], np.int32))
    usual_h = way.km / _speed_kmh(site, way.links, advice)
    stood_h = (seen_s - trip.arrived_s) / 3600 - usual_h
    if _taken_over(site, advice, before, way, stood_h):
        return None
    on_route = np.flatnonzero(ahead == way.end.link)
    moved = trip._replace(
        location=position.value if way.end == snapped else _location(site, way.end),
        arrived_s=seen_s,
        seen_s=seen_s,
        km=trip.km + way.km,
        hours=trip.hours + min(elapsed_h, usual_h / SLOWEST_SHARE),
        reached=trip.reached + (int(on_route[0]) if len(on_route) else 0),
    )
    return _after_delivery(site, moved, advice, [before, way.end], way.links, stood_h)


def place_of(site: Site, trip: Trip) -> Position:
    return locate_truck(site, Location.model_validate(trip.location))


def is_at_workshop(site: Site, trip: Trip, advice: Advice) -> bool:
    """The advised one, with nothing to do before it."""
    workshop = site.find_workshop(advice.workshop_id)
    if (
        workshop is None
        or not trip.km
        or (advice.strategy == Strategy.DELIVER_FIRST and not trip.delivered_to)
    ):
        return False
    shop = site.workshops[workshop]
    return _is_near(site, place_of(site, trip), shop.node, shop.moved_m)


def _taken_over(site: Site, advice: Advice, before: Position, way: _Way, stood_h: float) -> bool:
    if advice.stops_here:
        return stood_h >= TOW_WAIT_H
    stays: list[tuple[Workshop | StoppingPlace, float]] = [
        *(
            (each, REPAIR_SHARE * advice.repair_h)
            for each in site.workshops
            if each.workshop_id == advice.workshop_id
        ),
        *((each, TOW_WAIT_H) for each in site.stopping_places if each.stop_id == advice.stop_id),
    ]
    return any(
        stood_h >= max(least_h, TOW_WAIT_H)
        and (_is_near(site, before, place.node, place.moved_m) or _passes(site, way.links, place.node))
        for place, least_h in stays
    )


def _after_delivery(
    site: Site, trip: Trip, advice: Advice, places: list[Position], links: Ints, stood_h: float
) -> Trip:
    """A truck that was sent to the customer need only get there. Any other must also stop."""
    node = site.find_node(advice.customer) if advice.customer else None
    was_sent = advice.strategy == Strategy.DELIVER_FIRST
    if node is None or trip.delivered_to or not (was_sent or stood_h >= DELIVERY_H):
        return trip
    if not (_passes(site, links, node) or any(_is_near(site, place, node) for place in places)):
        return trip
    reached = max(trip.reached, advice.first_links - 1) if was_sent else trip.reached
    return trip._replace(delivered_to=advice.customer, reached=reached)


def _on_route(site: Site, location: Location, snapped: Position, ahead: Ints) -> Position | None:
    """At a junction, or beside a parallel road, the nearest link is often not the one that is driven."""
    if location.lat is None or location.lon is None or snapped.link in ahead:
        return None
    within_m = (snapped.moved_m or 0.0) + ROUTE_PULL_M
    found = snap_to_route(site, location.lat, location.lon, location.heading_deg, ahead, within_m)
    return Position(*found) if found and not found.against_heading else None


def _directions(site: Site, here: Position, location: Location) -> list[Position]:
    """A GPS point with no heading fits both directions of its road."""
    if location.lat is None or location.heading_deg is not None:
        return [here]
    links = site.network.links
    link = links[here.link]
    return [here] + [
        Position(back, max(float(links["length_km"][back]) - here.offset_km, 0.0))
        for back in site.links_between(int(link["to_node"]), int(link["from_node"]))
        if abs(links["length_km"][back] - link["length_km"]) < STANDING_KM
    ]


def _way(site: Site, start: Position, end: Position, ahead: Ints) -> _Way:
    """Along the advised route if both lie on it in this order, and else by the fastest roads."""
    roads = usual_roads(site.network)
    first, last = (np.flatnonzero(ahead == place.link) for place in (start, end))
    if start.link == end.link and start.offset_km <= end.offset_km:
        return _Way(not len(last), end.offset_km - start.offset_km, np.array([end.link], np.int32), end)
    if follows := bool(len(first) and len(last) and first[0] < last[-1]):
        links = ahead[first[0] : last[last > first[0]][0] + 1]
    else:
        driving = driving_on(roads, Limits())
        tree = tree_from(driving, int(roads.graph.arrival[start.link]), None)
        between = route_from_root(driving, tree, int(site.network.links["from_node"][end.link]))
        if between is None:
            return _Way(True, inf, np.array([end.link], np.int32), end)
        links = np.concatenate(([start.link], between, [end.link])).astype(np.int32)
    km = float(roads.length_km[links[:-1]].sum()) - start.offset_km + end.offset_km
    return _Way(not (follows or (len(last) and not len(first))), km, links, end)


def _speed_kmh(site: Site, links: Ints, advice: Advice) -> float:
    records = site.network.links[links]
    speed_kmh = np.minimum(records["speed_kmh"], advice.limp_kmh or inf)
    length_km = records["length_km"] + 1e-9
    return float(length_km.sum() / (length_km / speed_kmh).sum())


def _apart_km(site: Site, one: Position, other: Position) -> float | None:
    """None for two links of a site that has no coordinates."""
    if one.link == other.link:
        return abs(one.offset_km - other.offset_km)
    return _straight_km(*(point_on_link(site, place.link, place.offset_km) for place in (one, other)))


def _is_near(site: Site, place: Position, node: int, moved_m: float | None = None) -> bool:
    """`moved_m` is how far the yard itself lies from its node."""
    link, within_km = site.network.links[place.link], ARRIVED_KM + (moved_m or 0.0) / 1000
    distances_km = [
        place.offset_km if link["from_node"] == node else None,
        link["length_km"] - place.offset_km if link["to_node"] == node else None,
        _straight_km(point_on_link(site, place.link, place.offset_km), site.node_lat_lon(node)),
    ]
    return any(km is not None and km <= within_km for km in distances_km)


def _passes(site: Site, links: Ints, node: int) -> bool:
    return node in site.network.links["to_node"][links[:-1]]


def _straight_km(one: tuple[float, float] | None, other: tuple[float, float] | None) -> float | None:
    return float(distance_m(np.array(one), np.array(other))) / 1000 if one and other else None


def _location(site: Site, place: Position) -> dict[str, Any]:
    link = site.network.links[place.link]
    return {
        "link_id": site.link_id(place.link),
        "from_node": site.node_id(int(link["from_node"])),
        "offset_km": min(place.offset_km, float(link["length_km"])),
    }
