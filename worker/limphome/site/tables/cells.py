"""The value of one cell, as people and spreadsheets write it. What cannot be read raises ValueError."""

import math
import re
import string
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

BLANKS = frozenset({"", "null", "none", "na", "n/a", "-", "–", "\\n"})
DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0", "1,0", "x", "on", "ja", "oui", "sim", "si"), True),
    **dict.fromkeys(("wahr", "vrai", "sant", "waar", "vero", "verdadero", "verdadeiro", "prawda"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0", "0,0", "off", "nein", "nej", "non", "não"), False),
    **dict.fromkeys(("falsch", "faux", "falskt", "onwaar", "falso", "fałsz"), False),
}
_ESCAPED_STARTS = ("'=", "'+", "'-", "'@", "''", "'\t", "'\r")  # the apostrophe marks a cell as text
_PLAIN_ID_BYTES = f"{string.ascii_letters}{string.digits}-_".encode()
_WHOLE_AS_DECIMAL = re.compile(r"(-?\d+)(?:\.0+|,00?)")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED_NUMBER = re.compile(
    r"(?P<whole>[+-]?[1-9]\d{0,2}(?P<separator>[ '’.,])\d{3}(?:(?P=separator)\d{3})*)"
    r"(?:(?!(?P=separator))[.,](?P<fraction>\d+))?"
)
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(?P<mark>[.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d+(?P<mark>[.,])\d+")
_MAX_LIKELY_VEHICLES = 10_000
# A spreadsheet may put its day zero in front of a time.
_CLOCK = re.compile(
    r"(?:(?:1899|1900|1970)-\d\d-\d\d[ t])?"
    r"(?P<hour>\d\d?)(?:[:h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?)? ?(?P<am_pm>[ap]m)?"
)
_DAY_SETS = {"weekday": "mo-fr", "workday": "mo-fr", "weekend": "sa-su", "all": "mo-su", "daily": "mo-su"}


class ExactNumber(str):
    """A cell that a workbook holds as a number. Its point is a decimal point, whatever the texts use."""

    __slots__ = ()


def clean(cell: str) -> str:
    """Without padding, invisible marks, or the wrapping that keeps a spreadsheet from changing a text."""
    if isinstance(cell, ExactNumber):
        return cell
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.strip("\ufeff\u200b\u200e\u200f").strip())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:].lstrip() if text.startswith(_ESCAPED_STARTS) else text


def is_plain_id(text: str) -> bool:
    """Whether it has only ASCII letters, digits, `-` and `_`, and so needs no cleaning."""
    return text.isascii() and not text.encode().translate(None, _PLAIN_ID_BYTES)


def canonical_id(cell: str) -> str:
    """`1.0` is `1`. Leading zeros and inner spaces are part of an id."""
    if is_plain_id(cell):
        return cell  # the fast path, which nearly every id takes
    text = clean(cell)
    whole = _WHOLE_AS_DECIMAL.fullmatch(text)
    return whole[1] if whole else text


def parse_flag(text: str) -> bool:
    if (flag := _FLAGS.get(text.casefold())) is None:
        raise ValueError("must be true or false")
    return flag


def parse_words(text: str) -> frozenset[str]:
    """A list such as `engine; brakes`."""
    words = (" ".join(part.split()) for part in re.split("[,;|]", text.casefold()))
    return frozenset(word for word in words if word)


def parse_clock(text: str) -> float:
    """Hours after midnight, from `07:00`, `7:00:00`, `7 PM` or `24:00`."""
    error = ValueError("must be a time of day as HH:MM, such as 07:30")
    match = _CLOCK.fullmatch(" ".join(text.lower().replace(".m.", "m").split()))
    if match is None or not (match["minute"] or match["am_pm"]):
        raise error
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = int(match["second"] or 0)
    if match["am_pm"]:
        if not 1 <= hour <= 12:
            raise error
        hour = hour % 12 + (12 if match["am_pm"] == "pm" else 0)
    hours = hour + minute / 60 + second / 3600
    if minute >= 60 or second >= 60 or hours > 24:
        raise error
    return hours


def parse_days(text: str) -> frozenset[int]:
    """Days of the week, with Monday as 0, from `Mo-Fr`, `Sat, Sun` or `weekend`."""
    with_plain_dashes = re.sub(r" ?(?:[-–]| to ) ?", "-", text.lower())
    days: set[int] = set()
    for part in re.findall(r"[^\s,;|/+&]+", with_plain_dashes):
        day_range = _DAY_SETS.get(part.removesuffix("s"), part)
        names = day_range.split("-", 1)
        first = _day(names[0])
        last = _day(names[-1])
        day_count = (last - first) % 7 + 1  # a range may run over the end of the week
        days.update((first + step) % 7 for step in range(day_count))
    return frozenset(days or [_day(text)])


def _day(name: str) -> int:
    for day, full_name in enumerate(DAY_NAMES):
        if len(name) >= 2 and full_name.startswith(name.rstrip(".")):
            return day
    raise ValueError("must be days such as Mo-Fr, Sa,Su, weekday or weekend")


@dataclass(frozen=True)
class NumberStyle:
    """How one file writes numbers. That settles whether `1,400` and `1.400` are 1.4 or 1400."""

    decimal_marks: frozenset[str] = frozenset()  # as its other numbers show them
    delimiter: str = ","

    @classmethod
    def of(cls, cells: Iterable[str], delimiter: str) -> "NumberStyle":
        marks = frozenset(
            decimal["mark"]
            for cell in (cell.strip() for cell in cells if not isinstance(cell, ExactNumber))
            if (decimal := _DECIMAL.fullmatch(cell)) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell)
        )
        return cls(marks, delimiter)

    def point_is_decimal(self, *, vehicles: bool) -> bool:
        return "." in self.decimal_marks or (self.delimiter == "," and not vehicles)

    def parse(self, text: str, *, vehicles: bool = False) -> float:
        """`vehicles` marks a flow or a capacity, which is far likelier 1400 than 1.400."""
        is_exact = isinstance(text, ExactNumber)
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if not is_exact and (ambiguous := _DECIMAL_OR_THOUSANDS.fullmatch(text)):
            value = self._decimal_or_thousands(text, ambiguous["mark"], vehicles=vehicles)
        elif _PLAIN_NUMBER.fullmatch(text):
            value = float(text.replace(",", "."))
        elif grouped := _GROUPED_NUMBER.fullmatch(text):
            whole = grouped["whole"].replace(grouped["separator"], "")
            value = float(f"{whole}.{grouped['fraction'] or 0}")
        else:
            raise ValueError("must be a number")
        if not math.isfinite(value):
            raise ValueError("must be a finite number")
        return value

    def _decimal_or_thousands(self, text: str, mark: str, *, vehicles: bool) -> float:
        as_decimal = float(text.replace(mark, "."))
        as_thousands = float(text.replace(mark, ""))
        if mark == "." and self.point_is_decimal(vehicles=vehicles):
            return as_decimal
        if mark == "," and "," in self.decimal_marks:
            return as_decimal
        if mark == "," and "." in self.decimal_marks:
            return as_thousands
        if vehicles and as_thousands < _MAX_LIKELY_VEHICLES:
            return as_thousands
        advice = f"write {as_thousands:g}, or {text}0 for the decimal"
        raise ValueError(f"could be {as_decimal:g} or {as_thousands:g}: {advice}")
