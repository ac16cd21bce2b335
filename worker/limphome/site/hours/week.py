"""One week of opening hours, spelt out so that people can see how theirs were read."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from itertools import groupby
from zoneinfo import ZoneInfo

from limphome.site.hours.calendar import SUN_EVENT, LatLon, open_spans
from limphome.site.hours.day_names import OSM_DAYS
from limphome.site.hours.typed_times import clock
from limphome.site.problems import some_of
from limphome.site.site import Site, Workshop

# Checks look at a fixed week and not at this one, since a site must compile the same on any day.
CHECKED_MONDAY = date(2025, 1, 13)
_MAX_IDS_LISTED = 50
_DAY = timedelta(days=1)
_MINUTE = timedelta(minutes=1)
_SAME_EVERY_WEEK = re.compile(
    rf'{"|".join(OSM_DAYS)}|PH|\d\d?:\d\d|24/7|off|closed|open|unknown|"[^"]*"|[-,;+| ]'
)

Day = tuple[tuple[int, int], ...]  # the minutes at which it opens and closes


@lru_cache(4096)
def open_days(
    expression: str,
    monday: date = CHECKED_MONDAY,
    zone: ZoneInfo | None = None,
    lat_lon: LatLon | None = None,
) -> tuple[Day, ...]:
    """As if none of them were a public holiday."""
    begin = datetime.combine(monday, time.min)
    spans = open_spans(expression, begin, begin + 7 * _DAY, zone, lat_lon, holidays=False)
    return tuple(
        tuple(
            (
                (max(opens, midnight) - midnight) // _MINUTE,
                (min(closes, midnight + _DAY) - midnight) // _MINUTE,
            )
            for opens, closes in spans
            if opens < midnight + _DAY and closes > midnight
        )
        for midnight in (begin + day * _DAY for day in range(7))
    )


def week_text(days: tuple[Day, ...]) -> str:
    """Such as `Mo-Fr 08:00-17:00; Sa-Su shut`."""
    parts = []
    for spans, alike in groupby(zip(OSM_DAYS, days, strict=True), key=lambda named: named[1]):
        first, *others = (name for name, _ in alike)
        hours = ",".join(f"{clock(opens)}-{clock(closes)}" for opens, closes in spans)
        parts.append(f"{first}-{others[-1]} {hours or 'shut'}" if others else f"{first} {hours or 'shut'}")
    return "; ".join(parts)


def changes_with_the_date(expression: str) -> bool:
    """Public holidays aside."""
    return bool(_SAME_EVERY_WEEK.sub("", expression))


def workshop_weeks(site: Site, today: date) -> Iterator[str]:
    """A line for each week that some workshops share. Nothing if all are always open."""
    if not any(workshop.opening_hours for workshop in site.workshops):
        return
    monday = today - today.weekday() * _DAY
    ids_by_week = defaultdict(list)
    for workshop in site.workshops:
        ids_by_week[_described_week(site, workshop, monday)].append(workshop.workshop_id)
    for week, workshop_ids in ids_by_week.items():
        yield f"{some_of(workshop_ids, _MAX_IDS_LISTED)}: {week}"


def _described_week(site: Site, workshop: Workshop, monday: date) -> str:
    expression = workshop.opening_hours
    if expression is None:
        return "always open, as no hours are given"
    lat_lon = site.node_lat_lon(workshop.node) if SUN_EVENT.search(expression) else None
    text = week_text(open_days(expression, monday, site.settings.zone, lat_lon))
    if changes_with_the_date(expression):
        text += f" (in the week from {monday})"
    return f"{text}, public holidays aside" if "PH" in expression else text
