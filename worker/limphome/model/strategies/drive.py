"""Plans in which the truck drives to the workshop itself: before its stops, between them or after them."""

from typing import NamedTuple

from limphome.model.arrays import Ints
from limphome.model.plan import Drive, Plan, Serve, Step, Strategy
from limphome.model.situation import Situation
from limphome.model.strategies.repair import repair_and_finish


class WorkshopRoute(NamedTuple):
    workshop: int
    links: Ints


class Itinerary(NamedTuple):
    """The drives until the repair. The first starts at the end of the truck's link."""

    to_stops: tuple[Ints, ...]
    to_workshop: WorkshopRoute

    @property
    def way_there(self) -> tuple[bytes, ...]:
        """`to_stops` as a key."""
        return tuple(links.tobytes() for links in self.to_stops)

    @property
    def key(self) -> tuple[object, ...]:
        return *self.way_there, self.to_workshop.workshop, self.to_workshop.links.tobytes()


def driving_plan(situation: Situation, mode: int, itinerary: Itinerary) -> Plan:
    to_stops, to_workshop = itinerary
    first, *later = *to_stops, to_workshop.links
    steps: list[Step] = [Drive(situation.from_truck(first))]
    for stop, links in enumerate(later):
        steps += [Serve(stop), Drive(links)]
    steps += repair_and_finish(situation, to_workshop.workshop, stops_served=len(to_stops))
    return Plan(strategy=_strategy(situation, len(to_stops)), mode=mode, steps=tuple(steps))


def _strategy(situation: Situation, stops_before_repair: int) -> Strategy:
    stop_count = len(situation.tour.stops)
    if stop_count == 0:
        return Strategy.WORKSHOP_ONLY
    if stops_before_repair == 0:
        return Strategy.WORKSHOP_FIRST
    return Strategy.DELIVER_FIRST if stops_before_repair == stop_count else Strategy.WORKSHOP_BETWEEN
