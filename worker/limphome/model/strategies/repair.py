"""How every plan ends."""

from limphome.model.plan import Drive, Repair, Serve, Step
from limphome.model.situation import Situation


def repair_and_finish(situation: Situation, workshop: int, stops_served: int) -> list[Step]:
    """The repair, and then the stops that are left, by the fastest routes."""
    tour = situation.tour
    steps: list[Step] = [Repair(workshop)]
    for stop in range(stops_served, len(tour.stops)):
        if stop == stops_served:
            links = tour.route_from_workshop(workshop, stop)
        else:
            links = tour.route_from_stop_before(stop)
        steps += [Drive(links), Serve(stop)]
    return steps
