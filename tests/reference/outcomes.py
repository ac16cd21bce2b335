"""What one outcome comes to, from the moment at which the truck stops driving."""

from tests.reference.costs import Amounts
from tests.reference.hours import fresh_driver
from tests.reference.queue import tow_loss


def repaired(truck, progress, workshop, column, spare=None):
    """The truck has reached the workshop and is repaired. It or the spare serves the other stops."""
    repaired_at = truck.repaired_at(workshop, progress.time, column)
    way = spare and truck.route(spare.node, workshop.node)
    leaving = progress.stand_until(repaired_at) if way is None else handed_over(truck, progress, spare, way)
    amounts = finished(truck, leaving, truck.onward_legs(workshop, progress.served))
    return amounts._replace(
        truck_hour=max(amounts.truck_hour, repaired_at), spare_truck=int(spare is not None)
    )


def handed_over(truck, arrived, spare, way):
    """The load's progress when the spare leaves the workshop with it."""
    progress = arrived._replace(time=spare.ready_h, driver=fresh_driver(arrived.driver.rules, spare.ready_h))
    for link in way:
        progress = progress.drive(link, link.km, truck.speed(link))
    return progress.stand_until(max(progress.time, arrived.time) + spare.handover_h)


def finished(truck, progress, legs):
    """A sound truck drives each route of (route, stop) `legs`, and serves its stop."""
    for leg, stop in legs:
        for link in leg:
            progress = progress.drive(link, link.km, truck.speed(link))
        progress = progress.serve(stop)
    return Amounts(
        delay=progress.delay_h if truck.stops else progress.time,
        late_stop=progress.late_stops,
        any_late=min(progress.late_stops, 1),
        finished_h=progress.arrived_h if truck.stops else progress.time,
        truck_hour=progress.time,
        truck_km=progress.km,
        side_street_km=progress.side_street_km,
    )


def towed(truck, progress, rescue, standing_h, pieces, broken, spare):
    """The truck stands, and is towed over (link, km) `pieces`."""
    progress = progress.stand_until(progress.time + standing_h)
    arrival = progress.time + sum(km / link.towing_speed for link, km in pieces)
    column = "breakdown_repair_h" if broken else "repair_h"
    amounts = repaired(truck, progress._replace(time=arrival), rescue.workshop, column, spare)
    return amounts._replace(breakdown=int(broken), tow_callout=1, tow_km=sum(km for _, km in pieces))


def from_the_road(rescue, link, x):
    """The hours of standing `x` km along a link, and the pieces of the tow from there."""
    pieces = [(link, link.km - x), *((towed, towed.km) for towed in rescue.tow)]
    return rescue.call_out_h + x / link.speed, pieces


def fleet_amounts_on_road(truck, progress, rescue, link, x, broken, spare=None):
    standing_h, pieces = from_the_road(rescue, link, x)
    return towed(truck, progress, rescue, standing_h, pieces, broken, spare)._replace(
        roadside_hour=standing_h
    )


def public_loss_on_road(truck, progress, rescue, link, x):
    standing_h, pieces = from_the_road(rescue, link, x)
    return tow_loss(truck.world, pieces, progress.time, standing_h)


def towed_from_lay_by(truck, progress, rescue, spare=None):
    pieces = [(link, link.km) for link in rescue.tow]
    amounts = towed(truck, progress, rescue, rescue.call_out_h, pieces, broken=False, spare=spare)
    return amounts._replace(public=tow_loss(truck.world, pieces, progress.time + rescue.call_out_h, 0))
