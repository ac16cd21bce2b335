"""From the tags of one direction of a way, or of a node, to the limits that they set.

Access follows the wiki's Key:access: a narrower class of vehicle overrules a wider one, a direction overrules
both ways, and a condition overrules the plain tag. Of sizes, the lowest holds. A doubt restricts.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import product

from limphome.site.limit_hours import is_readable
from limphome.site.limits import UNKNOWN_SIZE, VAN_WEIGHT_T, Limit, LimitKind
from limphome.site.osm import values
from limphome.site.osm.conditions import Clause, Condition, clauses

Tags = Mapping[str, str]


class Access(IntEnum):
    """From the most open to the least."""

    YES = 0
    DESTINATION = 1
    NO = 2


MOTOR_MODES = ("access", "vehicle", "motor_vehicle")  # the widest first
# A sign against these keeps a truck out too, but one that lets them in does not let it in.
LIGHTER_MODES = ("motorcar", "goods")
COMBINATION_MODES = ("hgv_articulated", "trailer", "hgv:trailer")
SIZE_KEYS = {
    "maxheight": LimitKind.HEIGHT,
    "maxwidth": LimitKind.WIDTH,
    "maxlength": LimitKind.LENGTH,
    **dict.fromkeys(("maxweight", "maxweightrating", "maxgcweight", "maxgcweightrating"), LimitKind.WEIGHT),
    "maxaxleload": LimitKind.AXLE_LOAD,
}
SIZE_SUFFIXES = (
    "",
    ":physical",
    ":legal",
    ":vehicle",
    ":motor_vehicle",
    ":goods",
    ":hgv",
    ":hgv_articulated",
)
HAZMAT_KEYS = ("hazmat", *(f"hazmat:{load}" for load in ("water", "explosive", *"ABCDE")))
TUNNEL_CATEGORY_KEYS = ("hazmat:adr_tunnel_cat", "hazmat:tunnel_cat")

_LONGEST_RIGID_TRUCK_M = 12.0
_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public", "only", "none"), Access.YES),
    **dict.fromkeys(("destination", "delivery", "customers", "customer", "local"), Access.DESTINATION),
    **dict.fromkeys(("discouraged", "unsuitable"), Access.DESTINATION),
    **dict.fromkeys(("no", "private", "permit", "agricultural", "forestry", "military"), Access.NO),
    **dict.fromkeys(("emergency", "psv", "bus", "taxi", "residents"), Access.NO),
}
_NO_SIZE_LIMIT = {
    "none",
    "no",
    "default",
    "unsigned",
    "no_sign",
    "no_indications",
    "unlimited",
    "unrestricted",
}
_OPEN_DIRECTIONS = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
    **dict.fromkeys(("no", "false", "0", "alternating"), ("forward", "backward")),
    "reversible": (),  # its direction changes through the day
}


class Signs:
    """`direction` is `forward` or `backward`. `unread` gathers the tags that could not be read."""

    def __init__(self, tags: Tags, direction: str) -> None:
        self._tags = tags
        self._direction = direction
        self.unread: set[str] = set()

    def access(self, modes: Sequence[str], ban: Limit, *, shut: bool = False) -> list[Limit]:
        """`ban` is what `no` means for these modes, which come with the widest first."""
        limits = [ban] if shut else []
        for mode, way in product(modes, ("", f":{self._direction}")):
            key = mode + way
            if key in self._tags:
                limits = _bans(self._access_of(key, self._tags[key]), ban)
            elif lanes := self._tags.get(f"{mode}:lanes{way}"):
                limits += _bans(min(_ACCESS.get(lane, Access.YES) for lane in lanes.split("|")), ban)
            for value, condition in self._clauses(key):
                limits = _overruled(limits, self._access_of(f"{key}:conditional", value), condition, ban)
        return limits

    def combinations(self) -> list[Limit]:
        """Only its length tells that a truck has a trailer."""
        ban = Limit(LimitKind.LENGTH, most=_LONGEST_RIGID_TRUCK_M)
        return [limit for mode in COMBINATION_MODES for limit in self.access([mode], ban)]

    def dangerous_goods(self) -> list[Limit]:
        """An alarm does not say of which class they are, so a ban on any holds."""
        ban = Limit(LimitKind.HAZMAT)
        limits = [limit for key in HAZMAT_KEYS for limit in self.access([key], ban)]
        has_category = any(self._tags.get(key, "A").upper() != "A" for key in TUNNEL_CATEGORY_KEYS)
        return [*limits, ban] if has_category else limits

    def one_way(self, *, implied: bool) -> list[Limit]:
        ban = Limit(LimitKind.ONE_WAY)
        limits = [ban] if implied and self._direction == "backward" else []
        for key in ("oneway", *(f"oneway:{mode}" for mode in (*MOTOR_MODES[1:], "motorcar", "hgv"))):
            if key in self._tags:
                limits = _bans(self._one_way_access(key, self._tags[key]), ban)
            for value, condition in self._clauses(key):
                limits = _overruled(limits, self._one_way_access(f"{key}:conditional", value), condition, ban)
        return limits

    def sizes(self) -> list[Limit]:
        limits = [limit for family, kind in SIZE_KEYS.items() for limit in self._sizes_of(family, kind)]
        has_height = any(key.startswith("maxheight") for key in self._tags)
        if self._tags.get("barrier") == "height_restrictor" and not has_height:
            self.unread.add("barrier=height_restrictor with no maxheight")
            limits.append(Limit(LimitKind.HEIGHT))
        return limits

    def _sizes_of(self, family: str, kind: LimitKind) -> list[Limit]:
        if not any(key.startswith(family) for key in self._tags):
            return []
        keys = [family + suffix + way for suffix in SIZE_SUFFIXES for way in ("", f":{self._direction}")]
        by_key = {
            key: _up_to(kind, self._size(kind, key, self._tags[key])) for key in keys if key in self._tags
        }
        added = list(self._lane_limits(family, kind))
        for key in keys:
            own_tags = _tags_lifted_by(key, list(by_key))
            for value, condition in (*self._clauses(key), *self._old_exemptions(key)):
                most = self._size(kind, f"{key}:conditional", value)
                added += _while(_up_to(kind, most), condition)
                for own in own_tags:
                    lower = [limit for limit in by_key[own] if limit.most < most]
                    by_key[own] = [limit for limit in by_key[own] if limit not in lower] + _lifted(
                        lower, condition
                    )
        # `hgv:conditional=destination @ (weight>5)` beside `maxweight=5` is that sign's own plate.
        plates = self._sizes_open_to_local_trips()
        for key in by_key:
            if ":physical" not in key:
                by_key[key] = [
                    limit._replace(except_local=True) if limit in plates else limit for limit in by_key[key]
                ]
        return [*added, *(limit for limits in by_key.values() for limit in limits)]

    def _lane_limits(self, family: str, kind: LimitKind) -> Iterator[Limit]:
        """A truck takes the lane that fits it."""
        for key in (f"{family}:lanes", f"{family}:lanes:{self._direction}"):
            if key in self._tags:
                lanes = self._tags[key].split("|")
                yield from _up_to(kind, max(self._size(kind, key, lane or "none") for lane in lanes))

    def _old_exemptions(self, key: str) -> Iterator[Clause]:
        """Such as `maxweight:destination=none`."""
        for purpose in ("destination", "delivery"):
            if value := self._tags.get(f"{key}:{purpose}"):
                yield Clause(value, Condition(is_local=True))

    def _sizes_open_to_local_trips(self) -> set[Limit]:
        modes = (*MOTOR_MODES, "hgv")
        texts = [
            self._tags.get(f"{mode}{way}:conditional", "")
            for mode in modes
            for way in ("", f":{self._direction}")
        ]
        return {
            condition.exceeding
            for text in texts
            for value, condition in clauses(text)
            if _ACCESS.get(value) == Access.DESTINATION
            and condition.exceeding
            and condition == Condition(exceeding=condition.exceeding)
        }

    def _clauses(self, key: str) -> list[Clause]:
        text = self._tags.get(f"{key}:conditional")
        if text is None:
            return []
        found = clauses(text) or [Clause(text.strip().lower(), Condition(is_unclear=True))]
        if any(condition.is_unclear for _, condition in found):
            self._note_unread(f"{key}:conditional")
        return found

    def _access_of(self, key: str, text: str) -> Access:
        known = [_ACCESS[part] for part in map(str.strip, text.lower().split(";")) if part in _ACCESS]
        if not known:
            self._note_unread(key)
        return min(known, default=Access.DESTINATION)  # `agricultural;delivery` lets both in

    def _one_way_access(self, key: str, text: str) -> Access:
        directions = _OPEN_DIRECTIONS.get(text.strip().lower())
        if directions is None:
            self._note_unread(key)
            directions = ("forward",)
        return Access.YES if self._direction in directions else Access.NO

    def _size(self, kind: LimitKind, key: str, text: str) -> float:
        if text.strip().lower() in _NO_SIZE_LIMIT:
            return math.inf
        size = values.size_of(kind, text)
        if size is None:
            self._note_unread(key)
        return size or UNKNOWN_SIZE

    def _note_unread(self, key: str) -> None:
        self.unread.add(f"{key}={self._tags.get(key, '')}")


def _bans(access: Access, ban: Limit) -> list[Limit]:
    return [] if access == Access.YES else [ban._replace(except_local=access == Access.DESTINATION)]


def _up_to(kind: LimitKind, most: float) -> list[Limit]:
    return [] if math.isinf(most) else [Limit(kind, most=most)]


def _tags_lifted_by(key: str, present: list[str]) -> list[str]:
    """An exemption is for its own tag, in any direction that it covers. With none, for the next wider one."""
    both_ways = key.removesuffix(":forward").removesuffix(":backward")
    family = key.partition(":")[0]
    own = [tag for tag in present if tag == key or tag in (f"{key}:forward", f"{key}:backward")]
    return own or [tag for tag in (both_ways, family) if tag in present][:1]


def _overruled(limits: list[Limit], access: Access, condition: Condition, ban: Limit) -> list[Limit]:
    """The limits, where `access` takes their place under the condition."""
    if access == Access.YES:
        return _lifted(limits, condition)
    if access == Access.DESTINATION:
        limits = _lifted(limits, condition._replace(is_local=True))
    return [*limits, *_while(_bans(access, ban), condition)]


def _while(limits: Iterable[Limit], condition: Condition) -> list[Limit]:
    """The limits, under as much of the condition as can be judged."""
    small = condition.within
    if condition.is_for_others or (small and small.kind == LimitKind.WEIGHT and small.most <= VAN_WEIGHT_T):
        return []
    narrowed = []
    for limit in limits:
        if condition.exceeding and limit.kind in (LimitKind.TRUCKS, LimitKind.ONE_WAY):
            limit = limit._replace(kind=condition.exceeding.kind, most=condition.exceeding.most)
        narrowed.append(limit._replace(when=condition.hours))
    return narrowed


def _lifted(limits: Iterable[Limit], condition: Condition) -> list[Limit]:
    """What is left of the limits. Each still holds wherever one part of the condition is not met."""
    if condition.is_for_others or condition.is_unclear or condition.exceeding:
        return list(limits)
    left = []
    for limit in limits:
        if condition.is_local:
            left.append(limit._replace(except_local=True))
        if condition.hours:
            both = f"{limit.unless}, {condition.hours}".removeprefix(", ")
            left.append(limit._replace(unless=both) if is_readable(both) else limit)
        if small := condition.within:
            is_general = limit.kind in (LimitKind.TRUCKS, LimitKind.ONE_WAY)
            left.append(limit._replace(kind=small.kind, most=small.most) if is_general else limit)
    return left
