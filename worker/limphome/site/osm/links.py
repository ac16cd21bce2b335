"""Cut ways into links, one for each direction between two junctions."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.osm.access import NO_TRUCKS, AccessLimits, node_limits
from limphome.site.osm.extract import Extract, Ways
from limphome.site.osm.pieces import Pieces, cut_into_pieces
from limphome.site.osm.points import Indices, Lines, OsmIds, Points, distance_km
from limphome.site.osm.roads import DIRECTIONS, RoadAttributes, roads_of
from limphome.site.osm.signs import Tags

MAX_LINK_KM = 1.0  # off motorways, so that a customer is never far from a node
# A limit on a node gets a link of this length to either side, so that a truck can drive up to it.
_BESIDE_A_LIMIT_KM = 0.005
_TILE_DEG = 0.003
_TILE_BITS = 17  # enough to number the tiles round the globe
_SHUT = -1


@dataclass(frozen=True)
class Links:
    points: Points
    roads: Sequence[RoadAttributes]  # each kind of road once
    # These have one entry for each link.
    lines: Lines
    way_ids: OsmIds
    name: Ints  # an index into `Extract.names`
    road: Ints  # an index into `roads`

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def starts(self) -> Ints:
        return self.lines.firsts

    @cached_property
    def ends(self) -> Ints:
        return self.lines.lasts

    @cached_property
    def lengths_km(self) -> Floats:
        return self.lines.lengths_km(self.points)

    def link_id(self, link: int) -> str:
        return link_id(self.way_ids[link], self.points.id(self.starts[link]), self.points.id(self.ends[link]))

    def take(self, links: Indices, lines: Lines | None = None) -> "Links":
        """These links, with other lines if those are given."""
        return replace(
            self,
            lines=self.lines.take(links) if lines is None else lines,
            way_ids=self.way_ids[links],
            name=self.name[links],
            road=self.road[links],
        )

    def used_roads(self) -> list[RoadAttributes]:
        return [self.roads[road] for road in np.flatnonzero(np.bincount(self.road)).tolist()]

    def judged(self, judge: Callable[[RoadAttributes], object], dtype: DTypeLike = bool) -> NDArray[Any]:
        """What `judge` says of each link's road."""
        return np.array([judge(road) for road in self.roads], dtype)[self.road]


def link_id(way_id: int, start_id: str, end_id: str) -> str:
    return f"w{way_id}_{start_id}_{end_id}"


class LinksByKey:
    """Looks links up by a number that each has, such as its way's id."""

    def __init__(self, keys: Indices) -> None:
        self._links = np.argsort(keys, kind="stable").astype(np.int32)
        self._keys = keys[self._links].astype(np.int64)

    def __getitem__(self, key: int) -> list[int]:
        first, stop = self._keys.searchsorted(key, "left"), self._keys.searchsorted(key, "right")
        links: list[int] = self._links[first:stop].tolist()
        return links


def links_of(extract: Extract) -> Links:
    points = extract.points
    ways = extract.roads.take(_z_order(extract.roads, points))
    limits = {
        point: {node_limits(tags, direction) for direction in DIRECTIONS}
        for point, tags in extract.node_tags.items()
    }
    barriers = [point for point, both_ways in limits.items() if both_ways == {None}]
    limited = [point for point, both_ways in limits.items() if both_ways not in ({None}, {AccessLimits()})]

    road_numbers: dict[RoadAttributes, int] = {}

    def numbers_by_direction(tags: Tags) -> list[int]:
        roads = roads_of(tags)
        return [
            road_numbers.setdefault(roads[direction], len(road_numbers)) if direction in roads else _SHUT
            for direction in DIRECTIONS
        ]

    roads_of_way = ways.judged(numbers_by_direction, np.int32)
    is_motorway = np.array([road.is_motorway for road in road_numbers])[roads_of_way.max(axis=1)]

    lines = ways.lines.without_repeats()
    junctions = np.flatnonzero(np.bincount(lines.points) > 1)
    lines, beside_limits = _with_points_beside(points.mask(limited), lines, points)
    is_cut = (
        points.mask(junctions) | points.mask(extract.turning_points) | points.mask(barriers + beside_limits)
    )
    pieces = cut_into_pieces(lines, is_cut, np.where(is_motorway, math.inf, MAX_LINK_KM), points)
    _split_at_barriers(pieces.lines, points.mask(barriers), points)

    piece, direction = _directed(pieces, roads_of_way, ways)
    way = pieces.way[piece]
    ends = np.stack([pieces.lines.starts[:-1], pieces.lines.starts[1:] - 1], axis=1)
    lines = pieces.lines.between(ends[piece, direction], ends[piece, 1 - direction])

    # A height bar or a gate limits the link that leads up to it.
    road = roads_of_way[way, direction]
    roads = list(road_numbers)
    positions = np.flatnonzero(points.mask(limited)[lines.points] & ~lines.at_firsts())
    for link, point in zip(lines.line_at(positions).tolist(), lines.points[positions].tolist(), strict=True):
        stricter = _with_node_limits(roads[road[link]], extract.node_tags[point], DIRECTIONS[direction[link]])
        road[link] = road_numbers.setdefault(stricter, len(roads))
        if road[link] == len(roads):
            roads.append(stricter)
    return Links(points, roads, lines=lines, way_ids=ways.way_ids[way], name=ways.name[way], road=road)


def _z_order(ways: Ways, points: Points) -> Indices:
    """Roads that are near each other then lie near each other in memory, which makes every search faster."""
    rows, columns = ((points.degrees(ways.lines.firsts) + 180) / _TILE_DEG).astype(np.int64).T
    interleaved = np.zeros(len(ways), np.int64)
    for bit in range(_TILE_BITS):
        interleaved |= (2 * (rows >> bit & 1) + (columns >> bit & 1)) << 2 * bit
    return np.argsort(interleaved, kind="stable")


def _with_points_beside(is_limited: Bools, lines: Lines, points: Points) -> tuple[Lines, list[int]]:
    """The lines with a point close to either side of each limited node, and those points."""
    at_limit = is_limited[lines.points]
    additions = []
    beside = []
    for position in np.flatnonzero((at_limit | np.roll(at_limit, -1)) & ~lines.at_lasts()).tolist():
        a, b = lines.points[position : position + 2].tolist()
        share = _BESIDE_A_LIMIT_KM / max(distance_km(points[a], points[b]), 1e-9)
        for node, neighbour in ((a, b), (b, a)):
            if is_limited[node]:
                beside.append(points.add_between(node, neighbour, share) if share < 1 / 3 else neighbour)
                if beside[-1] != neighbour:
                    additions.append((position, beside[-1]))
    return lines.with_inserted(additions), beside


def _split_at_barriers(pieces: Lines, is_barrier: Bools, points: Points) -> None:
    """Each side of a barrier gets a point of its own, so that nothing passes. This changes `pieces`."""
    sides = {}
    for ends, inward in ((pieces.starts[:-1], 1), (pieces.starts[1:] - 1, -1)):
        for end in ends[is_barrier[pieces.points[ends]]].tolist():
            sides[end] = points.add_side_of(int(pieces.points[end]), int(pieces.points[end + inward]))
    pieces.points[list(sides)] = list(sides.values())


def _directed(pieces: Pieces, roads_of_way: Ints, ways: Ways) -> tuple[Indices, Indices]:
    """The piece and the direction of each link. A way that runs over the same step twice gives it once."""
    piece, direction = np.nonzero(roads_of_way[pieces.way] != _SHUT)
    sorted_ids = np.sort(ways.way_ids)
    in_stretches = sorted_ids[1:][np.diff(sorted_ids) == 0]
    may_repeat = np.isin(ways.way_ids, in_stretches)
    may_repeat[pieces.irregular_ways] = True

    latest_first = np.flatnonzero(may_repeat[pieces.way[piece]])[::-1]
    ends = np.stack([pieces.lines.firsts, pieces.lines.lasts], axis=1)
    own_piece, own_direction = piece[latest_first], direction[latest_first]
    keys = (
        ways.way_ids[pieces.way[own_piece]],
        ends[own_piece, own_direction],
        ends[own_piece, 1 - own_direction],
    )
    _, kept = np.unique(np.stack(keys, axis=1), axis=0, return_index=True)
    repeats = np.delete(latest_first, kept)
    return np.delete(piece, repeats).astype(np.int32), np.delete(direction, repeats).astype(np.int8)


def _with_node_limits(road: RoadAttributes, tags: Tags, direction: str) -> RoadAttributes:
    limits = node_limits(tags, direction) or AccessLimits(frozenset([NO_TRUCKS]))
    return road._replace(limits=road.limits.stricter(limits))
