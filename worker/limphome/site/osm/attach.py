"""Give each workshop and stop a node where it meets the roads, cutting links there."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.geometry.approach import (
    DRIVEWAY_PENALTY_M,
    FULL_SIZE_HEIGHT_M,
    FULL_SIZE_WEIGHT_T,
    LAY_BY_OFF_GROUND_PENALTY_M,
    LIMITED_PENALTY_M,
    OFF_GROUND_PENALTY_M,
    Approach,
    approach_to,
    why_cut_off,
)
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.geometry.lines import Geometry
from limphome.site.geometry.snap import CARRIAGEWAY_PENALTY_M
from limphome.site.limits import LimitKind
from limphome.site.osm.driveways import SideLine
from limphome.site.osm.extract import Point
from limphome.site.osm.links import Link, distance_km, link_along, point_between
from limphome.site.osm.signs import Access
from limphome.site.surroundings import NO_NODE, Surroundings

MAX_WORKSHOP_DISTANCE_KM = 2.0
_MAX_STOP_DISTANCE_KM = 0.25
_SAME_PLACE_KM = 0.005

Segment = tuple[Point, Point]


class RoadPoint(NamedTuple):
    """Where a place meets the network."""

    point: Point
    segment: Segment | None = None  # on which it lies, unless it is one of a link's own points
    on_motorway: bool = False


class Attacher:
    """It follows the rules by which a site attaches its places, so that each gets a node where they lead."""

    def __init__(self, links: Sequence[Link], side_lines: Sequence[SideLine]) -> None:
        self._links = links
        self._side_lines = side_lines
        self._roads = _geometry([link.points for link in links])
        self._surroundings = Surroundings(
            lines=_geometry([line.points for line in side_lines]),
            kinds=np.array([line.kind for line in side_lines], np.int32),
            entry_nodes=np.array([0 if line.entry else NO_NODE for line in side_lines], np.int32),
        )

    def workshop(self, lat: float, lon: float) -> RoadPoint | None:
        approach = self._to_workshop(lat, lon)
        return None if why_cut_off(self._surroundings, approach) else self._road_point(approach)

    def why_cut_off(self, lat: float, lon: float) -> str | None:
        return why_cut_off(self._surroundings, self._to_workshop(lat, lon))

    def stop(self, lat: float, lon: float) -> RoadPoint | None:
        """One on a carriageway that was dropped must not move to the other one."""

        def penalty_m(link: Link) -> float:
            return LAY_BY_OFF_GROUND_PENALTY_M * link.road.off_ground

        approach = self._approach(lat, lon, penalty_m, _MAX_STOP_DISTANCE_KM, driveway_penalty_m=0.0)
        return None if approach.cut_off else self._road_point(approach)

    def _to_workshop(self, lat: float, lon: float) -> Approach:
        def penalty_m(link: Link) -> float:
            road = link.road
            is_low = road.limits.plain_size(LimitKind.HEIGHT) < FULL_SIZE_HEIGHT_M
            is_weak = road.limits.plain_size(LimitKind.WEIGHT) < FULL_SIZE_WEIGHT_T
            unfit_m = OFF_GROUND_PENALTY_M * road.off_ground + CARRIAGEWAY_PENALTY_M * road.is_motorway
            return unfit_m + LIMITED_PENALTY_M * (is_low or is_weak)

        return self._approach(lat, lon, penalty_m, MAX_WORKSHOP_DISTANCE_KM, DRIVEWAY_PENALTY_M)

    def _approach(
        self,
        lat: float,
        lon: float,
        penalty_m: Callable[[Link], float],
        within_km: float,
        driveway_penalty_m: float,
    ) -> Approach:
        def penalties_m(indices: Iterable[int]) -> Floats:
            links = (self._links[index] for index in indices)
            return np.array(
                [np.inf if link.road.limits.hgv == Access.NO else penalty_m(link) for link in links]
            )

        if abs(lat) > 90:
            return Approach()
        return approach_to(
            lat,
            lon,
            self._roads,
            self._surroundings,
            road_penalties_m=penalties_m,
            within_m=1000 * within_km,
            driveway_penalty_m=driveway_penalty_m,
        )

    def _road_point(self, approach: Approach) -> RoadPoint | None:
        if approach.driveway and (entry := self._side_lines[approach.driveway.line].entry):
            return RoadPoint(entry)
        if approach.road is None:
            return None
        link = self._links[approach.road.line]
        first = int(approach.road.segment.first_point[0] - self._roads.starts[approach.road.line])
        segment = link.points[first], link.points[first + 1]
        point = point_between(*segment, share=float(approach.road.segment.share[0]))
        # Use a node of the map if one is as good as there, rather than add another.
        point = next((end for end in segment if distance_km(end, point) < _SAME_PLACE_KM), point)
        return RoadPoint(point=point, segment=segment, on_motorway=link.road.is_motorway)


def _geometry(lines: list[list[Point]]) -> Geometry:
    degrees = np.fromiter((value for line in lines for point in line for value in point[1:]), float)
    points = np.round(degrees * UNITS_PER_DEGREE).astype(np.int32).reshape(-1, 2)
    return Geometry(
        nodes=points[:0], points=points, starts=np.array([0, *accumulate(map(len, lines))], np.int32)
    )


def cut_links(links: Sequence[Link], road_points: Sequence[RoadPoint]) -> list[list[Link]]:
    """Each link as its parts, in order. Both directions of a road are cut at the same node."""
    cuts = {road_point.point for road_point in road_points}
    added: dict[Segment, set[Point]] = defaultdict(set)
    for road_point in road_points:
        if road_point.segment:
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
