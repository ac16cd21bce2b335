"""The cheapest ways from the links near one point of a path to those near the next."""

import heapq
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.messages.road_place import RoadPlace
from limphome.model.arrays import Floats, Ints, kernel
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE
from limphome.site.matching.links import LinkReader, Point, apart_m
from limphome.site.matching.nearby import MAX_DISTANCE_M, Nearby
from limphome.site.matching.road_numbers import Agreement

MAX_DETOUR = 3.0  # times the length of the line
MAX_DETOUR_FROM_FULL_LINE = 1.5
DETOUR_ALLOWANCE_M = 100
MAX_LINKS_SEARCHED = 100_000  # for one direction of one path

# Costs are in metres of road.
_CHANGE_OF_ROAD_COST = 350
_COST_FACTORS = {Agreement.SAME: 1.0, Agreement.UNKNOWN: 1.5, Agreement.OTHER: 4.0}
_WRONG_KIND_FACTOR = 3.0  # a ramp where the source says main carriageway, or the reverse
_MISS_COST_PER_M2 = 0.25  # a point 20 m from its link costs as much as 100 m of road
_UNCONFIRMED_COST = 50  # of a point on a link that does not bear the road's number
_SIDE_STREET_COST = 15  # of a point on one, since feeds are mostly about main roads
_LEAST_DOUBT_COST = 20
_STRAY_M = 20  # a link this far from the line costs double
_BEAM_COST = 500  # a way that is dearer than the best by this much is given up
# A road may bend away between two points that are far apart.
_DENSE_STEP_M = 60
_SPARSE_STEP_M = 150
_SLACK_PER_M = 0.3
_SAMPLE_STEP_M = 25
_NO_LINK = -1


class Way(NamedTuple):
    """From the first point of a path to a spot near a later one."""

    cost: float
    start: Nearby
    end: Nearby
    links: tuple[int, ...]


def first_ways(spots: list[Nearby], place: RoadPlace) -> list[Way]:
    """The best comes first."""
    ways = [Way(_miss_cost(spot, place), start=spot, end=spot, links=(spot.link,)) for spot in spots]
    return sorted(ways, key=lambda way: way.cost)


def doubt_cost(way: Way) -> float:
    """By how much a rival must be dearer. The farther the ends are from the road, the less sure it is."""
    return _LEAST_DOUBT_COST + _MISS_COST_PER_M2 * (way.start.distance_m**2 + way.end.distance_m**2) / 2


def _miss_cost(spot: Nearby, place: RoadPlace) -> float:
    cost = _MISS_COST_PER_M2 * spot.distance_m**2
    is_unconfirmed = bool(place.road) and spot.agreement is not Agreement.SAME
    return cost + _UNCONFIRMED_COST * is_unconfirmed + _SIDE_STREET_COST * spot.road.kind.is_side_street


@dataclass
class Budget:
    """The legs of a path share it."""

    links_left: int = MAX_LINKS_SEARCHED


class Leg:
    """An A* search along one part of a path. `line` has its points, from the last waypoint to the next."""

    def __init__(self, reader: LinkReader, place: RoadPlace, line: list[Point], budget: Budget) -> None:
        self._budget = budget
        self._reader = reader
        self._place = place
        self._goal = line[-1]
        self._line = np.array(line) if len(line) > 2 else None
        steps_m = list(map(apart_m, line, line[1:]))
        detour = MAX_DETOUR if max(steps_m) > _SPARSE_STEP_M else MAX_DETOUR_FROM_FULL_LINE
        self._max_m = detour * sum(steps_m) + DETOUR_ALLOWANCE_M
        # Entries are (the least cost to the goal, cost, metres, link, the link before, the way it extends).
        self._queue: list[tuple[float, float, float, int, int, int]] = []

    def extend(self, ways: list[Way], spots: list[Nearby]) -> list[Way]:
        """For each spot that one of the ways leads on to, the cheapest. The best comes first."""
        reader = self._reader
        goals = {spot.link: spot for spot in spots}
        arrived: dict[int, Way] = {}
        came_from: dict[int, int] = {}  # of each link that was entered at its start

        def arrive(spot: Nearby, way: Way, cost: float, links: list[int]) -> float:
            cost += _miss_cost(spot, self._place)
            if spot.link not in arrived or cost < arrived[spot.link].cost:
                arrived[spot.link] = Way(cost, start=way.start, end=spot, links=(*way.links, *links))
            return cost + _BEAM_COST

        give_up_cost = math.inf
        for number, way in enumerate(ways):
            link, share = way.end.link, way.end.share
            if (spot := goals.get(link)) and spot.share >= share:
                cost = way.cost + self._cost(link, share, spot.share)
                give_up_cost = min(give_up_cost, arrive(spot, way, cost, []))
            rest_m = (1 - share) * reader.length_m(link)
            self._leave(link, way.cost + self._cost(link, share, 1), rest_m, _NO_LINK, number)

        while self._queue and self._budget.links_left > 0:
            least_cost, cost, driven_m, link, before, number = heapq.heappop(self._queue)
            if least_cost > give_up_cost:
                break
            if link in came_from:
                continue
            came_from[link] = before
            self._budget.links_left -= 1
            length_m = reader.length_m(link)
            if (spot := goals.get(link)) and driven_m + spot.share * length_m <= self._max_m:
                cost_there = cost + self._cost(link, 0, spot.share)
                links = _traced(came_from, link)
                give_up_cost = min(give_up_cost, arrive(spot, ways[number], cost_there, links))
            self._leave(link, cost + self._cost(link, 0, 1), driven_m + length_m, link, number)
        best_first = sorted(arrived.values(), key=lambda way: (way.cost, way.end.link))
        return [way for way in best_first if way.cost <= give_up_cost]

    def _leave(self, link: int, cost: float, driven_m: float, before: int, number: int) -> None:
        """Queues the links that follow this one."""
        reader = self._reader
        left_m = max(apart_m(reader.node_point(reader.to_node(link)), self._goal) - MAX_DISTANCE_M, 0)
        if driven_m + left_m > self._max_m:
            return
        road = reader.road(link)
        for onward in reader.onward(link):
            next_road = reader.road(onward)
            stays = next_road is road or road.continues(next_road)
            entry_cost = cost if stays else cost + _CHANGE_OF_ROAD_COST
            heapq.heappush(self._queue, (entry_cost + left_m, entry_cost, driven_m, onward, before, number))

    def _cost(self, link: int, from_share: float, to_share: float) -> float:
        reader, place = self._reader, self._place
        road = reader.road(link)
        factor = _COST_FACTORS[reader.agreement(road, place.road)] if place.road else 1.0
        if place.is_ramp not in (None, road.kind.is_ramp):
            factor *= _WRONG_KIND_FACTOR
        if self._line is not None:
            roads = reader.roads
            row = roads.link_road.item(link)
            shape = roads.geometry.points[roads.geometry.starts[row] : roads.geometry.starts[row + 1]]
            shares = (1 - to_share, 1 - from_share) if roads.runs_backwards(link) else (from_share, to_share)
            stray_m2 = _mean_square_stray_m2(shape, float(shares[0]), float(shares[1]), self._line)
            factor += stray_m2 / _STRAY_M**2
        return factor * (to_share - from_share) * reader.length_m(link)


def _traced(came_from: dict[int, int], link: int) -> list[int]:
    links = []
    while link != _NO_LINK:
        links.append(link)
        link = came_from[link]
    return links[::-1]


@kernel
def _mean_square_stray_m2(shape: Ints, from_share: float, to_share: float, line: Floats) -> float:
    """How far a part of a road's shape lies from the line."""
    m_per_lon = M_PER_DEGREE * math.cos(math.radians(line[0, 0]))
    along_m = np.zeros(len(shape))
    for point in range(1, len(shape)):
        north_m = (shape[point, 0] - shape[point - 1, 0]) / UNITS_PER_DEGREE * M_PER_DEGREE
        east_deg = shape[point, 1] / UNITS_PER_DEGREE - shape[point - 1, 1] / UNITS_PER_DEGREE
        along_m[point] = along_m[point - 1] + math.hypot(north_m, _wrapped(east_deg) * m_per_lon)
    part_m = (to_share - from_share) * along_m[-1]
    samples = int(part_m / _SAMPLE_STEP_M) + 1
    total_m2 = 0.0
    point = 1
    for sample in range(samples):
        at_m = from_share * along_m[-1] + (sample + 0.5) / samples * part_m
        while point < len(shape) - 1 and along_m[point] < at_m:
            point += 1
        part = (at_m - along_m[point - 1]) / max(along_m[point] - along_m[point - 1], 1e-9)
        lat, lon = shape[point - 1, 0] / UNITS_PER_DEGREE, shape[point - 1, 1] / UNITS_PER_DEGREE
        lat += part * (shape[point, 0] / UNITS_PER_DEGREE - lat)
        lon += part * _wrapped(shape[point, 1] / UNITS_PER_DEGREE - lon)
        total_m2 += _stray_m(lat, lon, line, m_per_lon) ** 2
    return total_m2 / samples


@kernel
def _stray_m(lat: float, lon: float, line: Floats, m_per_lon: float) -> float:
    least_m = math.inf
    for point in range(len(line) - 1):
        north_m = (line[point, 0] - lat) * M_PER_DEGREE
        east_m = _wrapped(line[point, 1] - lon) * m_per_lon
        step_north_m = (line[point + 1, 0] - line[point, 0]) * M_PER_DEGREE
        step_east_m = _wrapped(line[point + 1, 1] - line[point, 1]) * m_per_lon
        step_m = max(math.hypot(step_north_m, step_east_m), 1e-9)
        part = min(max(-(north_m * step_north_m + east_m * step_east_m) / step_m**2, 0.0), 1.0)
        distance_m = math.hypot(north_m + part * step_north_m, east_m + part * step_east_m)
        least_m = min(least_m, distance_m - _SLACK_PER_M * max(step_m - _DENSE_STEP_M, 0.0))
    return max(least_m, 0.0)


@kernel
def _wrapped(degrees: float) -> float:
    return (degrees + 180) % 360 - 180
