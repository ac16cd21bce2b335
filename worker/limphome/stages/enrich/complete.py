"""Fill in what an alarm leaves out, from the vehicle's cached updates and from `faults.csv`."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from limphome.messages.alarm import Alarm, Limp
from limphome.messages.errors import MessageError, Reason
from limphome.messages.life import RemainingLife
from limphome.messages.places import Location, Mission
from limphome.messages.recommendation import Source
from limphome.site.faults import FaultRow
from limphome.site.site import Site
from limphome.stages.clock import at_second, in_zone
from limphome.stages.state import Reading

_FROM_ALARM = Source(source="alarm")


class Progress(NamedTuple):
    """How far an open alarm has come, when it is planned again."""

    now_s: float  # the time of the latest update that bears on it
    survived_km: float = 0.0
    survived_h: float = 0.0


class Completed(NamedTuple):
    start: datetime
    now_s: float  # updates that expire by then do not count
    survived_km: float
    survived_h: float
    location: Location
    mission: Mission | None
    life: RemainingLife
    limp: Sequence[Limp]
    fault_row: FaultRow | None
    skill: str | None
    cleared: datetime | None  # if the vehicle reported its fault gone after the alarm
    zone_assumed: bool  # in a cached update that is used
    location_source: Source
    mission_source: Source
    life_source: Source


def complete(site: Site, alarm: Alarm, vehicle: Sequence[Reading], progress: Progress | None) -> Completed:
    """The alarm's own fields win, except that planning again takes the updates that came after it."""
    zone = site.settings.zone
    start = in_zone(alarm.time, zone)
    alarm_s = start.timestamp()
    now_s = max(alarm_s, progress.now_s) if progress else alarm_s
    cached = {reading.field: reading for reading in vehicle if reading.in_force(now_s)}
    newer = {field for field, reading in cached.items() if reading.time_s > alarm_s}
    replaced = newer if progress else set()

    position = cached.get("location") if alarm.location is None or "location" in replaced else None
    location = Location.model_validate(position.value) if position else alarm.location
    if location is None:
        raise MessageError(
            Reason.NO_POSITION,
            f"no position is known for vehicle {alarm.vehicle_id!r}: send one in the alarm, or send a "
            "`position` update and then this alarm again",
            field="location",
        )
    fix = in_zone(location.time, zone) if location.time else position and at_second(position.time_s, zone)
    if fix and "location" in replaced:
        start = max(start, fix)
    location_source = _source("cache" if position else "alarm", fix, now_s)

    mission, mission_source = alarm.mission, _FROM_ALARM
    order = (
        cached.get("mission") if "mission" not in alarm.model_fields_set or "mission" in replaced else None
    )
    if order:
        mission = order.value and Mission.model_validate(order.value)
        mission_source = _source("cache", at_second(order.time_s, zone), now_s)
    elif "mission" not in alarm.model_fields_set:
        mission_source = Source(source="none")

    row = site.faults.find(alarm.fault.code, alarm.fault.lamp) if alarm.fault else None
    life, limp, life_source = _life(alarm, row)
    return Completed(
        start=start,
        now_s=now_s,
        survived_km=progress.survived_km if progress else 0.0,
        survived_h=progress.survived_h if progress else 0.0,
        location=location,
        mission=mission,
        life=life,
        limp=limp,
        fault_row=row,
        skill=(alarm.fault and alarm.fault.skill) or (row and row.skill) or None,
        cleared=at_second(cached["cleared"].time_s, zone) if "cleared" in newer else None,
        zone_assumed=any(reading and reading.zone_assumed for reading in (position, order)),
        location_source=location_source,
        mission_source=mission_source,
        life_source=life_source,
    )


def _source(origin: str, time: datetime | None, now_s: float) -> Source:
    age_h = round((now_s - time.timestamp()) / 3600, 4) if time else None
    return Source(source=origin, time=time, age_h=age_h)


def _life(alarm: Alarm, row: FaultRow | None) -> tuple[RemainingLife, Sequence[Limp], Source]:
    # A table's limping lives belong with its ordinary life, so they are never mixed with the alarm's own.
    if alarm.remaining_life:
        return alarm.remaining_life, alarm.limp or (), _FROM_ALARM
    if row:
        limp = row.limp if alarm.limp is None else alarm.limp
        return row.remaining_life, limp, Source(source="faults.csv", detail=row.code)
    if alarm.fault is None:
        text = "is missing, and the alarm has no fault.code to look up in faults.csv: send one of them"
        raise MessageError(Reason.INVALID_MESSAGE, text, field="remaining_life")
    raise MessageError(
        Reason.UNKNOWN_FAULT,
        f"faults.csv has no row for {alarm.fault.code!r} and no fallback (amber, red or *): add one and "
        "replay this alarm, or send remaining_life in the alarm",
        field="fault.code",
    )
