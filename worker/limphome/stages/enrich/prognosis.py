"""The truck's remaining life: the alarm's own, that of `faults.csv`, or that of a red alarm beside it."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from limphome.messages.alarm import Alarm, Limp
from limphome.messages.errors import MessageError, Reason
from limphome.messages.life import (
    ExponentialLife,
    LognormalLife,
    NormalLife,
    RemainingLife,
    SampledLife,
    WeibullLife,
)
from limphome.messages.recommendation import Fitted, Source
from limphome.model import life as tables
from limphome.site.faults import FaultRow
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.state import Reading
from limphome.stages.wording import KM_PER_MILE

COMPARED_AT_KMH = 60  # for setting a life in hours against one in km


class Prognosis(NamedTuple):
    life: RemainingLife
    limp: Sequence[Limp]
    source: Source
    row: FaultRow | None = None  # if it is from faults.csv
    is_another_alarms: bool = False


# A truck that has broken down drives no farther, so its life plays no part.
NO_PROGNOSIS = Prognosis(
    life=SampledLife(distribution="samples", values=[None], unit="km"), limp=(), source=Source(source="none")
)


def prognosis_of(site: Site, alarm: Alarm, row: FaultRow | None, lamps: Sequence[Reading]) -> Prognosis:
    """Under red lamps it is the worst of the red alarms', so that all of the truck's advice agrees."""
    of_red_alarms = [_own(alarm, row)] if red_lamp.is_lit(alarm) else []
    of_red_alarms += _of_other_red_alarms(site, alarm, lamps)
    if not of_red_alarms:
        return _own(alarm, row)
    return max(of_red_alarms, key=lambda each: _chance_within(each.life, site.settings.red_lamp_max_km))


def life_table(life: RemainingLife, survived: float) -> tables.Life:
    """`survived` is in the life's own unit."""
    match life:
        case NormalLife():
            table = tables.normal(life.mean, life.std, survived)
        case LognormalLife():
            table = tables.lognormal(life.mean, life.std, survived)
        case WeibullLife():
            table = tables.weibull(life.shape, life.scale, survived)
        case ExponentialLife():
            table = tables.weibull(1.0, life.mean, 0.0)  # it has no memory
        case SampledLife():
            table = tables.samples([inf if value is None else value for value in life.values], survived)
    return table.scaled(KM_PER_MILE) if life.unit == "mi" else table._replace(in_hours=life.unit == "h")


def _own(alarm: Alarm, row: FaultRow | None) -> Prognosis:
    # A table's limping lives belong with its ordinary life, so they are never mixed with the alarm's own.
    if alarm.remaining_life:
        return Prognosis(life=alarm.remaining_life, limp=alarm.limp or (), source=Source(source="alarm"))
    if row:
        return _from_table(row, row.limp if alarm.limp is None else alarm.limp)
    if alarm.fault is None:
        text = "is missing, and the alarm has no fault.code to look up in faults.csv: send one of them"
        raise MessageError(Reason.INVALID_MESSAGE, text, field="remaining_life")
    raise MessageError(
        Reason.UNKNOWN_FAULT,
        f"faults.csv has no row for {alarm.fault.code!r} and no fallback (amber, red or *): add one and "
        "replay this alarm, or send remaining_life in the alarm",
        field="fault.code",
    )


def _of_other_red_alarms(site: Site, alarm: Alarm, lamps: Sequence[Reading]) -> Iterator[Prognosis]:
    latest_by_id = {lamp.alarm_id: lamp for lamp in map(red_lamp.Lamp.of, lamps)}
    if red_lamp.is_lit(alarm):
        latest_by_id.pop(alarm.alarm_id, None)
    for lamp in latest_by_id.values():
        if lamp.remaining_life:
            life = red_lamp.LIFE.validate_python(lamp.remaining_life)
            source = Source(source="alarm", detail=lamp.alarm_id)
            yield Prognosis(life=life, limp=(), source=source, is_another_alarms=True)
        elif row := site.faults.find(lamp.code or "red", "red"):
            yield _from_table(row, row.limp)._replace(is_another_alarms=True)


def _from_table(row: FaultRow, limp: Sequence[Limp]) -> Prognosis:
    count = row.fitted_from
    fitted = Fitted(cases=count.cases, breakdowns=count.breakdowns) if count else None
    source = Source(source="faults.csv", detail=row.code, fitted=fitted)
    return Prognosis(life=row.remaining_life, limp=limp, source=source, row=row)


def _chance_within(life: RemainingLife, km: float) -> float:
    """Of a breakdown."""
    table = life_table(life, survived=0.0)
    return float(table.failed_by(np.array([km / COMPARED_AT_KMH if table.in_hours else km]))[0])
