"""When a limit that depends on the time holds. Where that cannot be told, it does."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.limits import Limit

DAYS_KNOWN = 9
_MAX_CHARS = 1_000
_NEEDS_COORDINATES = re.compile("PH|sunrise|sunset|dawn|dusk")
_CANNOT_BE_TOLD = re.compile(r'SH|unknown|"|\|\|')  # school holidays, a comment or a fallback
_SHUTS = re.compile(r"\b(off|closed)\b")

LatLon = tuple[float, float]


def is_readable(expression: str) -> bool:
    from opening_hours import validate

    return len(expression) <= _MAX_CHARS and not _CANNOT_BE_TOLD.search(expression) and validate(expression)


@lru_cache(16_384)
def holding_times(limit: Limit, zone: ZoneInfo, lat_lon: LatLon | None, first_day: date) -> Floats:
    """Rows of [from, until) in seconds since 1970, from `first_day` on. After `DAYS_KNOWN` it holds."""
    begin = datetime.combine(first_day, time.min)
    end = begin + timedelta(days=DAYS_KNOWN)

    def periods_of(expression: str) -> list[tuple[datetime, datetime]] | None:
        needs_place = bool(_NEEDS_COORDINATES.search(expression))
        if needs_place and lat_lon is None:
            return None
        calendar = _calendar(expression, zone, lat_lon) if needs_place else _calendar(expression, None, None)
        return [
            (start.replace(tzinfo=None), (stop or end).replace(tzinfo=None))
            for start, stop, state, _ in calendar.intervals(begin, end)
            if str(state) == "open"
        ]

    holding: list[tuple[datetime, datetime]] = []
    for part in _separate_rules(limit.when):
        periods = periods_of(part) if part else None
        holding += [(begin, end)] if periods is None else periods
    lifted = (periods_of(limit.unless) if limit.unless else None) or []

    edges = sorted({begin, end, *(edge for period in (*holding, *lifted) for edge in period)})
    holds = [_covers(holding, edge) and not _covers(lifted, edge) for edge in edges[:-1]]
    edges_s = np.array([*(edge.replace(tzinfo=zone).timestamp() for edge in edges), np.inf])
    changes = np.diff([False, *holds, True, False])
    periods_s: Floats = edges_s[changes].reshape(-1, 2)
    return periods_s


def _separate_rules(expression: str) -> list[str]:
    """In one expression, `; Sa` would end Friday's night at midnight. A sign means both."""
    return [expression] if _SHUTS.search(expression) or not expression else _readable_parts(expression)


def _readable_parts(expression: str) -> list[str]:
    parts = [part.strip() for part in expression.split(";") if part.strip()]
    return parts if all(map(is_readable, parts)) else [expression]


def _covers(periods: list[tuple[datetime, datetime]], moment: datetime) -> bool:
    return any(start <= moment < stop for start, stop in periods)


@lru_cache(4096)
def _calendar(expression: str, zone: ZoneInfo | None, lat_lon: LatLon | None) -> Any:
    from opening_hours import OpeningHours

    return OpeningHours(expression, timezone=zone, coords=lat_lon, auto_timezone=False)
