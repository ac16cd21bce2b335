"""Closed alarms as CSV, one row for each."""

import codecs
import re
from collections.abc import Iterable
from datetime import datetime, tzinfo
from typing import NamedTuple

from limphome.messages.history import AlarmHistory, EventKind, HistoryEvent
from limphome.site.tables.writing import csv_bytes
from limphome.stages.hand_over.briefing import one_line

# Where a spreadsheet parts cells at semicolons, a cell can begin in the middle of one of ours.
_SEMICOLON_BEFORE_FORMULA = re.compile(r';(?=[ "]*[=+\-@])')


class _Row(NamedTuple):
    alarm_id: str
    vehicle_id: str
    alarm_time: datetime
    fault_code: str | None
    fault_name: str | None
    lamp: str | None
    first_advice: str | None
    last_advice: str | None
    revisions: int | None
    chosen: str | None
    chosen_cost: float | None
    chosen_at: datetime | None
    chosen_by: str | None
    chosen_token: str | None
    chosen_note: str | None
    broke_down_at: datetime | None
    ending: str
    ended_at: datetime
    ended_by: str | None
    ended_token: str | None
    ended_note: str | None


def csv_header() -> bytes:
    return csv_bytes([_Row._fields])


def csv_rows(alarms: Iterable[AlarmHistory], zone: tzinfo) -> bytes:
    rows = ([_cell(value, zone) for value in _row(alarm)] for alarm in alarms)
    return csv_bytes(rows).removeprefix(codecs.BOM_UTF8)


def _row(alarm: AlarmHistory) -> _Row:
    advice = _events(alarm, EventKind.ADVISED)
    choice = next(reversed(_events(alarm, EventKind.CHOSEN)), None)
    breakdown = next(iter(_events(alarm, EventKind.BROKE_DOWN)), None)
    ending = alarm.events[-1]
    return _Row(
        alarm_id=alarm.alarm_id,
        vehicle_id=alarm.vehicle_id,
        alarm_time=alarm.alarm_time,
        fault_code=alarm.fault_code,
        fault_name=alarm.fault_name,
        lamp=alarm.lamp,
        first_advice=advice[0].text if advice else None,
        last_advice=advice[-1].text if advice else None,
        revisions=max((event.revision for event in alarm.events if event.revision), default=None),
        chosen=choice.text if choice else None,
        chosen_cost=choice.cost if choice else None,
        chosen_at=choice.time if choice else None,
        chosen_by=choice.by if choice else None,
        chosen_token=choice.sender if choice else None,
        chosen_note=choice.note if choice else None,
        broke_down_at=breakdown.time if breakdown else None,
        ending=ending.kind,
        ended_at=ending.time,
        ended_by=ending.by,
        ended_token=ending.sender,
        ended_note=ending.note,
    )


def _events(alarm: AlarmHistory, kind: EventKind) -> list[HistoryEvent]:
    return [event for event in alarm.events if event.kind == kind]


def _cell(value: object, zone: tzinfo) -> object:
    """`csv_bytes` sees to a formula at the start, which white space can no longer hide."""
    if isinstance(value, datetime):
        return value.astimezone(zone).isoformat(timespec="seconds")
    if isinstance(value, float):
        return round(value, 2)
    return _SEMICOLON_BEFORE_FORMULA.sub(";'", one_line(value)) if isinstance(value, str) else value
