"""Headings that name the times of a day, in a table with a column for each hour."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

_DAY_MIN = 24 * 60
_FEWEST_COLUMNS = 6
_HEADING = re.compile(
    r"(?P<label>(?:h|hr|hour|std|stunde|vol|volume|count)[ _]?)?"
    r"(?P<start>{clock})(?: ?(?:[-–]|to|bis) ?(?P<end>{clock}))?(?: ?(?P<unit>h|uhr))?".format(
        clock=r"\d\d?(?:[:.h]?\d\d(?::00)?)?(?: ?[ap]m?)?"
    )
)
_CLOCK = re.compile(r"(?P<hour>\d\d??)(?:[:.h]?(?P<minute>\d\d)(?::00)?)? ?(?P<half>[ap])?m?")
# `12:00-1:00 AM`, once a database has made a name such as `_12_00_1_00_am` of it.
_AS_IDENTIFIER = re.compile(r"_?(\d\d?)[_: ](\d\d)[_ ](\d\d?)[_: ](\d\d)[_ ]?([ap]m)?")


class HourColumns(NamedTuple):
    clocks: dict[int, str]  # by position, such as `07:00`
    passes_midnight: bool


def hour_columns(headings: Sequence[str]) -> HourColumns | None:
    """None unless enough headings are times at even steps of an hour or less."""
    matches = {position: _HEADING.fullmatch(_plain(heading)) for position, heading in enumerate(headings)}
    minutes = {
        position: minute
        for position, match in matches.items()
        if match and (minute := _start_minute(match)) is not None
    }
    in_order = list(minutes.values())
    steps_min = {later - earlier for earlier, later in pairwise(sorted(in_order))}
    if len(minutes) < _FEWEST_COLUMNS or not 0 < min(steps_min) <= 60:
        return None
    # Bare numbers may be lanes or classes of vehicle, unless they fill a day.
    if len(minutes) < 24 and all(re.fullmatch(r"\d\d?", headings[position]) for position in minutes):
        return None
    last = max(minutes)
    last_match = matches[last]
    if minutes[last] == 0 and last_match and not last_match["end"]:
        minutes[last] = _DAY_MIN  # the times are ends, and this one is that of the day
    # Headings that were sorted as text go back more than once.
    steps_back = sum(later < earlier for earlier, later in pairwise(minutes.values()))
    clocks = {position: f"{minute // 60:02}:{minute % 60:02}" for position, minute in minutes.items()}
    return HourColumns(clocks=clocks, passes_midnight=steps_back == 1)


def span_start(text: str) -> str:
    """`07:00` for `7:00-8:00 AM`. Anything but a span is returned as it is."""
    match = _HEADING.fullmatch(_plain(text))
    minute = _start_minute(match) if match and match["end"] else None
    return text if minute is None else f"{minute // 60:02}:{minute % 60:02}"


def _plain(heading: str) -> str:
    text = " ".join(heading[:50].lower().replace(".m.", "m").split())
    return _AS_IDENTIFIER.sub(r"\1:\2-\3:\4\5", text)


def _start_minute(heading: re.Match[str]) -> int | None:
    start = _minute(heading["start"])
    if start is None or heading["end"] is None:
        return start
    end = _minute(heading["end"])
    if end is None:
        return None
    # In `11:00-12:00PM` only the end says which half of the day it is in.
    takes_half_from_end = heading["end"][-1].isalpha() and not heading["start"][-1].isalpha()
    length_min = (end - start) % (_DAY_MIN // 2 if takes_half_from_end else _DAY_MIN)
    return (end - length_min) % _DAY_MIN if 0 < length_min <= 60 else None


def _minute(text: str) -> int | None:
    clock = _CLOCK.fullmatch(text)
    if clock is None:
        return None
    hour = int(clock["hour"])
    minute = int(clock["minute"] or 0)
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    return 60 * hour + minute if minute < 60 and 60 * hour + minute <= _DAY_MIN else None
