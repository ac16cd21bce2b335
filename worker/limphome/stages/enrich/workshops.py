"""Which workshops can take this truck, when they are open, and who tows to them."""

from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Floats
from limphome.model.delay import WORKSHOP, Workshops
from limphome.model.driving import Driving, routes_to
from limphome.model.rescue import Tow
from limphome.site.hours import open_intervals
from limphome.site.site import Site, Workshop
from limphome.stages.enrich.complete import Completed
from limphome.stages.enrich.live import Live
from limphome.stages.wording import some_of

OPENING_HORIZON_DAYS = 35
USABLE = ("open", "shut")
_ALWAYS_OPEN = np.array([[0.0, np.inf]])


class Choice(NamedTuple):
    workshops: Workshops
    tows: tuple[Tow, ...]
    status: list[str]  # USABLE, "unavailable", "lacks_skill" or "cut_off"


def choose_workshops(
    site: Site, live: Live, job: Completed, driving: Driving, customer: int | None
) -> Choice:
    shops, row = live.workshops, job.fault_row
    nodes = tuple(shop.node for shop in shops)
    onward_h = np.zeros(len(shops)) if customer is None else routes_to(driving, customer, nodes)[1]
    records, periods, status, period_count = [], [], [], 0
    for index, shop in enumerate(shops):
        repair_h = shop.repair_h if row is None or row.repair_h is None else row.repair_h
        broken_h = (
            shop.breakdown_repair_h
            if row is None or row.breakdown_repair_h is None
            else row.breakdown_repair_h
        )
        hours = (
            open_intervals(site, index, job.start, OPENING_HORIZON_DAYS)
            if shop.opening_hours
            else _ALWAYS_OPEN
        )
        status.append(_status(shop, hours, max(repair_h, broken_h), job.skill, onward_h[index]))
        span = period_count, period_count + len(hours)
        records.append(
            (shop.node, status[-1] in USABLE, *span, shop.wait_h, repair_h, broken_h, onward_h[index])
        )
        periods.append(hours)
        period_count += len(hours)
    _require_one(status, job.skill, live)
    return Choice(
        Workshops(np.array(records, WORKSHOP), np.concatenate(periods)), _tows(shops, status), status
    )


def closure_note(live: Live) -> str:
    closed = [reading.key for reading in live.readings if reading.field == "closed" and reading.value]
    return f" while these links are closed: {some_of(closed)}" if closed else ""


def _status(shop: Workshop, periods: Floats, repair_h: float, skill: str | None, onward_h: float) -> str:
    if not shop.available or (shop.opening_hours and np.diff(periods).sum() <= repair_h):
        return "unavailable"
    if skill and shop.skills and skill.strip().casefold() not in shop.skills:
        return "lacks_skill"
    if onward_h == np.inf:
        return "cut_off"
    return "open" if periods[0, 0] <= 0 else "shut"


def _require_one(status: list[str], skill: str | None, live: Live) -> None:
    if any(state in USABLE for state in status):
        return
    if "cut_off" in status:
        text = (
            f"there is no way to the customer from any available workshop for this truck{closure_note(live)}"
        )
        raise MessageError(Reason.NO_ROUTE, text)
    if "lacks_skill" in status:
        raise MessageError(Reason.NO_WORKSHOP, f"no available workshop has the skill {skill!r}")
    raise MessageError(Reason.NO_WORKSHOP, "no workshop is available")


def _tows(shops: tuple[Workshop, ...], status: list[str]) -> tuple[Tow, ...]:
    """A workshop tows to itself. Another's tow truck steps in only if none that can do the job tows."""
    usable = [(index, shop) for index, shop in enumerate(shops) if status[index] in USABLE]
    tows = [Tow(index, shop.node, shop.node, shop.tow_dispatch_h) for index, shop in usable if shop.can_tow]
    bases = [
        shop for shop, state in zip(shops, status, strict=True) if shop.can_tow and state != "unavailable"
    ]
    if not bases:
        raise MessageError(Reason.NO_TOW, "no available workshop can tow, so a breakdown would have no end")
    return tuple(
        tows
        or (Tow(index, shop.node, base.node, base.tow_dispatch_h) for index, shop in usable for base in bases)
    )
