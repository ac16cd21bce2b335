"""Who may pass along a way or through a node, by the hierarchy of the wiki's Key:access."""

import math
from collections.abc import Iterator, Mapping
from enum import IntEnum
from typing import NamedTuple

from limphome.site.osm import values

Tags = Mapping[str, str]


class Access(IntEnum):
    """From the most open to the least."""

    YES = 0
    DESTINATION = 1
    NO = 2


class AccessLimits(NamedTuple):
    hgv: Access = Access.YES
    height_m: float = math.inf
    weight_t: float = math.inf

    def stricter(self, other: "AccessLimits") -> "AccessLimits":
        return AccessLimits(
            hgv=max(self.hgv, other.hgv),
            height_m=min(self.height_m, other.height_m),
            weight_t=min(self.weight_t, other.weight_t),
        )


# Most specific first. Mappers use `motorcar` for every vehicle with two tracks.
MOTOR_MODES = ("motorcar", "motor_vehicle", "vehicle", "access")
TRUCK_MODES = ("hgv", *MOTOR_MODES)
_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public"), Access.YES),
    **dict.fromkeys(("destination", "delivery", "customers", "local", "discouraged"), Access.DESTINATION),
    **dict.fromkeys(("no", "private", "permit", "agricultural", "forestry", "military"), Access.NO),
    **dict.fromkeys(("emergency", "psv", "bus", "residents"), Access.NO),
}
_SOLID_BARRIERS = {
    "block",
    "bollard",
    "bus_trap",
    "chain",
    "cycle_barrier",
    "debris",
    "ditch",
    "fence",
    "full-height_turnstile",
    "guard_rail",
    "jersey_barrier",
    "kissing_gate",
    "log",
    "motorcycle_barrier",
    "planter",
    "rope",
    "stile",
    "sump_buster",
    "turnstile",
    "wall",
}
_HEIGHT_KEYS = ("maxheight", "maxheight:hgv", "maxheight:physical")
_WIDTH_KEYS = ("maxwidth", "maxwidth:physical")
_WEIGHT_KEYS = ("maxweight:hgv", "maxweightrating:hgv", "maxweight", "maxweightrating")  # most specific first
_TRUCK_WIDTH_M = 2.5
_VAN_WEIGHT_T = 3.5  # a heavy goods vehicle is one above this


def way_limits(tags: Tags, direction: str) -> AccessLimits | None:
    """None where neither the truck nor a tow truck may go. `direction` is `forward` or `backward`."""
    return _limits(tags, direction_suffix=f":{direction}", default=Access.YES)


def node_limits(tags: Tags) -> AccessLimits | None:
    """None for a barrier that stays shut. A gate is open unless its tags say otherwise."""
    shut = tags.get("barrier") in _SOLID_BARRIERS or tags.get("locked") == "yes"
    return _limits(tags, direction_suffix="", default=Access.NO if shut else Access.YES)


def _limits(tags: Tags, *, direction_suffix: str, default: Access) -> AccessLimits | None:
    suffixes = (direction_suffix, "")

    def values_of(keys: tuple[str, ...]) -> Iterator[str]:
        """In the order of the keys, each with the value for this direction before the one for both."""
        return (tags[key + suffix] for key in keys for suffix in suffixes if key + suffix in tags)

    hgv = _first_access(values_of(TRUCK_MODES), default)
    if hgv == Access.NO and _first_access(values_of(MOTOR_MODES), default) == Access.NO:
        return None
    readable_weights_t = filter(None, map(values.weight_t, values_of(_WEIGHT_KEYS)))
    limits = AccessLimits(
        hgv=hgv,
        height_m=_smallest_size_m(values_of(_HEIGHT_KEYS)),
        weight_t=next(readable_weights_t, math.inf),
    )
    limits = _with_conditions(limits, tags, direction_suffix)
    too_narrow = _smallest_size_m(values_of(_WIDTH_KEYS)) < _TRUCK_WIDTH_M
    if too_narrow or limits.weight_t <= _VAN_WEIGHT_T:
        return limits._replace(hgv=Access.NO)
    return limits


def _smallest_size_m(texts: Iterator[str]) -> float:
    readable_sizes_m = filter(None, map(values.size_m, texts))
    return min(readable_sizes_m, default=math.inf)


def _first_access(texts: Iterator[str], default: Access) -> Access:
    for text in texts:
        known = [_ACCESS[part] for part in map(str.strip, text.split(";")) if part in _ACCESS]
        if known:
            return min(known)  # `agricultural;delivery` lets both in
    return default


def _with_conditions(limits: AccessLimits, tags: Tags, direction_suffix: str) -> AccessLimits:
    """A site's limits do not change with the time, so a road that is shut at some hours is always avoided."""
    for key, text in tags.items():
        if not key.endswith(":conditional"):
            continue
        base_key = key.removesuffix(":conditional").removesuffix(direction_suffix)
        for value, condition in values.conditions(text):
            lifts_weight_limit = base_key.startswith("maxweight") and value == "none"
            access = _ACCESS.get(value, Access.YES)
            if lifts_weight_limit and condition in ("destination", "delivery"):
                limits = limits._replace(hgv=max(limits.hgv, Access.DESTINATION), weight_t=math.inf)
            elif base_key in TRUCK_MODES and access != Access.YES:
                limits = limits.stricter(_conditional_ban(access, condition))
    return limits


def _conditional_ban(access: Access, condition: str) -> AccessLimits:
    above_t = values.weight_above_t(condition)
    if above_t and access == Access.NO:
        return AccessLimits(weight_t=above_t)
    return AccessLimits(hgv=Access.DESTINATION)
