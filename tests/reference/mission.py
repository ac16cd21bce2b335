"""The stops of a mission, and how far a truck has got with them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from tests.reference.hours import NO_LIMITS, Driver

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
    driver: Driver = NO_LIMITS

    def drive(self, link, km, speed):
        driver, spells = self.driver.drive(self.time, km / speed)
        return self._replace(
            time=sum(spells[-1]) if spells else self.time,
            driving_h=self.driving_h + km / speed,
            km=self.km + km,
            side_street_km=self.side_street_km + km * (link.road_type in SIDE_STREETS),
            driver=driver,
        )

    def stand_until(self, time):
        return self._replace(time=time, driver=self.driver.after_standing(time - self.time, time))

    def serve(self, stop):
        late_h = max(0, self.time - stop.deadline)
        return self.stand_until(max(self.time, stop.earliest) + stop.service_h)._replace(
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
