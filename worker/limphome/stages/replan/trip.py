"""Follow a truck from one position to the next: how far it drove, and which steps it has taken."""

from typing import Any, NamedTuple

import numpy as np

from limphome.messages.errors import MessageError
from limphome.messages.places import Location
from limphome.model.arrays import NO_LINKS, Ints
from limphome.site.site import Site, StoppingPlace, Workshop
from limphome.stages.clock import in_zone
from limphome.stages.enrich.locate import Position, locate_truck
from limphome.stages.enrich.movement import (
    STANDING_KM,
    Move,
    apart_km,
    as_location,
    is_near,
    likeliest_move,
    pulled_onto_route,
    usual_hours,
)
from limphome.stages.replan.advice import Advice, AdvisedStep
from limphome.stages.state import Reading

SLOWEST_SHARE = 0.5  # of a road's speed. Time beyond that was spent standing
# The shortest stays that count as a delivery, as the wait for a tow, and as a repair.
DELIVERY_H = 0.1
TOW_WAIT_H = 0.25
REPAIR_SHARE = 0.5


class Trip(NamedTuple):
    """What the truck has done since its alarm. Times are in seconds since 1970."""

    location: dict[str, Any]
    arrived_s: float  # when it was first seen there
    seen_s: float  # and last
    now_s: float  # the latest update that has borne on the alarm
    km: float = 0.0
    hours: float = 0.0
    reached: int = 0  # the last of the advice's links on which it was seen
    served: tuple[str, ...] = ()  # the nodes of the stops that it has served, in order
    free_from_s: float = 0.0  # when it can leave the stop at which it stands
    km_at_lamp: float | None = None  # `km` when the advice came under a red lamp. None while it is under none
    driver: dict[str, Any] | None = None  # the fields of a `HoursLeft`, if the driver's hours are known

    def position_on(self, site: Site) -> Position:
        return locate_truck(site, Location.model_validate(self.location))

    def served_since(self, advice: Advice) -> int:
        return len(self.served) - advice.served_before

    def stops_ahead(self, advice: Advice) -> list[AdvisedStep]:
        return advice.stops[self.served_since(advice) :]

    def stops_until_repair(self, advice: Advice) -> int:
        return max(advice.stops_before_repair - self.served_since(advice), 0)

    def served_of(self, nodes: list[str]) -> int:
        """How many of a mission's first stops are done. It may list all those served, or the latest."""
        counts = range(min(len(nodes), len(self.served)), 0, -1)
        return next((count for count in counts if tuple(nodes[:count]) == self.served[-count:]), 0)


class Followed(NamedTuple):
    trip: Trip
    is_over: bool = False  # the truck has left the workshop repaired, or the place where it waited for help


def follow(site: Site, trip: Trip, advice: Advice, route: Ints, position: Reading | None) -> Followed:
    if position is None:
        return Followed(trip)
    location = Location.model_validate(position.value)
    seen_s = in_zone(location.time, site.settings.zone).timestamp() if location.time else position.time_s
    if seen_s <= trip.seen_s:
        return Followed(trip)
    ahead = route[trip.reached :]
    snapped = locate_truck(site, location)
    here = pulled_onto_route(site, location, snapped, ahead)
    try:
        before = trip.position_on(site)
    except MessageError:  # a new site lacks that road
        return Followed(trip._replace(location=position.value, arrived_s=seen_s, seen_s=seen_s))

    since_arrival_h = (seen_s - trip.arrived_s) / 3600
    distance_km = apart_km(site, before, here)
    if distance_km is not None and distance_km < STANDING_KM:
        no_move = Move(off_route=False, km=0.0, links=NO_LINKS, end=before)
        standing = trip._replace(seen_s=seen_s)
        return Followed(_with_stops_served(site, standing, advice, before, no_move, since_arrival_h))

    elapsed_h = (seen_s - trip.seen_s) / 3600
    move = likeliest_move(site, before, here, location, ahead, elapsed_h)
    driving_h = usual_hours(site, move, advice.limp_kmh)
    stood_h = since_arrival_h - driving_h
    on_route = np.flatnonzero(ahead == move.end.link)
    moved = trip._replace(
        location=position.value if move.end == snapped else as_location(site, move.end),
        arrived_s=seen_s,
        seen_s=seen_s,
        km=trip.km + move.km,
        hours=trip.hours + min(elapsed_h, driving_h / SLOWEST_SHARE),
        reached=trip.reached + (int(on_route[0]) if len(on_route) else 0),
    )
    moved = _with_stops_served(site, moved, advice, before, move, stood_h)
    # Time that its stops account for was not spent in the workshop.
    passed_stops = trip.stops_ahead(advice)[: len(moved.served) - len(trip.served)]
    at_stops_h = max(trip.free_from_s - trip.arrived_s, 0.0) / 3600 + sum(
        stop.service_h for stop in passed_stops
    )
    return Followed(moved, is_over=_was_repaired_or_towed(site, advice, before, move, stood_h - at_stops_h))


def is_at_workshop(site: Site, trip: Trip, advice: Advice, *, is_chosen: bool = False) -> bool:
    """At the advised one, with nothing left to do before it."""
    workshop = site.find_workshop(advice.workshop_id)
    # A truck whose alarm came there has not been sent there, until that is chosen and it is seen to stand.
    has_come = trip.km > 0 or (is_chosen and trip.seen_s > trip.arrived_s)
    if workshop is None or advice.has_van or not has_come or trip.stops_until_repair(advice):
        return False
    shop = site.workshops[workshop]
    return is_near(site, trip.position_on(site), shop.node, shop.moved_m)


def _was_repaired_or_towed(site: Site, advice: Advice, before: Position, move: Move, stood_h: float) -> bool:
    if stood_h < TOW_WAIT_H:
        return False
    if advice.stands_here:
        return True
    places: list[Workshop | StoppingPlace] = []
    places += [place for place in site.stopping_places if place.stop_id == advice.stopping_place_id]
    if stood_h >= REPAIR_SHARE * advice.repair_h and not advice.has_van:
        places += [shop for shop in site.workshops if shop.workshop_id == advice.workshop_id]
    return any(
        is_near(site, before, place.node, place.moved_m) or move.passes(site, place.node) for place in places
    )


def _with_stops_served(
    site: Site, trip: Trip, advice: Advice, before: Position, move: Move, stood_h: float
) -> Trip:
    """A truck that was sent to its next stop need only get there. Any other must also halt there."""
    passed_nodes = site.network.links["to_node"][move.links[:-1]].tolist()
    way_left: list[Position | int] = [before, *passed_nodes, move.end]
    for stop in trip.stops_ahead(advice):
        node = site.find_node(stop.place_id or "")
        was_sent_there = trip.stops_until_repair(advice) > 0
        if node is None or not (was_sent_there or stood_h >= DELIVERY_H):
            break
        at = next((at for at, place in enumerate(way_left) if _is_at(site, place, node)), None)
        if at is None:
            break
        way_left = way_left[at:]
        service_starts_s = max(trip.arrived_s, trip.free_from_s, stop.earliest_s or 0.0)
        leg_end = advice.leg_ends[trip.served_since(advice)] if was_sent_there else 0
        trip = trip._replace(
            served=(*trip.served, site.node_id(node)),
            reached=max(trip.reached, leg_end - 1),
            free_from_s=service_starts_s + stop.service_h * 3600 if is_near(site, move.end, node) else 0.0,
        )
    last_node = site.find_node(trip.served[-1]) if trip.served else None
    is_still_there = last_node is not None and is_near(site, move.end, last_node)
    return trip if is_still_there else trip._replace(free_from_s=0.0)


def _is_at(site: Site, place: Position | int, node: int) -> bool:
    """`place` is a position, or a node that was passed."""
    return is_near(site, place, node) if isinstance(place, Position) else place == node
