"""Which workshops can take this truck, when they are open, and who tows to them."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Bools, sums_before
from limphome.model.rescue.services import TowServices
from limphome.model.tour import Tour
from limphome.model.workshops import Workshops
from limphome.site.hours import open_intervals
from limphome.site.site import Site
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.live import LiveSite, WorkshopColumns

OPENING_HORIZON_DAYS = 35
_ALWAYS_OPEN = np.array([[0.0, np.inf]])
_NEAREST_CHECKED = 3


class WorkshopStatus(StrEnum):
    OPEN = "open"
    SHUT = "shut"  # for now
    UNAVAILABLE = "unavailable"
    LACKS_SKILL = "lacks_skill"
    CUT_OFF = "cut_off"  # from the customer

    @property
    def usable(self) -> bool:
        return self in (WorkshopStatus.OPEN, WorkshopStatus.SHUT)


class WorkshopSurvey(NamedTuple):
    workshops: Workshops
    is_available: Bools
    has_skill: Bools
    is_open: Bools
    is_cut_off: Bools

    def status(self) -> list[WorkshopStatus]:
        status = np.full(len(self.is_open), WorkshopStatus.SHUT, object)
        status[self.is_open] = WorkshopStatus.OPEN
        status[self.is_cut_off] = WorkshopStatus.CUT_OFF
        status[~self.has_skill] = WorkshopStatus.LACKS_SKILL
        status[~self.is_available] = WorkshopStatus.UNAVAILABLE
        return list(status)

    def only(self, chosen: Bools) -> "WorkshopSurvey":
        table = self.workshops.table.copy()
        table["usable"] &= chosen
        return self._replace(workshops=self.workshops._replace(table=table))


def survey_workshops(site: Site, live: LiveSite, completed: CompletedAlarm) -> WorkshopSurvey:
    """Whatever the mission. Raises `MessageError` if none can take the truck."""
    columns = live.columns
    table = columns.table.copy()
    fault = completed.fault_row
    # The fault's own times win over the workshop's.
    if fault and fault.repair_h is not None:
        table["repair_h"] = fault.repair_h
    if fault and fault.breakdown_repair_h is not None:
        table["breakdown_repair_h"] = fault.breakdown_repair_h

    each = [
        open_intervals(site, index, completed.start, OPENING_HORIZON_DAYS)
        if shop.opening_hours
        else _ALWAYS_OPEN
        for index, shop in enumerate(live.workshops)
    ]
    edges = np.cumsum([0, *map(len, each)])
    table["first_period"], table["end_period"] = edges[:-1], edges[1:]
    periods = np.concatenate(each)

    open_h = sums_before(np.minimum(periods[:, 1], 1e6) - periods[:, 0])
    finishes = open_h[table["end_period"]] - open_h[table["first_period"]] > np.maximum(
        table["repair_h"], table["breakdown_repair_h"]
    )
    is_available = columns.is_available & finishes
    has_skill = columns.have_skill(completed.skill)
    table["usable"] = is_available & has_skill
    if not table["usable"].any():
        cause = f"no available workshop has the skill {completed.skill!r}"
        raise MessageError(Reason.NO_WORKSHOP, cause if is_available.any() else "no workshop is available")
    return WorkshopSurvey(
        workshops=Workshops(table=table, periods=periods),
        is_available=is_available,
        has_skill=has_skill,
        is_open=periods[:, 0].take(table["first_period"], mode="clip") <= 0,
        is_cut_off=np.zeros(len(table), bool),
    )


def without_those_cut_off(survey: WorkshopSurvey, tour: Tour, truck_node: int) -> WorkshopSurvey:
    """A workshop is of no use if the truck has no way from there to one of its stops."""
    has_no_way = np.isinf(tour.timetable.from_workshop["hours"]).any(axis=0)
    if not has_no_way.any():
        return survey
    is_cut_off = has_no_way
    if not tour.driving.live.area.is_whole_map:
        is_cut_off = _cut_off_on_the_whole_map(survey, tour, truck_node, has_no_way)
    return survey.only(~has_no_way)._replace(is_cut_off=is_cut_off)


def _cut_off_on_the_whole_map(
    survey: WorkshopSurvey, tour: Tour, truck_node: int, has_no_way: Bools
) -> Bools:
    """A way may lie outside the area. That is checked for the nearest workshops, which a dispatcher would miss."""
    roads, table = tour.driving.roads.state, survey.workshops.table
    usable = np.flatnonzero(table["usable"])
    nearest = usable[np.argsort(roads.least_hours(truck_node, table["node"][usable]))[:_NEAREST_CHECKED]]
    is_cut_off = np.zeros(len(table), bool)
    for workshop in nearest[has_no_way[nearest]].tolist():
        node = int(table["node"][workshop])
        routes = (roads.fastest_route(tour.driving.costs, node, stop.node) for stop in tour.stops)
        is_cut_off[workshop] = any(route is None for route in routes)
    return is_cut_off


def tow_bases(columns: WorkshopColumns, survey: WorkshopSurvey, is_in_area: Bools) -> Bools:
    """A workshop tows to itself. Another's tow truck steps in only if none that can do the job tows."""
    own: Bools = survey.workshops.table["usable"] & columns.can_tow
    return own if own.any() else survey.is_available & columns.can_tow & is_in_area


def tow_services(columns: WorkshopColumns, survey: WorkshopSurvey, is_in_area: Bools) -> TowServices:
    table = survey.workshops.table
    is_base = tow_bases(columns, survey, is_in_area)
    if not is_base.any():
        raise MessageError(Reason.NO_TOW, "no available workshop can tow, so a breakdown would have no end")
    from_any_base = not table["usable"][is_base].any()
    workshops = np.flatnonzero(table["usable"] if from_any_base else is_base)
    return TowServices(
        workshops=tuple(workshops.tolist()),
        workshop_nodes=tuple(table["node"][workshops].tolist()),
        base_nodes=tuple(table["node"][is_base].tolist()),
        dispatch_h=tuple(columns.tow_dispatch_h[is_base].tolist()),
        from_any_base=from_any_base,
    )
