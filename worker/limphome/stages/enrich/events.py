"""Which events the roads of one alarm are planned under, and which ones a plan meets.

Routes are found under the events that surely hold, and those that the fastest plans turn out to meet.
That is only an estimate, so each plan is then checked at the times at which it passes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from limphome.messages.alarm import Vehicle
from limphome.messages.road_event import Period
from limphome.model.arrays import NO_LINKS, Bools, Ints
from limphome.model.passing import MAY_RUN_LATE_H, passages
from limphome.model.plan import ORDINARY, Plan
from limphome.model.roads import RoadState
from limphome.model.search.fastest import workshop_choices
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, driving_plan
from limphome.model.strategies.tow import towing_plans
from limphome.stages.enrich.limits import as_towed
from limphome.stages.enrich.timing import Windows
from limphome.stages.traffic.live import LiveTraffic

_TOW_TRUCK_DRIVES_AT_H = 0.5
_SPEED_LIMIT_LASTS_H = 1.0
_MAY_BE_MET_WITHIN_H = 36.0
_NONE: Bools = np.zeros(0, bool)


class Meeting(NamedTuple):
    """A plan passes a link that an event lies on."""

    event: int  # its number
    step: int
    link: int
    time_h: float
    period: Period | None  # in which it holds then


class EventRoads(NamedTuple):
    before_repair: RoadState
    after_repair: RoadState
    for_tows: RoadState
    may_close: Ints  # the links of the other closures that a plan could meet


@dataclass(frozen=True, eq=False)
class EventChoice:
    """Each array has a flag for each event."""

    traffic: LiveTraffic
    start_s: float
    closures: Bools  # all that bind this truck
    closed_before: Bools  # its repair
    closed_after: Bools
    closed_to_tows: Bools
    speed_limits: Bools

    @classmethod
    def first(
        cls, traffic: LiveTraffic, start_s: float, vehicle: Vehicle | None, windows: Windows
    ) -> "EventChoice":
        events = traffic.events
        if not events.events:
            return cls(
                traffic=traffic,
                start_s=start_s,
                closures=_NONE,
                closed_before=_NONE,
                closed_after=_NONE,
                closed_to_tows=_NONE,
                speed_limits=_NONE,
            )

        def holding(from_h: float, until_h: float) -> Bools:
            return events.holding_throughout(start_s + 3600 * from_h, start_s + 3600 * until_h)

        binding = events.binding(vehicle)
        closures = events.closes & binding
        tow_closures = events.closes & events.binding(as_towed(vehicle))
        return cls(
            traffic=traffic,
            start_s=start_s,
            closures=closures,
            closed_before=closures & holding(*windows.before_repair),
            closed_after=closures & holding(*windows.after_repair),
            closed_to_tows=tow_closures & holding(_TOW_TRUCK_DRIVES_AT_H, _TOW_TRUCK_DRIVES_AT_H),
            speed_limits=events.limits_speed & binding & holding(0.0, _SPEED_LIMIT_LASTS_H),
        )

    def roads(self) -> EventRoads:
        if not self.traffic.events.events:
            state = self.traffic.roads_under((), ())
            return EventRoads(before_repair=state, after_repair=state, for_tows=state, may_close=NO_LINKS)

        def under(closed: Bools) -> RoadState:
            return self.traffic.roads_under(_numbers(closed), _numbers(self.speed_limits))

        undecided = self.closures & self._within_reach() & ~(self.closed_before & self.closed_after)
        return EventRoads(
            before_repair=under(self.closed_before),
            after_repair=under(self.closed_after),
            for_tows=under(self.closed_to_tows),
            may_close=self.traffic.events.links_of(undecided),
        )

    def refined(self, situation: Situation, vehicle: Vehicle | None) -> "EventChoice | None":
        """By what the fastest plans meet. None if they bear this choice out."""
        events = self.traffic.events
        if not events.events:
            return None
        speed_limits = events.limits_speed & events.binding(vehicle)
        lasting = events.holding_throughout(self.start_s, self.start_s + 3600 * _MAY_BE_MET_WITHIN_H)
        undecided = (self.closures | speed_limits) & self._within_reach() & ~lasting
        if not (situation.roads.graph.rows_of(events.links_of(undecided)) >= 0).any():
            return None
        before, after, limited = self.closed_before.copy(), self.closed_after.copy(), self.speed_limits.copy()
        is_judged = ~speed_limits
        for plan in _fastest_plans(situation):
            for met in self.meetings(situation, plan, undecided):
                if self.closures[met.event] and met.period:
                    (before if met.step < plan.repair_at else after)[met.event] = True
                elif not is_judged[met.event]:
                    limited[met.event] = met.period is not None
                    is_judged[met.event] = True
        changes = before ^ self.closed_before | after ^ self.closed_after | limited ^ self.speed_limits
        if not changes.any():
            return None
        return replace(
            self,
            closed_before=before,
            closed_after=after,
            closed_to_tows=self.closed_to_tows | (before ^ self.closed_before),
            speed_limits=limited,
        )

    def meetings(self, situation: Situation, plan: Plan, among: Bools) -> Iterator[Meeting]:
        """In the order of passing. The truck's own link is left out, as it is on it already."""
        events = self.traffic.events
        if not among.any():
            return
        for step, links, passed_h in passages(
            situation, plan, lambda on: among[events.on_route(on)[1]].any()
        ):
            for position, number in np.column_stack(events.on_route(links)).tolist():
                if among[number]:
                    from_s = self.start_s + 3600 * passed_h[position]
                    until_s = self.start_s + 3600 * (passed_h[position + 1] + MAY_RUN_LATE_H)
                    yield Meeting(
                        event=number,
                        step=step,
                        link=int(links[position]),
                        time_h=float(passed_h[position]),
                        period=events.events[number].period_during(from_s, until_s),
                    )

    def closure_met(self, situation: Situation, plan: Plan) -> Meeting | None:
        """The first that holds when the plan passes it."""
        return next((met for met in self.meetings(situation, plan, self.closures) if met.period), None)

    def _within_reach(self) -> Bools:
        return self.traffic.events.holding_during(self.start_s, self.start_s + 3600 * _MAY_BE_MET_WITHIN_H)


def _fastest_plans(situation: Situation) -> Iterator[Plan]:
    """The one that serves the most stops before the repair, and the one that is repaired soonest."""
    if situation.must_stop:
        yield from towing_plans(situation)[:1]
        return
    choices = [choice for choice in workshop_choices(situation, ORDINARY) if len(choice.workshops)]
    for choice in choices[-1:]:
        nearest = choice.route(int(choice.arrival_h.argmin()))
        yield driving_plan(situation, ORDINARY, Itinerary(choice.departure.to_stops, nearest))
    for choice in choices[:1]:
        soonest = choice.route(int(choice.at_next_stop_h.argmin()))
        yield driving_plan(situation, ORDINARY, Itinerary(choice.departure.to_stops, soonest))


def _numbers(chosen: Bools) -> tuple[int, ...]:
    return tuple(np.flatnonzero(chosen).tolist())
