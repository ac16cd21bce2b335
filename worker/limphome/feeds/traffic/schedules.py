"""When an event is in force, and how a recurring schedule becomes plain periods."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from datetime import datetime, time, timedelta, timezone, tzinfo
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from limphome.feeds.traffic.skipping import invalid
from limphome.messages.road_event import Period

HORIZON_DAYS = 7
MAX_WINDOWS = 2_000
_DAY_S = 86_400

_Span = tuple[float, float]


class Hours(NamedTuple):
    """On the clock, in seconds after midnight. An end that is not after the start is on the next day."""

    start_s: float
    end_s: float
    zone: str | float  # a name, or a fixed UTC offset in seconds


class Window(NamedTuple):
    period: Period
    hours: tuple[Hours, ...] = ()  # none: all of the period
    weekdays: tuple[int, ...] = tuple(range(7))  # on which the hours start. Monday is 0
    months: tuple[int, ...] = tuple(range(1, 13))


class Schedule(NamedTuple):
    overall: Period
    windows: tuple[Window, ...] = ()  # none: all of the overall period
    exceptions: tuple[Window, ...] = ()

    def periods(self, now_s: float) -> tuple[Period, ...]:
        """Recurring hours cover whole days around `now_s`, so the result changes only once a day."""
        today_s = now_s // _DAY_S * _DAY_S
        horizon = (today_s - _DAY_S, today_s + (HORIZON_DAYS + 1) * _DAY_S)
        spans = _spans_of(self.windows, horizon) if self.windows else [(-inf, inf)]
        spans = _within(spans, self.overall.span_s)
        if any(window.hours for window in self.exceptions):
            spans = _within(spans, horizon)
        spans = _without(spans, _spans_of(self.exceptions, horizon))
        return tuple(
            Period(start_s=None if start_s == -inf else start_s, end_s=None if end_s == inf else end_s)
            for start_s, end_s in spans
        )


def checked_schedule(schedule: Schedule) -> Schedule:
    windows = schedule.windows + schedule.exceptions
    count = sum(len(window.hours) or 1 for window in windows)
    if count > MAX_WINDOWS:
        raise invalid("the schedule", f"has more than {MAX_WINDOWS:,} parts", count)
    start_s, end_s = schedule.overall.span_s
    if end_s < start_s:
        raise invalid("the end", "is before the start", f"{start_s - end_s:g} s earlier")
    return schedule


def read_hours(start: str, end: str, zone: str | float) -> Hours:
    """From texts such as `22:00` or `06:00:00+02:00`. `zone` is for those with no offset."""
    start_s, start_offset_s = _clock_time(start)
    end_s, end_offset_s = _clock_time(end)
    if start_offset_s is None:
        return Hours(start_s, end_s, zone)
    if end_offset_s is not None:
        end_s = (end_s + start_offset_s - end_offset_s) % _DAY_S
    return Hours(start_s, end_s, zone=start_offset_s)


def _clock_time(text: str) -> tuple[float, float | None]:
    try:
        clock = time.fromisoformat("00" + text[2:] if text.startswith("24:00") else text)
    except ValueError:
        raise invalid("a time of day", "must be such as 22:00", text) from None
    offset = clock.utcoffset()
    seconds = clock.hour * 3600 + clock.minute * 60 + clock.second
    return seconds, None if offset is None else offset.total_seconds()


def _within(spans: Iterable[_Span], bounds: _Span) -> list[_Span]:
    cut = ((max(start_s, bounds[0]), min(end_s, bounds[1])) for start_s, end_s in spans)
    return [(start_s, end_s) for start_s, end_s in cut if start_s < end_s]


def _without(spans: list[_Span], gaps: list[_Span]) -> list[_Span]:
    """Both are in order and apart."""
    left: list[_Span] = []
    for start_s, end_s in spans:
        index = bisect_right(gaps, start_s, key=lambda gap: gap[1])
        while index < len(gaps) and gaps[index][0] < end_s:
            left.append((start_s, gaps[index][0]))
            start_s = gaps[index][1]
            index += 1
        left.append((start_s, end_s))
    return [(start_s, end_s) for start_s, end_s in left if start_s < end_s]


def _spans_of(windows: Iterable[Window], horizon: _Span) -> list[_Span]:
    """In order, with those that touch joined."""
    spans: list[_Span] = []
    for window in windows:
        recurring = _recurring_spans(window, horizon) if window.hours else [(-inf, inf)]
        spans += _within(recurring, window.period.span_s)
    joined: list[_Span] = []
    for start_s, end_s in sorted(spans):
        if joined and start_s <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], end_s))
        else:
            joined.append((start_s, end_s))
    return joined


def _recurring_spans(window: Window, horizon: _Span) -> Iterator[_Span]:
    for hours in window.hours:
        end_s = hours.end_s if hours.end_s > hours.start_s else hours.end_s + _DAY_S
        local_start = datetime.fromtimestamp(horizon[0] - _DAY_S, _zone(hours.zone))
        midnight = local_start.replace(hour=0, minute=0, second=0)
        while midnight.timestamp() < horizon[1]:
            if midnight.weekday() in window.weekdays and midnight.month in window.months:
                # Adding to a local time follows the clock, also across a change to summer time.
                yield (
                    (midnight + timedelta(seconds=hours.start_s)).timestamp(),
                    (midnight + timedelta(seconds=end_s)).timestamp(),
                )
            midnight += timedelta(days=1)


def _zone(zone: str | float) -> tzinfo:
    return ZoneInfo(zone) if isinstance(zone, str) else timezone(timedelta(seconds=zone))
