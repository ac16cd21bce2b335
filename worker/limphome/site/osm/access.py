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
            max(self.hgv, other.hgv), min(self.height_m, other.height_m), min(self.weight_t, other.weight_t)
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
    *("block", "bollard", "bus_trap", "chain", "cycle_barrier", "debris", "ditch", "fence", "guard_rail"),
    *("full-height_turnstile", "jersey_barrier", "kissing_gate", "log", "motorcycle_barrier", "planter"),
    *("rope", "stile", "sump_buster", "turnstile", "wall"),
}
_TRUCK_WIDTH_M = 2.5
_VAN_WEIGHT_T = 3.5  # a heavy goods vehicle is one above this


def way_limits(tags: Tags, direction: str) -> AccessLimits | None:
    """None where neither the truck nor a tow truck may go. `direction` is `forward` or `backward`."""
    return _limits(tags, (f":{direction}", ""), Access.YES)


def node_limits(tags: Tags) -> AccessLimits | None:
    """None for a barrier that stays shut. A gate is open unless its tags say otherwise."""
    shut = tags.get("barrier") in _SOLID_BARRIERS or tags.get("locked") == "yes"
    return _limits(tags, ("",), Access.NO if shut else Access.YES)


def _limits(tags: Tags, suffixes: tuple[str, ...], default: Access) -> AccessLimits | None:
    def given(*keys: str) -> Iterator[str]:
        return (tags[key + suffix] for key in keys for suffix in suffixes if key + suffix in tags)

    hgv = _first_access(given(*TRUCK_MODES), default)
    if hgv == Access.NO and _first_access(given(*MOTOR_MODES), default) == Access.NO:
        return None
    heights = [values.size_m(text) for text in given("maxheight", "maxheight:hgv", "maxheight:physical")]
    widths = [values.size_m(text) for text in given("maxwidth", "maxwidth:physical")]
    weights = map(
        values.weight_t, given("maxweight:hgv", "maxweightrating:hgv", "maxweight", "maxweightrating")
    )
    limits = AccessLimits(
        hgv, min(filter(None, heights), default=math.inf), next(filter(None, weights), math.inf)
    )
    limits = _with_conditions(limits, tags, suffixes)
    too_narrow = min(filter(None, widths), default=math.inf) < _TRUCK_WIDTH_M
    return limits._replace(hgv=Access.NO) if too_narrow or limits.weight_t <= _VAN_WEIGHT_T else limits


def _first_access(texts: Iterator[str], default: Access) -> Access:
    for text in texts:
        known = [_ACCESS[part] for part in map(str.strip, text.split(";")) if part in _ACCESS]
        if known:
            return min(known)  # `agricultural;delivery` lets both in
    return default


def _with_conditions(limits: AccessLimits, tags: Tags, suffixes: tuple[str, ...]) -> AccessLimits:
    """A site has no clock for its roads, so one that is shut at some hours is avoided at all hours."""
    for key, text in tags.items():
        if not key.endswith(":conditional"):
            continue
        subject = key.removesuffix(":conditional").removesuffix(suffixes[0])
        for value, condition in values.conditions(text):
            if (
                subject.startswith("maxweight")
                and value == "none"
                and condition in ("destination", "delivery")
            ):
                limits = AccessLimits(max(limits.hgv, Access.DESTINATION), limits.height_m)
            elif subject in TRUCK_MODES and _ACCESS.get(value, Access.YES) != Access.YES:
                limits = limits.stricter(_conditional_ban(_ACCESS[value], condition))
    return limits


def _conditional_ban(access: Access, condition: str) -> AccessLimits:
    above_t = values.weight_above_t(condition)
    return (
        AccessLimits(weight_t=above_t)
        if above_t and access == Access.NO
        else AccessLimits(Access.DESTINATION)
    )
