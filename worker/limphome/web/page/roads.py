"""The site's own roads as the map's background, thinned by class and extent to a bounded size."""

from collections.abc import Iterable
from typing import NamedTuple, TypedDict
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from limphome.model.arrays import Ints, spans
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE, distance_m, wrapped
from limphome.site.geometry.lines import Geometry
from limphome.site.road_classes import class_of
from limphome.site.roads import Roads
from limphome.site.site import Site

STEPS_PER_DEGREE = 100_000
# A road's rank says how important it is. Lower ranks are drawn first.
_RANK_BY_CLASS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 2, "tertiary": 2}
_STREET_RANK = 3
_UNKNOWN_RANK = -1
_NOT_TO_DRAW = 4  # in place of a rank, for a road whose line is drawn already
_MIN_KMH_BY_RANK = (85, 60, 45)  # for a road of no known class
_MIN_POINTS_PER_LINE = 2
_TOLERANCE_PER_RADIUS = 1 / 1200  # under a pixel, when the area fills the screen

_cached_ranks: WeakKeyDictionary[Site, Ints] = WeakKeyDictionary()


class Area(NamedTuple):
    lat: float
    lon: float
    radius_m: float
    max_points: int


class RoadLayer(TypedDict):
    """The lines of one rank, as the page reads them."""

    rank: int  # from 0, a motorway, to 3, a street
    lengths: list[int]  # points in each line
    steps: list[int]  # north and east from the point before, in `STEPS_PER_DEGREE`; the first is from 0, 0


class _SimplifiedLines(NamedTuple):
    point_counts: Ints  # of each line
    points: Ints  # rows of (lat, lon) in `STEPS_PER_DEGREE`, one line after another


def road_lines(site: Site, areas: Iterable[Area]) -> list[RoadLayer]:
    """For each area, as many whole ranks as fit, the most important first. No road is given twice."""
    geometry = site.roads.geometry
    if not geometry.usable:
        return []
    if site not in _cached_ranks:
        _cached_ranks[site] = _ranks(site.roads)
    ranks = _cached_ranks[site].copy()
    return [layer for area in areas for layer in _layers(geometry, ranks, area)]


def _layers(geometry: Geometry, ranks: Ints, area: Area) -> list[RoadLayer]:
    """The layers of one area. Their roads are marked in `ranks`, so that the next area leaves them out."""
    centre_lon = (area.lon + 180) % 360 - 180
    nearby = geometry.index.near(area.lat, centre_lon, area.radius_m)
    points_left = area.max_points
    layers = []
    for rank in range(_STREET_RANK + 1):
        roads = nearby[ranks[nearby] == rank]
        if not len(roads):
            continue
        # If even the first rank is too large, the part of it around the centre is better than nothing.
        must_fit_whole = points_left < area.max_points
        if must_fit_whole and _MIN_POINTS_PER_LINE * len(roads) > points_left:
            break
        roads = _nearest_that_may_fit(geometry, roads, area)
        lines = _simplified(geometry, roads, area)
        if must_fit_whole and len(lines.points) > points_left:
            break

        line_count = int(np.searchsorted(np.cumsum(lines.point_counts), points_left, side="right"))
        point_counts = lines.point_counts[:line_count]
        points = lines.points[: point_counts.sum()]
        steps = np.diff(points, axis=0, prepend=0).ravel()
        layers.append(RoadLayer(rank=rank, lengths=point_counts.tolist(), steps=steps.tolist()))
        ranks[roads[:line_count]] = _NOT_TO_DRAW
        points_left -= len(points)
    return layers


def _ranks(roads: Roads) -> Ints:
    """Each road's rank. Of roads that share a line, such as a street's two directions, one is drawn."""
    first_links = np.searchsorted(roads.link_road, np.arange(len(roads.road_ids)))
    rank_by_type = np.array([_rank_of_type(road_type) for road_type in roads.road_types.tolist()])
    ranks = rank_by_type[roads.links["road_type"][first_links]]
    ranks_by_speed = np.digitize(roads.links["speed_kmh"][first_links], _MIN_KMH_BY_RANK)
    ranks = np.where(ranks == _UNKNOWN_RANK, ranks_by_speed, ranks)

    # A line's key is the sum of its points and its two nodes in order, which are the same in both directions.
    point_sums = np.add.reduceat(roads.geometry.points, roads.geometry.starts[:-1], dtype=np.int64)
    end_nodes = np.sort([roads.links["from_node"][first_links], roads.links["to_node"][first_links]], axis=0)
    keys = np.vstack((point_sums.T, end_nodes))
    order = np.lexsort((ranks, *keys))  # by key, and the most important of equal keys first
    same_as_previous = (np.diff(keys[:, order]) == 0).all(axis=0)
    ranks[order[1:][same_as_previous]] = _NOT_TO_DRAW
    return ranks.astype(np.int8)


def _rank_of_type(road_type: str) -> int:
    road_class = class_of(road_type)
    if road_class is None:
        return _UNKNOWN_RANK
    return _RANK_BY_CLASS.get(road_class.name, _STREET_RANK)


def _nearest_that_may_fit(geometry: Geometry, roads: Ints, area: Area) -> Ints:
    """If there are too many roads, those nearest to the centre, in order of distance."""
    max_lines = area.max_points // _MIN_POINTS_PER_LINE
    if len(roads) <= max_lines:
        return roads
    first_points = geometry.points[geometry.starts[roads]] / UNITS_PER_DEGREE
    distances_m = distance_m(first_points, np.array([area.lat, area.lon]))
    return roads[np.argsort(distances_m)[:max_lines]]


def _simplified(geometry: Geometry, roads: Ints, area: Area) -> _SimplifiedLines:
    """The roads' lines, without the bends that are too small to see at the area's scale."""
    point_counts = geometry.starts[roads + 1] - geometry.starts[roads]
    degrees = geometry.points[spans(geometry.starts[roads], point_counts)] / UNITS_PER_DEGREE
    degrees[:, 1] = area.lon + wrapped(degrees[:, 1] - area.lon)  # no jump at the date line
    line_of_point = np.repeat(np.arange(len(roads)), point_counts)
    lines = shapely.linestrings(degrees, indices=line_of_point)
    tolerance_deg = area.radius_m * _TOLERANCE_PER_RADIUS / M_PER_DEGREE
    lines = shapely.simplify(lines, tolerance_deg, preserve_topology=False)
    return _SimplifiedLines(
        point_counts=shapely.get_num_coordinates(lines),
        points=np.round(shapely.get_coordinates(lines) * STEPS_PER_DEGREE).astype(np.int32),
    )
