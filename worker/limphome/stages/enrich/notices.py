"""Warnings about the alarm's own inputs."""

from collections.abc import Iterator

from limphome.messages.alarm import Alarm
from limphome.messages.parse import unknown_fields
from limphome.messages.recommendation import Notice
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.live import LiveSite
from limphome.stages.enrich.locate import Position
from limphome.stages.enrich.modes import outlived
from limphome.stages.wording import duration, some_of

STALE_POSITION_H = 0.25
STALE_MISSION_H = 24.0
FAR_DEADLINE_H = 30 * 24.0
FAR_FROM_ROAD_M = 100.0
FAR_FROM_JUNCTION_M = 1000.0


def alarm_notices(site: Site, alarm: Alarm, completed: CompletedAlarm, live: LiveSite) -> Iterator[Notice]:
    if red_lamp.is_lit(alarm):
        yield Notice(code="red_stop_lamp", message=red_lamp.STOP)
    if completed.cleared:
        text = f"The vehicle reported its fault cleared at {completed.cleared.isoformat()}, after this alarm."
        yield Notice(code="fault_cleared", message=text)
    yield from _fault_notices(completed)
    yield from _mission_notices(completed)
    if zoneless := _times_without_offset(alarm, completed, live):
        text = f"No UTC offset in {', '.join(zoneless)}: read in the site's zone, {site.settings.time_zone}."
        yield Notice(code="time_zone_assumed", message=text)
    if unknown := list(unknown_fields(alarm)):
        yield Notice(code="unknown_field", message=f"Unknown fields were not used: {some_of(unknown, 10)}.")


def place_notices(
    completed: CompletedAlarm, truck: Position, customer_moved_m: float | None
) -> Iterator[Notice]:
    age_h = completed.location_source.age_h or 0.0
    if abs(age_h) > STALE_POSITION_H:
        when = f"is {duration(age_h)} old" if age_h > 0 else f"was taken {duration(-age_h)} after the alarm"
        yield Notice(code="stale_position", message=f"The position {when}. The truck may be elsewhere.")
    if truck.against_heading:
        text = "No road near the truck runs along its heading, so it may be on another road or carriageway."
        yield Notice(code="heading_mismatch", message=text)
    if truck.direction_guessed:
        text = "The position has no heading and its road runs both ways, so the truck's direction is a guess."
        yield Notice(code="direction_guessed", message=text)
    if (truck.moved_m or 0) > FAR_FROM_ROAD_M:
        yield Notice(
            code="far_from_road", message=f"The truck is {truck.moved_m:,.0f} m from the nearest road."
        )
    if (customer_moved_m or 0) > FAR_FROM_JUNCTION_M:
        text = f"The customer is {customer_moved_m:,.0f} m from the junction where the routes end."
        yield Notice(code="far_from_road", message=text)


def deadline_notices(deadline_h: float) -> Iterator[Notice]:
    if deadline_h < 0:
        yield Notice(code="deadline_passed", message="The deadline has already passed.")
    if abs(deadline_h) > FAR_DEADLINE_H:
        text = f"The deadline is {abs(deadline_h) / 24:,.0f} days from the alarm's time. Check both."
        yield Notice(code="far_deadline", message=text)


def _fault_notices(completed: CompletedAlarm) -> Iterator[Notice]:
    row = completed.fault_row
    if row and completed.life_source.source == "faults.csv" and row.code.lower() in ("amber", "red", "*"):
        text = f"faults.csv has no row for this code, so the life is that of its fallback row {row.code!r}."
        yield Notice(code="fallback_fault", message=text)
    sets_repair = row and (row.repair_h is not None or row.breakdown_repair_h is not None or row.skill)
    if row and row.placeholder and (completed.life_source.source == "faults.csv" or sets_repair):
        text = f"The figures in row {row.code!r} of faults.csv are placeholders, not data. Replace them."
        yield Notice(code="placeholder_fault", message=text)
    if outlived(completed.life, completed):
        text = "The truck has outlived every sample of its prognosis, which is now counted from here."
        yield Notice(code="life_outlived", message=text)


def _mission_notices(completed: CompletedAlarm) -> Iterator[Notice]:
    if completed.mission is None:
        text = "No mission is known for this truck, so each delay is the time until it is repaired."
        yield Notice(code="no_mission", message=text)
    elif (age_h := completed.mission_source.age_h or 0.0) > STALE_MISSION_H:
        yield Notice(code="stale_mission", message=f"The cached mission is {duration(age_h)} old.")


def _times_without_offset(alarm: Alarm, completed: CompletedAlarm, live: LiveSite) -> list[str]:
    times = {
        "time": alarm.time,
        "location.time": completed.location.time,
        "mission.deadline": completed.mission and completed.mission.deadline,
    }
    in_update = completed.zone_assumed or any(reading.zone_assumed for reading in live.readings)
    names = [name for name, time in times.items() if time and not time.tzinfo]
    return [*names, "an update"] if in_update else names
