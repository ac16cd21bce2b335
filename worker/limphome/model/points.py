"""Cut routes into cells, each of which stands for the breakdowns that can happen in it.

A cell carries its exact probability and is evaluated at its own mean, E[S | cell]. That is exact for a
loss that is linear across the cell, so cells are kept both short and light.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, kernel
from limphome.model.driving import Driving
from limphome.model.life import Life

MAX_CELL_TOW_H = 0.04
MIN_CELLS_PER_ROUTE = 48
MAX_CELL_MASS = 1 / 128
_ROUNDING = 1e-9

POINT = np.dtype(
    [
        ("link", np.int32),  # or a stopping place's row of the rescue
        ("step", np.int32),  # how many links of the route lie before it
        ("offset_km", np.float64),  # along the link
        ("time_h", np.float64),
        ("route_km", np.float64),
        ("mass", np.float64),
        ("cell_km", np.float64),
        ("spread_km", np.float64),  # the cell's breakdowns lie about this far to either side
    ],
    align=True,
)


class Routes(NamedTuple):
    """Route `r` is `links[starts[r]:starts[r + 1]]`. All begin `offset_km` along the same link."""

    links: Ints
    starts: Ints
    offset_km: float
    skipped: Ints  # each route gets no points on this many of its first links


class Points(NamedTuple):
    """Route `r` has `points[starts[r]:starts[r + 1]]`."""

    points: Records
    starts: Ints


def join_routes(routes: list[Ints], offset_km: float, skipped: list[int] | None = None) -> Routes:
    starts = np.array([0, *accumulate(map(len, routes))], np.int32)
    return Routes(np.concatenate(routes), starts, offset_km, np.array(skipped or [0] * len(routes), np.int32))


def breakdown_points(routes: Routes, driving: Driving, life: Life) -> Points:
    roads = driving.roads
    cells = _cell_counts(routes, roads.length_km, roads.towing_speed_kmh)
    points = np.empty(cells.sum() + (len(routes.starts) - 1) * (round(1 / MAX_CELL_MASS) + 1), POINT)
    starts = _fill(points, routes, cells, roads.length_km, driving.speed_kmh, life)
    return Points(points[: starts[-1]], starts)


def single_points(links: Ints, offset_km: Floats | float, time_h: Floats | float) -> Records:
    """Breakdowns at given places and times."""
    points = np.zeros(len(links), POINT)
    points["link"], points["offset_km"], points["time_h"] = links, offset_km, time_h
    return points


@kernel
def route_totals(routes: Routes, length_km: Floats, speed_kmh: Floats) -> tuple[Floats, Floats]:
    """Each route's km and hours."""
    total_km, total_h = np.zeros(len(routes.skipped)), np.zeros(len(routes.skipped))
    for route in range(len(routes.skipped)):
        for at in range(routes.starts[route], routes.starts[route + 1]):
            km = length_km[routes.links[at]] - (routes.offset_km if at == routes.starts[route] else 0.0)
            total_km[route] += km
            total_h[route] += km / speed_kmh[routes.links[at]]
    return total_km, total_h


@kernel
def _cell_counts(routes: Routes, length_km: Floats, towing_speed_kmh: Floats) -> Ints:
    cells, route_km = (
        np.zeros(len(routes.links), np.int32),
        route_totals(routes, length_km, towing_speed_kmh)[0],
    )
    for route, total_km in enumerate(route_km):
        first = routes.starts[route]
        for at in range(first + routes.skipped[route], routes.starts[route + 1]):
            link = routes.links[at]
            km = length_km[link] - (routes.offset_km if at == first else 0.0)
            if km > 0:
                longest_km = min(MAX_CELL_TOW_H * towing_speed_kmh[link], total_km / MIN_CELLS_PER_ROUTE)
                cells[at] = math.ceil(min(km / longest_km, 1000))
    return cells


@kernel
def _fill(
    points: Records, routes: Routes, cells: Ints, length_km: Floats, speed_kmh: Floats, life: Life
) -> Ints:
    """Walk each route and the life's knots side by side, closing a cell at its end or when it is heavy."""
    knots, knot_probability = life.exposure, life.probability
    starts, count = np.zeros(len(routes.starts), np.int32), 0
    for route in range(len(routes.starts) - 1):
        first = routes.starts[route]
        exposure, probability, knot, time_h, route_km = 0.0, 0.0, 1, 0.0, 0.0
        for at in range(first, routes.starts[route + 1]):
            link, entry_km = routes.links[at], routes.offset_km if at == first else 0.0
            km, km_per_unit = length_km[link] - entry_km, speed_kmh[link] if life.in_hours else 1.0
            entry, parts = exposure, max(cells[at], 1)
            part, low, mass, moment = 1, exposure, 0.0, 0.0
            while km > 0 and part <= parts:
                part_end = entry + km / km_per_unit * part / parts
                at_knot = knot < len(knots) and knots[knot] <= part_end + _ROUNDING
                if at_knot:
                    high, reached, knot = min(knots[knot], part_end), knot_probability[knot], knot + 1
                else:
                    high, reached, part = part_end, probability, part + 1
                    if knot < len(knots):
                        share = (high - exposure) / (knots[knot] - exposure)
                        reached += share * (knot_probability[knot] - probability)
                mass += reached - probability
                moment += (reached - probability) * (exposure + high) / 2
                exposure, probability = high, reached
                if at_knot and mass < MAX_CELL_MASS:
                    continue
                if cells[at]:
                    mean = min(max(moment / mass, low), high) if mass > 0 else (low + high) / 2
                    point, along_km, count = points[count], (mean - entry) * km_per_unit, count + 1
                    point.link, point.step, point.mass = link, at - first, mass
                    point.offset_km, point.route_km = entry_km + along_km, route_km + along_km
                    point.time_h = time_h + along_km / speed_kmh[link]
                    point.cell_km = (high - low) * km_per_unit
                    point.spread_km = min(mean - low, high - mean) * km_per_unit
                low, mass, moment = high, 0.0, 0.0
            time_h, route_km = time_h + km / speed_kmh[link], route_km + km
        starts[route + 1] = count
    return starts
