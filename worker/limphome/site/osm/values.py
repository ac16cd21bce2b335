"""Numbers in OpenStreetMap tags. Each parser gives None for what it cannot read, and never raises.

Of several values (`70|100` by lane, `2;3`) the lowest counts, as a truck keeps to the slow lane.
"""

import re
from collections.abc import Mapping

from limphome.site.limits import LimitKind

_NUMBER = r"(\d+(?:\.\d+)?)"
_KMH = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_METRES = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres", "metro", "metros", "mts", "м"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet"), 0.3048),
    **dict.fromkeys(("in", "inch", "inches", '"'), 0.0254),
    "cm": 0.01,
    "mm": 0.001,
}
_TONNES = {
    **dict.fromkeys(("", "t", "to", "mt", "tonne", "tonnes", "tonnen", "toneladas", "metrictons", "т"), 1.0),
    # A bare ton may be any of three, and the short one is the least.
    **dict.fromkeys(("st", "ton", "tons", "shortton", "shorttons", "ustons"), 0.90718474),
    **dict.fromkeys(("lt", "longton", "longtons"), 1.0160469),
    **dict.fromkeys(("lb", "lbs", "pound", "pounds"), 0.00045359237),
    **dict.fromkeys(("kg", "kgs"), 0.001),
}
_FEET_AND_INCHES = re.compile(
    rf"""{_NUMBER} ?(?:['′’´`]|ft\.?|feet|foot)[ -]*(?:{_NUMBER} ?(?:["″”]|['′’]{{2}}|in\.?|inch|inches)?)?"""
)
_METRES_AND_CENTIMETRES = re.compile(r"(\d)m(\d\d)")  # 3m50
_SPEED_ZONE = re.compile(r"([a-z]{2})(?:-\w+)?:(?:zone:?)?(\d+)")
_MPH_COUNTRIES = {"gb", "uk", "us"}
_WALKING_KMH = 6
_URBAN_KMH = 50


def speed_kmh(text: str) -> float | None:
    """`none`, `signals` and a country's implicit limit, such as `CH:rural`, give no number."""
    return _lowest([_speed(part) for part in _parts(text)], least=3, most=200)


def size_of(kind: LimitKind, text: str) -> float | None:
    """In tonnes or metres. None also if only some of several values can be read."""
    if kind in (LimitKind.WEIGHT, LimitKind.AXLE_LOAD):
        sizes = [_quantity(part, _TONNES) for part in _parts(text) if part]
        most = 500
    else:
        sizes = [_size(part) for part in _parts(text) if part]
        most = 100 if kind == LimitKind.LENGTH else 30
    size = None if None in sizes else _lowest(sizes, least=0.5, most=most)
    return size and round(size, 4)


def lane_count(text: str) -> int | None:
    count = _lowest([_quantity(part, {"": 1.0}) for part in _parts(text)], least=1, most=16)
    return None if count is None else int(count)


def _parts(text: str) -> list[str]:
    without_thousands_commas = re.sub(r"(?<=\d),(?=\d{3}\b)", "", text.lower())  # 10,000 lbs, but 3,5 t
    return [part.strip() for part in re.split(r"[;|]", without_thousands_commas.replace(",", "."))]


def _lowest(values: list[float | None], *, least: float, most: float) -> float | None:
    """Values outside the range are mistakes on the map, and are ignored."""
    return min((value for value in values if value is not None and least <= value <= most), default=None)


def _quantity(text: str, units: Mapping[str, float]) -> float | None:
    match = re.fullmatch(rf"{_NUMBER}(\D*)", text)
    if match is None:
        return None
    number, unit = match[1], re.sub(r"[\s.]", "", match[2])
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
        return (float(feet) + float(inches or 0) / 12) * _METRES["ft"]
    return _quantity(_METRES_AND_CENTIMETRES.sub(r"\1.\2", text), _METRES)
