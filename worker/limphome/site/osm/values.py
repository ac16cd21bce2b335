"""Numbers in OpenStreetMap tags. Each parser gives None for what it cannot read, and never raises.

Of several values (`70|100` by lane, `2;3`) the lowest counts, as a truck keeps to the slow lane.
"""

import re
from collections.abc import Mapping

_NUMBER = r"(\d+(?:\.\d+)?)"
_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048}
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.90718474, "lt": 1.0160469, "lbs": 0.00045359237}
_FEET_AND_INCHES = re.compile(rf"""(\d+) ?(?:['′’]|ft) ?(?:{_NUMBER} ?(?:["″”]|''|in)?)?""")
_SPEED_ZONE = re.compile(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?(\d+)")
_MPH_COUNTRIES = {"gb", "uk", "us"}
_WALKING_KMH = 6
_URBAN_KMH = 50


def speed_kmh(text: str) -> float | None:
    """`none`, `signals` and a country's implicit limit, such as `CH:rural`, give no number."""
    return _lowest([_speed(part) for part in _parts(text)], least=3, most=200)


def size_m(text: str) -> float | None:
    return _lowest([_size(part) for part in _parts(text)], least=0.5, most=15)


def weight_t(text: str) -> float | None:
    return _lowest([_quantity(part, _TONNES) for part in _parts(text)], least=0.5, most=500)


def lane_count(text: str) -> int | None:
    count = _lowest([_quantity(part, {"": 1.0}) for part in _parts(text)], least=1, most=16)
    return None if count is None else int(count)


def conditions(text: str) -> list[tuple[str, str]]:
    """The (value, condition) pairs of a `*:conditional` tag. A `;` in brackets separates nothing."""
    pairs = re.findall(r"([^@;]+)@\s*(\([^)]*\)|[^;]*)", text)
    return [(value.strip(), condition.strip("() ")) for value, condition in pairs]


def weight_above_t(condition: str) -> float | None:
    """The threshold of a condition that depends on weight alone, such as `weight>7.5`."""
    match = re.fullmatch(r"(?:max)?weight(?:rating)?\s*>=?\s*(.+)", condition)
    return weight_t(match[1]) if match else None


def _parts(text: str) -> list[str]:
    without_thousands_commas = re.sub(r"(?<=\d),(?=\d{3}\b)", "", text.lower())  # 10,000 lbs, but 3,5 t
    return [part.strip() for part in re.split(r"[;|]", without_thousands_commas.replace(",", "."))]


def _lowest(values: list[float | None], *, least: float, most: float) -> float | None:
    """Values outside the range are mistakes on the map, and are ignored."""
    return min((value for value in values if value is not None and least <= value <= most), default=None)


def _quantity(text: str, units: Mapping[str, float]) -> float | None:
    match = re.fullmatch(rf"{_NUMBER}\s*([a-z/]*)", text)
    if match is None:
        return None
    number, unit = match.groups()
    return float(number) * units[unit] if unit in units else None


def _speed(text: str) -> float | None:
    if text.endswith(("walk", ":living_street")):
        return _WALKING_KMH
    if text.endswith(":urban"):
        return _URBAN_KMH
    if zone := _SPEED_ZONE.fullmatch(text):
        country, number = zone.groups()
        unit = "mph" if country in _MPH_COUNTRIES else "km/h"
        return int(number) * _KMH[unit]
    return _quantity(text, _KMH)


def _size(text: str) -> float | None:
    if match := _FEET_AND_INCHES.fullmatch(text):
        feet, inches = match.groups()
        return (int(feet) + float(inches or 0) / 12) * _METRES["ft"]
    return _quantity(text, _METRES)
