"""A span of time as people type it: `8am-5pm`, `08.00-17.00`, `8h30 à 17h` or `8-17 Uhr`."""

import re
from typing import NamedTuple

from limphome.site.problems import quoted

TO = r"(?:-|(?:to|till|until|through|thru|bis|tot|t/m|a|as|au|al|alle|ate)(?![a-z]))"
_SUN_EVENTS = ("sunrise", "sunset", "dawn", "dusk")
_TIME = (
    rf"(?:{'|'.join(_SUN_EVENTS)}|(?:12 ?)?(?:noon|midnight)|"
    r"\d\d?(?:[:.h]?\d\d(?::00)?)?(?!\d)(?: ?(?:[ap]\.?m\.?|uhr|uur|hrs|h)(?![a-z])|[ap](?![a-z0-9]))?)"
)
SPAN = rf"(?P<opens>{_TIME}) ?{TO} ?(?P<closes>{_TIME})"
_CLOCK = re.compile(r"(?P<hour>\d\d??)(?:[:.h]?(?P<minute>\d\d)(?::00)?)?(?!\d) ?(?P<half>[ap])?[a-z.]*")
_NOON_MIN = 12 * 60
_DAY_MIN = 24 * 60
_EARLIEST_LIKELY_OPENING_MIN = 5 * 60


class _Time(NamedTuple):
    minute: int
    names_half: bool  # it says am or pm
    could_be_pm: bool  # it is written as on a clock of 12 hours, and does not say


def osm_span(opens_text: str, closes_text: str) -> str:
    """Such as `08:00-17:00`. Raises ValueError if it could be in either half of the day."""
    if opens_text in _SUN_EVENTS or closes_text in _SUN_EVENTS:
        return f"{_beside_the_sun(opens_text, opens=True)}-{_beside_the_sun(closes_text, opens=False)}"
    opens = _time(opens_text)
    closes = _time(closes_text)
    opens_min, closes_min = opens.minute, closes.minute
    if closes.names_half and opens.could_be_pm:
        opens_min = _opening_before(closes_min or _DAY_MIN, opens_min)
    elif opens.names_half and closes.could_be_pm:
        closes_min = (opens_min + ((closes_min - opens_min) % _NOON_MIN or _NOON_MIN)) % _DAY_MIN
    elif not opens.names_half and closes.could_be_pm and _looks_like_12_hours(opens_min, closes_min):
        span = quoted(f"{opens_text}-{closes_text}")
        raise ValueError(f"has {span}, which could be morning or afternoon: add am and pm, or write 17:00")
    return f"{clock(opens_min % _DAY_MIN)}-{clock(closes_min or _DAY_MIN)}"


def clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _looks_like_12_hours(opens_min: int, closes_min: int) -> bool:
    return closes_min <= opens_min < _NOON_MIN + 60 or 60 <= opens_min < _EARLIEST_LIKELY_OPENING_MIN


def _opening_before(closes_min: int, opens_min: int) -> int:
    """`1-5pm` opens in the afternoon, and `8-5pm` and `7-7pm` in the morning."""
    in_the_morning = opens_min % _NOON_MIN
    in_the_afternoon = in_the_morning + _NOON_MIN
    if in_the_afternoon >= closes_min:
        return in_the_morning if in_the_morning < closes_min else in_the_afternoon
    if in_the_morning >= _EARLIEST_LIKELY_OPENING_MIN:  # as in 7-9pm
        raise ValueError("has a time that could be morning or evening: give both ends am or pm")
    return in_the_afternoon


def _beside_the_sun(text: str, *, opens: bool) -> str:
    if text in _SUN_EVENTS:
        return text
    time = _time(text)
    if time.could_be_pm and not opens:
        raise ValueError(f"has {quoted(text)}, which could be morning or afternoon: add am or pm")
    return clock(time.minute if opens else time.minute or _DAY_MIN)


def _time(text: str) -> _Time:
    if text.endswith(("noon", "midnight")):
        return _Time(minute=_NOON_MIN if text.endswith("noon") else 0, names_half=True, could_be_pm=False)
    match = _CLOCK.fullmatch(text)
    hour = int(match["hour"]) if match else 0
    minute = int(match["minute"] or 0) if match else 0
    if match is None or minute > 59 or 60 * hour + minute > _DAY_MIN or (match["half"] == "a" and hour > 12):
        raise ValueError(f"has {quoted(text)}, which is no time of day")
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    could_be_pm = not match["half"] and 1 <= hour <= 12 and not text.startswith("0")
    return _Time(minute=60 * hour + minute, names_half=bool(match["half"]), could_be_pm=could_be_pm)
