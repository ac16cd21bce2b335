"""What the tags of a way or a node forbid a vehicle."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from tests.audit.conditions import LOCAL_PURPOSES, Trip, Value, possible_values, ranked_keys
from tests.audit.measures import amount
from tests.audit.road_map import Tags

_MAIN_ROADS = ("motorway", "trunk", "primary", "secondary", "tertiary")
PUBLIC_ROADS = {
    *_MAIN_ROADS,
    *(f"{road}_link" for road in _MAIN_ROADS),
    *("unclassified", "residential", "living_street", "road"),
}
_DEFAULT_ACCESS = {
    **dict.fromkeys((*PUBLIC_ROADS, "service", "services", "rest_area"), "yes"),
    "track": "private",
}
_OPEN_ACCESS = {"yes", "designated", "permissive", "official", "public", "discouraged", "unknown"}
_PASSABLE_BARRIERS = {
    *("no", "entrance", "toll_booth", "border_control", "checkpoint", "cattle_grid", "kerb"),
    *("height_restrictor", "arch", "sally_port"),
    *("gate", "lift_gate", "swing_gate", "sliding_gate", "bump_gate", "sliding_beam"),
}
# Each key's kind of breach, and the vehicle's field that it limits.
_LIMITS = {
    **dict.fromkeys(("maxheight", "maxheight:physical"), ("height", "height_m")),
    **dict.fromkeys(("maxwidth", "maxwidth:physical"), ("width", "width_m")),
    **dict.fromkeys(("maxweight", "maxweightrating"), ("weight", "weight_t")),
    **dict.fromkeys(("maxgcweight", "maxgcweightrating"), ("weight", "weight_t")),
    "maxlength": ("length", "length_m"),
    "maxaxleload": ("axle load", "axle_load_t"),
}
_ROUNDING = 1e-6


class Passage(IntEnum):
    OPEN = 0
    UNREADABLE = 1  # a limit whose figure makes no sense, which proves nothing
    LOCAL = 2  # for trips that start or end there
    PRIVATE = 3  # the same, but only with the owner's leave
    CLOSED = 4


class Sign(NamedTuple):
    kind: str
    passage: Passage
    tag: str


def signs_on_way(tags: Tags, trip: Trip, *, forward: bool) -> list[Sign]:
    default = Value(_DEFAULT_ACCESS.get(tags["highway"], "no"), f"highway={tags['highway']}")
    return [
        *_one_way(tags, trip, forward),
        *_access("access", tags, trip, forward, default),
        *_limits(tags, trip, forward),
    ]


def signs_on_node(tags: Tags, trip: Trip, *, forward: bool) -> list[Sign]:
    signs = list(_limits(tags, trip, forward))
    if barrier := tags.get("barrier"):
        default = Value("yes" if barrier in _PASSABLE_BARRIERS else "no", f"barrier={barrier}")
        signs += _access("barrier", tags, trip, forward, default)
        if tags.get("locked") == "yes":
            signs.append(Sign("barrier", Passage.PRIVATE, "locked=yes"))
    return signs


def worst_passage(signs: list[Sign]) -> Passage:
    return max((sign.passage for sign in signs), default=Passage.OPEN)


def is_roundabout(tags: Tags) -> bool:
    return tags.get("junction") in ("roundabout", "circular")


def is_one_way(tags: Tags) -> bool:
    return tags.get("oneway", _implied_one_way(tags)) in ("yes", "true", "1", "-1", "reverse")


def _implied_one_way(tags: Tags) -> str:
    return "yes" if is_roundabout(tags) or tags["highway"] in ("motorway", "motorway_link") else "no"


def _one_way(tags: Tags, trip: Trip, forward: bool) -> Iterator[Sign]:
    keys = ["oneway", *(f"oneway:{mode}" for mode in trip.vehicle.modes)]
    against = ("-1", "reverse", "reversible") if forward else ("yes", "true", "1", "reversible")
    for value in possible_values(tags, keys, trip, Value(_implied_one_way(tags), "one-way by its kind")):
        if value.text in against:
            yield Sign("one-way", Passage.CLOSED, value.tag)


def _access(kind: str, tags: Tags, trip: Trip, forward: bool, default: Value) -> Iterator[Sign]:
    direction = "forward" if forward else "backward"
    keys = [key for mode in ("access", *trip.vehicle.modes) for key in (mode, f"{mode}:{direction}")]

    def worst(trip: Trip) -> Sign:
        values = possible_values(tags, keys, trip, default)
        return max(Sign(kind, _passage(value.text), value.tag) for value in values)

    sign = worst(trip)
    if sign.passage > Passage.LOCAL and worst(trip._replace(is_local=True)).passage <= Passage.LOCAL:
        sign = sign._replace(passage=Passage.LOCAL)
    if sign.passage:
        yield sign
    if trip.vehicle.hazmat:
        for value in possible_values(tags, ["hazmat", f"hazmat:{direction}"], trip, Value("yes", "")):
            if passage := _passage(value.text):
                yield Sign("dangerous goods", passage, value.tag)


def _passage(access: str) -> Passage:
    """Of a list such as `agricultural;delivery`, the entry that suits a truck best."""
    words = set(re.split(r"\s*[;,]\s*", access))
    if words & _OPEN_ACCESS:
        return Passage.OPEN
    if words & {*LOCAL_PURPOSES, "local"}:
        return Passage.LOCAL
    return Passage.PRIVATE if words & {"private", "permit", "residents"} else Passage.CLOSED


def _limits(tags: Tags, trip: Trip, forward: bool) -> Iterator[Sign]:
    """Each key is a sign of its own, so an exemption from one leaves the others standing."""
    written = [key for key in tags if key.startswith("max") and not key.startswith("maxspeed")]
    for key in _LIMITS:
        if any(each.startswith(key) for each in written) and (sign := _limit(key, tags, trip, forward)):
            if sign.passage is Passage.CLOSED and _exempts_local_trips(key, tags, trip, forward):
                sign = sign._replace(passage=Passage.LOCAL)
            yield sign


def _limit(key: str, tags: Tags, trip: Trip, forward: bool) -> Sign | None:
    kind, field = _LIMITS[key]
    keys = list(ranked_keys(key, trip.vehicle, forward=forward))
    if trip.is_local:
        keys += [f"{key}:{purpose}" for purpose in ("destination", "delivery")]
    signs = []
    for value in possible_values(tags, keys, trip, Value("none", "")):
        limit = amount(value.text, is_weight=field.endswith("_t"))
        if limit is None:
            signs.append(Sign(kind, Passage.UNREADABLE, value.tag))
        elif getattr(trip.vehicle, field) > limit + _ROUNDING:
            signs.append(Sign(kind, Passage.CLOSED, value.tag))
    return max(signs, default=None)


def _exempts_local_trips(key: str, tags: Tags, trip: Trip, forward: bool) -> bool:
    if _limit(key, tags, trip._replace(is_local=True), forward) is None:
        return True
    # `maxweight=5` with `hgv:conditional=destination @ (weight > 5)` is one sign, mapped twice.
    same_sign = rf"(destination|delivery) ?@ ?\(?(max)?weight\w* ?> ?{re.escape(tags.get(key, '?'))}(?![\d.])"
    conditions = [tags.get(f"{mode}:conditional", "") for mode in ("access", *trip.vehicle.modes)]
    return _LIMITS[key][0] == "weight" and any(re.search(same_sign, each) for each in conditions)
