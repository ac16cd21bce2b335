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
_MAX_STOP_DISTANCE_KM = 0.25
_MAX_DRIVEWAY_KM = 1.5
_SAME_PLACE_KM = 0.005


class RoadPoint(NamedTuple):
    """The point of a segment that is nearest to a place."""

    segment: Segment
    point: Point
    away_km: float


class RoadSegments:
    def __init__(self, lines: Iterable[Sequence[Point]]) -> None:
        self.segments = [segment for line in lines for segment in pairwise(line)]
        coordinates = np.array([(a.lat, a.lon, b.lat, b.lon) for a, b in self.segments]).reshape(-1, 4)
        self._starts = coordinates[:, :2]  # rows of (lat, lon)
        self._ends = coordinates[:, 2:]
        self._south = np.minimum(self._starts[:, 0], self._ends[:, 0])
        self._north = np.maximum(self._starts[:, 0], self._ends[:, 0])

    def nearest(self, lat: float, lon: float, within_km: float) -> RoadPoint | None:
        within_deg = within_km / KM_PER_DEGREE
        candidates = np.flatnonzero((self._south <= lat + within_deg) & (self._north >= lat - within_deg))
        if not len(candidates):
            return None
        # Rows of (north, east), on a flat map centred on the place.
        km_per_degree = KM_PER_DEGREE * np.array([1, math.cos(math.radians(lat))])
        start_km = (self._starts[candidates] - (lat, lon)) * km_per_degree
        step_km = (self._ends[candidates] - self._starts[candidates]) * km_per_degree
        squared_lengths = (step_km * step_km).sum(axis=1)
        shares = np.clip(-(start_km * step_km).sum(axis=1) / np.maximum(squared_lengths, 1e-18), 0, 1)
        closest_km = start_km + shares[:, None] * step_km
        away_km = np.hypot(closest_km[:, 0], closest_km[:, 1])
        best = away_km.argmin()
        if away_km[best] > within_km:
            return None

        segment = self.segments[int(candidates[best])]
        point = point_between(*segment, share=float(shares[best]))
        # Use a node of the map if one is as good as there, rather than add another.
        point = next((end for end in segment if distance_km(end, point) < _SAME_PLACE_KM), point)
        return RoadPoint(segment=segment, point=point, away_km=float(away_km[best]))


def workshop_roads(links: Iterable[Link], *, motorways: bool = False) -> RoadSegments:
    """Motorways are kept apart, as a workshop beside one can seldom be entered from it."""
    return RoadSegments(
        link.points
        for link in links
        if link.road.is_motorway == motorways and link.road.limits.hgv != Access.NO
    )


class Entrances:
    """Where a truck leaves the road for a stop.

    The nearest road may lie upstream_km a fence, or be the far carriageway. So where a stop has service
    roads, they are followed back to the road that feeds them.
    """

    def __init__(self, kept: Sequence[Link], dropped: Sequence[Link], driveways: Sequence[Way]) -> None:
        self.roads = RoadSegments(link.points for link in kept if link.road.limits.hgv != Access.NO)
        self.on_road = {point: segment for segment in self.roads.segments for point in segment}
        # Slip roads that meet only through a service road were dropped as dead ends.
        self.dropped = RoadSegments(link.points for link in dropped)
        lines = [line for way in driveways for line in _open_lines(way)]
        self.side_roads = RoadSegments([*lines, *(link.points for link in dropped)])
        self.backwards = nx.DiGraph()
        self.backwards.add_weighted_edges_from((b, a, distance_km(a, b)) for a, b in self.side_roads.segments)

    def find(self, lat: float, lon: float) -> RoadPoint | None:
        road = self.roads.nearest(lat, lon, _MAX_STOP_DISTANCE_KM)
        within_km = road.away_km if road else _MAX_STOP_DISTANCE_KM
        if (side := self.side_roads.nearest(lat, lon, within_km)) is None:
            return road
        upstream_km = nx.single_source_dijkstra_path_length(self.backwards, side.segment[0], _MAX_DRIVEWAY_KM)
        if entrances := [point for point in upstream_km if point in self.on_road]:
            entrance = min(entrances, key=upstream_km.get)
            return RoadPoint(segment=self.on_road[entrance], point=entrance, away_km=side.away_km)
        # A stop on a dropped carriageway must not move to the other one.
        return None if self.dropped.nearest(lat, lon, within_km) else road


def _open_lines(way: Way) -> Iterator[list[Point]]:
    for direction in directions(way.tags):
        if (limits := way_limits(way.tags, direction)) and limits.hgv != Access.NO:
            yield way.points if direction == "forward" else way.points[::-1]


def cut_links(links: Sequence[Link], road_points: Sequence[RoadPoint]) -> list[list[Link]]:
    """Each link as its parts, in order. Both directions of a road are cut at the same node."""
    cuts = {road_point.point for road_point in road_points}
    added: dict[Segment, set[Point]] = defaultdict(set)
    for road_point in road_points:
        a, b = road_point.segment
        added[a, b].add(road_point.point)
        added[b, a].add(road_point.point)
    touched = cuts | {a for a, _ in added}
    return [[link] if touched.isdisjoint(link.points) else _cut(link, added, cuts) for link in links]


def _cut(link: Link, added: dict[Segment, set[Point]], cuts: set[Point]) -> list[Link]:
    points = link.points[:1]
    for a, b in pairwise(link.points):
        new_points = added.get((a, b), set()) - {a, b}
        points += sorted(new_points, key=partial(distance_km, a))
        points.append(b)
    ends = [index for index, point in enumerate(points) if index in (0, len(points) - 1) or point in cuts]
    return [link_along(link.way_id, points[first : last + 1], link.road) for first, last in pairwise(ends)]
