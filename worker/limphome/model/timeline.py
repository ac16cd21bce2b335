"""Follow a plan step by step as if the truck did not break down: when each step ends, and what it adds."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field
from math import inf
from typing import NamedTuple, assert_never

from limphome.model.amounts import Amounts, copied
from limphome.model.arrays import Ints
from limphome.model.driver import Driver, Pause, Stint
from limphome.model.driving import Travel, travel_along
from limphome.model.plan import ORDINARY, Drive, HandOver, Mend, Plan, Repair, Serve, Stand, Step, Tow
from limphome.model.recovery import (
    ON_TIME_H,
    after_drive,
    after_stand,
    full_clocks,
    repaired_at,
    until_a_pause,
)
from limphome.model.situation import Situation
from limphome.model.slow_vehicle import ordered_tow, standing_h, standing_loss


class Leg(NamedTuple):
    """A drive before the repair, on which the truck can break down."""

    links: Ints
    start_h: float
    stood_h: float  # at all the stops and pauses before it
    stops_served: int
    amounts_before: Amounts
    stints: Sequence[Stint]  # none unless the driver has limits


class FailedVan(NamedTuple):
    share: float  # of the trucks that get as far as the van
    amounts: Amounts


@dataclass
class Timeline:
    ends_h: list[float] = field(default_factory=list)  # of each step
    driven_km: list[float] = field(default_factory=list)  # in each step
    amounts: Amounts = field(default_factory=Amounts)
    flags: int = 0  # what the loss behind an ordered tow rests on
    legs: list[Leg] = field(default_factory=list)
    exposed_km: float = 0.0  # the length of the legs
    pauses: list[Pause] = field(default_factory=list)
    spare: int | None = None
    failed_van: FailedVan | None = None


def timeline_of(situation: Situation, plan: Plan) -> Timeline:
    truck = _Truck(situation, plan)
    for step in plan.steps:
        truck.take(step)
    return truck.timeline


def pauses_of(driver: Driver, start_h: float, drive_h: float, step: int) -> tuple[list[Stint], list[Pause]]:
    """A drive that begins with the driver's clocks as they are. There is a pause between each two stints."""
    stints: list[Stint] = []
    pauses: list[Pause] = []
    clocks = driver.clocks
    left_h = drive_h
    while start_h + left_h < inf:
        driven = until_a_pause(driver.rules, clocks, start_h, left_h)
        halted_h = start_h + driven.hours
        stints.append(Stint(start_h=start_h, end_h=halted_h, clocks=clocks))
        if not driven.pause_h:
            break
        clocks = driven.clocks
        left_h -= driven.hours
        start_h = halted_h + driven.pause_h
        pauses.append(
            Pause(
                step=step, after_h=drive_h - left_h, start_h=halted_h, end_h=start_h, is_rest=driven.is_rest
            )
        )
    return stints, pauses


def spares_driver(situation: Situation, spare: int) -> tuple[Driver, float]:
    """Who is fresh as the spare sets out, and when that is."""
    assert situation.spares
    rules = situation.driver.rules
    ready_h = situation.spares.trucks[spare].ready_h
    return Driver(rules=rules, clocks=full_clocks(rules, ready_h)), ready_h


class _Truck:
    """After a hand-over, it is the spare."""

    def __init__(self, situation: Situation, plan: Plan) -> None:
        self.timeline = Timeline(spare=plan.spare)
        self._situation = situation
        self._amounts = self.timeline.amounts
        self._amounts.breakdowns = float(situation.broken_down)
        self._amounts.spares = float(plan.hand_over is not None)  # it is sent even if the truck breaks down
        self._mode = plan.mode
        self._now_h = 0.0
        self._offset_km = situation.offset_km  # where its next drive enters the first link
        self._stops_served = 0
        self._stood_h = 0.0
        self._at_workshop_h = 0.0
        self._repaired = False
        self._standing_at: int | None = None
        self._waited_h = 0.0  # there, for a van and for a tow truck
        self._halted_h = 0.0
        self._driver = situation.driver if situation.driver.has_limits else None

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
                self._wait_for_help(step.place, standing_h(self._situation, step.place))
            case Tow():
                self._tow(step)
            case Mend():
                self._mend(step)
            case HandOver():
                driven_km = self._hand_over(step)
            case _:
                assert_never(step)
        self.timeline.ends_h.append(self._now_h)
        self.timeline.driven_km.append(driven_km)
        if self._now_h > self._amounts.truck_h:  # a spare may be done before the repair
            self._amounts.truck_h = self._now_h

    def _drive(self, step: Drive) -> float:
        """Returns how many km."""
        travel = travel_along(self._situation.modes[self._mode].driving, step.links, self._offset_km)
        start_h = self._now_h
        amounts_before = None if self._repaired else copied(self._amounts)
        stints = self._travel(travel)
        if amounts_before:
            leg = Leg(
                links=step.links,
                start_h=start_h,
                stood_h=self._stood_h,
                stops_served=self._stops_served,
                amounts_before=amounts_before,
                stints=stints,
            )
            self.timeline.legs.append(leg)
            self.timeline.exposed_km += travel.km
        if stints:
            self._stood_h += self._now_h - start_h - travel.hours
        self._offset_km = 0.0
        return travel.km

    def _travel(self, travel: Travel) -> Sequence[Stint]:
        self._amounts.truck_km += travel.km
        self._amounts.side_street_km += travel.side_street_km
        if self._driver is None:
            self._now_h += travel.hours
            return ()
        stints, pauses = pauses_of(self._driver, self._now_h, travel.hours, step=len(self.timeline.ends_h))
        self.timeline.pauses += pauses
        clocks, paused_h = after_drive(*self._driver, self._now_h, travel.hours)
        self._driver = Driver(rules=self._driver.rules, clocks=clocks)
        self._now_h += travel.hours + paused_h
        return stints

    def _has_stood_since(self, start_h: float) -> None:
        if self._driver:
            clocks = after_stand(*self._driver, start_h, self._now_h)
            self._driver = Driver(rules=self._driver.rules, clocks=clocks)

    def _serve(self, step: Serve) -> None:
        stop = self._situation.tour.stops[step.stop]
        arrival_h = self._now_h
        late_h = arrival_h - stop.deadline_h
        if late_h > ON_TIME_H:
            self._amounts.delay_h += late_h
            self._amounts.late_stops += 1
        stay_h = max(stop.earliest_h - arrival_h, 0.0) + stop.service_h
        self._stood_h += stay_h
        self._now_h += stay_h
        self._stops_served += 1
        self._has_stood_since(arrival_h)

    def _wait_for_help(self, place: int | None, wait_h: float) -> None:
        """After a van that has failed, the same stand goes on."""
        self._standing_at = place
        if not self._waited_h:
            self._halted_h = self._now_h
        self._waited_h += wait_h
        if place is None:
            self._amounts.roadside_h += wait_h
        self._now_h += wait_h
        self._has_stood_since(self._halted_h)

    def _tow(self, step: Tow) -> None:
        tow = ordered_tow(self._situation, self._standing_at, step.links, self._halted_h, self._waited_h)
        self._amounts.public_h += tow.public_h
        self._amounts.tows += 1
        self._amounts.tow_km += tow.km
        self.timeline.flags |= tow.flags
        self._now_h += tow.hours
        self._offset_km = 0.0

    def _repair(self, step: Repair) -> None:
        situation = self._situation
        self._at_workshop_h = self._now_h
        self._now_h = repaired_at(situation.workshops, step.workshop, self._now_h, situation.broken_down)
        self._has_stood_since(self._at_workshop_h)
        self._be_repaired()

    def _be_repaired(self) -> None:
        self._repaired = True
        self._mode = ORDINARY
        if not self._situation.tour.stops:
            self._amounts.delay_h = self._now_h

    def _mend(self, step: Mend) -> None:
        vans = self._situation.vans
        assert vans
        self._amounts.vans += 1
        self._wait_for_help(step.place, step.wait_h + vans.repair_h)
        if step.if_it_fails:
            unmended = self._twin()
            for each in step.if_it_fails:
                unmended.take(each)
            self.timeline.failed_van = FailedVan(share=1 - vans.success_share, amounts=unmended._amounts)
            self.timeline.flags |= unmended.timeline.flags
        if step.place is None:
            public_h, flags = standing_loss(self._situation, self._halted_h, self._waited_h)
            self._amounts.public_h += public_h
            self.timeline.flags |= flags
        self._be_repaired()

    def _twin(self) -> "_Truck":
        """It is where this one is, and takes other steps from there."""
        twin = copy(self)
        twin.timeline = Timeline(amounts=copied(self._amounts))
        twin._amounts = twin.timeline.amounts
        return twin

    def _hand_over(self, step: HandOver) -> float:
        """Returns the km of the spare's drive to the workshop."""
        spares = self._situation.spares
        assert spares
        if self._now_h == inf:  # a repair that never ends is no plan, whoever delivers
            return 0.0
        driver, self._now_h = spares_driver(self._situation, step.spare)
        self._driver = driver if driver.has_limits else None
        travel = travel_along(spares.driving, step.links)
        self._travel(travel)
        there_h = self._now_h
        self._now_h = max(there_h, self._at_workshop_h) + spares.trucks[step.spare].handover_h
        self._has_stood_since(there_h)
        return travel.km
