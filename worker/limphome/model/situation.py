"""Everything that the model knows about one alarm, and the options that it weighs."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.delay import Workshops, breakdown_delays
from limphome.model.driving import Driving
from limphome.model.life import Life
from limphome.model.queue import Traffic, breakdown_losses
from limphome.model.rescue import Rescue
from limphome.model.roads import RoadState

NO_LINKS: Ints = np.empty(0, np.int32)


class Strategy(StrEnum):
    WORKSHOP_FIRST = "workshop_first"
    DELIVER_FIRST = "deliver_first"
    WORKSHOP_ONLY = "workshop_only"
    STOP_AND_TOW = "stop_and_tow"


class Pace(NamedTuple):
    """A speed to keep until the repair, and the life at that speed."""

    driving: Driving
    life: Life
    limp_kmh: float | None = None


class Leg(NamedTuple):
    """A way from the customer to a workshop."""

    workshop: int
    links: Ints


class Option(NamedTuple):
    """A decision that has yet to be evaluated."""

    strategy: Strategy
    links: Ints  # from the end of the truck's link
    pace: int = 0
    workshop: int = -1  # where the route ends, if at a workshop
    stop: int = -1  # the stopping place; -1 with STOP_AND_TOW stops on the spot
    onward: tuple[Leg, ...] = ()  # what DELIVER_FIRST chooses its second route from


@dataclass(frozen=True, eq=False)
class Situation:
    roads: RoadState
    traffic: Traffic
    rescue: Rescue
    whole_tow: bool
    workshops: Workshops
    stop_nodes: tuple[int, ...]
    link: int
    offset_km: float
    paces: tuple[Pace, ...]  # the ordinary one first
    customer: int | None
    deadline_h: float  # 0 with no mission, so that the delay is the time until the repair
    must_stop_within_km: float | None  # under a red lamp

    @property
    def start(self) -> int:
        """The vertex at the end of the truck's link."""
        return int(self.roads.graph.arrival[self.link])

    @property
    def workshop_strategy(self) -> Strategy:
        return Strategy.WORKSHOP_ONLY if self.customer is None else Strategy.WORKSHOP_FIRST

    @property
    def usable_workshops(self) -> dict[int, int]:
        """The node of each workshop that can take this truck."""
        table = self.workshops.table
        return {index: int(table["node"][index]) for index in np.flatnonzero(table["usable"]).tolist()}

    def driven(self, *parts: Ints) -> Ints:
        """The truck's own link, then `parts`."""
        return np.concatenate((np.array([self.link], np.int32), *parts))

    def km_and_hours(self, links: Ints, pace: int) -> tuple[float, float]:
        """From the truck's position to the end of `links`."""
        driving, rest_km = self.paces[pace].driving, self.roads.length_km[self.link] - self.offset_km
        hours = rest_km / driving.speed_kmh[self.link] + driving.hours[links].sum()
        return float(rest_km + self.roads.length_km[links].sum()), float(hours)

    def losses(self, points: Records, reuse_within_h: float = 0.0) -> tuple[Floats, Ints]:
        return breakdown_losses(self.traffic, self.rescue, points, self.whole_tow, reuse_within_h)

    def delays(self, points: Records, driving: Driving) -> tuple[Floats, Floats]:
        roads = self.roads
        speeds_kmh = driving.speed_kmh, roads.speed_kmh, roads.towing_speed_kmh
        return breakdown_delays(
            self.workshops, self.rescue.rows, points, roads.length_km, speeds_kmh, self.deadline_h
        )
