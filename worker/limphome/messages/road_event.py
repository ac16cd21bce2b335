"""A closure, closed lanes or a speed limit, as an outside source tells it. Times are seconds since 1970."""

from math import inf
from typing import NamedTuple

from limphome.messages.road_place import RoadPlace


class Period(NamedTuple):
    start_s: float | None = None  # None: it has begun
    end_s: float | None = None  # None: until further notice

    @property
    def span_s(self) -> tuple[float, float]:
        """With an open end as an infinite one."""
        return -inf if self.start_s is None else self.start_s, inf if self.end_s is None else self.end_s

    def holds_at(self, time_s: float) -> bool:
        start_s, end_s = self.span_s
        return start_s <= time_s < end_s


class Vehicles(NamedTuple):
    """Whom an event binds. With nothing set it binds all, and otherwise whoever meets ANY of these."""

    trucks: bool = False
    above_weight_t: float | None = None
    above_height_m: float | None = None
    above_length_m: float | None = None
    above_width_m: float | None = None


ALL_VEHICLES = Vehicles()


class Effect(NamedTuple):
    """The lanes and the share tell the same loss in different ways, so they must not be multiplied.

    Lanes are those of one direction, without shoulders. If `closed` is set, nothing else is.
    """

    closed: bool = False
    lanes_closed: int | None = None
    lanes_open: int | None = None
    capacity_share: float | None = None  # that is left, between 0 and 1
    speed_limit_kmh: float | None = None
    alternating: bool = False  # the two directions take turns on one lane


class Event(NamedTuple):
    id: str  # the same for as long as the feed carries the event
    places: tuple[RoadPlace, ...]
    periods: tuple[Period, ...]  # in order and apart, at least one
    effect: Effect
    vehicles: Vehicles = ALL_VEHICLES
    description: str = ""
