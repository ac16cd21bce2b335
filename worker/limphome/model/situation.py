"""Everything that the model knows about one alarm."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limphome.model.amounts import PriceList
from limphome.model.areas.roads import AreaRoads
from limphome.model.arrays import Ints
from limphome.model.driver import UNLIMITED, Driver
from limphome.model.driving import Driving, Travel, travel_along
from limphome.model.life import Life
from limphome.model.rescue.planning import Rescue
from limphome.model.spares import Spares
from limphome.model.tour import Tour
from limphome.model.traffic import Traffic
from limphome.model.vans import Vans
from limphome.model.workshops import Workshops


class DrivingMode(NamedTuple):
    """A speed to keep until the repair, and the remaining life at that speed."""

    driving: Driving
    life: Life
    limp_kmh: float | None = None


@dataclass(frozen=True, eq=False)
class Situation:
    roads: AreaRoads
    traffic: Traffic
    rescue: Rescue
    whole_tow: bool  # whether a tow holds traffic up after its first run too
    workshops: Workshops
    stopping_nodes: tuple[int, ...]  # of the stopping places
    link: int  # the truck's own
    offset_km: float
    modes: tuple[DrivingMode, ...]  # the ordinary one first
    tour: Tour
    prices: PriceList
    must_stop_within_km: float | None  # under a red lamp
    broken_down: bool = False
    leaves_by_any_road: bool = False  # it is in a yard at the end of its link, and not on the road
    vans: Vans | None = None  # None unless some van can mend this fault
    spares: Spares | None = None  # None unless some spare is free and the truck has stops
    driver: Driver = UNLIMITED  # a spare's driver is under the same rules

    @cached_property
    def start(self) -> int:
        """The vertex at the end of the truck's link."""
        return self.roads.graph.vertex_after(self.link, self.leaves_by_any_road)

    @property
    def must_stop(self) -> bool:
        """It has broken down, or is under a red lamp."""
        return self.broken_down or self.must_stop_within_km is not None

    @property
    def next_stop_node(self) -> int | None:
        return self.stop_node(0)

    def stop_node(self, stop: int) -> int | None:
        """None past the last stop."""
        return self.tour.stops[stop].node if stop < len(self.tour.stops) else None

    def start_after(self, stops_served: int) -> int:
        """The vertex from which the truck drives on. It may leave a stop by any road."""
        if not stops_served:
            return self.start
        return self.roads.graph.first_vertex(self.tour.stops[stops_served - 1].node)

    @cached_property
    def usable_workshops(self) -> dict[int, int]:
        """The node of each workshop that can take this truck."""
        return dict(zip(self.usable.tolist(), self.usable_nodes.tolist(), strict=True))

    @cached_property
    def usable(self) -> Ints:
        """Those workshops."""
        return np.flatnonzero(self.workshops.table["usable"]).astype(np.int32)

    @cached_property
    def usable_nodes(self) -> Ints:
        return np.asarray(self.workshops.table["node"][self.usable])

    def from_truck(self, links: Ints) -> Ints:
        """The truck's own link, then `links`."""
        return np.concatenate((self._own_link, links))

    def travel_from_truck(self, links: Ints, mode: int) -> Travel:
        """Over the rest of the truck's link and then `links`."""
        return travel_along(self.modes[mode].driving, self.from_truck(links), self.offset_km)

    def rescue_row(self, place: int | None) -> int:
        """For a truck that stands at a stopping place, or with None where it is now."""
        return self._own_row if place is None else len(self.roads.graph.links) + place

    def rescuers_workshop(self, place: int | None) -> int | None:
        """Where a breakdown there is towed to. None if no tow truck can help."""
        workshop = int(self.rescue.rows["workshop"][self.rescue_row(place)])
        return workshop if workshop >= 0 else None

    def tow_start(self, place: int | None) -> int:
        """The vertex from which that truck's tow is routed."""
        return self.start if place is None else self.roads.graph.first_vertex(self.stopping_nodes[place])

    @cached_property
    def _own_row(self) -> int:
        return self.roads.graph.row_of(self.link)

    @cached_property
    def _own_link(self) -> Ints:
        return np.array([self.link], np.int32)
