"""How every plan ends."""

from limphome.model.plan import Drive, Repair, Serve, Step
from limphome.model.situation import Situation


def repair_and_finish(situation: Situation, workshop: int, stops_served: int) -> list[Step]:
    """The repair, and then what is left of the mission by the fastest route."""
    tour = situation.tour
    steps: list[Step] = [Repair(workshop)]
    if stops_served < len(tour.stops):
        steps += [Drive(tour.route_from_workshop(workshop, stops_served)), Serve(stops_served)]
    return steps
