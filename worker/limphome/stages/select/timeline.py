"""A plan's steps by the clock, with every wait spelt out."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple, assert_never

import numpy as np

from limphome.messages.recommendation import TimelineEntry
from limphome.model.arrays import Ints, sums_before
from limphome.model.driver import Pause
from limphome.model.driving import Driving, travel_along
from limphome.model.plan import ORDINARY, Drive, HandOver, Mend, Repair, Serve, Stand, Step, Tow
from limphome.model.recovery import ON_TIME_H, repair_times
from limphome.model.score import ScoredPlan
from limphome.stages.enrich import Case
from limphome.stages.select.routes import towed_km, van_travel
from limphome.stages.wording import duration

_MINUTE_H = 1 / 60
_INSTANT_H = 1e-6


class Span(NamedTuple):
    start_h: float
    end_h: float

    @property
    def hours(self) -> float:
        return self.end_h - self.start_h


class WorkshopVisit(NamedTuple):
    outside: Span  # until the doors open
    in_line: Span
    for_a_bay: Span
    work: list[Span]  # several if the workshop shuts in between


class SpareVisit(NamedTuple):
    drive: Span
    hand_over: Span


def workshop_visit(case: Case, entry: ScoredPlan) -> WorkshopVisit:
    workshops = case.situation.workshops
    workshop = entry.plan.workshop
    arrival_h, repaired_h = entry.workshop_arrival_h, entry.repaired_h
    periods = workshops.periods_between(workshop, arrival_h, inf)  # there is one, since the repair ends
    first_opens_h, _ = periods[0]
    doors_open_h = max(first_opens_h, arrival_h)
    turn_h, _, bay_wait_h = repair_times(workshops, workshop, arrival_h, case.situation.broken_down)
    work = [
        Span(max(opens_h, turn_h), min(closes_h, repaired_h))
        for opens_h, closes_h in periods
        if closes_h > turn_h and opens_h < repaired_h
    ]
    work = work or [Span(repaired_h, repaired_h)]
    return WorkshopVisit(
        outside=Span(arrival_h, doors_open_h),
        in_line=Span(doors_open_h, turn_h - bay_wait_h),
        for_a_bay=Span(turn_h - bay_wait_h, turn_h),
        work=work,
    )


def timeline_entries(case: Case, entry: ScoredPlan) -> list[TimelineEntry]:
    writer = _Writer(case, entry)
    plan = entry.plan
    entries = [each for position, step in enumerate(plan.steps) for each in writer.entries(position, step)]
    return sorted(entries, key=lambda each: each.start) if plan.van or plan.hand_over else entries


def spare_visit(case: Case, entry: ScoredPlan) -> SpareVisit:
    plan, spares = entry.plan, case.situation.spares
    assert spares
    assert plan.hand_over
    position = plan.repair_at + 1
    spare = spares.trucks[plan.hand_over.spare]
    paused_h = sum(pause.end_h - pause.start_h for pause in entry.score.pauses if pause.step == position)
    there_h = spare.ready_h + travel_along(spares.driving, plan.hand_over.links).hours + paused_h
    leaves_h = entry.score.step_ends_h[position]
    return SpareVisit(
        drive=Span(spare.ready_h, there_h), hand_over=Span(leaves_h - spare.handover_h, leaves_h)
    )


def tow_truck(case: Case, place: int | None) -> str:
    """`the tow truck from workshop W2`."""
    sender = case.sender_of_tow_truck(place)
    return "the tow truck" if sender is None else f"the tow truck from {case.workshop_label(sender)}"


class _Writer:
    def __init__(self, case: Case, entry: ScoredPlan) -> None:
        self._case = case
        self._entry = entry
        self._plan = entry.plan
        self._workshop_id = case.site.workshops[entry.plan.workshop].workshop_id
        self._workshop_label = case.workshop_label(entry.plan.workshop)
        self._time = case.time_after
        self._actor = "truck"  # of the steps that are being written

    def entries(self, position: int, step: Step) -> Iterator[TimelineEntry]:
        span = Span(self._entry.start_h(position), self._entry.score.step_ends_h[position])
        match step:
            case Drive():
                yield from self._drive(position, step, span)
            case Serve():
                yield from self._serve(step, span)
            case Stand():
                where = "here" if step.place is None else f"at {self._case.place_label(step.place)}"
                yield self._at(span, "stand", f"Wait {where} for {tow_truck(self._case, step.place)}")
            case Tow():
                km = towed_km(self._case, self._plan, step)
                text = f"Be towed {self._case.words.distance(km)} to {self._workshop_label}"
                yield self._at(span, "tow", text, workshop_id=self._workshop_id, km=round(km, 3))
            case Repair():
                yield from self._repair()
            case Mend():
                yield from self._mend(step, span)
            case HandOver():
                yield from self._hand_over(position, step)
            case _:
                assert_never(step)

    def _drive(self, position: int, step: Drive, span: Span) -> Iterator[TimelineEntry]:
        case, plan = self._case, self._plan
        mode = case.situation.modes[plan.mode if position < plan.repair_at else ORDINARY]
        km = self._entry.score.step_driven_km[position]
        if not km:
            return
        about: dict[str, Any] = {}
        match plan.steps[position + 1]:
            case Serve(stop):
                goal = case.stops[stop].label
                about["stop"] = case.stops[stop].number
            case Stand(place) | Mend(place) if place is not None:
                goal = case.place_label(place)
            case _:
                goal = self._workshop_label
                about["workshop_id"] = self._workshop_id
        slowly = f" at no more than {case.words.speed(mode.limp_kmh)}" if mode.limp_kmh else ""
        if self._entry.score.pauses:
            yield from self._stints(position, step.links, mode.driving, span, goal + slowly, about)
        else:
            text = self._says("Drive", f"{case.words.distance(km)} to {goal}{slowly}")
            yield self._at(span, "drive", text, km=round(km, 3), **about)

    def _stints(
        self, position: int, links: Ints, driving: Driving, span: Span, goal: str, about: dict[str, Any]
    ) -> Iterator[TimelineEntry]:
        """One drive, with its pauses."""
        distance = self._case.words.distance
        left_km = whole_km = self._entry.score.step_driven_km[position]
        start_h = span.start_h
        for pause in self._entry.score.pauses:
            if pause.step != position:
                continue
            km = _km_after(driving, links, whole_km, pause.after_h) - (whole_km - left_km)
            if pause.start_h > start_h + _INSTANT_H:
                text = self._says("Drive", f"{distance(km)} towards {goal}")
                yield self._at(Span(start_h, pause.start_h), "drive", text, km=round(km, 3), **about)
            yield self._pause(pause)
            left_km -= km
            start_h = pause.end_h
        text = self._says("Drive", f"{distance(left_km)} to {goal}")
        yield self._at(Span(start_h, span.end_h), "drive", text, km=round(left_km, 3), **about)

    def _pause(self, pause: Pause) -> TimelineEntry:
        span = Span(pause.start_h, pause.end_h)
        kind = "rest" if pause.is_rest else "break"
        whose = "The spare's driver takes" if self._actor == "spare" else "Take"
        return self._at(span, kind, f"{whose} a {kind} of {duration(span.hours)}")

    def _mend(self, step: Mend, span: Span) -> Iterator[TimelineEntry]:
        case = self._case
        where = "here" if step.place is None else f"at {case.place_label(step.place)}"
        van = f"the van from {self._workshop_label}"
        there_h = span.start_h + step.wait_h
        yield self._at(Span(span.start_h, there_h), "stand", f"Wait {where} for {van}")
        km, hours, _ = van_travel(case, step)
        if km:
            text = f"The van drives {case.words.distance(km)} to the truck"
            yield self._at(Span(there_h - hours, there_h), "drive", text, actor="van", km=round(km, 3))
        yield self._at(Span(there_h, span.end_h), "repair", f"Repair {where} by {van}")

    def _hand_over(self, position: int, step: HandOver) -> Iterator[TimelineEntry]:
        case, entry = self._case, self._entry
        visit = spare_visit(case, entry)
        about = {"workshop_id": self._workshop_id}
        self._actor = "spare"
        if entry.score.step_driven_km[position]:
            driving = case.situation.tour.driving
            yield from self._stints(position, step.links, driving, visit.drive, self._workshop_label, about)
            if visit.hand_over.start_h > visit.drive.end_h + _INSTANT_H:
                waiting = Span(visit.drive.end_h, visit.hand_over.start_h)
                yield self._at(waiting, "wait", "The spare waits for the truck", **about)
        text = f"Hand the load over to {case.spare_label(entry.plan)}"
        yield self._at(visit.hand_over, "hand_over", text, **about)

    def _says(self, verb: str, rest: str) -> str:
        """An order to the truck's driver, or what the spare does."""
        return f"The spare {verb.lower()}s {rest}" if self._actor == "spare" else f"{verb} {rest}"

    def _serve(self, step: Serve, span: Span) -> Iterator[TimelineEntry]:
        stop = self._case.stops[step.stop]
        number = stop.number
        served_from_h = span.end_h - stop.service_h
        if served_from_h > span.start_h + _INSTANT_H:
            opens = self._case.clock_after(served_from_h)
            text = self._says("Wait", f"at {stop.label} until {opens}, when its window opens")
            yield self._at(Span(span.start_h, served_from_h), "wait", text, stop=number)
        late_h = max(span.start_h - self._case.situation.tour.stops[step.stop].deadline_h, 0.0)
        lateness = f", {duration(max(late_h, _MINUTE_H))} late" if late_h > _INSTANT_H else ""
        text = self._says("Serve", f"{stop.label}{lateness}")
        yield self._at(Span(served_from_h, span.end_h), "serve", text, stop=number, late_h=round(late_h, 4))

    def _repair(self) -> Iterator[TimelineEntry]:
        case, workshop = self._case, self._workshop_label
        stay = Span(self._entry.workshop_arrival_h, self._entry.repaired_h)
        work_h = case.situation.workshops.table[
            "breakdown_repair_h" if case.situation.broken_down else "repair_h"
        ]
        if stay.hours <= work_h[self._plan.workshop] + ON_TIME_H:  # as most repairs, it meets no wait
            yield self._at(stay, "repair", f"Repair at {workshop}", workshop_id=self._workshop_id)
            return
        visit = workshop_visit(case, self._entry)
        at_workshop = partial(self._at, workshop_id=self._workshop_id)
        if visit.outside.hours > _INSTANT_H:
            opens = case.clock_after(visit.outside.end_h)
            yield at_workshop(visit.outside, "wait", f"Wait outside {workshop}, which is shut until {opens}")
        if visit.in_line.hours > _INSTANT_H:
            yield at_workshop(visit.in_line, "wait", f"Wait for a turn at {workshop}")
        if visit.for_a_bay.hours > _INSTANT_H:
            yield at_workshop(visit.for_a_bay, "wait", f"Wait for a free bay at {workshop}")
        yield at_workshop(visit.work[0], "repair", f"Repair at {workshop}")
        for before, work in pairwise(visit.work):
            pause = Span(before.end_h, work.start_h)
            yield at_workshop(pause, "wait", f"The workshop is shut until {case.clock_after(pause.end_h)}")
            yield at_workshop(work, "repair", "The repair goes on")

    def _at(self, span: Span, kind: str, text: str, actor: str = "", **about: Any) -> TimelineEntry:
        start, end = self._time(span.start_h), self._time(span.end_h)
        return TimelineEntry(kind=kind, actor=actor or self._actor, start=start, end=end, text=text, **about)


def _km_after(driving: Driving, links: Ints, whole_km: float, driven_h: float) -> float:
    """`whole_km` is less than the links' length if the drive begins part of the way along the first."""
    km = driving.roads.length_km[links]
    km[0] -= km.sum() - whole_km
    return float(np.interp(driven_h, sums_before(km / driving.speed_kmh(links)), sums_before(km)))
