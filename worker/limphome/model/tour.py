"""The stops that the truck has yet to serve, and the fastest ways to each of them."""

from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.driving import TRAVEL, Driving, FastestRoutes, routes_to

# A stop as kernels read it, with the fastest drive to it from the stop before.
SCHEDULED_STOP = np.dtype(
    [("earliest_h", np.float64), ("deadline_h", np.float64), ("service_h", np.float64), *TRAVEL.descr]
)


class Stop(NamedTuple):
    node: int
    deadline_h: float = inf
    earliest_h: float = -inf
    service_h: float = 0.0


class Timetable(NamedTuple):
    """A tour as kernels read it."""

    stops: Records  # of SCHEDULED_STOP
    from_workshop: Records  # of TRAVEL, by stop and workshop. The hours are inf if there is no way


@dataclass(frozen=True, eq=False)
class Tour:
    stops: tuple[Stop, ...]  # none if the truck has no mission
    driving: Driving  # as the truck drives once it is repaired
    workshop_nodes: tuple[int, ...]

    def route_from_workshop(self, workshop: int, stop: int) -> Ints:
        return self._routes[stop].paths.at(workshop)

    def route_from_stop_before(self, stop: int) -> Ints:
        return self._routes[stop].paths.at(len(self.workshop_nodes))

    def hours_from_workshops(self, stop: int) -> Floats:
        """Of each workshop. 0 past the last stop."""
        if stop == len(self.stops):
            return np.zeros(len(self.workshop_nodes))
        return np.asarray(self.timetable.from_workshop["hours"][stop])

    def first(self, count: int) -> "Tour":
        return (
            self if count == len(self.stops) else Tour(self.stops[:count], self.driving, self.workshop_nodes)
        )

    @cached_property
    def timetable(self) -> Timetable:
        shape = len(self.stops), len(self.workshop_nodes) + 1
        travel = np.array([routes.travel for routes in self._routes], TRAVEL).reshape(shape)
        stops = np.zeros(len(self.stops), SCHEDULED_STOP)
        for name in ("earliest_h", "deadline_h", "service_h"):
            stops[name] = [getattr(stop, name) for stop in self.stops]
        for name in TRAVEL.names or ():
            stops[name] = travel[name][:, -1]
        return Timetable(stops=stops, from_workshop=travel[:, :-1].copy())

    @cached_property
    def _routes(self) -> list[FastestRoutes]:
        """To each stop: from every workshop, and then from the stop before it. The first has none before."""
        nodes = [stop.node for stop in self.stops]
        return [
            routes_to(self.driving, node, (*self.workshop_nodes, before))
            for before, node in zip([*nodes[:1], *nodes], nodes, strict=False)
        ]
