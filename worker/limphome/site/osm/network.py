"""The connected road network of an extract, with a node for each workshop and stop."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from limphome.site.osm.attach import Entrances, RoadPoint, cut_links
from limphome.site.osm.connect import largest_part
from limphome.site.osm.extract import Extract, Point
from limphome.site.osm.links import Link, links_of
from limphome.site.osm.places import MapPlace, stop_kind
from limphome.site.osm.turns import RestrictionOutcome, banned_turns


class StopEntrance(NamedTuple):
    stop: MapPlace
    entrance: RoadPoint


@dataclass(frozen=True)
class RoadNetwork:
    links: list[Link]
    banned: set[tuple[str, str]]  # the ids of (link in, link out)
    dropped: list[Link]  # those with no way in or no way out
    restrictions: Counter[RestrictionOutcome]

    @classmethod
    def of(cls, extract: Extract) -> "RoadNetwork":
        links = links_of(extract.roads, extract.node_limits)
        banned, outcomes = banned_turns(links, extract.restrictions)
        kept = set(largest_part(links, banned))
        return cls(
            links=[link for index, link in enumerate(links) if index in kept],
            banned={(links[a].link_id, links[b].link_id) for a, b in banned if a in kept and b in kept},
            dropped=[link for index, link in enumerate(links) if index not in kept],
            restrictions=outcomes,
        )

    def cut_at(self, road_points: Sequence[RoadPoint]) -> "RoadNetwork":
        """The same network, with a node at each of the points."""
        parts_of_links = cut_links(self.links, road_points)
        first_part_ids = {}
        last_part_ids = {}
        for link, parts in zip(self.links, parts_of_links, strict=True):
            if len(parts) > 1:
                first_part_ids[link.link_id] = parts[0].link_id
                last_part_ids[link.link_id] = parts[-1].link_id
        banned = {
            (last_part_ids.get(link_in, link_in), first_part_ids.get(link_out, link_out))
            for link_in, link_out in self.banned
        }
        return replace(self, links=[part for parts in parts_of_links for part in parts], banned=banned)

    def stop_entrances(self, extract: Extract) -> list[StopEntrance]:
        """One stop for each entrance, as a rest area and its truck park are often both mapped."""
        stops = [place for place in extract.places if stop_kind(place.tags)]
        if not stops:
            return []
        entrances = Entrances(self.links, self.dropped, extract.driveways)
        found: dict[Point, StopEntrance] = {}
        named_first = sorted(stops, key=lambda stop: "name" not in stop.tags)
        for stop in named_first:
            if entrance := entrances.find(stop.lat, stop.lon):
                found.setdefault(entrance.point, StopEntrance(stop=stop, entrance=entrance))
        return list(found.values())
