"""Which workshops can take this truck, when they are open, and who tows to them."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Floats
from limphome.model.rescue import TowService
from limphome.model.tour import Tour
from limphome.model.workshops import WORKSHOP, Workshops
from limphome.site.faults import FaultRow
from limphome.site.hours import open_intervals
from limphome.site.site import Site, Workshop
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.live import LiveSite

OPENING_HORIZON_DAYS = 35
_ALWAYS_OPEN = np.array([[0.0, np.inf]])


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
    status: list[WorkshopStatus]


class _RepairTimes(NamedTuple):
    planned_h: float
    after_breakdown_h: float


def survey_workshops(site: Site, live: LiveSite, completed: CompletedAlarm) -> WorkshopSurvey:
    """Whatever the mission. Raises `MessageError` if none can take the truck."""
    shops = live.workshops
    repairs = [_repair_times(shop, completed.fault_row) for shop in shops]
    periods = [
        open_intervals(site, index, completed.start, OPENING_HORIZON_DAYS)
        if shop.opening_hours
        else _ALWAYS_OPEN
        for index, shop in enumerate(shops)
    ]
    status = [
        _status(shop, periods[index], repairs[index], completed.skill) for index, shop in enumerate(shops)
    ]
    _require_a_usable_one(status, completed.skill)

    period_edges = np.cumsum([0, *map(len, periods)])
    table = np.zeros(len(shops), WORKSHOP)
    table["node"] = [shop.node for shop in shops]
    table["usable"] = [state.usable for state in status]
    table["first_period"] = period_edges[:-1]
    table["end_period"] = period_edges[1:]
    table["wait_h"] = [shop.wait_h for shop in shops]
    table["repair_h"] = [repair.planned_h for repair in repairs]
    table["breakdown_repair_h"] = [repair.after_breakdown_h for repair in repairs]
    return WorkshopSurvey(workshops=Workshops(table=table, periods=np.concatenate(periods)), status=status)


def without_those_cut_off(survey: WorkshopSurvey, tour: Tour) -> WorkshopSurvey:
    """A workshop is of no use if the truck has no way from there to one of its stops."""
    cut_off = np.isinf(tour.timetable.from_workshop["hours"]).any(axis=0)
    table = survey.workshops.table.copy()
    table["usable"] &= ~cut_off
    status = [
        WorkshopStatus.CUT_OFF if state.usable and is_cut_off else state
        for state, is_cut_off in zip(survey.status, cut_off.tolist(), strict=True)
    ]
    return WorkshopSurvey(workshops=survey.workshops._replace(table=table), status=status)


def _repair_times(shop: Workshop, fault: FaultRow | None) -> _RepairTimes:
    """The fault's own times win over the workshop's."""
    planned_h = shop.repair_h
    after_breakdown_h = shop.breakdown_repair_h
    if fault and fault.repair_h is not None:
        planned_h = fault.repair_h
    if fault and fault.breakdown_repair_h is not None:
        after_breakdown_h = fault.breakdown_repair_h
    return _RepairTimes(planned_h=planned_h, after_breakdown_h=after_breakdown_h)


def _status(shop: Workshop, periods: Floats, repair: _RepairTimes, skill: str | None) -> WorkshopStatus:
    never_finishes = bool(shop.opening_hours) and np.diff(periods).sum() <= max(repair)
    if not shop.available or never_finishes:
        return WorkshopStatus.UNAVAILABLE
    if skill and shop.skills and skill.strip().casefold() not in shop.skills:
        return WorkshopStatus.LACKS_SKILL
    return WorkshopStatus.OPEN if periods[0, 0] <= 0 else WorkshopStatus.SHUT


def _require_a_usable_one(status: list[WorkshopStatus], skill: str | None) -> None:
    if any(state.usable for state in status):
        return
    if WorkshopStatus.LACKS_SKILL in status:
        raise MessageError(Reason.NO_WORKSHOP, f"no available workshop has the skill {skill!r}")
    raise MessageError(Reason.NO_WORKSHOP, "no workshop is available")


def tow_services(shops: tuple[Workshop, ...], status: list[WorkshopStatus]) -> tuple[TowService, ...]:
    """A workshop tows to itself. Another's tow truck steps in only if none that can do the job tows."""

    def service(workshop: int, base: Workshop) -> TowService:
        return TowService(
            workshop=workshop,
            workshop_node=shops[workshop].node,
            base_node=base.node,
            dispatch_h=base.tow_dispatch_h,
        )

    usable = [index for index, state in enumerate(status) if state.usable]
    if own := tuple(service(index, shops[index]) for index in usable if shops[index].can_tow):
        return own
    available = (
        shop for shop, state in zip(shops, status, strict=True) if state != WorkshopStatus.UNAVAILABLE
    )
    bases = [shop for shop in available if shop.can_tow]
    if not bases:
        raise MessageError(Reason.NO_TOW, "no available workshop can tow, so a breakdown would have no end")
    return tuple(service(index, base) for index in usable for base in bases)
