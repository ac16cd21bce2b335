"""Give each workshop and stop a node where it meets the roads, cutting links there."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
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
from limphome.site.geometry.lines import Geometry
from limphome.site.geometry.snap import CARRIAGEWAY_PENALTY_M
from limphome.site.limits import LimitKind
from limphome.site.osm.driveways import SideLines
from limphome.site.osm.links import Links
from limphome.site.osm.points import NO_POINT, Indices, Lines, Points, distance_km
from limphome.site.osm.roads import RoadAttributes
from limphome.site.osm.signs import Access
from limphome.site.surroundings import NO_NODE, Surroundings

MAX_WORKSHOP_DISTANCE_KM = 2.0
_MAX_STOP_DISTANCE_KM = 0.25
_SAME_PLACE_KM = 0.005

Segment = tuple[int, int]  # two points


class RoadPoint(NamedTuple):
    """Where a place meets the network."""

    point: int
    segment: Segment | None = None  # on which it lies, unless it is one of a link's own points
    on_motorway: bool = False


class Attacher:
    """It follows the rules by which a site attaches its places, so that each gets a node where they lead."""

    def __init__(self, links: Links, side_lines: SideLines) -> None:
        self._links = links
        self._entries = side_lines.entries
        self._roads = _geometry(links.lines, links.points)
        self._surroundings = Surroundings(
            lines=_geometry(side_lines.lines, links.points),
            kinds=side_lines.kinds,
            entry_nodes=np.where(side_lines.entries == NO_POINT, NO_NODE, 0).astype(np.int32),
        )
        self._workshop_penalties_m = _by_road(links, _workshop_penalty_m)
        self._stop_penalties_m = _by_road(links, lambda road: LAY_BY_OFF_GROUND_PENALTY_M * road.off_ground)

    def workshop(self, lat: float, lon: float) -> RoadPoint | None:
        approach = self._to_workshop(lat, lon)
        return None if why_cut_off(self._surroundings, approach) else self._road_point(approach)

    def why_cut_off(self, lat: float, lon: float) -> str | None:
        return why_cut_off(self._surroundings, self._to_workshop(lat, lon))

    def stop(self, lat: float, lon: float) -> RoadPoint | None:
        """One on a carriageway that was dropped must not move to the other one."""
        approach = self._approach(lat, lon, self._stop_penalties_m, _MAX_STOP_DISTANCE_KM, 0.0)
        return None if approach.cut_off else self._road_point(approach)

    def _to_workshop(self, lat: float, lon: float) -> Approach:
        return self._approach(
            lat, lon, self._workshop_penalties_m, MAX_WORKSHOP_DISTANCE_KM, DRIVEWAY_PENALTY_M
        )

    def _approach(
        self, lat: float, lon: float, penalties_by_road_m: Floats, within_km: float, driveway_penalty_m: float
    ) -> Approach:
        def penalties_m(links: Ints) -> Floats:
            return penalties_by_road_m[self._links.road[links]]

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
        if approach.driveway and (entry := int(self._entries[approach.driveway.line])) != NO_POINT:
            return RoadPoint(entry)
        if approach.road is None:
            return None
        points = self._links.points
        first = int(approach.road.segment.first_point[0])
        start, end = self._links.lines.points[first : first + 2].tolist()
        point = points.add_between(start, end, share=float(approach.road.segment.share[0]))
        # Use a node of the map if one is as good as there, rather than add another.
        near_ends = (
            each for each in (start, end) if distance_km(points[each], points[point]) < _SAME_PLACE_KM
        )
        road = self._links.roads[self._links.road[approach.road.line]]
        return RoadPoint(point=next(near_ends, point), segment=(start, end), on_motorway=road.is_motorway)


def _geometry(lines: Lines, points: Points) -> Geometry:
    units = points.units(lines.points)
    return Geometry(nodes=units[:0], points=units, starts=lines.starts)


def _by_road(links: Links, penalty_m: Callable[[RoadAttributes], float]) -> Floats:
    return np.array([np.inf if road.limits.hgv == Access.NO else penalty_m(road) for road in links.roads])


def _workshop_penalty_m(road: RoadAttributes) -> float:
    is_low = road.limits.plain_size(LimitKind.HEIGHT) < FULL_SIZE_HEIGHT_M
    is_weak = road.limits.plain_size(LimitKind.WEIGHT) < FULL_SIZE_WEIGHT_T
    unfit_m = OFF_GROUND_PENALTY_M * road.off_ground + CARRIAGEWAY_PENALTY_M * road.is_motorway
    return unfit_m + LIMITED_PENALTY_M * (is_low or is_weak)


def cut_links(links: Links, road_points: Sequence[RoadPoint]) -> tuple[Links, Indices]:
    """The parts, in order, and where each link's first is. Both directions are cut at the same node."""
    points = links.points
    added: dict[Segment, set[int]] = defaultdict(set)
    for road_point in road_points:
        if road_point.segment and road_point.point not in road_point.segment:
            a, b = road_point.segment
            added[a, b].add(road_point.point)
            added[b, a].add(road_point.point)

    lines = links.lines
    additions = []
    for position in np.flatnonzero(
        points.mask(a for a, _ in added)[lines.points] & ~lines.at_lasts()
    ).tolist():
        a, b = lines.points[position : position + 2].tolist()
        by_distance = sorted((distance_km(points[a], points[new]), new) for new in added.get((a, b), ()))
        additions += [(position, new) for _, new in by_distance]
    lines = lines.with_inserted(additions)

    firsts, lasts = lines.pieces(points.mask(each.point for each in road_points)[lines.points])
    parts = links.take(lines.line_at(firsts), lines.between(firsts, lasts))
    return parts, np.searchsorted(firsts, lines.starts)
