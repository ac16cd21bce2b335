"""Every way that some plans can end: with a breakdown in one of their cells, or as planned."""

from typing import NamedTuple

import numpy as np

from limphome.model.amounts import Amounts, as_records
from limphome.model.arrays import Bools, Floats, Ints, Records
from limphome.model.cells import Cells, breakdown_cells, exposed_routes
from limphome.model.crews import crews_at
from limphome.model.driving import Driving
from limphome.model.life import Life
from limphome.model.queue import NOT_SHARED, SharedLosses, breakdown_losses
from limphome.model.recovery import Crews, LinkSpeeds, add_recoveries
from limphome.model.situation import DrivingMode, Situation
from limphome.model.slow_vehicle import LimpedLeg, limping_loss
from limphome.model.timeline import Timeline

_NO_LIMITS_AND_NO_SPARES = Crews()
_NO_AMOUNTS = as_records([])


class Breakdowns(NamedTuple):
    """One entry for each point."""

    amounts: Records
    late_share: Floats  # of the point's cell
    flags: Ints


class Outcomes(NamedTuple):
    cells: Cells
    breakdowns: Breakdowns
    unbroken: Records  # the amounts of each plan if the truck holds out
    van_failure: Floats  # the share of those outcomes in which its van fails
    after_failed_van: Records  # and their amounts. Empty if no van can fail


class Exposure:
    """Plans of one driving mode, ready to be tried with any life."""

    def __init__(
        self,
        situation: Situation,
        mode: DrivingMode,
        timelines: list[Timeline],
        has_cells: Bools | None = None,
    ) -> None:
        """With `has_cells`, the outcomes hold the breakdowns on those legs only."""
        self._situation = situation
        self._mode = mode
        self._routes = exposed_routes(situation.roads.graph, timelines, situation.offset_km, has_cells)
        self._timelines = timelines
        self._before_legs = as_records([leg.amounts_before for each in timelines for leg in each.legs])
        self._unbroken = as_records([timeline.amounts for timeline in timelines])
        failures = [timeline.failed_van for timeline in timelines]
        self._van_failure = np.zeros(len(timelines))
        self._after_failed_van = _NO_AMOUNTS
        if any(failures):
            self._van_failure[:] = [each.share if each else 0.0 for each in failures]
            self._after_failed_van = as_records([each.amounts if each else Amounts() for each in failures])

    def outcomes(self, life: Life) -> Outcomes:
        driving = self._mode.driving
        cells = breakdown_cells(self._routes, driving, life)
        so_far = self._before_legs.take(cells.points["leg"])
        crews = crews_at(self._situation, self._timelines, self._routes, cells.points)
        outcomes = Outcomes(
            cells=cells,
            breakdowns=breakdowns_at(self._situation, driving, cells.points, so_far, crews=crews),
            unbroken=self._unbroken.copy(),
            van_failure=self._van_failure,
            after_failed_van=self._after_failed_van,
        )
        if self._mode.limp_kmh:
            outcomes = outcomes._replace(after_failed_van=self._after_failed_van.copy())
            _add_limping(self._situation, driving, self._timelines, outcomes)
        return outcomes


def breakdowns_at(
    situation: Situation,
    driving: Driving,
    points: Records,
    amounts: Records,
    shared: SharedLosses = NOT_SHARED,
    crews: Crews = _NO_LIMITS_AND_NO_SPARES,
) -> Breakdowns:
    """`amounts` has what the plan has run up before each point, and the breakdown's own are added to it."""
    roads = situation.roads
    already_late = amounts["late_stops"] > 0
    losses = breakdown_losses(situation.traffic, situation.rescue, points, situation.whole_tow, shared)
    amounts["public_h"] += losses.public_h
    speeds = LinkSpeeds(
        length_km=roads.length_km,
        top_kmh=driving.top_speed_kmh,
        road_kmh=roads.speed_kmh,
        towing_kmh=roads.towing_speed_kmh,
    )
    late_share = np.zeros(len(points))
    add_recoveries(
        amounts,
        late_share,
        points,
        situation.rescue.rows,
        speeds,
        situation.workshops,
        situation.tour.timetable,
        crews,
    )
    return Breakdowns(amounts=amounts, late_share=np.maximum(late_share, already_late), flags=losses.flags)


def _add_limping(situation: Situation, slow: Driving, timelines: list[Timeline], outcomes: Outcomes) -> None:
    cells, breakdowns = outcomes.cells, outcomes.breakdowns
    for route, timeline in enumerate(timelines):
        legs = [LimpedLeg(links=leg.links, stood_h=leg.stood_h, stints=leg.stints) for leg in timeline.legs]
        on_route = slice(cells.first_point[route], cells.first_point[route + 1])
        loss = limping_loss(situation, slow, legs, cells.points[on_route])
        breakdowns.amounts["public_h"][on_route] += loss.until_points_h
        breakdowns.flags[on_route] |= loss.flags
        outcomes.unbroken["public_h"][route] += loss.whole_route_h
        if timeline.failed_van:
            outcomes.after_failed_van["public_h"][route] += loss.whole_route_h
