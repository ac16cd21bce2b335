"""Cut routes into cells, each of which stands for the breakdowns that can happen in it.

A cell carries its exact probability and is evaluated at one point, its own mean E[S | cell]. That is exact
for a loss that is linear across the cell, so cells are kept both short and of small probability.
"""

import math
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from limphome.model.areas.area import AreaGraph
from limphome.model.arrays import Bools, Floats, Ints, Records, inlined, joined, kernel, lean_kernel
from limphome.model.driving import Driving
from limphome.model.life import Life
from limphome.model.recovery import STINT
from limphome.model.timeline import Leg, Timeline

MAX_CELL_TOW_H = 0.04
MIN_CELLS_PER_ROUTE = 48
MAX_CELLS_PER_LINK = 1000
MAX_CELL_PROBABILITY = 1 / 128
_ROUNDING = 1e-9
_NO_STINTS = np.empty(0, STINT)

POINT = np.dtype(
    [
        ("link", np.int32),
        ("row", np.int32),  # of the link in its area
        ("leg", np.int32),  # counted over all the routes
        ("stops_served", np.int32),
        ("offset_km", np.float64),  # along the link
        ("time_h", np.float64),
        ("route_km", np.float64),
        ("side_street_km", np.float64),  # of those
        ("probability", np.float64),
        ("cell_km", np.float64),
        ("spread_km", np.float64),  # the cell's breakdowns lie about this far to either side
    ],
    align=True,
)


class Routes(NamedTuple):
    """The legs of several plans, end to end. Every route begins `offset_km` along the truck's link."""

    links: Ints
    rows: Ints  # of each of them in the area
    first_leg: Ints  # route `r` has the legs `first_leg[r]:first_leg[r + 1]`
    first_link: Ints  # leg `l` has `links[first_link[l]:first_link[l + 1]]`
    start_h: Floats  # of each leg, like the next two
    stops_served: Ints
    has_cells: Bools
    stints: Records  # of STINT. Empty unless the driver has limits
    first_stint: Ints  # leg `l` has `stints[first_stint[l]:first_stint[l + 1]]`
    length_km: Floats  # of each route
    offset_km: float


class Cells(NamedTuple):
    points: Records
    first_point: Ints  # route `r` has `points[first_point[r]:first_point[r + 1]]`
    survival: Floats  # the chance that the truck gets to the end of each route


def exposed_routes(
    graph: AreaGraph, timelines: list[Timeline], offset_km: float, has_cells: Bools | None = None
) -> Routes:
    """`has_cells` has an entry for each leg of all the timelines. By default they all get cells."""
    legs: list[Leg] = [leg for timeline in timelines for leg in timeline.legs]
    first_leg = np.array([0, *accumulate(len(timeline.legs) for timeline in timelines)], np.int32)
    links = joined([leg.links for leg in legs])
    stints, first_stint = _stints_of(legs)
    return Routes(
        links=links,
        rows=graph.rows_of(links),
        first_leg=first_leg,
        first_link=np.array([0, *accumulate(len(leg.links) for leg in legs)], np.int32),
        start_h=np.array([leg.start_h for leg in legs], np.float64),
        stops_served=np.array([leg.stops_served for leg in legs], np.int32),
        has_cells=np.ones(len(legs), bool) if has_cells is None else has_cells,
        stints=stints,
        first_stint=first_stint,
        length_km=np.array([timeline.exposed_km for timeline in timelines]),
        offset_km=offset_km,
    )


def _stints_of(legs: list[Leg]) -> tuple[Records, Ints]:
    stints = [(stint.start_h, stint.end_h, *stint.clocks) for leg in legs for stint in leg.stints]
    if not stints:
        return _NO_STINTS, np.zeros(len(legs) + 1, np.int32)
    return np.array(stints, STINT), np.array([0, *accumulate(len(leg.stints) for leg in legs)], np.int32)


def breakdown_cells(routes: Routes, driving: Driving, life: Life) -> Cells:
    roads = driving.roads
    route_count = len(routes.length_km)
    slices = _slice_counts(routes, roads.length_km, roads.towing_speed_kmh)
    most_extra_cells = round(1 / MAX_CELL_PROBABILITY) + 1
    cells = Cells(
        points=np.empty(slices.sum() + route_count * most_extra_cells + len(routes.stints), POINT),
        first_point=np.zeros(route_count + 1, np.int32),
        survival=np.empty(route_count),
    )
    _fill(
        cells,
        routes,
        slices,
        roads.length_km,
        roads.speed_kmh,
        driving.top_speed_kmh,
        roads.is_side_street,
        life,
    )
    return cells._replace(points=cells.points[: cells.first_point[-1]])


@kernel
def _slice_counts(routes: Routes, length_km: Floats, towing_speed_kmh: Floats) -> Ints:
    """Into how many equal slices each link is cut, so that no cell is too long. 0 if it gets no cells."""
    slices = np.zeros(len(routes.links), np.int32)
    for route in range(len(routes.length_km)):
        own_link_at = routes.first_link[routes.first_leg[route]]
        for leg in range(routes.first_leg[route], routes.first_leg[route + 1]):
            if not routes.has_cells[leg]:
                continue
            for at in range(routes.first_link[leg], routes.first_link[leg + 1]):
                link = routes.links[at]
                km = length_km[link] - (routes.offset_km if at == own_link_at else 0.0)
                if km > 0:
                    by_towing_km = MAX_CELL_TOW_H * towing_speed_kmh[link]
                    longest_km = min(by_towing_km, routes.length_km[route] / MIN_CELLS_PER_ROUTE)
                    slices[at] = math.ceil(min(km / longest_km, MAX_CELLS_PER_LINK))
    return slices


@lean_kernel
def _fill(
    cells: Cells,
    routes: Routes,
    slices: Ints,
    length_km: Floats,
    road_kmh: Floats,
    top_kmh: float,
    is_side_street: Bools,
    life: Life,
) -> None:
    """Walk each route and the life's knots side by side.

    A cell ends where its slice of the link does, or sooner at a pause, or at a knot once it is likely enough.
    `exposure` is how much of the life is used, in km or hours, and `failed` the chance of failing by then.
    """
    count = 0
    for route in range(len(routes.length_km)):
        own_link_at = routes.first_link[routes.first_leg[route]]
        exposure = failed = route_km = side_street_km = 0.0
        knot = 1
        for leg in range(routes.first_leg[route], routes.first_leg[route + 1]):
            time_h = routes.start_h[leg]
            stint = routes.first_stint[leg]
            last_stint = routes.first_stint[leg + 1] - 1
            for at in range(routes.first_link[leg], routes.first_link[leg + 1]):
                link = routes.links[at]
                entry_km = routes.offset_km if at == own_link_at else 0.0
                km = length_km[link] - entry_km
                speed_kmh = min(road_kmh[link], top_kmh)
                km_per_exposure = speed_kmh if life.in_hours else 1.0
                link_start = cell_start = exposure
                slice_count = max(slices[at], 1)
                slice_number = 1
                probability = moment = 0.0
                while km > 0 and slice_number <= slice_count:
                    slice_end = link_start + km / km_per_exposure * slice_number / slice_count
                    ends_at_pause = False
                    if stint < last_stint:
                        pause_h = routes.stints[stint].end_h
                        pause_at = link_start + (pause_h - time_h) * speed_kmh / km_per_exposure
                        if pause_at <= cell_start + _ROUNDING:
                            stint += 1
                            time_h += routes.stints[stint].start_h - pause_h
                            continue
                        ends_at_pause = pause_at < slice_end - _ROUNDING
                        slice_end = max(pause_at, exposure) if ends_at_pause else slice_end
                    has_knot = knot < len(life.exposure)
                    ends_at_knot = has_knot and life.exposure[knot] <= slice_end + _ROUNDING
                    if ends_at_knot:
                        next_exposure = min(life.exposure[knot], slice_end)
                        next_failed = life.probability[knot]
                        knot += 1
                    else:
                        next_exposure = slice_end
                        next_failed = failed
                        slice_number += 0 if ends_at_pause else 1
                        if has_knot:
                            share = (slice_end - exposure) / (life.exposure[knot] - exposure)
                            next_failed += share * (life.probability[knot] - failed)
                    probability += next_failed - failed
                    moment += (next_failed - failed) * (exposure + next_exposure) / 2
                    exposure = next_exposure
                    failed = next_failed
                    if ends_at_knot and probability < MAX_CELL_PROBABILITY:
                        continue
                    if slices[at]:
                        mean = _mean_within(cell_start, exposure, probability, moment)
                        along_km = (mean - link_start) * km_per_exposure
                        point = cells.points[count]
                        point.link = link
                        point.row = routes.rows[at]
                        point.leg = leg
                        point.stops_served = routes.stops_served[leg]
                        point.offset_km = entry_km + along_km
                        point.time_h = time_h + along_km / speed_kmh
                        point.route_km = route_km + along_km
                        point.side_street_km = side_street_km + along_km * is_side_street[link]
                        point.probability = probability
                        point.cell_km = (exposure - cell_start) * km_per_exposure
                        point.spread_km = min(mean - cell_start, exposure - mean) * km_per_exposure
                        count += 1
                    cell_start = exposure
                    probability = moment = 0.0
                time_h += km / speed_kmh
                route_km += km
                side_street_km += km * is_side_street[link]
        cells.first_point[route + 1] = count
        cells.survival[route] = max(1 - failed, 0.0)


@inlined
def _mean_within(start: float, end: float, probability: float, moment: float) -> float:
    if probability <= 0:
        return (start + end) / 2
    return min(max(moment / probability, start), end)
