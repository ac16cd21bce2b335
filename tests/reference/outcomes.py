"""What one outcome comes to, from the moment at which the truck stops driving."""

from tests.reference.costs import Amounts
from tests.reference.queue import tow_loss


def repaired(truck, progress, workshop, column):
    """The truck has reached the workshop. It is repaired, and serves the stops that are left."""
    progress = progress._replace(time=truck.repaired_at(workshop, progress.time, column))
    for leg, stop in truck.onward_legs(workshop, progress.served):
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


def towed(truck, progress, rescue, standing_h, pieces, broken):
    """The truck stands, and is towed over (link, km) `pieces`."""
    arrival = progress.time + standing_h + sum(km / link.towing_speed for link, km in pieces)
    column = "breakdown_repair_h" if broken else "repair_h"
    amounts = repaired(truck, progress._replace(time=arrival), rescue.workshop, column)
    return amounts._replace(breakdown=int(broken), tow_callout=1, tow_km=sum(km for _, km in pieces))


def from_the_road(rescue, link, x):
    """The hours of standing `x` km along a link, and the pieces of the tow from there."""
    pieces = [(link, link.km - x), *((towed, towed.km) for towed in rescue.tow)]
    return rescue.call_out_h + x / link.speed, pieces


def fleet_amounts_on_road(truck, progress, rescue, link, x, broken):
    standing_h, pieces = from_the_road(rescue, link, x)
    return towed(truck, progress, rescue, standing_h, pieces, broken)._replace(roadside_hour=standing_h)


def public_loss_on_road(truck, progress, rescue, link, x):
    standing_h, pieces = from_the_road(rescue, link, x)
    return tow_loss(truck.world, pieces, progress.time, standing_h)


def towed_from_lay_by(truck, progress, rescue):
    pieces = [(link, link.km) for link in rescue.tow]
    amounts = towed(truck, progress, rescue, rescue.call_out_h, pieces, broken=False)
    return amounts._replace(public=tow_loss(truck.world, pieces, progress.time + rescue.call_out_h, 0))
