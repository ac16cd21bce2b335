"""What is kept of the map for the report, once its files are written."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.osm.access import LOCAL_TRUCKS_ONLY, NO_TRUCKS
from limphome.site.osm.network import RoadNetwork
from limphome.site.osm.places import MapPlace
from limphome.site.osm.signs import Access
from limphome.site.osm.turns import RestrictionOutcome


class ExtractTotals(NamedTuple):
    places: list[MapPlace]
    ways_missing_nodes: int


class NetworkTotals(NamedTuple):
    links: Floats  # the length of each, in km
    dropped: Floats  # the same, for those with no way in or no way out
    node_count: int
    posted_count: int  # of links with a posted speed
    closed_count: int  # that ban trucks
    local_count: int  # that are for local traffic
    limited_count: int  # with other limits
    ways_by_unread_tag: dict[str, set[int]]
    restrictions: Counter[RestrictionOutcome]

    @classmethod
    def of(cls, network: RoadNetwork) -> "NetworkTotals":
        links = network.links
        ways_by_unread_tag = defaultdict(set)
        for link in np.flatnonzero(links.judged(lambda road: bool(road.limits.unread))).tolist():
            for tag in links.roads[links.road[link]].limits.unread:
                ways_by_unread_tag[tag].add(int(links.way_ids[link]))
        access = links.judged(lambda road: road.limits.hgv, np.int8)
        is_limited = links.judged(lambda road: bool(road.limits.limits - {NO_TRUCKS, LOCAL_TRUCKS_ONLY}))
        return cls(
            links=links.lengths_km,
            dropped=network.dropped.lengths_km,
            node_count=int(links.points.mask(links.ends).sum()),
            posted_count=int(links.judged(lambda road: not road.speed_is_default).sum()),
            closed_count=int((access == Access.NO).sum()),
            local_count=int((access == Access.DESTINATION).sum()),
            limited_count=int(is_limited.sum()),
            ways_by_unread_tag=ways_by_unread_tag,
            restrictions=network.restrictions,
        )
