"""Follow a truck from one position to the next: how far it drove, and which steps it has taken."""

from typing import Any, NamedTuple

import numpy as np

from limphome.messages.errors import MessageError
from limphome.messages.places import Location
from limphome.model.arrays import NO_LINKS, Ints
from limphome.site.site import Site, StoppingPlace, Workshop
from limphome.stages.clock import in_zone
from limphome.stages.enrich.locate import Position, locate_truck
from limphome.stages.replan.advice import Advice
from limphome.stages.replan.movement import (
    STANDING_KM,
    Move,
    apart_km,
    as_location,
    is_near,
    likeliest_move,
    pulled_onto_route,
    usual_hours,
)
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
    delivered_to: str | None = None

    def position_on(self, site: Site) -> Position:
        return locate_truck(site, Location.model_validate(self.location))


def follow(site: Site, trip: Trip, advice: Advice, route: Ints, position: Reading | None) -> Trip | None:
    """None once the truck is out of our hands: it has left the workshop repaired, or its stop under tow."""
    if position is None:
        return trip
    location = Location.model_validate(position.value)
    seen_s = in_zone(location.time, site.settings.zone).timestamp() if location.time else position.time_s
    if seen_s <= trip.seen_s:
        return trip
    ahead = route[trip.reached :]
    snapped = locate_truck(site, location)
    here = pulled_onto_route(site, location, snapped, ahead)
    try:
        before = trip.position_on(site)
    except MessageError:  # a new site lacks that road
        return trip._replace(location=position.value, arrived_s=seen_s, seen_s=seen_s)

    since_arrival_h = (seen_s - trip.arrived_s) / 3600
    distance_km = apart_km(site, before, here)
    if distance_km is not None and distance_km < STANDING_KM:
        no_move = Move(off_route=False, km=0.0, links=NO_LINKS, end=before)
        return _with_delivery(site, trip._replace(seen_s=seen_s), advice, before, no_move, since_arrival_h)

    elapsed_h = (seen_s - trip.seen_s) / 3600
    move = likeliest_move(site, before, here, location, ahead, elapsed_h)
    driving_h = usual_hours(site, move, advice.limp_kmh)
    stood_h = since_arrival_h - driving_h
    if _was_repaired_or_towed(site, advice, before, move, stood_h):
        return None
    on_route = np.flatnonzero(ahead == move.end.link)
    moved = trip._replace(
        location=position.value if move.end == snapped else as_location(site, move.end),
        arrived_s=seen_s,
        seen_s=seen_s,
        km=trip.km + move.km,
        hours=trip.hours + min(elapsed_h, driving_h / SLOWEST_SHARE),
        reached=trip.reached + (int(on_route[0]) if len(on_route) else 0),
    )
    return _with_delivery(site, moved, advice, before, move, stood_h)


def is_at_workshop(site: Site, trip: Trip, advice: Advice) -> bool:
    """At the advised one, with nothing left to do before it."""
    workshop = site.find_workshop(advice.workshop_id)
    has_yet_to_deliver = advice.delivers_first and not trip.delivered_to
    if workshop is None or not trip.km or has_yet_to_deliver:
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
    if stood_h >= REPAIR_SHARE * advice.repair_h:
        places += [shop for shop in site.workshops if shop.workshop_id == advice.workshop_id]
    return any(
        is_near(site, before, place.node, place.moved_m) or move.passes(site, place.node) for place in places
    )


def _with_delivery(
    site: Site, trip: Trip, advice: Advice, before: Position, move: Move, stood_h: float
) -> Trip:
    """A truck that was sent to the customer need only get there. Any other must also stop."""
    node = site.find_node(advice.customer) if advice.customer else None
    if node is None or trip.delivered_to or not (advice.delivers_first or stood_h >= DELIVERY_H):
        return trip
    if not (move.passes(site, node) or is_near(site, before, node) or is_near(site, move.end, node)):
        return trip
    reached = max(trip.reached, advice.first_link_count - 1) if advice.delivers_first else trip.reached
    return trip._replace(delivered_to=advice.customer, reached=reached)
