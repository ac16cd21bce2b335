"""Which workshops can take this truck, when they are open, and who tows to them."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Bools
from limphome.model.rescue.services import TowServices
from limphome.model.tour import Tour
from limphome.model.workshops import Workshops
from limphome.site.hours import opening_periods
from limphome.site.site import Site
from limphome.stages.enrich.bays import are_booked_out, with_bookings
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.live import LiveSite, WorkshopColumns

OPENING_HORIZON_DAYS = 35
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


_STATUSES = list(WorkshopStatus)
_NUMBERS = {status: number for number, status in enumerate(_STATUSES)}


class WorkshopSurvey(NamedTuple):
    workshops: Workshops
    is_available: Bools
    has_skill: Bools
    is_open: Bools
    is_cut_off: Bools

    def status(self) -> list[WorkshopStatus]:
        status = np.where(self.is_open, _NUMBERS[WorkshopStatus.OPEN], _NUMBERS[WorkshopStatus.SHUT])
        status[self.is_cut_off] = _NUMBERS[WorkshopStatus.CUT_OFF]
        status[~self.has_skill] = _NUMBERS[WorkshopStatus.LACKS_SKILL]
        status[~self.is_available] = _NUMBERS[WorkshopStatus.UNAVAILABLE]
        return [_STATUSES[number] for number in status.tolist()]

    def only(self, chosen: Bools) -> "WorkshopSurvey":
        table = self.workshops.table.copy()
        table["usable"] &= chosen
        return self._replace(workshops=self.workshops._replace(table=table))


def survey_workshops(site: Site, live: LiveSite, alarm: Alarm, completed: CompletedAlarm) -> WorkshopSurvey:
    """Whatever the mission. Raises `MessageError` if none can take the truck."""
    columns = live.updates.columns
    table = columns.table.copy()
    fault = completed.fault_row
    # The fault's own times win over the workshop's.
    if fault and fault.repair_h is not None:
        table["repair_h"] = fault.repair_h
    if fault and fault.breakdown_repair_h is not None:
        table["breakdown_repair_h"] = fault.breakdown_repair_h

    opening = opening_periods(site, completed.start, OPENING_HORIZON_DAYS)
    table["first_period"] = opening.first_period
    table["end_period"] = opening.end_period
    longest_repair_h = np.maximum(table["repair_h"], table["breakdown_repair_h"])
    is_available = columns.is_available & (opening.open_h > longest_repair_h)
    bookings = live.updates.bookings
    full = bookings.full_for(site, alarm.vehicle_id, bookings.reservations.get(alarm.alarm_id))
    unbooked = Workshops(table=table, periods=opening.periods, full=np.empty((0, 2)))
    workshops = with_bookings(unbooked, full, completed.start.timestamp())
    table = workshops.table
    is_available &= ~are_booked_out(workshops)
    has_skill = columns.have_skill(completed.skill)
    table["usable"] = is_available & has_skill
    if not table["usable"].any():
        cause = f"no available workshop has the skill {completed.skill!r}"
        raise MessageError(Reason.NO_WORKSHOP, cause if is_available.any() else "no workshop is available")
    return WorkshopSurvey(
        workshops=workshops,
        is_available=is_available,
        has_skill=has_skill,
        is_open=opening.is_open,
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
    """A way may lie outside the area, so the whole map is searched for the nearest workshops."""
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
