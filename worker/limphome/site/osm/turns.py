"""Turn restrictions, as the wiki's Relation:restriction defines them, as banned pairs of links."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from enum import StrEnum
from itertools import pairwise

from limphome.site.osm import values
from limphome.site.osm.access import Tags
from limphome.site.osm.extract import Relation
from limphome.site.osm.links import Link

Turn = tuple[int, int]  # (link in, link out), as indices into the list of links
_TRUCKS = {"hgv", "motor_vehicle", "vehicle"}
_KEYS = ("restriction:hgv", "restriction:motor_vehicle", "restriction")
_MAX_VIA_LINKS = 50


class RestrictionOutcome(StrEnum):
    APPLIED = "applied"
    NOT_FOR_TRUCKS = "not for trucks"
    OFF_THE_SITE = "incomplete or on roads outside the site"
    AMBIGUOUS = "ambiguous, so not applied"
    SHARED_VIA_WAY = "through a way that other traffic shares, so not fully applied"


def banned_turns(
    links: Sequence[Link], relations: Sequence[Relation]
) -> tuple[set[Turn], Counter[RestrictionOutcome]]:
    junctions = _Junctions(links)
    outcomes = Counter(junctions.restrict(relation) for relation in relations)
    return junctions.banned, outcomes


def _rule_for_trucks(tags: Tags) -> str | None:
    """Such as `no_left_turn`. One that holds at some hours is obeyed at all hours."""
    if _TRUCKS & {mode.strip() for mode in tags.get("except", "").split(";")}:
        return None
    if tags["type"] not in _KEYS:  # the old form, such as type=restriction:bus
        return None
    rules = [tags[key] for key in _KEYS if key in tags]
    rules += [rule for key in _KEYS for rule, _ in values.conditions(tags.get(f"{key}:conditional", ""))]
    rule = rules[0] if rules else ""
    return rule if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") else None


class _Junctions:
    def __init__(self, links: Sequence[Link]) -> None:
        self.links = links
        self.banned: set[Turn] = set()
        self.leaving: dict[str, list[int]] = defaultdict(list)
        self.entering: dict[str, list[int]] = defaultdict(list)
        self.of_way: dict[int, list[int]] = defaultdict(list)
        for index, link in enumerate(links):
            self.leaving[link.start].append(index)
            self.entering[link.end].append(index)
            self.of_way[link.way_id].append(index)

    def restrict(self, relation: Relation) -> RestrictionOutcome:
        rule = _rule_for_trucks(relation.tags)
        if rule is None:
            return RestrictionOutcome.NOT_FOR_TRUCKS
        # For each pair of a from-way and a to-way, the paths that it may mean.
        paths_by_pair = [
            list(self._paths(relation, rule, from_way, to_way))
            for from_way in relation.ids("w", "from")
            for to_way in relation.ids("w", "to")
        ]
        if not any(paths_by_pair):
            return RestrictionOutcome.OFF_THE_SITE
        is_mandatory = rule.startswith("only_")
        has_several_paths = any(len(paths) > 1 for paths in paths_by_pair)
        if has_several_paths or (is_mandatory and len(paths_by_pair) > 1):
            return RestrictionOutcome.AMBIGUOUS
        apply = self._enforce if is_mandatory else self._forbid
        fully_applied = [apply(paths[0]) for paths in paths_by_pair if paths]
        return RestrictionOutcome.APPLIED if all(fully_applied) else RestrictionOutcome.SHARED_VIA_WAY

    def _paths(self, relation: Relation, rule: str, from_way: int, to_way: int) -> Iterator[list[int]]:
        """Each run of links that the relation may mean."""
        via_nodes = set(map(str, relation.ids("n", "via")))
        via_ways = set(relation.ids("w", "via"))
        for first in self.of_way.get(from_way, []):
            if via_ways:
                yield from self._through([first], via_ways, to_way)
            elif self.links[first].end in via_nodes:
                for last in self.leaving[self.links[first].end]:
                    # From a way onto itself, the rule's name tells a U-turn from going straight on.
                    fits = from_way != to_way or self._turns_back(first, last) == rule.endswith("u_turn")
                    if self.links[last].way_id == to_way and fits:
                        yield [first, last]

    def _through(self, path: list[int], via_ways: set[int], to_way: int) -> Iterator[list[int]]:
        for link in self._onward(path[-1]):
            way_id = self.links[link].way_id
            if way_id == to_way and via_ways <= {self.links[each].way_id for each in path}:
                yield [*path, link]
            elif way_id in via_ways and link not in path and len(path) <= _MAX_VIA_LINKS:
                yield from self._through([*path, link], via_ways, to_way)

    def _forbid(self, path: list[int]) -> bool:
        """Ban a turn that only traffic along the whole path makes. False if there is no such turn."""
        turns = list(pairwise(path))
        for index, turn in enumerate(turns):
            none_joins_before = all(map(self._is_only_way_in, turns[:index]))
            none_leaves_after = all(map(self._is_only_way_on, turns[index + 1 :]))
            if none_joins_before and none_leaves_after:
                self.banned.add(turn)
                return True
        return False

    def _enforce(self, path: list[int]) -> bool:
        """Ban every turn off the path, until other traffic joins it. False if a way off is left open."""
        turns = list(pairwise(path))
        for index, (link, required) in enumerate(turns):
            self.banned |= {(link, out) for out in self.leaving[self.links[link].end] if out != required}
            if not self._is_only_way_in((link, required)):
                return all(map(self._is_only_way_on, turns[index + 1 :]))
        return True

    def _is_only_way_in(self, turn: Turn) -> bool:
        link, out = turn
        return all(
            each == link or self._turns_back(each, out) for each in self.entering[self.links[link].end]
        )

    def _is_only_way_on(self, turn: Turn) -> bool:
        link, out = turn
        return self._onward(link) == [out]

    def _onward(self, link: int) -> list[int]:
        return [out for out in self.leaving[self.links[link].end] if not self._turns_back(link, out)]

    def _turns_back(self, link: int, out: int) -> bool:
        return (
            self.links[out].way_id == self.links[link].way_id
            and self.links[out].end == self.links[link].start
        )
