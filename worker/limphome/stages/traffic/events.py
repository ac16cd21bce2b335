"""All events that stand, from feeds and from updates, in arrays that an alarm can search."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.messages.alarm import Vehicle
from limphome.messages.road_event import ALL_VEHICLES, Event, Period
from limphome.model.arrays import Bools, Floats, Ints, joined, spans
from limphome.site.limits import Limit, LimitKind


class LiveEvent(NamedTuple):
    event: Event
    links: Ints
    feed: str | None  # None if an update told of it

    @property
    def name(self) -> str:
        """It tells the event from all others, in every state."""
        return f"{self.feed or ''} {self.event.id} {self.links[0]}"

    def period_during(self, from_s: float, until_s: float) -> Period | None:
        """The first in which it holds for any part of that time."""
        for period in self.event.periods:
            start_s, end_s = period.span_s
            if start_s <= until_s and end_s > from_s:
                return period
        return None


@dataclass(frozen=True, eq=False)
class EventTable:
    """An event is known by its number in `events`. A choice of events is a flag for each."""

    events: tuple[LiveEvent, ...]
    period_event: Ints  # of each period, like the next two
    from_s: Floats
    until_s: Floats
    links: Ints  # ascending, and once for each event that lies on it
    link_event: Ints
    closes: Bools  # of each event, like the next two
    limits_speed: Bools
    for_some: tuple[int, ...]  # the numbers of those that bind only some vehicles

    @classmethod
    def of(cls, events: Iterable[LiveEvent]) -> "EventTable":
        events = tuple(events)
        periods = [(number, period) for number, each in enumerate(events) for period in each.event.periods]
        links = joined([each.links for each in events])
        owners = np.repeat(np.arange(len(events), dtype=np.int32), [len(each.links) for each in events])
        by_link = np.argsort(links, kind="stable")
        effects = [each.event.effect for each in events]
        return cls(
            events=events,
            period_event=np.array([number for number, _ in periods], np.int32),
            from_s=np.array([period.span_s[0] for _, period in periods]),
            until_s=np.array([period.span_s[1] for _, period in periods]),
            links=links[by_link],
            link_event=owners[by_link],
            closes=np.array([effect.closed for effect in effects], bool),
            limits_speed=np.array([effect.speed_limit_kmh is not None for effect in effects], bool),
            for_some=tuple(at for at, each in enumerate(events) if each.event.vehicles != ALL_VEHICLES),
        )

    def holding_throughout(self, from_s: float, until_s: float) -> Bools:
        return self._with_a_period((self.from_s <= from_s) & (self.until_s > until_s))

    def holding_during(self, from_s: float, until_s: float) -> Bools:
        """For any part of that time."""
        return self._with_a_period((self.from_s <= until_s) & (self.until_s > from_s))

    def binding(self, vehicle: Vehicle | None) -> Bools:
        binds = np.ones(len(self.events), bool)
        for number in self.for_some:
            binds[number] = _binds(self.events[number].event, vehicle)
        return binds

    def links_of(self, chosen: Bools) -> Ints:
        """Ascending."""
        return self.links[chosen[self.link_event]]

    def on_route(self, route: Ints) -> tuple[Ints, Ints]:
        """Each position on the route that has an event, in order, and that event's number."""
        first = self.links.searchsorted(route, "left")
        counts = self.links.searchsorted(route, "right") - first
        return np.repeat(np.arange(len(route), dtype=np.int32), counts), self.link_event[spans(first, counts)]

    def _with_a_period(self, is_chosen: Bools) -> Bools:
        chosen = np.zeros(len(self.events), bool)
        chosen[self.period_event[is_chosen]] = True
        return chosen


def size_limits(event: Event) -> list[Limit]:
    vehicles = event.vehicles
    most = {
        LimitKind.WEIGHT: vehicles.above_weight_t,
        LimitKind.HEIGHT: vehicles.above_height_m,
        LimitKind.LENGTH: vehicles.above_length_m,
        LimitKind.WIDTH: vehicles.above_width_m,
    }
    return [Limit(kind, most=value) for kind, value in most.items() if value is not None]


def _binds(event: Event, vehicle: Vehicle | None) -> bool:
    """As with the map's own limits, a size that is not given exceeds only what keeps out every truck."""
    return event.vehicles.trucks or any(
        limit.keeps_out_every_truck or (getattr(vehicle, limit.kind, None) or 0.0) > limit.most
        for limit in size_limits(event)
    )
