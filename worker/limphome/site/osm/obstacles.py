"""The lines that nobody crosses on the way from a road to a yard."""

from collections.abc import Iterator
from itertools import groupby

from limphome.site.osm.driveways import SideLine
from limphome.site.osm.extract import Extract, Point
from limphome.site.osm.links import distance_km
from limphome.site.osm.roads import is_off_ground, obstacle_kind
from limphome.site.surroundings import LineKind

_SHORTEST_FENCE_KM = 0.05  # one can walk round less


def obstacle_lines(extract: Extract) -> Iterator[SideLine]:
    for way in extract.roads:
        if way.tags["highway"] == "motorway" and not is_off_ground(way.tags):
            yield SideLine(LineKind.MOTORWAY, way.points)
    for way in extract.obstacles:
        kind = obstacle_kind(way.tags)
        if kind == LineKind.FENCE:
            yield from (SideLine(kind, points) for points in _between_gates(way.points, extract))
        elif kind:
            yield SideLine(kind, way.points)


def _between_gates(fence: list[Point], extract: Extract) -> Iterator[list[Point]]:
    """The side of a yard that has the gate is left open."""

    def is_gate(point: Point) -> bool:
        return extract.node_tags.get(point.node_id, {}).get("barrier", "").endswith(("gate", "entrance"))

    for gate, run in groupby(fence, is_gate):
        points = list(run)
        if not gate and sum(map(distance_km, points, points[1:])) >= _SHORTEST_FENCE_KM:
            yield points
