"""A plan's steps by the clock, with every wait spelt out."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from math import inf
from typing import Any, NamedTuple, assert_never

from limphome.messages.recommendation import TimelineEntry
from limphome.model.plan import ORDINARY, Drive, Repair, Serve, Stand, Step, Tow
from limphome.model.recovery import repair_times
from limphome.model.score import ScoredPlan
from limphome.stages.enrich import Case
from limphome.stages.select.routes import towed_km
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
    return [each for position, step in enumerate(entry.plan.steps) for each in writer.entries(position, step)]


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

    def entries(self, position: int, step: Step) -> Iterator[TimelineEntry]:
        span = Span(self._entry.start_h(position), self._entry.score.step_ends_h[position])
        match step:
            case Drive():
                yield from self._drive(position, span)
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
            case _:
                assert_never(step)

    def _drive(self, position: int, span: Span) -> Iterator[TimelineEntry]:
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
            case Stand(place) if place is not None:
                goal = case.place_label(place)
            case _:
                goal = self._workshop_label
                about["workshop_id"] = self._workshop_id
        slowly = f" at no more than {case.words.speed(mode.limp_kmh)}" if mode.limp_kmh else ""
        text = f"Drive {case.words.distance(km)} to {goal}{slowly}"
        yield self._at(span, "drive", text, km=round(km, 3), **about)

    def _serve(self, step: Serve, span: Span) -> Iterator[TimelineEntry]:
        stop = self._case.stops[step.stop]
        number = stop.number
        served_from_h = span.end_h - stop.service_h
        if served_from_h > span.start_h + _INSTANT_H:
            text = (
                f"Wait at {stop.label} until {self._case.clock_after(served_from_h)}, when its window opens"
            )
            yield self._at(Span(span.start_h, served_from_h), "wait", text, stop=number)
        late_h = max(span.start_h - self._case.situation.tour.stops[step.stop].deadline_h, 0.0)
        lateness = f", {duration(max(late_h, _MINUTE_H))} late" if late_h > _INSTANT_H else ""
        text = f"Serve {stop.label}{lateness}"
        yield self._at(Span(served_from_h, span.end_h), "serve", text, stop=number, late_h=round(late_h, 4))

    def _repair(self) -> Iterator[TimelineEntry]:
        case, workshop = self._case, self._workshop_label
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

    def _at(self, span: Span, kind: str, text: str, **about: Any) -> TimelineEntry:
        start, end = map(self._case.time_after, span)
        return TimelineEntry(kind=kind, start=start, end=end, text=text, **about)
