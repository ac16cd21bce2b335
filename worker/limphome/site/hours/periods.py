"""The opening periods of all a site's workshops at once. Those with the same hours share one calendar."""

from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary
from zoneinfo import ZoneInfo

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.hours.calendar import (
    EXTRA_DAYS,
    SUN_EVENT,
    LatLon,
    local_start,
    open_unix_times,
    place_if_needed,
)
from limphome.site.site import Site

_DATES_KEPT = 8
_ALWAYS_OPEN = np.array([[-np.inf, np.inf]])


class OpeningPeriods(NamedTuple):
    """All but `periods` have one entry for each workshop."""

    periods: Floats  # rows of [open, close) in real hours after the start. With no hours, the row is (0, inf)
    first_period: Ints  # a workshop has `periods[first_period:end_period]`, which others may share
    end_period: Ints
    open_h: Floats  # the sum of its periods
    is_open: Bools  # at the start


class _Hours(NamedTuple):
    expression: str | None
    lat_lon: LatLon | None  # if the expression depends on it


class _Calendars(NamedTuple):
    unix_times: Floats  # rows of [open, close), one calendar after another
    starts: Ints  # where each calendar's rows start. It has at least one
    of_workshop: Ints


class _SiteHours:
    def __init__(self, site: Site) -> None:
        self.zone = site.settings.zone
        self.of_workshops = [
            _Hours(expression=shop.opening_hours, lat_lon=place_if_needed(site, shop))
            for shop in site.workshops
        ]


_hours_of_sites: WeakKeyDictionary[Site, _SiteHours] = WeakKeyDictionary()


def opening_periods(site: Site, start: datetime, days: int) -> OpeningPeriods:
    """For a workshop that has opening hours, they are those of `open_intervals`."""
    if site not in _hours_of_sites:
        _hours_of_sites[site] = _SiteHours(site)
    start = local_start(start, site.settings.zone)
    calendars = _calendars(_hours_of_sites[site], start.date(), days + EXTRA_DAYS)
    hours = (calendars.unix_times - start.timestamp()) / 3600
    periods = np.clip(hours, 0.0, 24.0 * days)
    periods[np.isinf(hours[:, 1]), 1] = np.inf
    lengths_h = periods[:, 1] - periods[:, 0]

    def sums(values: Floats | Bools, dtype: type) -> np.ndarray:
        by_calendar: np.ndarray = np.add.reduceat(values, calendars.starts, dtype=dtype)
        return by_calendar.take(calendars.of_workshop)

    first_period = calendars.starts[calendars.of_workshop] + sums(hours[:, 1] <= 0, np.int32)
    period_counts = sums(lengths_h > 0, np.int32)
    return OpeningPeriods(
        periods=periods,
        first_period=first_period,
        end_period=first_period + period_counts,
        open_h=sums(lengths_h, float),
        is_open=(period_counts > 0) & (periods[:, 0].take(first_period, mode="clip") == 0),
    )


@lru_cache(_DATES_KEPT)
def _calendars(site_hours: _SiteHours, first_day: date, days: int) -> _Calendars:
    zone = site_hours.zone
    numbers: dict[object, int] = {}
    unix_times = []
    of_workshop = []
    for hours in site_hours.of_workshops:
        key = (hours.expression, _what_the_place_changes(hours, zone, first_day, days))
        if key not in numbers:
            numbers[key] = len(numbers)
            unix_times.append(_unix_times(hours, zone, first_day, days))
        of_workshop.append(numbers[key])
    return _Calendars(
        unix_times=np.concatenate(unix_times),
        starts=np.cumsum([0, *map(len, unix_times[:-1])]).astype(np.int32),
        of_workshop=np.array(of_workshop, np.int32),
    )


def _unix_times(hours: _Hours, zone: ZoneInfo, first_day: date, days: int) -> Floats:
    if hours.expression is None:
        return _ALWAYS_OPEN
    unix_times = open_unix_times(hours.expression, zone, hours.lat_lon, first_day, days)
    return unix_times if len(unix_times) else np.zeros((1, 2))  # a period of no length


def _what_the_place_changes(hours: _Hours, zone: ZoneInfo, first_day: date, days: int) -> object:
    """Mostly that is only the public holidays, which a whole country shares."""
    if hours.expression is None or hours.lat_lon is None:
        return None
    has_offset = "day" in hours.expression  # as in `PH +3 days`
    if has_offset or SUN_EVENT.search(hours.expression):
        return hours.lat_lon
    # The hours of the day before may run past midnight.
    return open_unix_times("PH", zone, hours.lat_lon, first_day - timedelta(days=1), days + 1).tobytes()
