"""Who may pass along a way or through a node."""

import math
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from limphome.site.limits import UNKNOWN_SIZE, Limit, LimitKind
from limphome.site.osm import signs
from limphome.site.osm.signs import LIGHTER_MODES, MOTOR_MODES, Access, Signs, Tags

NO_TRUCKS = Limit(LimitKind.TRUCKS)
LOCAL_TRUCKS_ONLY = NO_TRUCKS._replace(except_local=True)

_SOLID_BARRIERS = {
    *("block", "bollard", "bus_trap", "chain", "cycle_barrier", "debris", "ditch", "fence", "guard_rail"),
    *("full-height_turnstile", "jersey_barrier", "kissing_gate", "log", "motorcycle_barrier", "planter"),
    *("rope", "stile", "sump_buster", "turnstile", "wall"),
}
_ACCESS_KEYS = (*MOTOR_MODES, *LIGHTER_MODES, "hgv", *signs.COMBINATION_MODES, *signs.HAZMAT_KEYS)
READ_PREFIXES = (*_ACCESS_KEYS, *signs.SIZE_KEYS, "oneway", "barrier", "locked")
# Every key by which a node can set a limit.
NODE_KEYS = (
    "barrier",
    *signs.TUNNEL_CATEGORY_KEYS,
    *map(
        "".join,
        product(
            (*_ACCESS_KEYS, *map("".join, product(signs.SIZE_KEYS, signs.SIZE_SUFFIXES))),
            ("", ":forward", ":backward"),
            ("", ":conditional"),
        ),
    ),
)


class AccessLimits(NamedTuple):
    limits: frozenset[Limit] = frozenset()
    unread: frozenset[str] = frozenset()  # tags as `key=value`. Each is taken at its strictest

    def stricter(self, other: "AccessLimits") -> "AccessLimits":
        return AccessLimits(limits=self.limits | other.limits, unread=self.unread | other.unread)

    @property
    def hgv(self) -> Access:
        if NO_TRUCKS in self.limits:
            return Access.NO
        return Access.DESTINATION if LOCAL_TRUCKS_ONLY in self.limits else Access.YES

    def plain_size(self, kind: LimitKind) -> float:
        """The lowest that holds always and for all."""
        return min(
            (limit.most for limit in self.limits if limit.kind == kind and _is_plain(limit)), default=math.inf
        )

    @property
    def beyond_columns(self) -> list[Limit]:
        """Those that the columns of link.csv cannot hold."""
        return sorted(
            limit
            for limit in self.limits - {NO_TRUCKS, LOCAL_TRUCKS_ONLY}
            if not (limit.kind in (LimitKind.HEIGHT, LimitKind.WEIGHT) and _is_plain(limit))
        )


def way_limits(tags: Tags, direction: str) -> AccessLimits | None:
    """None where no motor vehicle may ever go. `direction` is `forward` or `backward`."""
    return _limits(_read_tags(tags), direction, False, _implies_one_way(tags))


def runs_that_way(tags: Tags, direction: str) -> bool:
    """Whether a way is open in this direction at least sometimes, whoever may use it."""
    one_way_tags = tuple(pair for pair in _read_tags(tags) if pair[0].startswith("oneway"))
    return _limits(one_way_tags, direction, False, _implies_one_way(tags)) is not None


def node_limits(tags: Tags, direction: str = "forward") -> AccessLimits | None:
    """None for a barrier that stays shut. A gate is open unless its tags say otherwise."""
    own_tags = tuple(pair for pair in _read_tags(tags) if not pair[0].startswith("oneway"))
    return _limits(own_tags, direction, is_solid(tags) or tags.get("locked") == "yes", False)


def is_solid(tags: Tags) -> bool:
    return tags.get("barrier") in _SOLID_BARRIERS


def _implies_one_way(tags: Tags) -> bool:
    """An untagged slip road is nearly always one-way, and the other guess sends a truck against traffic."""
    return tags["highway"].startswith("motorway") or tags.get("junction") in ("roundabout", "circular")


def _read_tags(tags: Tags) -> tuple[tuple[str, str], ...]:
    return tuple(pair for pair in tags.items() if pair[0].startswith(READ_PREFIXES))


@lru_cache(maxsize=8192)  # most ways share a few sets of these tags
def _limits(
    pairs: tuple[tuple[str, str], ...], direction: str, shut: bool, implies_one_way: bool
) -> AccessLimits | None:
    reader = Signs(dict(pairs), direction)
    limits = reader.one_way(implied=implies_one_way)
    if Limit(LimitKind.ONE_WAY) in limits:
        return None
    limits += reader.access((*MOTOR_MODES, "hgv"), NO_TRUCKS, shut=shut)
    if not any(key in ("hgv", f"hgv:{direction}") for key, _ in pairs):
        limits += [limit for mode in LIGHTER_MODES for limit in reader.access([mode], NO_TRUCKS)]
    if NO_TRUCKS in limits and NO_TRUCKS in reader.access((*MOTOR_MODES, "motorcar"), NO_TRUCKS, shut=shut):
        return None
    limits += [*reader.sizes(), *reader.combinations(), *reader.dangerous_goods()]
    # These keep out any truck, also one whose size is not given.
    limits += [
        limit._replace(kind=LimitKind.TRUCKS, most=UNKNOWN_SIZE)
        for limit in limits
        if limit.keeps_out_every_truck
    ]
    return AccessLimits(limits=frozenset(limits), unread=frozenset(reader.unread))


def _is_plain(limit: Limit) -> bool:
    return limit == Limit(limit.kind, most=limit.most) and limit.most != UNKNOWN_SIZE
