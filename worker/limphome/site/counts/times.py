"""Dates and times as road authorities and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta, timezone
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{8}|(?P<a>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?"
    r"(?P<b>\d\d?|[a-z]{3,9})[-/., ] ?(?P<c>\d{4}|\d\d?))"
    r"[t, ]+(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r" ?(?P<half>[ap])?(?:\.?m\.?)? ?(?P<offset>z|utc|[+-]\d\d(?::?\d\d)?)?"
)
_SERIAL = re.compile(r"(?P<days>[3-6]\d{4}(?:[.,]\d+)?)(?: (?P<clock>.+))?")
_SERIAL_ZERO = datetime(1899, 12, 30)
_HOUR_RANGE = re.compile(r"(?<= )(\d\d?(?::\d\d)?) ?(?:-|–|to) ?\d\d?(?::\d\d)?$")


class Stamp(NamedTuple):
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
        match = _STAMP.fullmatch(_plain(text))
        if match and match["a"] and len(match["a"]) <= 2 and match["b"].isdecimal():
            if int(match["a"]) > 12 or match["mark"] == ".":
                return True
            if int(match["b"]) > 12:
                return False
            ambiguous = True
    return None if ambiguous else True


def parse_stamp(text: str, day_first: bool) -> Stamp:
    """Raises ValueError."""
    match = _STAMP.fullmatch(_plain(text))
    if match is None:
        raise ValueError(text)
    hour, minute, second = (int(match[part] or 0) for part in ("hour", "minute", "second"))
    if hour > (12 if match["half"] else 24) or minute > 59 or second > 59:
        raise ValueError(text)
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    midnight = datetime(*_date(match, day_first), tzinfo=_offset(match["offset"]))
    if not 1950 <= midnight.year <= 2200:
        raise ValueError(text)
    return Stamp(midnight + timedelta(hours=hour, minutes=minute + round(second / 60)), hour, minute)


def _plain(text: str) -> str:
    text = " ".join(text.lower().split())
    if serial := _SERIAL.fullmatch(text):  # a spreadsheet's day number
        time = _SERIAL_ZERO + timedelta(minutes=round(float(serial["days"].replace(",", ".")) * 24 * 60))
        return f"{time:%Y-%m-%d} {serial['clock'] or f'{time:%H:%M}'}"
    return text


def _date(match: re.Match[str], day_first: bool) -> tuple[int, int, int]:
    if match["a"] is None:
        digits = match["date"]
        return int(digits[:4]), int(digits[4:6]), int(digits[6:])
    a, b, c = match["a"], match["b"], match["c"]
    if a.isdecimal() and len(a) == 4:
        year, month, day = a, b, c
    elif a.isalpha() or not (day_first or b.isalpha()):
        month, day, year = a, b, c
    else:
        day, month, year = a, b, c
    number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
    return int(year) if len(year) == 4 else datetime.strptime(year, "%y").year, number, int(day)


def _offset(text: str | None) -> timezone | None:
    if text is None:
        return None
    if text in ("z", "utc"):
        return UTC
    digits = text[1:].replace(":", "")
    shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-shift if text[0] == "-" else shift)
