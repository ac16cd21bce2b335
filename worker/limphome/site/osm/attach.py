"""Give each workshop and stop a node where it meets the roads, cutting links there."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from limphome.site.osm.access import Access, way_limits
from limphome.site.osm.extract import Point, Way
from limphome.site.osm.links import KM_PER_DEGREE, Link, distance_km, link_along, point_between
from limphome.site.osm.roads import directions

Segment = tuple[Point, Point]
_STOP_REACH_KM = 0.25
_DRIVEWAY_KM = 1.5
_SAME_PLACE_KM = 0.005


class Foot(NamedTuple):
    """The point of a segment that is nearest to a place."""

    segment: Segment
    point: Point
    away_km: float


class Segments:
    def __init__(self, lines: Iterable[Sequence[Point]]) -> None:
        self.segments = [segment for line in lines for segment in pairwise(line)]
        ends = np.array([(a.lat, a.lon, b.lat, b.lon) for a, b in self.segments]).reshape(-1, 4)
        self.starts, self.ends = ends[:, :2], ends[:, 2:]
        self.south, self.north = np.minimum(ends[:, 0], ends[:, 2]), np.maximum(ends[:, 0], ends[:, 2])

    def nearest(self, lat: float, lon: float, reach_km: float) -> Foot | None:
        reach = reach_km / KM_PER_DEGREE
        near = np.flatnonzero((self.south <= lat + reach) & (self.north >= lat - reach))
        if not len(near):
            return None
        scale = KM_PER_DEGREE * np.array([1, math.cos(math.radians(lat))])
        start, step = (self.starts[near] - (lat, lon)) * scale, (self.ends[near] - self.starts[near]) * scale
        shares = np.clip(-(start * step).sum(1) / np.maximum((step * step).sum(1), 1e-18), 0, 1)
        away_km = np.hypot(*(start + shares[:, None] * step).T)
        best = away_km.argmin()
        if away_km[best] > reach_km:
            return None
        a, b = segment = self.segments[near[best]]
        point = point_between(a, b, float(shares[best]))
        point = next((end for end in segment if distance_km(end, point) < _SAME_PLACE_KM), point)
        return Foot(segment, point, float(away_km[best]))


def workshop_roads(links: Iterable[Link], *, motorways: bool = False) -> Segments:
    """Motorways are kept apart, as a workshop beside one can seldom be entered from it."""
    return Segments(
        link.points
        for link in links
        if link.road.is_motorway == motorways and link.road.limits.hgv != Access.NO
    )


class Entrances:
    """Where a truck leaves the road for a stop.

    The nearest road may lie behind a fence, or be the far carriageway. So where a stop has service
    roads, they are followed back to the road that feeds them.
    """

    def __init__(self, kept: Sequence[Link], dropped: Sequence[Link], driveways: Sequence[Way]) -> None:
        self.roads = Segments(link.points for link in kept if link.road.limits.hgv != Access.NO)
        self.on_road = {point: segment for segment in self.roads.segments for point in segment}
        # Slip roads that meet only through a service road were dropped as dead ends.
        self.dropped = Segments(link.points for link in dropped)
        lines = [line for way in driveways for line in _open_lines(way)]
        self.side_roads = Segments([*lines, *(link.points for link in dropped)])
        self.backwards = nx.DiGraph()
        self.backwards.add_weighted_edges_from((b, a, distance_km(a, b)) for a, b in self.side_roads.segments)

    def find(self, lat: float, lon: float) -> Foot | None:
        road = self.roads.nearest(lat, lon, _STOP_REACH_KM)
        reach_km = road.away_km if road else _STOP_REACH_KM
        if (side := self.side_roads.nearest(lat, lon, reach_km)) is None:
            return road
        behind = nx.single_source_dijkstra_path_length(self.backwards, side.segment[0], _DRIVEWAY_KM)
        if entrances := [point for point in behind if point in self.on_road]:
            entrance = min(entrances, key=behind.get)
            return Foot(self.on_road[entrance], entrance, side.away_km)
        # A stop on a dropped carriageway must not move to the other one.
        return None if self.dropped.nearest(lat, lon, reach_km) else road


def _open_lines(way: Way) -> Iterator[list[Point]]:
    for direction in directions(way.tags):
        if (limits := way_limits(way.tags, direction)) and limits.hgv != Access.NO:
            yield way.points if direction == "forward" else way.points[::-1]


def cut_links(links: Sequence[Link], feet: Sequence[Foot]) -> list[list[Link]]:
    """Each link as its parts, in order. Both directions of a road are cut at the same node."""
    cuts = {foot.point for foot in feet}
    added: dict[Segment, set[Point]] = defaultdict(set)
    for (a, b), point, _ in feet:
        added[a, b].add(point)
        added[b, a].add(point)
    touched = cuts | {a for a, _ in added}
    return [[link] if touched.isdisjoint(link.points) else _cut(link, added, cuts) for link in links]


def _cut(link: Link, added: dict[Segment, set[Point]], cuts: set[Point]) -> list[Link]:
    points = link.points[:1]
    for a, b in pairwise(link.points):
        points += [*sorted(added.get((a, b), set()) - {a, b}, key=partial(distance_km, a)), b]
    ends = [at for at, point in enumerate(points) if at in (0, len(points) - 1) or point in cuts]
    return [link_along(link.way_id, points[first : last + 1], link.road) for first, last in pairwise(ends)]
