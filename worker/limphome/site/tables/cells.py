"""The value of one cell, as people and spreadsheets write it. What cannot be read raises ValueError."""

import math
import re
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
_WHOLE_AS_DECIMAL = re.compile(r"(-?\d+)(?:\.0+|,00?)")
_PLAIN_NUMBER = re.compile(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED_NUMBER = re.compile(r"([+-]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d+([.,])\d+")
# A spreadsheet may put its day zero in front of a time.
_CLOCK = re.compile(
    r"(?:(?:1899|1900|1970)-\d\d-\d\d[ t])?(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:\.0+)?)?)? ?([ap]m)?"
)
_DAY_SETS = {"weekday": "mo-fr", "workday": "mo-fr", "weekend": "sa-su", "all": "mo-su", "daily": "mo-su"}


def clean(cell: str) -> str:
    """Without padding, invisible marks, or the wrapping that keeps a spreadsheet from changing a text."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.strip("\ufeff\u200b\u200e\u200f").strip())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:].lstrip() if text.startswith(("'=", "'+", "'-", "'@", "''", "'\t", "'\r")) else text


def canonical_id(cell: str) -> str:
    """`1.0` is `1`. Leading zeros and inner spaces are part of an id."""
    if cell.isascii() and cell.replace("-", "").replace("_", "").isalnum():
        return cell
    text = clean(cell)
    whole = _WHOLE_AS_DECIMAL.fullmatch(text)
    return whole[1] if whole else text


def parse_flag(text: str) -> bool:
    if (flag := _FLAGS.get(text.casefold())) is None:
        raise ValueError("must be true or false")
    return flag


def parse_words(text: str) -> frozenset[str]:
    """A list such as `engine; brakes`."""
    return frozenset(filter(None, (" ".join(word.split()) for word in re.split("[,;|]", text.casefold()))))


def parse_clock(text: str) -> float:
    """Hours after midnight, from `07:00`, `7:00:00`, `7 PM` or `24:00`."""
    parts = _CLOCK.fullmatch(" ".join(text.lower().replace(".m.", "m").split()))
    if parts and (parts[2] or parts[4]):
        hour, minute, second = (int(part or 0) for part in parts.groups()[:3])
        fits = minute < 60 and second < 60 and (not parts[4] or 1 <= hour <= 12)
        if parts[4]:
            hour = hour % 12 + 12 * (parts[4] == "pm")
        if fits and (hours := hour + minute / 60 + second / 3600) <= 24:
            return hours
    raise ValueError("must be a time of day as HH:MM, such as 07:30")


def parse_days(text: str) -> frozenset[int]:
    """Days of the week, with Monday as 0, from `Mo-Fr`, `Sat, Sun` or `weekend`."""
    days: set[int] = set()
    for part in re.findall(r"[^\s,;|/+&]+", re.sub(r" ?(?:[-–]| to ) ?", "-", text.lower())):
        ends = [_day(name) for name in _DAY_SETS.get(part.removesuffix("s"), part).split("-", 1)]
        days.update((ends[0] + step) % 7 for step in range((ends[-1] - ends[0]) % 7 + 1))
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
            decimal[1]
            for cell in map(str.strip, cells)
            if (decimal := _DECIMAL.fullmatch(cell)) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell)
        )
        return cls(marks, delimiter)

    def point_is_decimal(self, *, vehicles: bool) -> bool:
        return "." in self.decimal_marks or (self.delimiter == "," and not vehicles)

    def parse(self, text: str, *, vehicles: bool = False) -> float:
        """`vehicles` marks a flow or a capacity, which is far likelier 1400 than 1.400."""
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
        if doubtful := _DECIMAL_OR_THOUSANDS.fullmatch(text):
            value = self._doubtful(text, doubtful[1], vehicles)
        elif _PLAIN_NUMBER.fullmatch(text):
            value = float(text.replace(",", "."))
        elif grouped := _GROUPED_NUMBER.fullmatch(text):
            value = float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
        else:
            raise ValueError("must be a number")
        if not math.isfinite(value):
            raise ValueError("must be a finite number")
        return value

    def _doubtful(self, text: str, mark: str, vehicles: bool) -> float:
        decimal, whole = float(text.replace(mark, ".")), float(text.replace(mark, ""))
        if self.point_is_decimal(vehicles=vehicles) if mark == "." else mark in self.decimal_marks:
            return decimal
        if (mark == "," and "." in self.decimal_marks) or (vehicles and whole < 10_000):
            return whole
        raise ValueError(f"could be {decimal:g} or {whole:g}: write {whole:g}, or {text}0 for the decimal")
