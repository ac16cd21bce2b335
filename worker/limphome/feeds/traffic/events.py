"""Events as readers keep them: with a schedule, which is written out each time the content is asked for."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from limphome.feeds.traffic.content import Skipped, SkipReason
from limphome.feeds.traffic.schedules import HORIZON_DAYS, Schedule
from limphome.feeds.traffic.skipping import SkipError
from limphome.messages.road_event import ALL_VEHICLES, Effect, Event, Vehicles
from limphome.messages.road_place import RoadPlace

NO_EFFECT = Effect()
CLOSED = Effect(closed=True)


class ScheduledEvent(NamedTuple):
    where: str
    id: str
    places: tuple[RoadPlace, ...]
    schedule: Schedule
    effect: Effect
    vehicles: Vehicles = ALL_VEHICLES
    description: str = ""


def require_effect(effect: Effect, barred: Vehicles = ALL_VEHICLES) -> None:
    if effect == NO_EFFECT and barred == ALL_VEHICLES:
        raise SkipError(SkipReason.NO_EFFECT)


def with_limits(event: ScheduledEvent, barred: Vehicles) -> list[ScheduledEvent]:
    """A limit on weight or size is an event of its own: a closure for the vehicles above it."""
    events = [] if event.effect == NO_EFFECT else [event]
    if barred != ALL_VEHICLES and not event.effect.closed:
        events.append(event._replace(id=f"{event.id}/limit", effect=CLOSED, vehicles=barred))
    return events


def write_out(scheduled: Iterable[ScheduledEvent], now_s: float, skipped: list[Skipped]) -> tuple[Event, ...]:
    """A record that comes twice counts once. Different records that share an id get `#2` and so on."""
    seen: set[ScheduledEvent] = set()
    uses_of_id: Counter[str] = Counter()
    events = []
    for each in scheduled:
        if (anywhere := each._replace(where="")) in seen:
            continue
        seen.add(anywhere)
        uses_of_id[each.id] += 1
        periods = each.schedule.periods(now_s)
        if not periods:
            detail = f"its schedule has no time in the next {HORIZON_DAYS} days"
            skipped.append(Skipped(each.where, SkipReason.NOT_IN_FORCE, detail))
            continue
        events.append(
            Event(
                id=each.id if uses_of_id[each.id] == 1 else f"{each.id}#{uses_of_id[each.id]}",
                places=each.places,
                periods=periods,
                effect=each.effect,
                vehicles=each.vehicles,
                description=each.description,
            )
        )
    return tuple(events)
