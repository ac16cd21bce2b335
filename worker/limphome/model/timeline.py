"""Follow a plan step by step as if the truck did not break down: when each step ends, and what it adds."""

from dataclasses import dataclass, field
from typing import NamedTuple, assert_never

from limphome.model.amounts import Amounts, copied
from limphome.model.arrays import Ints
from limphome.model.driving import travel_along
from limphome.model.plan import ORDINARY, Drive, Plan, Repair, Serve, Stand, Step, Tow
from limphome.model.recovery import ON_TIME_H, repaired_at
from limphome.model.situation import Situation
from limphome.model.slow_vehicle import ordered_tow, standing_h


class Leg(NamedTuple):
    """A drive before the repair, on which the truck can break down."""

    links: Ints
    start_h: float
    stood_h: float  # at all the stops before it
    stops_served: int
    amounts_before: Amounts


@dataclass
class Timeline:
    ends_h: list[float] = field(default_factory=list)  # of each step
    driven_km: list[float] = field(default_factory=list)  # in each step
    amounts: Amounts = field(default_factory=Amounts)
    flags: int = 0  # what the loss behind an ordered tow rests on
    legs: list[Leg] = field(default_factory=list)
    exposed_km: float = 0.0  # the length of the legs


def timeline_of(situation: Situation, plan: Plan) -> Timeline:
    truck = _Truck(situation, plan.mode)
    for step in plan.steps:
        truck.take(step)
    return truck.timeline


class _Truck:
    def __init__(self, situation: Situation, mode: int) -> None:
        self.timeline = Timeline()
        self._situation = situation
        self._amounts = self.timeline.amounts
        self._amounts.breakdowns = float(situation.broken_down)
        self._mode = mode
        self._now_h = 0.0
        self._offset_km = situation.offset_km  # where its next drive enters the first link
        self._stops_served = 0
        self._stood_h = 0.0
        self._repaired = False
        self._standing_at: int | None = None
        self._halted_h = 0.0

    def take(self, step: Step) -> None:
        driven_km = 0.0
        match step:
            case Drive():
                driven_km = self._drive(step)
            case Serve():
                self._serve(step)
            case Repair():
                self._repair(step)
            case Stand():
                self._stand(step)
            case Tow():
                self._tow(step)
            case _:
                assert_never(step)
        self.timeline.ends_h.append(self._now_h)
        self.timeline.driven_km.append(driven_km)
        self._amounts.truck_h = self._now_h

    def _drive(self, step: Drive) -> float:
        """Returns how many km."""
        travel = travel_along(self._situation.modes[self._mode].driving, step.links, self._offset_km)
        if not self._repaired:
            leg = Leg(
                links=step.links,
                start_h=self._now_h,
                stood_h=self._stood_h,
                stops_served=self._stops_served,
                amounts_before=copied(self._amounts),
            )
            self.timeline.legs.append(leg)
            self.timeline.exposed_km += travel.km
        self._amounts.truck_km += travel.km
        self._amounts.side_street_km += travel.side_street_km
        self._now_h += travel.hours
        self._offset_km = 0.0
        return travel.km

    def _serve(self, step: Serve) -> None:
        stop = self._situation.tour.stops[step.stop]
        late_h = self._now_h - stop.deadline_h
        if late_h > ON_TIME_H:
            self._amounts.delay_h += late_h
            self._amounts.late_stops += 1
        stay_h = max(stop.earliest_h - self._now_h, 0.0) + stop.service_h
        self._stood_h += stay_h
        self._now_h += stay_h
        self._stops_served += 1

    def _stand(self, step: Stand) -> None:
        self._standing_at = step.place
        self._halted_h = self._now_h
        wait_h = standing_h(self._situation, step.place)
        if step.place is None:
            self._amounts.roadside_h += wait_h
        self._now_h += wait_h

    def _tow(self, step: Tow) -> None:
        tow = ordered_tow(self._situation, self._standing_at, step.links, self._halted_h)
        self._amounts.public_h += tow.public_h
        self._amounts.tows += 1
        self._amounts.tow_km += tow.km
        self.timeline.flags |= tow.flags
        self._now_h += tow.hours
        self._offset_km = 0.0

    def _repair(self, step: Repair) -> None:
        situation = self._situation
        self._now_h = repaired_at(situation.workshops, step.workshop, self._now_h, situation.broken_down)
        self._repaired = True
        self._mode = ORDINARY
        if not situation.tour.stops:
            self._amounts.delay_h = self._now_h
