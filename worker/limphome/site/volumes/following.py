"""Follow one road from link to link, and tell where its traffic changes in earnest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.site.matching.links import LinkReader, Point, Road
from limphome.site.matching.road_numbers import Agreement, compare_roads
from limphome.site.road_classes import CLASSES
from limphome.site.roads import Roads

_MAX_TURN_DEG = 120  # a sharper turn leads onto the other carriageway
_MAX_UNNAMED_TURN_DEG = 45
_MAX_RING_M = 500
_MAX_RING_LINKS = 24
_MAX_RAMP_M = 2_000
_MAX_RAMPS = 200
_TERTIARY_RANK = list(CLASSES).index("tertiary")


class Step(NamedTuple):
    link: int
    start_m: float  # along the road, from where the walk began to the link's near end
    length_m: float
    near_node: int
    far_node: int
    previous: int


class Follower:
    """A walk goes with the traffic, or upstream against it."""

    def __init__(self, roads: Roads) -> None:
        self.reader = LinkReader(roads)
        to_nodes = roads.links["to_node"]
        self._arriving = np.argsort(to_nodes, kind="stable").astype(np.int32)
        self._arriving_starts = np.zeros(len(roads.node_ids) + 1, np.int32)
        np.cumsum(np.bincount(to_nodes, minlength=len(roads.node_ids)), out=self._arriving_starts[1:])

    def walk(self, link: int, share: float, name: str, *, upstream: bool) -> Iterator[Step]:
        """The links after the spot at this share of the link, for as long as the road has this name."""
        reader = self.reader
        start_m = reader.length_m(link) * (share if upstream else 1 - share)
        passed_nodes = {reader.from_node(link), reader.to_node(link)}
        while (onward := self._next(link, name, upstream=upstream)) is not None:
            far_node = self.far_node(onward, upstream=upstream)
            if far_node in passed_nodes:
                return
            passed_nodes.add(far_node)
            length_m = reader.length_m(onward)
            near_node = self.far_node(link, upstream=upstream)
            yield Step(onward, start_m, length_m, near_node, far_node, previous=link)
            start_m += length_m
            link = onward

    def far_node(self, link: int, *, upstream: bool) -> int:
        node: int = self.reader.from_node(link) if upstream else self.reader.to_node(link)
        return node

    def far_point(self, link: int, *, upstream: bool) -> Point:
        return self.reader.node_point(self.far_node(link, upstream=upstream))

    def changes_traffic(self, step: Step, name: str) -> bool:
        """Whether the class changes at the step's start, or a road that matters meets it there."""
        reader = self.reader
        road = reader.road(step.previous)
        if reader.road(step.link).kind != road.kind:
            return True
        for upstream in (False, True):
            for other in self._links_at(step.near_node, upstream=upstream):
                if any(other == own or reader.are_twins(other, own) for own in (step.previous, step.link)):
                    continue
                if road.kind.is_ramp:
                    return True
                met_roads = self._roads_by_way_of(other, upstream=upstream)
                matters = any(_matters(met, road, name) for met in met_roads)
                if matters and not self._is_own_ring(other, road, upstream=upstream):
                    return True
        return False

    def _links_at(self, node: int, *, upstream: bool) -> list[int]:
        if not upstream:
            return self.reader.leaving(node)
        links: list[int] = self._arriving[
            self._arriving_starts[node] : self._arriving_starts[node + 1]
        ].tolist()
        return links

    def _next(self, link: int, name: str, *, upstream: bool) -> int | None:
        reader = self.reader
        road = reader.road(link)
        options = []
        for onward in self._links_at(self.far_node(link, upstream=upstream), upstream=upstream):
            next_road = reader.road(onward)
            is_named_so = compare_roads(name, next_road.label) is Agreement.SAME
            is_unnamed_alike = not next_road.label and next_road.kind == road.kind
            if not (is_named_so or is_unnamed_alike) or next_road.kind.is_ramp != road.kind.is_ramp:
                continue
            turn_deg = self._turn_deg(link, onward, upstream=upstream)
            if turn_deg > _MAX_TURN_DEG or reader.are_twins(link, onward):
                continue
            if (
                is_named_so
                or turn_deg <= _MAX_UNNAMED_TURN_DEG
                or self._is_on_a_ring(onward, upstream=upstream)
            ):
                options.append((not is_named_so, turn_deg, onward))
        if len(options) > 1:  # a roundabout is left at the road's first exit
            options = [
                each for each in options if not self._is_on_a_ring(each[-1], upstream=upstream)
            ] or options
        return min(options)[-1] if options else None

    def _turn_deg(self, link: int, onward: int, *, upstream: bool) -> float:
        return self.reader.turn_deg(onward, link) if upstream else self.reader.turn_deg(link, onward)

    def _is_own_ring(self, link: int, road: Road, *, upstream: bool) -> bool:
        """A roundabout of the road's own class is part of it. A greater one is another road's."""
        return self.reader.road(link).kind == road.kind and self._is_on_a_ring(link, upstream=upstream)

    def _is_on_a_ring(self, first: int, *, upstream: bool) -> bool:
        """Whether going straight on along one-way links soon leads back to it, as on a roundabout."""
        link = first
        along_m = 0.0
        for _ in range(_MAX_RING_LINKS):
            along_m += self.reader.length_m(link)
            onward = self._links_at(self.far_node(link, upstream=upstream), upstream=upstream)
            if along_m > _MAX_RING_M or not onward or self.reader.twin(link) is not None:
                return False
            link = min((self._turn_deg(link, each, upstream=upstream), each) for each in onward)[1]
            if link == first:
                return True
        return False

    def _roads_by_way_of(self, link: int, *, upstream: bool) -> Iterator[Road]:
        """The link's own road or, for a ramp, the roads that it leads to or comes from."""
        waiting = [(link, 0.0)]
        seen = {link}
        while waiting and len(seen) < _MAX_RAMPS:
            link, along_m = waiting.pop()
            road = self.reader.road(link)
            if not road.kind.is_ramp:
                yield road
            elif along_m < _MAX_RAMP_M:
                onward = set(self._links_at(self.far_node(link, upstream=upstream), upstream=upstream)) - seen
                seen |= onward
                waiting += [(each, along_m + self.reader.length_m(link)) for each in onward]


def _matters(other: Road, road: Road, name: str) -> bool:
    """Another road matters if it is at most one class lower. A side street matters only to its like."""
    if compare_roads(name, other.label) is Agreement.SAME:
        return False
    if road.kind.rank is None or other.kind.rank is None or road.kind.is_side_street:
        return True
    return other.kind.rank <= min(road.kind.rank + 1, _TERTIARY_RANK)
