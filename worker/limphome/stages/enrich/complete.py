"""Fill in what an alarm leaves out, from the vehicle's cached updates and from `faults.csv`."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import NamedTuple

from limphome.messages.alarm import Alarm, Limp, Vehicle
from limphome.messages.errors import MessageError, Reason
from limphome.messages.life import RemainingLife
from limphome.messages.mission import Mission
from limphome.messages.places import Location
from limphome.messages.recommendation import Source
from limphome.site.faults import FaultRow
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.clock import at_second, in_zone
from limphome.stages.enrich.hours import HoursLeft
from limphome.stages.enrich.prognosis import NO_PROGNOSIS, prognosis_of
from limphome.stages.enrich.served import stops_reported_served
from limphome.stages.enrich.vehicle import latest_position, reported_breakdown, vehicle_at
from limphome.stages.state import OFF_MAP, Reading

_FROM_ALARM = Source(source="alarm")


class Progress(NamedTuple):
    """How far an open alarm has come, when it is planned again."""

    now_s: float  # the time of the latest update that bears on it
    survived_km: float = 0.0
    survived_h: float = 0.0
    stops_served: int = 0  # from the start of its present mission
    free_from_s: float = 0.0  # when it can leave the stop at which it stands, or its driver's pause ends
    km_under_lamp: float = 0.0
    driver: HoursLeft | None = None  # as far as the truck has been followed


class CompletedAlarm(NamedTuple):
    start: datetime
    now_s: float  # updates that expire by then do not count
    survived_km: float
    survived_h: float
    location: Location
    mission: Mission | None
    stops_served: int
    reported_served: int | None  # by a `served` update since the mission was given. 0 if it fits no stop
    broken_down: bool
    earlier_breakdown: datetime | None  # reported before the alarm, and not cleared since
    life: RemainingLife
    limp: Sequence[Limp]
    fault_row: FaultRow | None
    life_row: FaultRow | None  # if the life is from faults.csv
    is_under_red_lamp: bool
    lamps: list[Reading]  # those that govern it, the earliest first
    km_under_lamp: float  # since this alarm began to follow the truck
    position_s: float  # when the truck was at `location`
    left_map: datetime | None  # if it has since reported a position that is not on the site
    far_ahead: list[Reading]  # the vehicle's readings that are not used, because their dates may be wrong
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


def complete(
    site: Site,
    alarm: Alarm,
    readings: Sequence[Reading],
    progress: Progress | None,
    not_before_s: float = 0.0,
) -> CompletedAlarm:
    """The alarm's own fields win, except that planning again takes the updates that came after it."""
    zone = site.settings.zone
    start = in_zone(alarm.time, zone)
    now_s = max(start.timestamp(), progress.now_s if progress else 0.0, not_before_s)
    vehicle, far_ahead = vehicle_at(readings, now_s, needs_position=alarm.location is None)
    lamps = red_lamp.lamps_among(readings)
    breakdown = reported_breakdown(vehicle, since_s=start.timestamp())
    if breakdown:
        now_s = max(now_s, breakdown.time_s)
    cached = {reading.field: reading for reading in vehicle if reading.in_force(now_s)}
    newer = {
        field
        for field, reading in cached.items()
        if reading.time_s > start.timestamp() and reading.is_believed(now_s)
    }
    overridden = newer if progress else set()
    if breakdown:
        overridden |= newer & {"location"}
    position = cached.get("location") if alarm.location is None or "location" in overridden else None
    position = latest_position(position, breakdown)

    whereabouts = _whereabouts(alarm, position, zone, now_s)
    position_s = (whereabouts.source.time or start).timestamp()
    off_map = cached.get(OFF_MAP)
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
    prognosis = NO_PROGNOSIS if broken_down else prognosis_of(site, alarm, row, lamps)
    # What the truck has survived since this alarm says nothing of another's life.
    survived = progress if progress and not prognosis.is_another_alarms else Progress(now_s)
    any_breakdown = None if broken_down else reported_breakdown(vehicle, since_s=0.0)
    size = _vehicle(alarm, cached.get("vehicle"))
    mission_given_s = (assignment.source.time or in_zone(alarm.time, zone)).timestamp()
    reported_served = None
    if (report := cached.get("served")) and report.time_s >= mission_given_s:
        reported_served = stops_reported_served(site, assignment.mission, size, report)
    return CompletedAlarm(
        start=start,
        now_s=now_s,
        survived_km=survived.survived_km,
        survived_h=survived.survived_h,
        location=whereabouts.location,
        mission=assignment.mission,
        stops_served=max(progress.stops_served if progress else 0, reported_served or 0),
        reported_served=reported_served,
        broken_down=broken_down,
        earlier_breakdown=at_second(any_breakdown.time_s, zone) if any_breakdown else None,
        life=prognosis.life,
        limp=prognosis.limp,
        fault_row=row,
        life_row=prognosis.row,
        is_under_red_lamp=red_lamp.is_lit(alarm) or bool(lamps),
        lamps=lamps,
        km_under_lamp=progress.km_under_lamp if progress else 0.0,
        position_s=position_s,
        left_map=at_second(off_map.time_s, zone) if off_map and off_map.time_s > position_s else None,
        far_ahead=far_ahead,
        skill=(alarm.fault and alarm.fault.skill) or (row and row.skill) or None,
        cleared=at_second(cached["cleared"].time_s, zone) if "cleared" in newer else None,
        zone_assumed=any(
            update and update.zone_assumed for update in (whereabouts.update, assignment.update)
        ),
        location_source=whereabouts.source,
        mission_source=assignment.source,
        life_source=prognosis.source,
        vehicle=size,
    )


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
