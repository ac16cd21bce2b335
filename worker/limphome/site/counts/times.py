"""Dates and times as road authorities and spreadsheets write them."""

import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta, timezone
from enum import Enum, auto
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIMESTAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<date>\d{8}|\d{6}|(?P<first>\d{1,4}|[a-z]{3,9})(?P<mark>[-/. ]) ?"
    r"(?P<middle>\d\d?|[a-z]{3,9})[-/., ] ?(?P<last>\d{4}|\d\d?))"
    r"[t, ]+(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,]\d+)?)?)?"
    r" ?(?P<am_pm>[ap])?(?:\.?m\.?)? ?(?P<offset>z|utc|[+-]\d\d(?::?\d\d)?)?"
)
_SPREADSHEET_DATE = re.compile(r"(?P<days>[3-6]\d{4}(?:[.,]\d+)?)(?: (?P<clock>.+))?")
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 30)
_MIDNIGHT = re.compile(r"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$", re.IGNORECASE)
_HOUR_RANGE = re.compile(r"(?<= )(\d\d?(?::\d\d)?) ?(?:-|–|to) ?\d\d?(?::\d\d)?$")


class DateOrder(Enum):
    DAY_FIRST = auto()
    MONTH_FIRST = auto()
    YEAR_FIRST = auto()


class Timestamp(NamedTuple):
    time: datetime  # aware only where the file gives an offset
    hour_written: int  # 24 stays 24
    minute_written: int


def clock_text(text: str) -> str:
    """A separate time column may give a span, `07:00-08:00`, which is known by its start."""
    return _HOUR_RANGE.sub(r"\1", f" {text}").strip()


def date_text(text: str) -> str:
    """A separate date column may give each date with its midnight."""
    return _MIDNIGHT.sub("", text)


def is_timestamp(text: str) -> bool:
    return _TIMESTAMP.fullmatch(_normalised(text)) is not None


def is_date(text: str) -> bool:
    return is_timestamp(f"{date_text(text)} 00:00")


def date_orders(texts: Iterable[str]) -> list[DateOrder]:
    """The orders that the dates may be in. There are several if the dates can be read in several ways."""
    matches = filter(None, (_TIMESTAMP.fullmatch(_normalised(text)) for text in texts))
    dates = list({match["date"]: match for match in matches}.values())
    if any(match["first"] is None for match in dates):
        return _orders_of_bare_digits(dates)
    numeric = [each for each in dates if len(each["first"]) <= 2 and each["middle"].isdecimal()]
    if _best_orders(numeric) == [DateOrder.YEAR_FIRST]:
        return [DateOrder.YEAR_FIRST]
    for match in numeric:
        if int(match["first"]) > 12 or match["mark"] == ".":
            return [DateOrder.DAY_FIRST]
        if int(match["middle"]) > 12:
            return [DateOrder.MONTH_FIRST]
    return [DateOrder.DAY_FIRST, DateOrder.MONTH_FIRST] if numeric else [DateOrder.DAY_FIRST]


def _orders_of_bare_digits(dates: Sequence[re.Match[str]]) -> list[DateOrder]:
    orders = _best_orders(dates)
    readings = {tuple(_date_or_none(match, order) for match in dates) for order in orders}
    return orders[:1] if len(readings) == 1 else orders


def _best_orders(dates: Sequence[re.Match[str]]) -> list[DateOrder]:
    """Those that make real dates of the most, and then the most days that follow each other."""

    def fit(order: DateOrder) -> tuple[int, int]:
        days = {day for match in dates if (day := _date_or_none(match, order))}
        return len(days), sum(day + timedelta(days=1) in days for day in days)

    fits = {order: fit(order) for order in DateOrder}
    return [order for order in DateOrder if fits[order] == max(fits.values())]


def parse_timestamp(text: str, order: DateOrder) -> Timestamp:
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
    midnight = _date(match, order).replace(tzinfo=_offset(match["offset"]))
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


def _date_or_none(match: re.Match[str], order: DateOrder) -> datetime | None:
    try:
        return _date(match, order)
    except ValueError:
        return None


def _date(match: re.Match[str], order: DateOrder) -> datetime:
    first, middle, last = _date_parts(match, order)
    is_all_digits = first.isdecimal() and middle.isdecimal()
    if first.isdecimal() and (len(first) == 4 or (order is DateOrder.YEAR_FIRST and len(last) <= 2)):
        year, month, day = first, middle, last
    elif first.isalpha() or (is_all_digits and order is DateOrder.MONTH_FIRST):
        month, day, year = first, middle, last
    elif is_all_digits and order is DateOrder.YEAR_FIRST:
        raise ValueError(match["date"])
    else:
        day, month, year = first, middle, last
    date = datetime(
        year=int(year) if len(year) == 4 else datetime.strptime(year, "%y").year,
        month=_MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month),
        day=int(day),
    )
    if not 1950 <= date.year <= 2200:
        raise ValueError(match["date"])
    return date


def _date_parts(match: re.Match[str], order: DateOrder) -> tuple[str, str, str]:
    if match["first"]:
        return match["first"], match["middle"], match["last"]
    digits = match["date"]
    # No month is 19 or 20, so eight digits show where their year is.
    if len(digits) == 8 and not digits[4:].startswith(("19", "20")):
        return digits[:4], digits[4:6], digits[6:]
    return digits[:2], digits[2:4], digits[4:]


def _offset(text: str | None) -> timezone | None:
    if text is None:
        return None
    if text in ("z", "utc"):
        return UTC
    digits = text[1:].replace(":", "")
    shift = timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    return timezone(-shift if text[0] == "-" else shift)
