"""Fill in what an alarm leaves out, from the vehicle's cached updates and from `faults.csv`."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from limphome.messages.alarm import Alarm, Limp, Vehicle
from limphome.messages.errors import MessageError, Reason
from limphome.messages.life import RemainingLife, SampledLife
from limphome.messages.mission import Mission
from limphome.messages.places import Location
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
    stops_served: int = 0  # from the start of its present mission
    free_from_s: float = 0.0  # when it can leave the stop at which it stands


class CompletedAlarm(NamedTuple):
    start: datetime
    now_s: float  # updates that expire by then do not count
    survived_km: float
    survived_h: float
    location: Location
    mission: Mission | None
    stops_served: int
    broken_down: bool
    earlier_breakdown: datetime | None  # reported before the alarm, and not cleared since
    life: RemainingLife
    limp: Sequence[Limp]
    fault_row: FaultRow | None
    skill: str | None
    cleared: datetime | None  # if the vehicle reported its fault gone after the alarm
    zone_assumed: bool  # in a cached update that is used
    location_source: Source
    mission_source: Source
    life_source: Source
    vehicle: Vehicle | None


class _Whereabouts(NamedTuple):
    location: Location
    source: Source
    update: Reading | None  # if it came from one


class _Assignment(NamedTuple):
    mission: Mission | None
    source: Source
    update: Reading | None


class _Prognosis(NamedTuple):
    life: RemainingLife
    limp: Sequence[Limp]
    source: Source


# A truck that has broken down drives no farther, so its life plays no part.
_NO_PROGNOSIS = _Prognosis(
    life=SampledLife(distribution="samples", values=[None], unit="km"), limp=(), source=Source(source="none")
)


def complete(
    site: Site, alarm: Alarm, vehicle: Sequence[Reading], progress: Progress | None
) -> CompletedAlarm:
    """The alarm's own fields win, except that planning again takes the updates that came after it."""
    zone = site.settings.zone
    start = in_zone(alarm.time, zone)
    breakdown = reported_breakdown(vehicle, since_s=start.timestamp())
    now_s = max(
        start.timestamp(), progress.now_s if progress else 0.0, breakdown.time_s if breakdown else 0.0
    )
    cached = {reading.field: reading for reading in vehicle if reading.in_force(now_s)}
    newer = {field for field, reading in cached.items() if reading.time_s > start.timestamp()}
    overridden = newer if progress else set()
    if breakdown:
        overridden |= newer & {"location"}
    position = cached.get("location") if alarm.location is None or "location" in overridden else None
    position = latest_position(position, breakdown)

    whereabouts = _whereabouts(alarm, position, zone, now_s)
    if "location" in overridden and whereabouts.source.time:
        start = max(start, whereabouts.source.time)
    broken_down = bool(alarm.broken_down or breakdown)
    if breakdown:
        start = max(start, at_second(breakdown.time_s, zone))
    if progress and not broken_down:
        start = max(start, at_second(progress.free_from_s, zone))
    uses_cached_mission = "mission" not in alarm.model_fields_set or "mission" in overridden
    assignment = _assignment(alarm, cached.get("mission") if uses_cached_mission else None, zone, now_s)
    row = site.faults.find(alarm.fault.code, alarm.fault.lamp) if alarm.fault else None
    prognosis = _NO_PROGNOSIS if broken_down else _prognosis(alarm, row)
    any_breakdown = None if broken_down else reported_breakdown(vehicle, since_s=0.0)
    return CompletedAlarm(
        start=start,
        now_s=now_s,
        survived_km=progress.survived_km if progress else 0.0,
        survived_h=progress.survived_h if progress else 0.0,
        location=whereabouts.location,
        mission=assignment.mission,
        stops_served=progress.stops_served if progress else 0,
        broken_down=broken_down,
        earlier_breakdown=at_second(any_breakdown.time_s, zone) if any_breakdown else None,
        life=prognosis.life,
        limp=prognosis.limp,
        fault_row=row,
        skill=(alarm.fault and alarm.fault.skill) or (row and row.skill) or None,
        cleared=at_second(cached["cleared"].time_s, zone) if "cleared" in newer else None,
        zone_assumed=any(
            update and update.zone_assumed for update in (whereabouts.update, assignment.update)
        ),
        location_source=whereabouts.source,
        mission_source=assignment.source,
        life_source=prognosis.source,
        vehicle=_vehicle(alarm, cached.get("vehicle")),
    )


def reported_breakdown(vehicle: Sequence[Reading], since_s: float) -> Reading | None:
    """The vehicle's `breakdown` update, unless it is older than `since_s` or the fault has cleared since."""
    by_field = {reading.field: reading for reading in vehicle}
    breakdown = by_field.get("breakdown")
    if breakdown is None or breakdown.time_s < since_s:
        return None
    cleared = by_field.get("cleared")
    return None if cleared and cleared.time_s > breakdown.time_s else breakdown


def latest_position(position: Reading | None, breakdown: Reading | None) -> Reading | None:
    """A breakdown that says where it happened is a position too."""
    if breakdown is None or "location" not in breakdown.value:
        return position
    if position and position.time_s > breakdown.time_s:
        return position
    return breakdown._replace(field="location", until_s=None, value=breakdown.value["location"])


def _whereabouts(alarm: Alarm, update: Reading | None, zone: tzinfo, now_s: float) -> _Whereabouts:
    location = Location.model_validate(update.value) if update else alarm.location
    if location is None:
        raise MessageError(
            Reason.NO_POSITION,
            f"no position is known for vehicle {alarm.vehicle_id!r}: send one in the alarm, or send a "
            "`position` update and then this alarm again",
            field="location",
        )
    taken = at_second(update.time_s, zone) if update else None
    if location.time:
        taken = in_zone(location.time, zone)
    source = _source("cache" if update else "alarm", taken, now_s)
    return _Whereabouts(location=location, source=source, update=update)


def _assignment(alarm: Alarm, update: Reading | None, zone: tzinfo, now_s: float) -> _Assignment:
    if update:
        mission = Mission.model_validate(update.value) if update.value else None
        source = _source("cache", at_second(update.time_s, zone), now_s)
        return _Assignment(mission=mission, source=source, update=update)
    source = _FROM_ALARM if "mission" in alarm.model_fields_set else Source(source="none")
    return _Assignment(mission=alarm.mission, source=source, update=None)


def _vehicle(alarm: Alarm, update: Reading | None) -> Vehicle | None:
    return Vehicle.model_validate(update.value) if update and alarm.vehicle is None else alarm.vehicle


def _source(origin: str, time: datetime | None, now_s: float) -> Source:
    age_h = round((now_s - time.timestamp()) / 3600, 4) if time else None
    return Source(source=origin, time=time, age_h=age_h)


def _prognosis(alarm: Alarm, row: FaultRow | None) -> _Prognosis:
    # A table's limping lives belong with its ordinary life, so they are never mixed with the alarm's own.
    if alarm.remaining_life:
        return _Prognosis(life=alarm.remaining_life, limp=alarm.limp or (), source=_FROM_ALARM)
    if row:
        limp = row.limp if alarm.limp is None else alarm.limp
        return _Prognosis(
            life=row.remaining_life, limp=limp, source=Source(source="faults.csv", detail=row.code)
        )
    if alarm.fault is None:
        text = "is missing, and the alarm has no fault.code to look up in faults.csv: send one of them"
        raise MessageError(Reason.INVALID_MESSAGE, text, field="remaining_life")
    raise MessageError(
        Reason.UNKNOWN_FAULT,
        f"faults.csv has no row for {alarm.fault.code!r} and no fallback (amber, red or *): add one and "
        "replay this alarm, or send remaining_life in the alarm",
        field="fault.code",
    )
