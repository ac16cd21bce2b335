"""The stops of a mission, and how far a truck has got with them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

SIDE_STREETS = {"residential", "living_street", "unclassified"}


@dataclass(eq=False)
class Stop:
    node: str
    deadline: float
    earliest: float
    service_h: float


class Progress(NamedTuple):
    """The time, and what the truck has done by then."""

    time: float = 0
    driving_h: float = 0
    km: float = 0
    side_street_km: float = 0
    served: int = 0
    arrived_h: float = 0  # at the last of those
    delay_h: float = 0
    late_stops: int = 0

    def drive(self, link, km, speed):
        return self._replace(
            time=self.time + km / speed,
            driving_h=self.driving_h + km / speed,
            km=self.km + km,
            side_street_km=self.side_street_km + km * (link.road_type in SIDE_STREETS),
        )

    def serve(self, stop):
        late_h = max(0, self.time - stop.deadline)
        return self._replace(
            time=max(self.time, stop.earliest) + stop.service_h,
            served=self.served + 1,
            arrived_h=self.time,
            delay_h=self.delay_h + late_h,
            late_stops=self.late_stops + (late_h > 1e-9),
        )


def read_stops(mission, clock):
    """A single customer is a tour of one stop."""
    if mission is None:
        return []
    return [
        Stop(
            node=stop["customer"]["node"],
            deadline=clock.hours_to(stop["deadline"]) if "deadline" in stop else math.inf,
            earliest=clock.hours_to(stop["earliest"]) if "earliest" in stop else -math.inf,
            service_h=stop.get("service_h", 0),
        )
        for stop in mission.get("stops", [mission])
    ]
