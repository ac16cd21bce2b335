"""Which of the site's limits bind this truck, and when."""

from collections.abc import Iterable
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from limphome.messages.alarm import Vehicle
from limphome.model.arrays import Floats
from limphome.model.connections import ConnectedNodes
from limphome.model.rules import Bans, LinkSet
from limphome.model.search.bounded import SMALL_NETWORK_LINKS
from limphome.site.geometry.approach import FULL_SIZE_HEIGHT_M, FULL_SIZE_WEIGHT_T
from limphome.site.geometry.serving import OpenRoads
from limphome.site.limit_hours import holding_times
from limphome.site.limits import LimitKind
from limphome.site.routing import usual_roads_of
from limphome.site.site import Site

SIZES = tuple(kind for kind in LimitKind if kind.is_size)
# With the tow truck in front, any truck is about as big as the largest that most roads allow.
_FULL_SIZE = {
    LimitKind.HEIGHT: FULL_SIZE_HEIGHT_M,
    LimitKind.WIDTH: 2.55,
    LimitKind.WEIGHT: FULL_SIZE_WEIGHT_T,
    LimitKind.AXLE_LOAD: 11.5,
    LimitKind.LENGTH: 18.75,
}
_TOWS_KNOWN_H = 36.0  # from the midnight before the alarm


class Exceeded(NamedTuple):
    """The numbers of the limits that a truck does not meet."""

    always: tuple[int, ...] = ()
    unless_local: tuple[int, ...] = ()
    at_times: tuple[int, ...] = ()


class Window(NamedTuple):
    """In hours from the plan's start."""

    from_h: float
    until_h: float


class TimedLimits:
    """Those that a truck exceeds, as they stand from the start of its plan."""

    def __init__(self, site: Site, numbers: tuple[int, ...], start: datetime) -> None:
        self._site = site
        self.numbers = numbers
        self._start_s = start.timestamp()
        self._first_day = start.astimezone(site.settings.zone).date()

    def holding_during(self, window: Window, among: Iterable[int] | None = None) -> list[int]:
        """For any part of it."""
        return [
            number
            for number in (self.numbers if among is None else among)
            if any(
                from_h <= window.until_h and until_h > window.from_h
                for from_h, until_h in self._periods_h(number)
            )
        ]

    def barring_now(self) -> list[int]:
        holding = self.holding_during(Window(0.0, 0.0))
        return [number for number in holding if not self._site.limits[number].except_local]

    def holding_throughout(self, window: Window) -> list[int]:
        return [
            number
            for number in self.numbers
            if any(
                from_h <= window.from_h and until_h > window.until_h
                for from_h, until_h in self._periods_h(number)
            )
        ]

    def _periods_h(self, number: int) -> list[list[float]]:
        site = self._site
        # One place stands for the site: it tells the country's holidays, and roughly the sun.
        times_s: Floats = holding_times(
            site.limits[number], site.settings.zone, _place_of(site), self._first_day
        )
        periods_h: list[list[float]] = ((times_s - self._start_s) / 3600).tolist()
        return periods_h


def exceeded_by(site: Site, vehicle: Vehicle | None) -> Exceeded:
    """A size that is not given exceeds nothing."""
    if not site.limits:
        return Exceeded()
    sizes = tuple(getattr(vehicle, kind, None) for kind in SIZES)
    return _exceeded(site, sizes, has_hazmat=bool(vehicle and vehicle.hazmat))


def as_towed(vehicle: Vehicle | None) -> Vehicle:
    sizes = {kind.value: max(getattr(vehicle, kind, None) or 0.0, _FULL_SIZE[kind]) for kind in SIZES}
    return Vehicle.model_validate(sizes)


def shared_tow_bans(site: Site, vehicle: Vehicle | None, start: datetime) -> Bans | None:
    """Those of a full-size tow at any hour of the day, so that one set of trees serves a mixed fleet.

    None where trees are cheap, and on a network that is not strict. A tow then has just the truck's own bans.
    """
    if not site.network.is_strict or len(site.network.links) <= SMALL_NETWORK_LINKS:
        return None
    towed = as_towed(vehicle)
    sizes = tuple(getattr(towed, kind) for kind in SIZES)
    exceeded = _exceeded(site, sizes, has_hazmat=bool(vehicle and vehicle.hazmat))
    midnight = start.astimezone(site.settings.zone).replace(hour=0, minute=0, second=0, microsecond=0)
    timed = TimedLimits(site, exceeded.at_times, midnight)
    bans = bans_during(site, exceeded, timed, Window(0.0, _TOWS_KNOWN_H), barring=())
    return Bans(local=bans.local, doubtful=(*bans.barred, *bans.doubtful))


def bans_during(
    site: Site, exceeded: Exceeded, timed: TimedLimits, window: Window, barring: Iterable[int]
) -> Bans:
    """For the drives in this window. `barring` are the timed limits that no route is to pass."""
    holding = timed.holding_during(window)
    barred = {number for number in barring if not site.limits[number].except_local}
    local = [number for number in holding if site.limits[number].except_local]
    return Bans(
        barred=(*exceeded.always, *sorted(barred)),
        local=(*exceeded.unless_local, *local),
        doubtful=tuple(number for number in holding if number not in barred and number not in local),
    )


@lru_cache(maxsize=16)
def links_with(site: Site, numbers: tuple[int, ...]) -> LinkSet:
    rules = usual_roads_of(site).map.rules
    return rules.links(rules.with_limits(numbers))


def roads_open_to(site: Site, vehicle: Vehicle | None) -> OpenRoads | None:
    """None unless the network is strict. Times and closures play no part, so that a stop keeps its node."""
    return _open_roads(site, exceeded_by(site, vehicle).always) if site.network.is_strict else None


@lru_cache(maxsize=32)
def _open_roads(site: Site, barring: tuple[int, ...]) -> OpenRoads:
    roads = usual_roads_of(site).under(Bans(barred=barring))
    return OpenRoads(barred=roads.barred, nodes=ConnectedNodes(roads.map, roads.barred))


@lru_cache(maxsize=256)
def _exceeded(site: Site, sizes: tuple[float | None, ...], *, has_hazmat: bool) -> Exceeded:
    size_of = dict(zip(SIZES, sizes, strict=True))
    always, unless_local, at_times = [], [], []
    for number, limit in enumerate(site.limits):
        fits = (size_of[limit.kind] or 0.0) <= limit.most if limit.kind.is_size else False
        if fits or (limit.kind == LimitKind.HAZMAT and not has_hazmat):
            continue
        if limit.is_timed:
            at_times.append(number)
        elif limit.except_local:
            unless_local.append(number)
        else:
            always.append(number)
    return Exceeded(always=tuple(always), unless_local=tuple(unless_local), at_times=tuple(at_times))


@lru_cache(maxsize=2)
def _place_of(site: Site) -> tuple[float, float] | None:
    return site.node_lat_lon(site.workshops[0].node)
