"""An OpenStreetMap file's highways, as they were mapped. Positions are metres east and north."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import osmium
import shapely

Tags = Mapping[str, str]
Point = tuple[float, float]

_M_PER_DEGREE = 111_195
_SAME_POINT_M = 0.15  # a site's coordinates have six decimals
_ON_THE_WAY_M = 1.0


class Way(NamedTuple):
    nodes: list[int]
    tags: Tags


class Member(NamedTuple):
    role: str
    is_way: bool
    ref: int


class Relation(NamedTuple):
    members: list[Member]
    tags: Tags


class Step(NamedTuple):
    """From one node of a way to the next."""

    way: int
    start: int
    end: int
    forward: bool  # in the order of the way's nodes

    def reversed(self) -> "Step":
        return Step(way=self.way, start=self.end, end=self.start, forward=not self.forward)


class RoadMap:
    def __init__(self, path: Path) -> None:
        self.ways: dict[int, Way] = {}
        self.relations: dict[int, Relation] = {}
        self.node_tags: dict[int, Tags] = {}
        self.ways_at: dict[int, list[int]] = defaultdict(list)
        self._read_ways_and_relations(path)
        degrees = self._read_nodes(path)
        lats = [lat for lat, _ in degrees.values()]
        self._m_per_degree_east = _M_PER_DEGREE * math.cos(math.radians((min(lats) + max(lats)) / 2))
        self.points = {node: self.point(*lat_lon) for node, lat_lon in degrees.items()}

    def point(self, lat: float, lon: float) -> Point:
        return lon * self._m_per_degree_east, lat * _M_PER_DEGREE

    def lat_lon(self, point: Point) -> tuple[float, float]:
        return round(point[1] / _M_PER_DEGREE, 6), round(point[0] / self._m_per_degree_east, 6)

    def length_m(self, step: Step) -> float:
        return math.dist(self.points[step.start], self.points[step.end])

    def bearing_deg(self, start: int, end: int) -> float:
        (start_east, start_north), (end_east, end_north) = self.points[start], self.points[end]
        return math.degrees(math.atan2(end_east - start_east, end_north - start_north)) % 360

    def steps_of(self, way: int) -> Iterator[Step]:
        """Forwards only. An extract lacks the nodes beyond its edge, and so the steps to them."""
        nodes = self.ways[way].nodes
        for start, end in pairwise(nodes):
            if start != end and start in self.points and end in self.points:
                yield Step(way=way, start=start, end=end, forward=True)

    def walks_from(self, node: int) -> Iterator[Iterator[Step]]:
        """Along each way through the node, in each direction, whatever its signs say."""
        for way in self.ways_at.get(node, ()):
            nodes = self.ways[way].nodes
            is_ring = nodes[0] == nodes[-1]
            for at in [at for at, each in enumerate(nodes[:-1] if is_ring else nodes) if each == node]:
                ahead = nodes[at:] + nodes[1 : at + 1] if is_ring else nodes[at:]
                behind = ahead[::-1] if is_ring else nodes[at::-1]
                yield self._walk(way, ahead, forward=True)
                yield self._walk(way, behind, forward=False)

    def nodes_at(self, places: Mapping[str, Point]) -> dict[str, int]:
        """The node at each place. One between two nodes is added to its way; one on no way is left out."""
        way_ids = [way for way in self.ways if any(self.steps_of(way))] if places else []
        tree = shapely.STRtree([self._line(way) for way in way_ids])
        found = {}
        for name, point in places.items():
            near = tree.query(shapely.Point(point), predicate="dwithin", distance=_ON_THE_WAY_M)
            steps = [step for index in near for step in self.steps_of(way_ids[index])]
            if steps:
                found[name] = self._node_at(point, steps)
        return found

    def distance_m(self, point: Point, step: Step) -> float:
        (start_x, start_y), (end_x, end_y) = self.points[step.start], self.points[step.end]
        east, north = end_x - start_x, end_y - start_y
        along = ((point[0] - start_x) * east + (point[1] - start_y) * north) / (east**2 + north**2 or 1)
        share = min(max(along, 0), 1)
        return math.dist(point, (start_x + share * east, start_y + share * north))

    def _node_at(self, point: Point, steps: list[Step]) -> int:
        nearest = min(steps, key=lambda step: self.distance_m(point, step))
        ends = (nearest.start, nearest.end)
        for node in ends:
            if math.dist(point, self.points[node]) <= _SAME_POINT_M:
                return node
        added = -len(self.points)
        self.points[added] = point
        # Two ways may be drawn over the same pair of nodes.
        for way in {step.way for step in steps if {step.start, step.end} == set(ends)}:
            nodes = self.ways[way].nodes
            at = next(at for at in range(1, len(nodes)) if {nodes[at - 1], nodes[at]} == set(ends))
            nodes.insert(at, added)
            self.ways_at[added].append(way)
        return added

    def _line(self, way: int) -> shapely.LineString:
        return shapely.LineString([self.points[node] for node in self.ways[way].nodes if node in self.points])

    def _walk(self, way: int, nodes: list[int], *, forward: bool) -> Iterator[Step]:
        for start, end in pairwise(nodes):
            if end not in self.points:
                return
            if start != end:
                yield Step(way=way, start=start, end=end, forward=forward)

    def _read_ways_and_relations(self, path: Path) -> None:
        for way in osmium.FileProcessor(path, osmium.osm.WAY).with_filter(osmium.filter.KeyFilter("highway")):
            nodes = [node.ref for node in way.nodes]
            if len(nodes) > 1:
                self.ways[way.id] = Way(nodes=nodes, tags=dict(way.tags))
                for node in set(nodes):
                    self.ways_at[node].append(way.id)
        for relation in osmium.FileProcessor(path, osmium.osm.RELATION):
            if relation.tags.get("type", "").startswith("restriction"):
                members = [Member(each.role, each.type == "w", each.ref) for each in relation.members]
                self.relations[relation.id] = Relation(members=members, tags=dict(relation.tags))

    def _read_nodes(self, path: Path) -> dict[int, tuple[float, float]]:
        degrees = {}
        for node in osmium.FileProcessor(path, osmium.osm.NODE):
            if node.id in self.ways_at:
                degrees[node.id] = (node.lat, node.lon)
                if len(node.tags):
                    self.node_tags[node.id] = dict(node.tags)
        return degrees


def angle_between_deg(one_deg: float, other_deg: float) -> float:
    return abs((one_deg - other_deg + 180) % 360 - 180)
