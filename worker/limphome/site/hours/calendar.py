"""When an expression of opening hours is open."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.site import Site, Workshop

SUN_EVENT = re.compile("sunrise|sunset|dawn|dusk")
_COMMENT = re.compile(r'(?P<state>(?:open|closed|off|unknown) ?)?"[^"]*"(?P<is_label> ?:)?', re.IGNORECASE)
_NEEDS_COORDINATES = re.compile(f"PH|{SUN_EVENT.pattern}")  # PH is a public holiday
_TIME_RANGE = re.compile(r"(\d\d?):\d\d ?- ?(\d\d?):(\d\d)")
# Checks look at fixed dates and not at today, since a site must compile the same on any day.
_CHECK_START = datetime(2025, 1, 1)
_CHECK_END = datetime(2045, 1, 1)
_WEEK_AND_A_NIGHT = timedelta(days=8, hours=12)
# Calendars have whole local days, so that the alarms of one day share a cached result.
EXTRA_DAYS = 2  # they cover the hours before an alarm, and a change of the clocks

LatLon = tuple[float, float]


def open_intervals(site: Site, workshop_index: int, start: datetime, days: int) -> Floats:
    """Rows of [open, close) in real hours after `start`, merged, and within 0 to 24 × `days`."""
    workshop = site.workshops[workshop_index]
    horizon_h = 24.0 * days
    if workshop.opening_hours is None:
        return np.array([[0.0, horizon_h]])
    zone = site.settings.zone
    start = local_start(start, zone)
    lat_lon = place_if_needed(site, workshop)
    unix_times = open_unix_times(workshop.opening_hours, zone, lat_lon, start.date(), days + EXTRA_DAYS)
    hours = np.clip((unix_times - start.timestamp()) / 3600, 0.0, horizon_h)
    not_empty: Floats = hours[hours[:, 1] > hours[:, 0]]
    return not_empty


def local_start(start: datetime, zone: ZoneInfo) -> datetime:
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def place_if_needed(site: Site, workshop: Workshop) -> LatLon | None:
    is_needed = _NEEDS_COORDINATES.search(workshop.opening_hours or "")
    return site.node_lat_lon(workshop.node) if is_needed else None


@lru_cache(1024)
def ever_opens(expression: str) -> bool:
    if "PH" in expression and not re.search(r"PH\s+(off|closed)", expression):
        return True  # it may open on holidays, and those depend on the workshop's country
    intervals = _calendar(expression, zone=None, lat_lon=None).intervals(_CHECK_START, _CHECK_END)
    return any(_is_open(state) for _, _, state, _ in intervals)


def is_cut_at_midnight(expression: str) -> bool:
    """Whether hours that run past midnight are lost, because a later rule replaces the whole next day."""
    runs_past_midnight = False
    for numbers in _TIME_RANGE.findall(expression):
        open_hour, close_hour, close_minute = map(int, numbers)
        if close_hour % 24 == 0 and close_minute == 0:
            return False  # closing at midnight is meant
        if close_hour < open_hour or close_hour > 24:
            runs_past_midnight = True
    if not runs_past_midnight:
        return False
    calendar = _calendar(expression, zone=None, lat_lon=None)
    intervals = calendar.intervals(_CHECK_START, _CHECK_START + _WEEK_AND_A_NIGHT)
    return any(_is_open(state) and closes and closes.time() == time.min for _, closes, state, _ in intervals)


def open_spans(
    expression: str,
    begin: datetime,
    end: datetime,
    zone: ZoneInfo | None,
    lat_lon: LatLon | None,
    *,
    holidays: bool = True,
) -> list[tuple[datetime, datetime]]:
    """By the local clock, with spans that touch merged into one."""
    spans: list[tuple[datetime, datetime]] = []
    for opens, closes, state, _ in _calendar(expression, zone, lat_lon, holidays).intervals(begin, end):
        if _is_open(state):
            opens = opens.replace(tzinfo=None)
            if spans and spans[-1][1] >= opens:
                opens, _ = spans.pop()
            spans.append((opens, (closes or end).replace(tzinfo=None)))
    return spans


def with_stated_comments(expression: str) -> str:
    """A rule with a comment and no state is specified as `unknown`, but the library takes it for open."""
    return _COMMENT.sub(
        lambda comment: comment[0] if comment["state"] or comment["is_label"] else f" unknown {comment[0]}",
        expression,
    )


@lru_cache(1024)
def _calendar(expression: str, zone: ZoneInfo | None, lat_lon: LatLon | None, holidays: bool = True) -> Any:
    from opening_hours import OpeningHours

    stated = " ".join(with_stated_comments(expression).split())
    # The zone that is given wins, but without `auto_timezone` the library ignores the place's own sun.
    return OpeningHours(
        stated, timezone=zone if lat_lon else None, coords=lat_lon, auto_country=holidays, auto_timezone=True
    )


def _is_open(state: object) -> bool:
    """`unknown`, as in "by appointment", counts as shut: a truck cannot rely on it."""
    return str(state) == "open"


@lru_cache(16_384)
def open_unix_times(
    expression: str, zone: ZoneInfo, lat_lon: LatLon | None, first_day: date, days: int
) -> Floats:
    """Rows of [open, close), with intervals that touch merged into one."""
    begin = datetime.combine(first_day, time.min)
    end = begin + timedelta(days=days)
    opens_s: list[float] = []
    closes_s: list[float] = []
    for opens, closes in open_spans(expression, begin, end, zone, lat_lon):
        open_s = _unix_time(opens, zone)
        close_s = _unix_time(closes, zone)
        if closes_s and open_s <= closes_s[-1]:
            closes_s[-1] = close_s
        else:
            opens_s.append(open_s)
            closes_s.append(close_s)
    return np.column_stack((opens_s, closes_s))


def _unix_time(local_time: datetime, zone: ZoneInfo) -> float:
    """A time that the clocks repeat counts the first time. One that they skip counts when they jump."""
    local_time = local_time.replace(tzinfo=zone, fold=0)
    while _is_skipped(local_time):
        local_time += timedelta(minutes=1)
    return local_time.timestamp()


def _is_skipped(local_time: datetime) -> bool:
    round_trip = local_time.astimezone(UTC).astimezone(local_time.tzinfo)
    return round_trip.time() != local_time.time()
