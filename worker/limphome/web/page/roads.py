"""The site's own roads as the map's background, thinned by class and extent to a bounded size."""

from collections.abc import Iterable
from typing import NamedTuple, TypedDict
from weakref import WeakKeyDictionary

import numpy as np

from limphome.model.arrays import Ints
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE, distance_m, wrapped
from limphome.site.packed import spans
from limphome.site.road_classes import class_of
from limphome.site.roads import Geometry, Roads
from limphome.site.site import Site

STEPS_PER_DEGREE = 100_000
_RANKS = {"motorway": 0, "trunk": 0, "primary": 1, "secondary": 2, "tertiary": 2}
_MINOR, _UNKNOWN, _TWIN = 3, -1, 4
_LEAST_KMH_OF_RANK = (85, 60, 45)  # for a road of no known class
_CELLS_PER_RADIUS = 600

_ranks_of: WeakKeyDictionary[Site, Ints] = WeakKeyDictionary()


class Area(NamedTuple):
    lat: float
    lon: float
    radius_m: float
    max_points: int


class RoadLayer(TypedDict):
    rank: int  # from 0, a motorway, to 3, a street
    lengths: list[int]  # points in each line
    steps: list[int]  # north and east from the point before, in `STEPS_PER_DEGREE`; the first is from 0, 0


def road_lines(site: Site, areas: Iterable[Area]) -> list[RoadLayer]:
    """For each area, as many whole classes as fit, the greatest first. No road is given twice."""
    geometry = site.roads.geometry
    if not geometry.usable:
        return []
    if site not in _ranks_of:
        _ranks_of[site] = _ranks(site.roads)
    ranks, found = _ranks_of[site].copy(), []
    for area in areas:
        near, room = (
            geometry.index.near(area.lat, (area.lon + 180) % 360 - 180, area.radius_m),
            area.max_points,
        )
        for rank in range(_MINOR + 1):
            roads = near[ranks[near] == rank]
            if 2 * len(roads) > room and room < area.max_points:
                break
            if not len(roads):
                continue
            roads = _nearest(geometry, roads, area)
            lengths, points = _thinned(geometry, roads, area)
            if len(points) > room and room < area.max_points:
                break
            # A site whose greatest class alone is too large gets the part of it around the centre.
            count = int(np.searchsorted(np.cumsum(lengths), room, side="right"))
            points = points[: lengths[:count].sum()]
            steps = np.diff(points, axis=0, prepend=0).ravel()
            found.append(RoadLayer(rank=rank, lengths=lengths[:count].tolist(), steps=steps.tolist()))
            ranks[roads[:count]], room = _TWIN, room - len(points)
    return found


def _ranks(roads: Roads) -> Ints:
    """Of each road. One that only mirrors another is a twin, and is not drawn."""
    first_links = np.searchsorted(roads.link_road, np.arange(len(roads.road_ids)))
    classes = (class_of(roads.road_types[index]) for index in range(len(roads.road_types)))
    of_type = np.array([_RANKS.get(each.name, _MINOR) if each else _UNKNOWN for each in classes])
    ranks = of_type[roads.links["road_type"][first_links]]
    by_speed = np.digitize(roads.links["speed_kmh"][first_links], _LEAST_KMH_OF_RANK)
    ranks = np.where(ranks == _UNKNOWN, by_speed, ranks)

    # The sum of a line's points is the same in both directions.
    sums = np.add.reduceat(roads.geometry.points, roads.geometry.starts[:-1], dtype=np.int64)
    ends = np.sort([roads.links[end][first_links] for end in ("from_node", "to_node")], axis=0)
    keys = np.vstack((sums.T, ends))
    order = np.lexsort((ranks, *keys))
    ranks[order[1:][(np.diff(keys[:, order]) == 0).all(axis=0)]] = _TWIN
    return ranks.astype(np.int8)


def _nearest(geometry: Geometry, roads: Ints, area: Area) -> Ints:
    """The roads as they are if they may fit, and else the nearest to the centre first."""
    if 2 * len(roads) <= area.max_points:
        return roads
    starts = geometry.points[geometry.starts[roads]] / UNITS_PER_DEGREE
    return roads[np.argsort(distance_m(starts, np.array(area[:2])))[: area.max_points // 2]]


def _thinned(geometry: Geometry, roads: Ints, area: Area) -> tuple[Ints, Ints]:
    """Each line keeps its ends, and its first point in each cell of a grid that is finer than the screen."""
    lengths = geometry.starts[roads + 1] - geometry.starts[roads]
    degrees = geometry.points[spans(geometry.starts[roads], lengths)] / UNITS_PER_DEGREE
    degrees[:, 1] = area.lon + wrapped(degrees[:, 1] - area.lon)
    cells = np.floor(degrees * (M_PER_DEGREE * _CELLS_PER_RADIUS / area.radius_m))
    keep = np.asarray(np.diff(cells, axis=0, prepend=0).any(axis=1))
    firsts = np.cumsum(lengths) - lengths
    keep[firsts] = keep[firsts + lengths - 1] = True
    points = np.round(degrees[keep] * STEPS_PER_DEGREE).astype(np.int32)
    return np.add.reduceat(keep, firsts, dtype=np.int32), points
