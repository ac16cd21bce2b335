"""The clauses of a `*:conditional` tag, such as `none @ (delivery AND Mo-Fr 06:00-11:00)`."""

import re
from typing import NamedTuple

from limphome.site.limit_hours import is_readable
from limphome.site.limits import Limit, LimitKind
from limphome.site.osm import values

_LOCAL_PURPOSES = {"destination", "delivery", "customer", "customers", "loading", "local"}
_OTHER_USERS = {
    *("agricultural", "forestry", "private", "permit", "permit_holder", "residents", "disabled", "emergency"),
    *("psv", "bus", "taxi", "military", "police", "doctor", "hov", "electric", "service", "maintenance"),
}
_KIND_BY_WORD = {
    "height": LimitKind.HEIGHT,
    "width": LimitKind.WIDTH,
    "length": LimitKind.LENGTH,
    "weight": LimitKind.WEIGHT,
    "axleload": LimitKind.AXLE_LOAD,
}
_COMPARISON = re.compile(rf"(?:max)?(?:gc)?({'|'.join(_KIND_BY_WORD)})(?:rating)?\s*([<>]=?)\s*(.+)")
_OUTSIDE_BRACKETS = re.compile(r"(?:\([^)]*\)?|[^;(])+")
_JUST_UNDER = 0.001


class Condition(NamedTuple):
    """All of its parts must be met."""

    hours: str = ""
    is_local: bool = False  # the trip starts or ends there
    exceeding: Limit | None = None  # the truck is above this size, or has dangerous goods
    within: Limit | None = None  # it is at most this size
    is_for_others: bool = False  # such as buses or farmers
    is_unclear: bool = False  # it has a part that cannot be judged, such as `wet`


class Clause(NamedTuple):
    value: str
    condition: Condition


def clauses(text: str) -> list[Clause]:
    """Empty if the text has no `@`."""
    pairs: list[list[str]] = []
    earlier_values = ""
    for piece in _OUTSIDE_BRACKETS.findall(text):
        value, at, condition = piece.partition("@")
        if at:
            pairs.append([earlier_values + value, condition])
            earlier_values = ""
        elif pairs:  # the brackets round `Mo 07:00-09:00; Sa` are often forgotten
            pairs[-1][1] += f";{piece}"
        else:
            earlier_values += f"{piece};"
    return [Clause(value.strip().lower(), _condition(condition)) for value, condition in pairs]


def _condition(text: str) -> Condition:
    condition = Condition()
    for part in re.split(r"\s+and\s+", re.sub(r"[()]", " ", text), flags=re.IGNORECASE):
        condition = _with_part(condition, " ".join(part.split()).strip(";"))
    return condition


def _with_part(condition: Condition, part: str) -> Condition:
    words = set(re.split(r"\s*[;,]\s*", part.lower()))
    if words <= _OTHER_USERS:
        return condition._replace(is_for_others=True)
    if words <= _LOCAL_PURPOSES | _OTHER_USERS:
        return condition._replace(is_local=True)
    if part.lower().startswith("hazmat") and not condition.exceeding:
        return condition._replace(exceeding=Limit(LimitKind.HAZMAT))
    if comparison := _COMPARISON.fullmatch(part.lower()):
        return _with_comparison(condition, *comparison.groups())
    if part and not condition.hours and is_readable(part):
        return condition._replace(hours=part)
    return condition._replace(is_unclear=True)


def _with_comparison(condition: Condition, word: str, sign: str, text: str) -> Condition:
    kind = _KIND_BY_WORD[word]
    size = values.size_of(kind, text)
    is_above = sign.startswith(">")
    if size is None or (condition.exceeding if is_above else condition.within):
        return condition._replace(is_unclear=True)
    limit = Limit(kind, most=size - _JUST_UNDER if sign in (">=", "<") else size)
    return condition._replace(exceeding=limit) if is_above else condition._replace(within=limit)
