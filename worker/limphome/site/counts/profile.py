"""From a series of counts to the mean flow in each hour of a weekday and of a weekend day."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby, pairwise
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

from limphome.messages.errors import LimphomeError

WEEKDAYS = "Mo-Fr"
WEEKEND = "Sa,Su"
_HOUR = timedelta(hours=1)
_MAX_CONFLICT_SHARE = 0.05
_RUN_OF_STEPS = 6  # so many equal steps in a row are an interval, not gaps


class Count(NamedTuple):
    row: int
    time: datetime
    vehicles: float | None  # None: the counter gave nothing


class CountSeries(NamedTuple):
    name: str
    counts: Sequence[Count]
    timed_at_end: bool  # a count's time is the end of its interval, and not the start
    per_hour: bool  # the values are rates already, not totals


@dataclass(frozen=True)
class DailyFlows:
    flows_vph: dict[str, dict[int, float]]  # by days, then by hour; an hour that was never counted is absent
    interval: timedelta
    used_count: int
    missing_count: int
    repeated_count: int


def daily_profile(series: CountSeries, zone: ZoneInfo) -> DailyFlows:
    interval = _interval(series)
    by_time = _by_time(series)
    to_vph = 1.0 if series.per_hour else _HOUR / interval
    to_middle = -interval / 2 if series.timed_at_end else interval / 2
    # Flows in veh/h, by days and hour, and then by the minute within the hour.
    slots: dict[tuple[str, int], dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
    for time, vehicles in by_time.items():
        middle = time + to_middle
        if middle.tzinfo:
            middle = middle.astimezone(zone)
        days = WEEKDAYS if middle.weekday() < 5 else WEEKEND
        slots[days, middle.hour][middle.minute].append(vehicles * to_vph)
    flows_vph: dict[str, dict[int, float]] = defaultdict(dict)
    for (days, hour), parts in sorted(slots.items()):
        # Each part of the hour weighs the same, however many of its counts are missing.
        flows_vph[days][hour] = fmean(map(fmean, parts.values()))
    missing = sum(count.vehicles is None for count in series.counts)
    repeated = len(series.counts) - missing - len(by_time)
    return DailyFlows(
        flows_vph=dict(flows_vph),
        interval=interval,
        used_count=len(by_time),
        missing_count=missing,
        repeated_count=repeated,
    )


def _interval(series: CountSeries) -> timedelta:
    """The commonest step between rows, counting those whose value is missing."""
    if len({count.time.tzinfo is None for count in series.counts}) > 1:
        raise LimphomeError(f"{series.name}: some times have a UTC offset and some have none. Use one form.")
    times = sorted({count.time for count in series.counts})
    steps = [later - earlier for earlier, later in pairwise(times)]
    if not steps:
        raise LimphomeError(f"{series.name} needs counts at two times or more, to tell how long each lasted.")
    step_counts = Counter(steps)
    interval = max(sorted(step_counts), key=step_counts.__getitem__)  # the shortest wins a tie
    if _HOUR % interval:
        raise LimphomeError(
            f"{series.name}: the counts are {interval / timedelta(minutes=1):g} minutes apart. "
            "A daily profile needs counts by the hour, or by an even part of it."
        )
    for step, run in groupby(steps):
        if step != interval and step <= _HOUR and len(list(run)) >= _RUN_OF_STEPS:
            raise LimphomeError(
                f"{series.name} mixes counts of {interval.seconds // 60} and {step.seconds // 60} minutes. "
                "Keep one kind."
            )
    return interval


def _by_time(series: CountSeries) -> dict[datetime, float]:
    """A repeated time counts once. Where its values differ, as when the clocks go back, take their mean."""
    rows: dict[datetime, dict[float, int]] = defaultdict(dict)  # the first row with each time and value
    for count in series.counts:
        if count.vehicles is not None:
            rows[count.time].setdefault(count.vehicles, count.row)
    if not rows:
        raise LimphomeError(f"{series.name}: every count is missing.")
    conflicts = [list(values.values()) for values in rows.values() if len(values) > 1]
    if len(conflicts) > max(1, _MAX_CONFLICT_SHARE * len(rows)):
        raise LimphomeError(
            f"{series.name}, rows {conflicts[0][0]} and {conflicts[0][1]}: two counts for one time, as at "
            f"{len(conflicts) - 1} other times. If the file has several stations or directions, pick one "
            "with --where COLUMN=VALUE. If it has a row for each lane or vehicle class, add those up first."
        )
    return {time: fmean(values) for time, values in rows.items()}
