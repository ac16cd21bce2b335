"""From a route in an answer to the steps on the map that it drives.

The route's nodes say where it goes. Where several ways join two of them, its line says which is meant.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import polyline
import shapely

from tests.audit.conditions import Trip
from tests.audit.road_map import Point, RoadMap, Step
from tests.audit.signs import Passage, signs_on_way, worst_passage
from tests.audit.turns import Restrictions, points_back

Json = dict[str, Any]

# A line is true to 5 m or 1/5000 of its length, and its points are rounded to about a metre.
_LINE_TOLERANCE_M = 5
_LINE_TOLERANCE_SHARE = 1 / 5000
_ROUNDING_M = 1.5
_KM_TOLERANCE_M = 30
_KM_TOLERANCE_SHARE = 0.02
# What counts against a reading, in metres off the line. The lawful one gets the benefit of any doubt.
_OFF_THE_LINE = 1e6
_UNLAWFUL = 1e3


class UntraceableError(Exception):
    """The route does not follow the map's ways."""


class _Reading(NamedTuple):
    doubt: float
    stretches: list[list[Step]]


class _Line:
    def __init__(self, road_map: RoadMap, route: Json) -> None:
        self.points = [road_map.point(*lat_lon) for lat_lon in polyline.decode(route["polyline"])]
        self.tolerance_m = max(_LINE_TOLERANCE_M, 1000 * route["km"] * _LINE_TOLERANCE_SHARE) + _ROUNDING_M

    @cached_property
    def _shape(self) -> shapely.LineString:
        return shapely.LineString(self.points)

    def farthest_m(self, points: list[Point]) -> float:
        return float(shapely.distance(shapely.points(points), self._shape).max())


class Tracer:
    def __init__(
        self, road_map: RoadMap, restrictions: Restrictions, nodes: Mapping[str, int], trip: Trip
    ) -> None:
        """`nodes` gives the map's node for each of the site's."""
        self._map = road_map
        self._restrictions = restrictions
        self._nodes = nodes
        self._trip = trip
        self._stretches: dict[tuple[int, int], list[list[Step]]] = {}

    def steps(self, route: Json, *, from_truck: bool, heading_deg: float | None = None) -> list[Step]:
        """From a truck, the first step is the whole of the one that it is on."""
        line = _Line(self._map, route)
        choices = [self._between(*pair) for pair in pairwise(self._map_nodes(route)) if pair[0] != pair[1]]
        lead_in = self._lead_in(line, self._nodes[route["nodes"][0]]) if from_truck else []
        if lead_in:
            # Round a small ring, the line may fit both directions.
            ahead = [each for each in lead_in if not points_back(self._map, each[0], heading_deg)]
            choices.insert(0, [each for each in ahead if self._doubt(each, line) < _OFF_THE_LINE] or lead_in)
        steps = [step for stretch in self._likeliest(choices, line) for step in stretch]

        traced_m = sum(map(self._map.length_m, steps))
        if lead_in:
            traced_m -= math.dist(self._map.points[steps[0].start], line.points[0])
        if abs(traced_m - 1000 * route["km"]) > _KM_TOLERANCE_M + _KM_TOLERANCE_SHARE * traced_m:
            raise UntraceableError(f"it claims {route['km']:.2f} km, and the map has {traced_m / 1000:.2f}")
        return steps

    def _map_nodes(self, route: Json) -> Iterator[int]:
        for name in route["nodes"]:
            if name not in self._nodes:
                raise UntraceableError(f"its node {name} is on no way")
            yield self._nodes[name]

    def _between(self, start: int, end: int) -> list[list[Step]]:
        if (start, end) not in self._stretches:
            found = []
            for walk in self._map.walks_from(start):
                steps = []
                for step in walk:
                    steps.append(step)
                    if step.end == end:
                        found.append(steps)
                        break
            if not found:
                raise UntraceableError(f"no way joins its nodes {start} and {end}")
            self._stretches[start, end] = found
        return self._stretches[start, end]

    def _lead_in(self, line: _Line, first_node: int) -> list[list[Step]]:
        """The rest of the truck's own road, which the route's nodes leave out."""
        truck = line.points[0]
        if math.dist(truck, self._map.points[first_node]) <= _ROUNDING_M:
            return []
        found = []
        for walk in self._map.walks_from(first_node):
            steps: list[Step] = []
            for step in walk:
                steps.insert(0, step.reversed())
                if self._map.distance_m(truck, step) <= _ROUNDING_M:
                    found.append(steps)
                    break
        if not found:
            raise UntraceableError(f"it starts on no way that leads to its first node, {first_node}")
        return found

    def _likeliest(self, choices: list[list[list[Step]]], line: _Line) -> list[list[Step]]:
        """One stretch from each choice, with the least doubt in all."""
        readings = [_Reading(doubt=0.0, stretches=[])]
        for stretches in choices:
            if len(stretches) == 1 and len(readings) == 1:
                readings[0].stretches.append(stretches[0])
                continue
            extended = []
            for stretch in stretches:
                best = min(readings, key=lambda each, then=stretch: self._doubt_with_turn(each, then))
                doubt = self._doubt_with_turn(best, stretch) + self._doubt(stretch, line)
                extended.append(_Reading(doubt, [*best.stretches, stretch]))
            readings = extended
        return min(readings, key=lambda each: each.doubt).stretches

    def _doubt(self, stretch: list[Step], line: _Line) -> float:
        points = [self._map.points[step.end] for step in stretch]
        if len(stretch) == 1:
            (start_x, start_y), (end_x, end_y) = self._map.points[stretch[0].start], points[0]
            middle = ((start_x + end_x) / 2, (start_y + end_y) / 2)
            if self._map.distance_m(line.points[0], stretch[0]) > _ROUNDING_M:  # else behind the truck
                points.append(middle)
        off_m = line.farthest_m(points)
        signs = signs_on_way(self._map.ways[stretch[0].way].tags, self._trip, forward=stretch[0].forward)
        is_closed = worst_passage(signs) > Passage.LOCAL
        return off_m + _OFF_THE_LINE * (off_m > line.tolerance_m) + _UNLAWFUL * is_closed

    def _doubt_with_turn(self, reading: _Reading, then: list[Step]) -> float:
        if not reading.stretches:
            return reading.doubt
        before, after = reading.stretches[-1][-1], then[0]
        is_banned = any(
            restriction.forbids(rule.text, [before, after])
            for restriction in self._restrictions.entered_by(before)
            for rule in restriction.rules(self._trip)
        )
        return reading.doubt + _UNLAWFUL * (is_banned or after.end == before.start)
