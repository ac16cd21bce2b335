"""The stops that the truck has yet to serve, and the way to them from each workshop."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.driving import Driving, routes_to


class Stop(NamedTuple):
    node: int
    deadline_h: float


class Timetable(NamedTuple):
    """A tour as kernels read it."""

    deadline_h: Floats  # of each stop
    from_workshop_h: Floats  # by stop and workshop: the fastest drive. inf if there is none


@dataclass(frozen=True, eq=False)
class Tour:
    stops: tuple[Stop, ...]  # none if the truck has no mission
    driving: Driving  # as the truck drives once it is repaired
    workshop_nodes: tuple[int, ...]

    def route_from_workshop(self, workshop: int, stop: int) -> Ints:
        return routes_to(self.driving, self.stops[stop].node, self.workshop_nodes).links[workshop]

    @cached_property
    def timetable(self) -> Timetable:
        hours = [routes_to(self.driving, stop.node, self.workshop_nodes).hours for stop in self.stops]
        return Timetable(
            deadline_h=np.array([stop.deadline_h for stop in self.stops], np.float64),
            from_workshop_h=np.array(hours, np.float64).reshape(len(self.stops), len(self.workshop_nodes)),
        )
