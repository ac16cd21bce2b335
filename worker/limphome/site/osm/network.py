"""The connected road network of an extract, with a node for each workshop, stop and long driveway."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Ints
from limphome.site.osm.attach import Attacher, RoadPoint, cut_links
from limphome.site.osm.connect import largest_part
from limphome.site.osm.driveways import SideLines, side_lines
from limphome.site.osm.extract import Extract, Ways
from limphome.site.osm.links import Links, links_of
from limphome.site.osm.obstacles import obstacle_lines
from limphome.site.osm.places import MapPlace
from limphome.site.osm.points import NO_POINT
from limphome.site.osm.progress import ImportStage, Progress, Tally
from limphome.site.osm.roads import has_lane_to_turn
from limphome.site.osm.turns import LinkPath, RestrictionOutcome, turn_rules

# A driveway gets a node of its own if it is longer than this, and no node is nearer to its mouth.
_OWN_NODE_KM = 0.1
_JOINING_STEPS = 4


class StopEntrance(NamedTuple):
    stop: MapPlace
    entrance: RoadPoint


class _Mouths(NamedTuple):
    """The points at which driveways meet the network, sorted."""

    points: Ints
    link: Ints  # on which each lies
    nearest_end: Ints  # of that link


@dataclass(frozen=True)
class RoadNetwork:
    links: Links
    banned: set[LinkPath]
    turning_points: Ints
    turning_ends: set[tuple[int, int]]  # (way, point): room to turn round only for those who come that way
    dropped: Links  # those with no way in or no way out
    side_lines: SideLines
    restrictions: Counter[RestrictionOutcome]

    @classmethod
    def of(cls, extract: Extract, progress: Progress) -> "RoadNetwork":
        steps = Tally(progress, ImportStage.JOINING, _JOINING_STEPS)
        links = links_of(extract)
        steps.add()
        rules = turn_rules(links, extract.restrictions)
        steps.add()
        is_kept = largest_part(links, rules.banned)
        kept = links.take(np.flatnonzero(is_kept))
        dropped = links.take(np.flatnonzero(~is_kept))
        steps.add()
        surroundings = side_lines(kept, dropped, extract).followed_by(obstacle_lines(extract))
        steps.add()

        new_index = np.cumsum(is_kept) - 1
        paths = map(list, rules.banned)
        return cls(
            links=kept,
            banned={tuple(new_index[path].tolist()) for path in paths if is_kept[path].all()},
            turning_points=extract.turning_points,
            turning_ends={
                *_ends_of_turning_lanes(extract.roads),
                *((int(links.way_ids[link]), int(links.ends[link])) for link in rules.must_turn_round),
            },
            dropped=dropped,
            side_lines=surroundings,
            restrictions=rules.outcomes,
        )

    def has_room_to_turn(self) -> Bools:
        """At the end of each link."""
        links = self.links
        has_room = links.points.mask(self.turning_points)[links.ends]
        may_have_room = links.points.mask(point for _, point in self.turning_ends)[links.ends]
        for link in np.flatnonzero(may_have_room).tolist():
            has_room[link] |= (int(links.way_ids[link]), int(links.ends[link])) in self.turning_ends
        return has_room

    def cut_at(self, road_points: Sequence[RoadPoint]) -> "RoadNetwork":
        """The same network, with a node at each of the points."""
        links, first_parts = cut_links(self.links, road_points)

        def in_parts(path: LinkPath) -> LinkPath:
            first, *between, last = (range(first_parts[link], first_parts[link + 1]) for link in path)
            return first[-1], *(part for parts in between for part in parts), last[0]

        return replace(self, links=links, banned=set(map(in_parts, self.banned)))

    def driveway_mouths(self) -> list[RoadPoint]:
        """Those that need a node. On a motorway all do, as the nearest node may be past an exit."""
        points = self.links.points
        lines = self.side_lines.lines
        is_long = points.mask([])
        for mouth in (self.side_lines.entries, self.side_lines.exits):
            joined = np.flatnonzero(mouth != NO_POINT)
            for ends in (lines.firsts, lines.lasts):
                is_far = points.apart_km(mouth[joined], ends[joined]) > _OWN_NODE_KM
                is_long[mouth[joined[is_far]]] = True
        mouths = self._mouths()
        on_motorway = self.links.judged(lambda road: road.is_motorway)[mouths.link]
        far_from_node = points.apart_km(mouths.points, mouths.nearest_end) > _OWN_NODE_KM
        needs_node = on_motorway | (is_long[mouths.points] & far_from_node)
        return [RoadPoint(point) for point in mouths.points[needs_node].tolist()]

    def nodes_of_mouths(self) -> dict[int, str]:
        mouths = self._mouths()
        return dict(zip(mouths.points.tolist(), self.links.points.ids(mouths.nearest_end), strict=True))

    def _mouths(self) -> _Mouths:
        links = self.links
        ends = np.concatenate([self.side_lines.entries, self.side_lines.exits])
        latest_first = np.flatnonzero(links.points.mask(ends[ends != NO_POINT])[links.lines.points])[::-1]
        points, chosen = np.unique(links.lines.points[latest_first], return_index=True)
        link = links.lines.line_at(latest_first[chosen])
        starts, ends = links.starts[link], links.ends[link]
        is_end_nearer = links.points.apart_km(points, ends) < links.points.apart_km(points, starts)
        return _Mouths(points=points, link=link, nearest_end=np.where(is_end_nearer, ends, starts))


def stop_entrances(stops: Iterable[MapPlace], attacher: Attacher) -> list[StopEntrance]:
    """The first stop at each entrance, as a rest area and its truck park are often both mapped."""
    found: dict[int, StopEntrance] = {}
    for stop in stops:
        if entrance := attacher.stop(stop.lat, stop.lon):
            found.setdefault(entrance.point, StopEntrance(stop=stop, entrance=entrance))
    return list(found.values())


def _ends_of_turning_lanes(roads: Ways) -> Iterator[tuple[int, int]]:
    for direction, ends in (("forward", roads.lines.lasts), ("backward", roads.lines.firsts)):
        has_lane = roads.judged(partial(has_lane_to_turn, direction=direction))
        yield from zip(roads.way_ids[has_lane].tolist(), ends[has_lane].tolist(), strict=True)
