"""Which of a tag's many forms holds: by class of vehicle, by direction and under `:conditional`.

A narrower class overrules a wider one. Within a class a direction overrules, and then a condition that is
met, the last one first. A condition that cannot be judged leaves both values possible.
"""

import operator
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from opening_hours import OpeningHours, validate

from tests.audit.measures import amount
from tests.audit.road_map import Tags
from tests.audit.vehicles import Vehicle

LOCAL_PURPOSES = {"destination", "delivery", "customers", "customer", "loading"}
_OTHER_PEOPLE = {"agricultural", "forestry", "private", "permit", "emergency", "psv", "bus", "disabled"}
_CLAUSE = re.compile(r"([^@;]+)@((?:\([^)]*\)|[^;])+)")
_COMPARISON = re.compile(r"(?:max)?(?:gc)?(weight|height|length|width|axleload)(?:rating)? ?([<>]=?|=) ?(.+)")
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq}


class Trip(NamedTuple):
    vehicle: Vehicle
    time: datetime | None  # local, or None if it could be any time
    is_local: bool = False  # it starts or ends on these roads


class Value(NamedTuple):
    text: str
    tag: str  # as `key=value`, to quote in a finding


def possible_values(tags: Tags, keys: Sequence[str], trip: Trip, default: Value) -> list[Value]:
    """`keys` are in rising order of rank."""
    possible = [default]
    for key in keys:
        if key in tags:
            possible = [Value(tags[key].strip(), f"{key}={tags[key]}")]
        conditional = tags.get(f"{key}:conditional", "")
        for text, condition in _CLAUSE.findall(conditional):
            value = Value(text.strip(), f"{key}:conditional={conditional}")
            holds = _holds(condition, trip)
            if holds is None:
                possible = [*possible, value]
            elif holds:
                possible = [value]
    return possible


def ranked_keys(key: str, vehicle: Vehicle, *, forward: bool) -> Iterator[str]:
    for by_class in (key, *(f"{key}:{mode}" for mode in vehicle.modes)):
        yield by_class
        yield f"{by_class}:{'forward' if forward else 'backward'}"


def _holds(condition: str, trip: Trip) -> bool | None:
    parts = re.split(r"\s+and\s+", condition, flags=re.IGNORECASE)
    verdicts = [_part_holds(part.strip("() "), trip) for part in parts]
    if False in verdicts:
        return False
    return None if None in verdicts else True


def _part_holds(part: str, trip: Trip) -> bool | None:
    words = set(re.split(r"\s*[;,]\s*", part.lower()))
    if words <= LOCAL_PURPOSES | _OTHER_PEOPLE:
        return trip.is_local and bool(words & LOCAL_PURPOSES)
    if part == "hazmat":
        return trip.vehicle.hazmat
    if comparison := _COMPARISON.fullmatch(part):
        return _compares(trip.vehicle, *comparison.groups())
    calendar = _calendar(part)
    if calendar is None or trip.time is None:
        return None
    return calendar.is_open(trip.time)


def _compares(vehicle: Vehicle, measure: str, sign: str, text: str) -> bool | None:
    field = {"weight": "weight_t", "axleload": "axle_load_t"}.get(measure, f"{measure}_m")
    threshold = amount(text, is_weight=field.endswith("_t"))
    return None if threshold is None else _OPERATORS[sign](getattr(vehicle, field), threshold)


@cache
def _calendar(text: str) -> OpeningHours | None:
    return OpeningHours(text) if validate(text) else None
