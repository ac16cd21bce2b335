"""The connected road network of an extract, with a node for each workshop, stop and long driveway."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from limphome.site.osm.attach import Attacher, RoadPoint, cut_links
from limphome.site.osm.connect import largest_part
from limphome.site.osm.driveways import SideLine, side_lines
from limphome.site.osm.extract import Extract, Point
from limphome.site.osm.links import Link, distance_km, links_of
from limphome.site.osm.obstacles import obstacle_lines
from limphome.site.osm.places import MapPlace, stop_kind
from limphome.site.osm.roads import has_lane_to_turn
from limphome.site.osm.turns import RestrictionOutcome, turn_rules

# A driveway gets a node of its own if it is longer than this, and no node is nearer to its mouth.
_OWN_NODE_KM = 0.1


class StopEntrance(NamedTuple):
    stop: MapPlace
    entrance: RoadPoint


@dataclass(frozen=True)
class RoadNetwork:
    links: list[Link]
    banned: set[tuple[str, ...]]  # the ids of runs of links. A plain turn has two
    turning_nodes: set[str]
    turning_ends: set[tuple[int, str]]  # (way, node): room to turn round only for those who come that way
    dropped: list[Link]  # those with no way in or no way out
    side_lines: list[SideLine]
    restrictions: Counter[RestrictionOutcome]

    @classmethod
    def of(cls, extract: Extract) -> "RoadNetwork":
        links = links_of(extract)
        rules = turn_rules(links, extract.restrictions)
        kept = set(largest_part(links, rules.banned))
        kept_links = [link for index, link in enumerate(links) if index in kept]
        dropped = [link for index, link in enumerate(links) if index not in kept]
        must_turn_round = [links[index] for index in rules.must_turn_round]
        return cls(
            links=kept_links,
            banned={
                tuple(links[index].link_id for index in path)
                for path in rules.banned
                if kept.issuperset(path)
            },
            turning_nodes=extract.turning_nodes,
            turning_ends={
                *_ends_of_turning_lanes(extract),
                *((link.way_id, link.end) for link in must_turn_round),
            },
            dropped=dropped,
            side_lines=[*side_lines(kept_links, dropped, extract), *obstacle_lines(extract)],
            restrictions=rules.outcomes,
        )

    def has_room_to_turn(self, link: Link) -> bool:
        return link.end in self.turning_nodes or (link.way_id, link.end) in self.turning_ends

    def cut_at(self, road_points: Sequence[RoadPoint]) -> "RoadNetwork":
        """The same network, with a node at each of the points."""
        parts_of_links = cut_links(self.links, road_points)
        part_ids = {
            link.link_id: [part.link_id for part in parts]
            for link, parts in zip(self.links, parts_of_links, strict=True)
            if len(parts) > 1
        }

        def in_parts(path: tuple[str, ...]) -> tuple[str, ...]:
            first, *between, last = (part_ids.get(link_id, [link_id]) for link_id in path)
            return first[-1], *(part for parts in between for part in parts), last[0]

        links = [part for parts in parts_of_links for part in parts]
        return replace(self, links=links, banned=set(map(in_parts, self.banned)))

    def driveway_mouths(self) -> list[RoadPoint]:
        """Those that need a node. On a motorway all do, as the nearest node may be past an exit."""
        long_ones = {
            mouth
            for line in self.side_lines
            for mouth in (line.entry, line.exit)
            if mouth
            and max(distance_km(mouth, end) for end in (line.points[0], line.points[-1])) > _OWN_NODE_KM
        }
        return [
            RoadPoint(mouth)
            for mouth, (link, end) in self._nearest_ends().items()
            if link.road.is_motorway or (mouth in long_ones and distance_km(mouth, end) > _OWN_NODE_KM)
        ]

    def nodes_of_mouths(self) -> dict[Point, str]:
        return {mouth: end.node_id for mouth, (_, end) in self._nearest_ends().items()}

    def _nearest_ends(self) -> dict[Point, tuple[Link, Point]]:
        """For the mouth of each driveway: the link on which it lies, and the nearer of that link's ends."""
        mouths = {mouth for line in self.side_lines for mouth in (line.entry, line.exit) if mouth}
        return {
            mouth: (link, min(link.points[0], link.points[-1], key=partial(distance_km, mouth)))
            for link in self.links
            for mouth in mouths.intersection(link.points)
        }


def stop_entrances(extract: Extract, attacher: Attacher) -> list[StopEntrance]:
    """One stop for each entrance, as a rest area and its truck park are often both mapped."""
    stops = [place for place in extract.places if stop_kind(place.tags)]
    found: dict[Point, StopEntrance] = {}
    for stop in sorted(stops, key=lambda stop: "name" not in stop.tags):
        if entrance := attacher.stop(stop.lat, stop.lon):
            found.setdefault(entrance.point, StopEntrance(stop=stop, entrance=entrance))
    return list(found.values())


def _ends_of_turning_lanes(extract: Extract) -> Iterator[tuple[int, str]]:
    for way in extract.roads:
        if any(key.startswith("turn") for key in way.tags):
            ends = {"forward": way.points[-1], "backward": way.points[0]}
            yield from (
                (way.way_id, end.node_id)
                for direction, end in ends.items()
                if has_lane_to_turn(way.tags, direction)
            )
