"""The roads that are not routed on, each with the points at which it is entered from the network and left."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from limphome.model.arrays import Floats
from limphome.site.osm.access import is_solid, node_limits, runs_that_way, way_limits
from limphome.site.osm.extract import Extract, Point, Way
from limphome.site.osm.links import Link, distance_km
from limphome.site.osm.roads import is_underground
from limphome.site.osm.signs import Access
from limphome.site.surroundings import LineKind

# A way that is not for everybody's truck counts as this much longer, so that a back gate is the last choice.
_RESTRICTED_KM = 3.0
_LONGEST_KM = 3.0  # beyond that, a road is a journey of its own
_NO_MOUTH = -1


class SideLine(NamedTuple):
    """One line of the surroundings."""

    kind: LineKind
    points: list[Point]
    entry: Point | None = None  # a point of the network
    exit: Point | None = None


class _SideRoad(NamedTuple):
    points: list[Point]
    is_public: bool
    is_underground: bool
    forward_km: float  # what entering it that way counts as. inf against a one-way
    backward_km: float


def side_lines(kept: Sequence[Link], dropped: Sequence[Link], extract: Extract) -> list[SideLine]:
    """Of the service roads, the private roads and the public ones that were dropped."""
    roads = [*map(_of_way, extract.driveways), *_of_links(dropped)]
    if not roads:
        return []
    graph = _SideGraph(roads, kept, extract)
    entries = graph.nearest_mouths(towards_network=False)
    exits = graph.nearest_mouths(towards_network=True)
    by_ferry = graph.reached_only_by_ferry(extract.ferries)
    lines: list[SideLine] = []
    for road in roads:
        if not road.is_underground:
            ends = [
                (entries.of_segment(road, a, b), exits.of_segment(road, b, a))
                for a, b in pairwise(road.points)
            ]
            lines += _runs(road, ends, is_by_ferry=road.points[0] in by_ferry)
    return lines


def _of_way(way: Way) -> _SideRoad:
    def entering_km(direction: str) -> float:
        if not runs_that_way(way.tags, direction):
            return np.inf
        limits = way_limits(way.tags, direction)
        is_open = limits and limits.hgv != Access.NO
        return 0.0 if is_open else _RESTRICTED_KM

    return _SideRoad(
        way.points, False, is_underground(way.tags), entering_km("forward"), entering_km("backward")
    )


def _of_links(dropped: Sequence[Link]) -> Iterator[_SideRoad]:
    ends = {(link.way_id, link.start, link.end) for link in dropped}
    for link in dropped:
        is_two_way = (link.way_id, link.end, link.start) in ends
        if not is_two_way or link.start < link.end:
            points = [point._replace(node_id=link.map_node_id(point)) for point in link.points]
            entering_km = _RESTRICTED_KM if link.road.limits.hgv == Access.NO else 0.0
            yield _SideRoad(points, True, False, entering_km, entering_km if is_two_way else np.inf)


def _runs(
    road: _SideRoad, ends: list[tuple[Point | None, Point | None]], *, is_by_ferry: bool
) -> Iterator[SideLine]:
    """The road, divided wherever its entry or its exit changes."""
    kind = LineKind.BY_FERRY if is_by_ferry else LineKind.CUT_OFF if road.is_public else LineKind.DRIVEWAY
    first = 0
    for (entry, way_out), run in groupby(ends):
        last = first + len(list(run))
        if entry or way_out or kind != LineKind.DRIVEWAY:
            yield SideLine(kind, road.points[first : last + 1], entry, way_out)
        first = last


class _Mouths(NamedTuple):
    """For each point of the side roads: the nearest at which they meet the network."""

    numbers: dict[Point, int]
    points: list[Point]
    cost_km: list[float]  # up to the point, and through it
    mouth: list[int]

    def of_segment(self, road: _SideRoad, usual_end: Point, other_end: Point) -> Point | None:
        """By `usual_end` for a truck that drives forward, and on a two-way road by the better end."""
        ends = [
            end for end, km in ((usual_end, road.forward_km), (other_end, road.backward_km)) if km < np.inf
        ]
        best = min((self.numbers[end] for end in ends), key=self.cost_km.__getitem__, default=None)
        if (
            best is None
            or self.cost_km[best] == np.inf
            or distance_km(self.points[self.mouth[best]], self.points[best]) > _LONGEST_KM
        ):
            return None
        return self.points[self.mouth[best]]


class _SideGraph:
    def __init__(self, roads: list[_SideRoad], kept: Sequence[Link], extract: Extract) -> None:
        self._numbers: dict[Point, int] = {}
        for road in roads:
            for point in road.points:
                self._numbers.setdefault(point, len(self._numbers))
        self._points = list(self._numbers)
        self._passing_km = np.array([_passing_km(extract, point) for point in self._points])
        self._mouths = self._find_mouths(kept)

        weights_km: dict[tuple[int, int], float] = {}
        for road in roads:
            whole_km = sum(map(distance_km, road.points, road.points[1:])) + 1e-9
            for a, b in pairwise(road.points):
                km = distance_km(a, b) + 1e-9
                weights_km[self._numbers[a], self._numbers[b]] = km * (1 + road.forward_km / whole_km)
                weights_km[self._numbers[b], self._numbers[a]] = km * (1 + road.backward_km / whole_km)
        self._tails, self._heads = np.array(list(weights_km), np.int32).T.copy()
        self._weights_km = np.array(list(weights_km.values()))

    def nearest_mouths(self, *, towards_network: bool) -> _Mouths:
        cost_km = np.full(len(self._points), np.inf)
        mouth = np.full(len(self._points), _NO_MOUTH)
        if self._mouths:
            inner, outer = (self._heads, self._tails) if towards_network else (self._tails, self._heads)
            # Reversed or not, a search starts at the mouths, and pays for each point that it leaves.
            graph = self._matrix(inner, outer, self._weights_km + self._passing_km[inner])
            cost_km, _, mouth = dijkstra(graph, indices=self._mouths, min_only=True, return_predecessors=True)
        return _Mouths(self._numbers, self._points, (cost_km + self._passing_km).tolist(), mouth.tolist())

    def reached_only_by_ferry(self, ferries: Sequence[Way]) -> set[Point]:
        quays = [
            self._numbers[point] for ferry in ferries for point in ferry.points if point in self._numbers
        ]
        if not quays:
            return set()
        _, parts = connected_components(
            self._matrix(self._tails, self._heads, np.ones(len(self._tails))), directed=False
        )
        islands = np.setdiff1d(parts[quays], parts[self._mouths])
        return {self._points[number] for number in np.flatnonzero(np.isin(parts, islands)).tolist()}

    def _find_mouths(self, kept: Sequence[Link]) -> list[int]:
        """One on a road that bans trucks is a poor one."""
        is_open: dict[int, bool] = {}
        for link in kept:
            for point in self._numbers.keys() & link.points:
                number = self._numbers[point]
                is_open[number] = is_open.get(number, False) or link.road.limits.hgv != Access.NO
        self._passing_km[[number for number, is_so in is_open.items() if not is_so]] += _RESTRICTED_KM
        return sorted(is_open)

    def _matrix(self, rows: np.ndarray, columns: np.ndarray, weights: Floats) -> csr_array:
        usable = np.isfinite(weights)
        return csr_array((weights[usable], (rows[usable], columns[usable])), shape=(len(self._points),) * 2)


def _passing_km(extract: Extract, point: Point) -> float:
    """A yard's own gate opens for its visitors. A bollard does not."""
    tags = extract.node_tags.get(point.node_id)
    if tags is None:
        return 0.0
    limits = node_limits(tags)
    if limits is None and is_solid(tags):
        return np.inf
    return _RESTRICTED_KM if limits is None or limits.hgv == Access.NO else 0.0
