"""Turn restrictions, and the turns that take a truck back the way it came."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from tests.audit.conditions import Trip, Value, possible_values
from tests.audit.road_map import Relation, RoadMap, Step, Tags, angle_between_deg
from tests.audit.signs import PUBLIC_ROADS, is_one_way, is_roundabout

_TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
_HAIRPIN_DEG = 155
_TIGHT_DEG = 140
_BACKWARDS_DEG = 135
_TRUCK_LENGTH_M = 20


class Restriction(NamedTuple):
    relation: int
    via: list[int]  # one node, or the nodes of the via ways in driving order
    to_ways: set[int]
    tags: Tags

    def rules(self, trip: Trip) -> list[Value]:
        """Those that may bind this trip, such as `no_left_turn`."""
        exempt = {mode.strip() for mode in self.tags.get("except", "").split(";")}
        if exempt & {trip.vehicle.modes[-1], "motor_vehicle"}:
            return []
        # Unlike an access sign, a turn ban for `motorcar` is one for cars alone.
        modes = dict.fromkeys(("vehicle", "motor_vehicle", trip.vehicle.modes[-1]))
        keys = ["restriction", *(f"restriction:{mode}" for mode in modes)]
        values = possible_values(self.tags, keys, trip, Value("none", ""))
        return [each for each in values if each.text.startswith(("no_", "only_")) and "red" not in each.text]

    def forbids(self, rule: str, steps: Sequence[Step]) -> bool:
        """`steps` begin with the one that reaches the first via node on a `from` way."""
        is_only = rule.startswith("only_")
        if any(step.end != node for step, node in zip(steps, self.via, strict=False)):
            return is_only
        if len(steps) <= len(self.via):
            return False
        before, after = steps[len(self.via) - 1 : len(self.via) + 1]
        takes_it = after.way in self.to_ways
        if takes_it and after.way == before.way:
            takes_it = (after.end == before.start) == rule.endswith("u_turn")
        return takes_it != is_only


class Restrictions:
    def __init__(self, road_map: RoadMap) -> None:
        self._map = road_map
        self._by_entry: dict[tuple[int, int], list[Restriction]] = defaultdict(list)
        for number, relation in road_map.relations.items():
            for from_way, restriction in self._read(number, relation):
                self._by_entry[from_way, restriction.via[0]].append(restriction)

    def entered_by(self, step: Step) -> Sequence[Restriction]:
        return self._by_entry.get((step.way, step.end), ())

    def _read(self, number: int, relation: Relation) -> Iterator[tuple[int, Restriction]]:
        """Nothing for a relation whose members do not join up, since it could mean anything."""
        ways = self._map.ways

        def members(role: str, *, is_way: bool = True) -> list[int]:
            return [each.ref for each in relation.members if each.role == role and each.is_way == is_way]

        for from_way in filter(ways.__contains__, members("from")):
            via = members("via", is_way=False)[:1] or self._chain(from_way, members("via"))
            if not via or not self._is_clear_end(from_way, via[0]):
                continue
            to_ways = {way for way in members("to") if way in ways and self._is_clear_end(way, via[-1])}
            if to_ways:
                yield from_way, Restriction(number, via, to_ways, _in_todays_form(relation.tags))

    def _is_clear_end(self, way: int, node: int) -> bool:
        """In the middle of a two-way road, a via node does not tell which half is meant."""
        nodes, tags = self._map.ways[way]
        return node in (nodes[0], nodes[-1]) or (node in nodes and is_one_way(tags))

    def _chain(self, from_way: int, via_ways: list[int]) -> list[int]:
        ways = self._map.ways
        if not via_ways or any(way not in ways for way in via_ways):
            return []
        for start in (ways[from_way].nodes[-1], ways[from_way].nodes[0]):
            chain = [start]
            unused = [ways[way].nodes for way in via_ways]
            while joined := next((nodes for nodes in unused if chain[-1] in (nodes[0], nodes[-1])), None):
                unused.remove(joined)
                chain += joined[1:] if joined[0] == chain[-1] else joined[-2::-1]
            if not unused:
                return chain
        return []


def _in_todays_form(tags: Tags) -> Tags:
    """Older relations name their class of vehicle in `type`, and their hours in tags of their own."""
    tags = dict(tags)
    if "restriction" not in tags:
        return tags
    key = tags["type"]
    rule = tags.pop("restriction")
    if "hour_on" in tags and "hour_off" in tags:
        days = f"{tags.get('day_on', 'Mo')[:2].title()}-{tags.get('day_off', 'Su')[:2].title()}"
        return tags | {f"{key}:conditional": f"{rule} @ ({days} {tags['hour_on']}-{tags['hour_off']})"}
    return {key: rule} | tags


def turns_round(road_map: RoadMap, before: Step, after: Step) -> bool:
    """Back along the same road, or round the tip at which two carriageways join, with no room made for it."""
    if after.end != before.start and not _is_hairpin(road_map, before, after):
        return False
    return road_map.node_tags.get(before.end, {}).get("highway") not in _TURNING_PLACES


def points_back(road_map: RoadMap, step: Step, heading_deg: float | None) -> bool:
    bearing_deg = road_map.bearing_deg(step.start, step.end)
    return heading_deg is not None and angle_between_deg(bearing_deg, heading_deg) > _BACKWARDS_DEG


def is_tight_corner(road_map: RoadMap, before: Step, after: Step) -> bool:
    """Lawful, but perhaps too tight for a long truck. So it is no breach, and no proof of a way either."""
    if _is_bend(road_map, before, after):
        return False
    corner = before.end
    near = (before.start, after.end)
    far = (_node_beyond(road_map, before.reversed()), _node_beyond(road_map, after))
    return any(
        angle_between_deg(road_map.bearing_deg(behind, corner), road_map.bearing_deg(corner, ahead))
        > _TIGHT_DEG
        for behind, ahead in (near, far)
    )


def _node_beyond(road_map: RoadMap, step: Step) -> int:
    """The first node along the step's way that is a truck's length from its start, or else the last."""
    nodes = road_map.ways[step.way].nodes
    at = nodes.index(step.end)
    found = step.end
    for node in takewhile(road_map.points.__contains__, nodes[at:] if step.forward else nodes[at::-1]):
        found = node
        if math.dist(road_map.points[step.start], road_map.points[node]) >= _TRUCK_LENGTH_M:
            break
    return found


def _is_bend(road_map: RoadMap, before: Step, after: Step) -> bool:
    """Whether no other road meets the one that is driven."""
    node = before.end
    if len(road_map.ways_at[node]) == 1:
        return True
    ways = [road_map.ways[way] for way in road_map.ways_at[node]]
    driven = (road_map.ways[before.way], road_map.ways[after.way])
    roads = [way for way in ways if way.tags["highway"] in PUBLIC_ROADS or way in driven]
    return sum(1 if node in (way.nodes[0], way.nodes[-1]) else 2 for way in roads) <= 2


def _is_hairpin(road_map: RoadMap, before: Step, after: Step) -> bool:
    if _is_bend(road_map, before, after):
        return False
    both = (road_map.ways[before.way].tags, road_map.ways[after.way].tags)
    if not all(map(is_one_way, both)) or any(map(is_roundabout, both)):
        return False
    bearings_deg = [road_map.bearing_deg(step.start, step.end) for step in (before, after)]
    return angle_between_deg(*bearings_deg) > _HAIRPIN_DEG
