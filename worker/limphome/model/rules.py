"""Who may use each link. Links with the same flags and limits share a set of rules.

A truck's bans then make one small table, with an entry for each set, and nothing as large as the map.
"""

from collections import defaultdict
from dataclasses import dataclass
from enum import IntFlag
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Bytes, Ints
from limphome.model.network import LinkFlag, Network

_RULE_FLAGS = (LinkFlag.NO_TRUCKS | LinkFlag.LOCAL_TRUCKS_ONLY | LinkFlag.DISCOURAGED).value


class Access(IntFlag):
    BARRED = 1  # to the truck, whether it drives or is towed
    LOCAL = 2  # open to it only on a trip that starts or ends there
    DOUBTFUL = 4  # see `Bans`


class Bans(NamedTuple):
    """The numbers of the limits that a truck exceeds. Trucks with the same bans share their work."""

    barred: tuple[int, ...] = ()
    local: tuple[int, ...] = ()  # a trip that starts or ends there is exempt
    doubtful: tuple[int, ...] = ()  # they may or may not hold, so routes keep off them if they can


@dataclass(frozen=True, eq=False)
class LinkSet:
    """It is indexed like an array with a flag for each link."""

    rules_of_link: Ints
    by_rules: Bools

    def __getitem__(self, links: NDArray[np.integer] | int) -> Bools:
        return cast(Bools, self.by_rules[self.rules_of_link[links]])

    def is_empty(self) -> bool:
        return not self.by_rules.any()


@dataclass(frozen=True, eq=False)
class Rules:
    of_link: Ints
    flags: Ints  # the `LinkFlag`s of each set
    limits: Ints  # rows of (set, a limit's number)

    def with_flags(self, flags: LinkFlag) -> Bools:
        return self.flags & flags.value > 0

    def with_limits(self, numbers: tuple[int, ...]) -> Bools:
        chosen = np.zeros(len(self.flags), bool)
        if numbers:
            chosen[self.limits[np.isin(self.limits[:, 1], numbers), 0]] = True
        return chosen

    def links(self, chosen_sets: Bools) -> LinkSet:
        return LinkSet(self.of_link, chosen_sets)

    def access(self, bans: Bans, *, is_strict: bool) -> Bytes:
        """The `Access` of each set."""
        barred = self.with_limits(bans.barred) | (self.with_flags(LinkFlag.NO_TRUCKS) & is_strict)
        local = self.with_limits(bans.local) | (self.with_flags(LinkFlag.LOCAL_TRUCKS_ONLY) & is_strict)
        doubtful = self.with_limits(bans.doubtful)
        access = Access.BARRED.value * barred + Access.LOCAL.value * local + Access.DOUBTFUL.value * doubtful
        return np.asarray(access, np.uint8)


def rules_of(network: Network) -> Rules:
    link_flags = network.links["flags"] & _RULE_FLAGS
    flags_present = np.flatnonzero(np.bincount(link_flags))
    of_link = flags_present.searchsorted(link_flags).astype(np.int32)
    numbers: dict[tuple[int, ...], int] = {(flags,): at for at, flags in enumerate(flags_present.tolist())}
    limits_of_link = defaultdict(list)
    for link, limit in network.limited_links.tolist():
        limits_of_link[link].append(limit)
    for link, limits in limits_of_link.items():
        of_link[link] = numbers.setdefault((int(link_flags[link]), *sorted(limits)), len(numbers))
    pairs = [(number, limit) for (_, *limits), number in numbers.items() for limit in limits]
    return Rules(
        of_link=of_link,
        flags=np.array([rules[0] for rules in numbers], np.int32),
        limits=np.array(pairs, np.int32).reshape(-1, 2),
    )
