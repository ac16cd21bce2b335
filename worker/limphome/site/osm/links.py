"""Cut ways into links, one for each direction between two junctions."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from limphome.site.geometry.globe import M_PER_DEGREE
from limphome.site.osm.access import NO_TRUCKS, AccessLimits, node_limits
from limphome.site.osm.extract import Extract, Point, Way
from limphome.site.osm.roads import RoadAttributes, roads_of
from limphome.site.osm.signs import Tags

KM_PER_DEGREE = float(M_PER_DEGREE) / 1000
MAX_LINK_KM = 1.0  # off motorways, so that a customer is never far from a node
# A limit on a node gets a link of this length to either side, so that a truck can drive up to it.
_BESIDE_A_LIMIT_KM = 0.005
_TILE_DEG = 0.003


class Link(NamedTuple):
    way_id: int
    start: str  # a node id
    end: str
    points: list[Point]
    length_km: float
    road: RoadAttributes

    @property
    def link_id(self) -> str:
        return f"w{self.way_id}_{self.start}_{self.end}"

    @staticmethod
    def map_node_id(point: Point) -> str:
        """The same for both sides of a barrier."""
        return point.node_id.removeprefix("b").partition("from")[0]


def distance_km(a: Point, b: Point) -> float:
    lon_step = (b.lon - a.lon + 180) % 360 - 180  # the short way round
    east = lon_step * math.cos(math.radians(a.lat + b.lat) / 2)
    return KM_PER_DEGREE * math.hypot(east, b.lat - a.lat)


def point_between(a: Point, b: Point, share: float) -> Point:
    """A new node, named by its place, so that it has the same id in every import."""
    lat = a.lat + share * (b.lat - a.lat)
    lon = a.lon + share * (b.lon - a.lon)
    return Point(node_id=f"p{lat:.6f}x{lon:.6f}", lat=round(lat, 6), lon=round(lon, 6))


def links_of(extract: Extract) -> list[Link]:
    node_tags = extract.node_tags
    uses = Counter(point.node_id for way in extract.roads for point in _without_repeats(way.points))
    limits = {
        node: {node_limits(tags, way) for way in ("forward", "backward")} for node, tags in node_tags.items()
    }
    barriers = {node for node, both_ways in limits.items() if both_ways == {None}}
    limited = {node for node, both_ways in limits.items() if both_ways != {AccessLimits()}} - barriers
    cuts = barriers | extract.turning_nodes | {node for node, count in uses.items() if count > 1}
    links: dict[str, Link] = {}
    for way in sorted(extract.roads, key=_place_in_z_order):
        roads = roads_of(way.tags)
        is_motorway = next(iter(roads.values())).is_motorway
        longest_km = math.inf if is_motorway else MAX_LINK_KM
        way_points = _with_cuts_beside(limited, _without_repeats(way.points), cuts)
        for piece in _pieces(way_points, cuts, longest_km):
            points = _split_at_barriers(piece, barriers)
            for direction, road in roads.items():
                link = link_along(way.way_id, points if direction == "forward" else points[::-1], road)
                links[link.link_id] = _with_node_limits(link, node_tags, direction)
    return list(links.values())


def _place_in_z_order(way: Way) -> int:
    """Roads that are near each other then lie near each other in memory, which makes every search faster."""
    row, column = (int((degrees + 180) / _TILE_DEG) for degrees in way.points[0][1:])
    return 2 * int(f"{row:b}", 4) + int(f"{column:b}", 4)  # read in base 4, the bits interleave


def _with_cuts_beside(limited: set[str], points: list[Point], cuts: set[str]) -> list[Point]:
    """The points, with one close to either side of each limited node. Those are added to `cuts`."""
    if not any(point.node_id in limited for point in points):
        return points
    result = points[:1]
    for a, b in pairwise(points):
        share = _BESIDE_A_LIMIT_KM / max(distance_km(a, b), 1e-9)
        for node, neighbour in ((a, b), (b, a)):
            if node.node_id in limited:
                beside = point_between(node, neighbour, share) if share < 1 / 3 else neighbour
                cuts.add(beside.node_id)
                result += [] if beside == neighbour else [beside]
        result.append(b)
    return result


def link_along(way_id: int, points: list[Point], road: RoadAttributes) -> Link:
    return Link(
        way_id=way_id,
        start=points[0].node_id,
        end=points[-1].node_id,
        points=points,
        length_km=_length_km(points),
        road=road,
    )


def _length_km(points: Sequence[Point]) -> float:
    return sum(map(distance_km, points, points[1:]))


def _without_repeats(points: list[Point]) -> list[Point]:
    return [points[0], *(point for before, point in pairwise(points) if point != before)]


def _pieces(points: list[Point], cuts: set[str], longest_km: float) -> Iterator[list[Point]]:
    """A way, cut so that no piece is a loop and no two join the same nodes. That keeps link ids unique."""
    last_index = len(points) - 1
    ends = [index for index, point in enumerate(points) if index in (0, last_index) or point.node_id in cuts]
    waiting = [points[first : last + 1] for first, last in pairwise(ends)]
    waiting.sort(key=len)  # a straight piece cannot be halved, so it goes first
    joined: set[frozenset[Point]] = set()
    while waiting:
        piece = waiting.pop(0)
        end_points = frozenset((piece[0], piece[-1]))
        is_loop = len(end_points) == 1
        if len(piece) == 2:
            joined.add(end_points)
            yield from _straight_parts(piece[0], piece[1], longest_km)
        elif is_loop or end_points in joined or _length_km(piece) > longest_km:
            middle = len(piece) // 2
            waiting = [piece[: middle + 1], piece[middle:], *waiting]
        else:
            joined.add(end_points)
            yield piece


def _straight_parts(a: Point, b: Point, longest_km: float) -> list[list[Point]]:
    count = math.ceil(distance_km(a, b) / longest_km)
    inner = [point_between(a, b, part / count) for part in range(1, count)]
    return [list(part) for part in pairwise([a, *inner, b])]


def _split_at_barriers(piece: list[Point], barriers: set[str]) -> list[Point]:
    """Each side of a barrier gets a node of its own, so that nothing passes."""
    points = list(piece)
    for end, neighbour in ((0, 1), (-1, -2)):
        if piece[end].node_id in barriers:
            points[end] = piece[end]._replace(node_id=f"b{piece[end].node_id}from{piece[neighbour].node_id}")
    return points


def _with_node_limits(link: Link, node_tags: Mapping[str, Tags], direction: str) -> Link:
    """A height bar or a gate limits the link that leads up to it."""
    for point in link.points[1:]:
        if tags := node_tags.get(point.node_id):
            limits = node_limits(tags, direction) or AccessLimits(frozenset([NO_TRUCKS]))
            link = link._replace(road=link.road._replace(limits=link.road.limits.stricter(limits)))
    return link
