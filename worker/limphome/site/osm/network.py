"""The connected road network of an extract, with a node for each workshop and stop."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from limphome.site.osm.attach import Entrances, Foot, cut_links
from limphome.site.osm.connect import largest_part
from limphome.site.osm.extract import Extract, Point
from limphome.site.osm.links import Link, links_of
from limphome.site.osm.places import MapPlace, stop_kind
from limphome.site.osm.turns import RestrictionOutcome, banned_turns


@dataclass(frozen=True)
class RoadNetwork:
    links: list[Link]
    banned: set[tuple[str, str]]  # of link ids
    dropped: list[Link]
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

    def cut_at(self, feet: Sequence[Foot]) -> "RoadNetwork":
        parts = cut_links(self.links, feet)
        of_cut = {link.link_id: own for link, own in zip(self.links, parts, strict=True) if len(own) > 1}
        banned = {
            (of_cut[a][-1].link_id if a in of_cut else a, of_cut[b][0].link_id if b in of_cut else b)
            for a, b in self.banned
        }
        return RoadNetwork([part for own in parts for part in own], banned, self.dropped, self.restrictions)

    def stop_entrances(self, extract: Extract) -> list[tuple[MapPlace, Foot]]:
        """One stop for each entrance, as a rest area and its truck park are often both mapped."""
        stops = [place for place in extract.places if stop_kind(place.tags)]
        if not stops:
            return []
        entrances = Entrances(self.links, self.dropped, extract.driveways)
        found: dict[Point, tuple[MapPlace, Foot]] = {}
        for stop in sorted(stops, key=lambda stop: "name" not in stop.tags):
            if foot := entrances.find(stop.lat, stop.lon):
                found.setdefault(foot.point, (stop, foot))
        return list(found.values())
