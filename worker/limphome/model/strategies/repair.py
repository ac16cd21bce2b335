"""How every plan ends."""

from limphome.model.arrays import Ints
from limphome.model.plan import Drive, HandOver, Repair, Serve, Step
from limphome.model.situation import Situation
from limphome.model.tour import Tour


def repair_and_finish(
    situation: Situation, workshop: int, stops_served: int, spare: int | None = None
) -> list[Step]:
    """The repair, and then the stops that are left, by the fastest routes.

    The spare serves them if it has a way to the workshop.
    """
    tour = situation.tour
    steps: list[Step] = [Repair(workshop)]
    if stops_served == len(tour.stops):
        return steps
    if spare is not None and situation.spares and (approach := situation.spares.approach(spare, workshop)):
        steps.append(HandOver(spare, approach.links))
    return steps + serve_the_rest(tour, stops_served, tour.route_from_workshop(workshop, stops_served))


def serve_the_rest(tour: Tour, next_stop: int, to_next_stop: Ints) -> list[Step]:
    steps: list[Step] = [Drive(to_next_stop), Serve(next_stop)]
    for stop in range(next_stop + 1, len(tour.stops)):
        steps += [Drive(tour.route_from_stop_before(stop)), Serve(stop)]
    return steps
