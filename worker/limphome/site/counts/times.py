"""Dates and times as road authorities and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIMESTAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{8}|(?P<first>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?"
    r"(?P<middle>\d\d?|[a-z]{3,9})[-/., ] ?(?P<last>\d{4}|\d\d?))"
    r"[t, ]+(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r" ?(?P<am_pm>[ap])?(?:\.?m\.?)? ?(?P<offset>z|utc|[+-]\d\d(?::?\d\d)?)?"
)
_SPREADSHEET_DATE = re.compile(r"(?P<days>[3-6]\d{4}(?:[.,]\d+)?)(?: (?P<clock>.+))?")
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_HOUR_RANGE = re.compile(r"(?<= )(\d\d?(?::\d\d)?) ?(?:-|–|to) ?\d\d?(?::\d\d)?$")


class Timestamp(NamedTuple):
    time: datetime  # aware only where the file gives an offset
    hour_written: int  # 24 stays 24
    minute_written: int


def clock_text(text: str) -> str:
    """A separate time column may give a span, `07:00-08:00`, which is known by its start."""
    return _HOUR_RANGE.sub(r"\1", f" {text}").strip()


def day_comes_first(texts: Iterable[str]) -> bool | None:
    """None when the dates can be read both ways."""
    ambiguous = False
    for text in texts:
        match = _TIMESTAMP.fullmatch(_normalised(text))
        if match and match["first"] and len(match["first"]) <= 2 and match["middle"].isdecimal():
            if int(match["first"]) > 12 or match["mark"] == ".":
                return True
            if int(match["middle"]) > 12:
                return False
            ambiguous = True
    return None if ambiguous else True


def parse_timestamp(text: str, day_first: bool) -> Timestamp:
    """Raises ValueError."""
    match = _TIMESTAMP.fullmatch(_normalised(text))
    if match is None:
        raise ValueError(text)
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    max_hour = 12 if match["am_pm"] else 24
    if hour > max_hour or minute > 59 or second > 59:
        raise ValueError(text)
    if match["am_pm"]:
        hour = hour % 12 + (12 if match["am_pm"] == "p" else 0)
    midnight = _date(match, day_first).replace(tzinfo=_offset(match["offset"]))
    if not 1950 <= midnight.year <= 2200:
        raise ValueError(text)
    time = midnight + timedelta(hours=hour, minutes=minute + round(second / 60))
    return Timestamp(time=time, hour_written=hour, minute_written=minute)


def _normalised(text: str) -> str:
    text = " ".join(text.lower().split())
    match = _SPREADSHEET_DATE.fullmatch(text)
    if match is None:
        return text
    days = float(match["days"].replace(",", "."))
    time = _SPREADSHEET_DAY_ZERO + timedelta(minutes=round(days * 24 * 60))
    clock = match["clock"] or f"{time:%H:%M}"
    return f"{time:%Y-%m-%d} {clock}"


def _date(match: re.Match[str], day_first: bool) -> datetime:
    if match["first"] is None:
        digits = match["date"]
        return datetime(year=int(digits[:4]), month=int(digits[4:6]), day=int(digits[6:]))
    first, middle, last = match.group("first", "middle", "last")
    if first.isdecimal() and len(first) == 4:
        year, month, day = first, middle, last
    elif first.isalpha() or not (day_first or middle.isalpha()):
        month, day, year = first, middle, last
    else:
        day, month, year = first, middle, last
    return datetime(
        year=int(year) if len(year) == 4 else datetime.strptime(year, "%y").year,
        month=_MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month),
        day=int(day),
    )


def _offset(text: str | None) -> timezone | None:
    if text is None:
        return None
    if text in ("z", "utc"):
        return UTC
    digits = text[1:].replace(":", "")
    shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-shift if text[0] == "-" else shift)
