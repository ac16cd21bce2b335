"""Turn restrictions, as the wiki's Relation:restriction defines them, as banned runs of links."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from limphome.site.osm.conditions import clauses
from limphome.site.osm.links import Links, LinksByKey
from limphome.site.osm.map_file import Relation
from limphome.site.osm.points import Point
from limphome.site.osm.signs import Tags

LinkPath = tuple[int, ...]  # indices of links. A plain turn has two
_TRUCKS = {"hgv", "motor_vehicle", "vehicle"}
_KEYS = (
    *(f"restriction:{mode}" for mode in ("hgv_articulated", "hgv", "goods", "motor_vehicle", "vehicle")),
    "restriction",
)
_STRAIGHT_ON_DEG = 30
_MAX_VIA_LINKS = 50


class RestrictionOutcome(StrEnum):
    APPLIED = "applied"
    NOT_FOR_TRUCKS = "not for trucks"
    OFF_THE_SITE = "incomplete or on roads outside the site"
    AMBIGUOUS = "ambiguous, so not applied"


@dataclass
class TurnRules:
    banned: set[LinkPath] = field(default_factory=set)
    must_turn_round: set[int] = field(default_factory=set)  # at the end of these links, so there is room
    outcomes: Counter[RestrictionOutcome] = field(default_factory=Counter)


def turn_rules(links: Links, relations: Sequence[Relation]) -> TurnRules:
    junctions = _Junctions(links)
    for relation in relations:
        outcomes = [junctions.restrict(relation, rule) for rule in _rules_for_trucks(relation.tags)]
        junctions.rules.outcomes[outcomes[0] if outcomes else RestrictionOutcome.NOT_FOR_TRUCKS] += 1
    return junctions.rules


def _rules_for_trucks(tags: Tags) -> list[str]:
    """Such as `no_left_turn`. One that holds at some hours, or above some size, is obeyed always."""
    if _TRUCKS & {mode.strip() for mode in tags.get("except", "").split(";")}:
        return []
    if tags["type"] not in _KEYS:  # the old form, such as type=restriction:bus
        return []
    rules = [tags[key] for key in _KEYS if key in tags][:1]
    for key in _KEYS:
        found = clauses(tags.get(f"{key}:conditional", ""))
        rules += [rule for rule, condition in found if not condition.is_for_others]
    return [rule for rule in rules if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red")]


def _bearing_deg(start: Point, end: Point) -> float:
    east = (end.lon - start.lon) * math.cos(math.radians(start.lat))
    return math.degrees(math.atan2(east, end.lat - start.lat))


class _Junctions:
    def __init__(self, links: Links) -> None:
        self.links = links
        self.rules = TurnRules()
        self.leaving = LinksByKey(links.starts)
        self.of_way = LinksByKey(links.way_ids)

    def restrict(self, relation: Relation, rule: str) -> RestrictionOutcome:
        # For each pair of a from-way and a to-way, the paths that it may mean.
        paths_by_pair = [
            self._likeliest(list(self._paths(relation, rule, from_way, to_way)), rule)
            for from_way in relation.ids("w", "from")
            for to_way in relation.ids("w", "to")
        ]
        if not any(paths_by_pair):
            return RestrictionOutcome.OFF_THE_SITE
        is_mandatory = rule.startswith("only_")
        has_several_paths = any(len(paths) > 1 for paths in paths_by_pair)
        if has_several_paths or (is_mandatory and len(paths_by_pair) > 1):
            return RestrictionOutcome.AMBIGUOUS
        for path in (tuple(paths[0]) for paths in paths_by_pair if paths):
            self.rules.banned.update(self._ways_off(path) if is_mandatory else [path])
            if rule == "only_u_turn":
                self.rules.must_turn_round.add(path[-2])
        return RestrictionOutcome.APPLIED

    def _likeliest(self, paths: list[list[int]], rule: str) -> list[list[int]]:
        """Where a mapper has not divided the ways at the junction, the rule's name tells the turn."""
        if len(paths) < 2:
            return paths
        return [path for path in paths if self._side(path[0], path[-1]) in rule] or paths

    def _side(self, link: int, out: int) -> str:
        arriving = (self.links.points[point] for point in self.links.lines[link][-2:])
        leaving = (self.links.points[point] for point in self.links.lines[out][:2])
        turn_deg = _bearing_deg(*leaving) - _bearing_deg(*arriving)
        turn_deg = (turn_deg + 180) % 360 - 180
        if abs(turn_deg) > 180 - _STRAIGHT_ON_DEG:
            return "u_turn"
        return "straight" if abs(turn_deg) < _STRAIGHT_ON_DEG else "right" if turn_deg > 0 else "left"

    def _paths(self, relation: Relation, rule: str, from_way: int, to_way: int) -> Iterator[list[int]]:
        """Each run of links that the relation may mean."""
        via_nodes = set(self.links.points.find(relation.ids("n", "via")))
        via_ways = set(relation.ids("w", "via"))
        for first in self.of_way[from_way]:
            if via_ways:
                yield from self._through([first], via_ways, to_way)
            elif self.links.ends[first] in via_nodes:
                for last in self.leaving[self.links.ends[first]]:
                    # From a way onto itself, the rule's name tells a U-turn from going straight on.
                    fits = from_way != to_way or self._turns_back(first, last) == rule.endswith("u_turn")
                    if self.links.way_ids[last] == to_way and fits:
                        yield [first, last]

    def _through(self, path: list[int], via_ways: set[int], to_way: int) -> Iterator[list[int]]:
        for link in self._onward(path[-1]):
            way_id = self.links.way_ids[link]
            if way_id == to_way and via_ways <= {self.links.way_ids[each] for each in path}:
                yield [*path, link]
            elif way_id in via_ways and link not in path and len(path) <= _MAX_VIA_LINKS:
                yield from self._through([*path, link], via_ways, to_way)

    def _ways_off(self, path: LinkPath) -> Iterator[LinkPath]:
        for count in range(1, len(path)):
            exits = self.leaving[self.links.ends[path[count - 1]]]
            yield from ((*path[:count], out) for out in exits if out != path[count])

    def _onward(self, link: int) -> list[int]:
        return [out for out in self.leaving[self.links.ends[link]] if not self._turns_back(link, out)]

    def _turns_back(self, link: int, out: int) -> bool:
        return bool(
            self.links.way_ids[out] == self.links.way_ids[link]
            and self.links.ends[out] == self.links.starts[link]
        )
