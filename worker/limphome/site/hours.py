"""Opening hours, in OpenStreetMap's `opening_hours` syntax and the site's time zone."""

import re
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.site import Site
from limphome.site.tables.cells import DAY_NAMES

MAX_CHARS = 1_000
_NEEDS_PLACE = re.compile("PH|sunrise|sunset|dawn|dusk")
_LONG_DAY = re.compile(rf"\b(?:{'|'.join(f'{name}|{name[:3]}' for name in DAY_NAMES)})\b", re.IGNORECASE)
_HOURS_RANGE = re.compile(r"(\d\d?):\d\d ?- ?(\d\d?):(\d\d)")
# A fixed span, since a site must compile the same on any day.
_FIRST_DAY, _LAST_DAY = datetime(2025, 1, 1), datetime(2045, 1, 1)

Place = tuple[float, float] | None


def open_intervals(site: Site, workshop_index: int, start: datetime, days: int) -> Floats:
    """Rows of [open, close) in real hours after `start`, merged, and within 0 to 24 × `days`."""
    workshop, zone = site.workshops[workshop_index], site.settings.zone
    if workshop.opening_hours is None:
        return np.array([[0.0, 24.0 * days]])
    start = start if start.tzinfo else start.replace(tzinfo=zone)
    place = site.node_lat_lon(workshop.node) if _NEEDS_PLACE.search(workshop.opening_hours) else None
    seconds = _open_seconds(workshop.opening_hours, zone, place, start.astimezone(zone).date(), days + 2)
    hours = np.clip((seconds - start.timestamp()) / 3600, 0.0, 24.0 * days)
    found: Floats = hours[hours[:, 1] > hours[:, 0]]
    return found


def checked_hours(text: str) -> str:
    """The expression with a word processor's dashes and line breaks undone. Raises ValueError."""
    from opening_hours import validate

    rules = (rule.strip(" ;") for rule in re.sub("[‐‑–—−]", "-", text).splitlines())
    expression = " ".join("; ".join(filter(None, rules)).split())
    expression = _LONG_DAY.sub(lambda day: day[0][:2].title(), expression)
    # The library takes a bare comment, such as "ring us", for always open.
    if len(expression) > MAX_CHARS or expression.startswith('"') or not validate(expression):
        raise ValueError("must be in OpenStreetMap's syntax, such as Mo-Fr 08:00-17:00; Sa 09:00-13:00")
    return expression


@lru_cache(1024)
def ever_opens(expression: str) -> bool:
    if "PH" in expression and not re.search(r"PH\s+(off|closed)", expression):
        return True  # only the workshop's country can tell
    spans = _calendar(expression, None, None).intervals(_FIRST_DAY, _LAST_DAY)
    return any(_is_open(state) for _, _, state, _ in spans)


def is_cut_at_midnight(expression: str) -> bool:
    """Whether hours that run past midnight are lost, because a later rule replaces the whole next day."""
    ranges = [tuple(map(int, found)) for found in _HOURS_RANGE.findall(expression)]
    ends_at_midnight = any(hour % 24 == minute == 0 for _, hour, minute in ranges)
    if ends_at_midnight or not any(not opens <= closes <= 24 for opens, closes, _ in ranges):
        return False
    spans = _calendar(expression, None, None).intervals(_FIRST_DAY, _FIRST_DAY + timedelta(8, hours=12))
    return any(_is_open(state) and closes and closes.time() == time() for _, closes, state, _ in spans)


@lru_cache(1024)
def _calendar(expression: str, zone: ZoneInfo | None, place: Place) -> Any:
    from opening_hours import OpeningHours

    return OpeningHours(expression, timezone=zone if place else None, coords=place, auto_timezone=False)


def _is_open(state: object) -> bool:
    """`unknown`, as in "by appointment", counts as shut: a truck cannot rely on it."""
    return str(state) == "open"


@lru_cache(16_384)
def _open_seconds(expression: str, zone: ZoneInfo, place: Place, first_day: date, days: int) -> Floats:
    """Rows of [open, close) as Unix times."""
    begin = datetime.combine(first_day, time())
    merged: list[list[float]] = []
    end = begin + timedelta(days)
    for opens, closes, state, _ in _calendar(expression, zone, place).intervals(begin, end):
        if _is_open(state):
            span = [_instant(opens, zone), _instant(closes or end, zone)]
            if merged and span[0] <= merged[-1][1]:
                merged[-1][1] = span[1]
            else:
                merged.append(span)
    return np.array(merged).reshape(-1, 2)


def _instant(wall: datetime, zone: ZoneInfo) -> float:
    """A time that the clocks repeat is its first passing; one that they skip is the moment of the jump."""
    wall = wall.replace(tzinfo=zone, fold=0)
    while wall.astimezone(UTC).astimezone(zone).time() != wall.time():
        wall += timedelta(minutes=1)
    return wall.timestamp()
