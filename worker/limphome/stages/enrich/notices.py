"""Warnings about the alarm's own inputs."""

from collections.abc import Iterator
from datetime import timedelta

from limphome.messages.alarm import Alarm
from limphome.messages.parse import unknown_fields
from limphome.messages.recommendation import OPERATOR, Notice
from limphome.messages.stop_order import STOP
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.fitted import fitted_life_notices
from limphome.stages.enrich.limits import exceeded_by
from limphome.stages.enrich.live import LiveSite
from limphome.stages.enrich.locate import Position
from limphome.stages.enrich.modes import outlived
from limphome.stages.enrich.obstacles import road_label, what_bars
from limphome.stages.enrich.stops import PlacedMission, PlacedStop, Unplanned
from limphome.stages.wording import Words, duration, some_of, upper_first

STALE_POSITION_H = 0.25
STALE_MISSION_H = 24.0
RECENT_BREAKDOWN = timedelta(hours=12)
FAR_DEADLINE = timedelta(days=30)
FAR_FROM_ROAD_M = 100.0
FAR_FROM_JUNCTION_M = 1000.0
OFF_ROAD_M = 150.0
SHORT_OF_STOP_M = 50.0
_FALLBACKS = {"amber": "any amber lamp", "red": "any red lamp", "*": "any fault"}


def alarm_notices(
    site: Site, alarm: Alarm, completed: CompletedAlarm, live: LiveSite, words: Words
) -> Iterator[Notice]:
    if red_lamp.is_lit(alarm):
        yield Notice(code="red_stop_lamp", message=STOP)
    elif completed.lamps:
        yield Notice(code="red_stop_lamp", message=f"{STOP} {lamp_report(completed)}")
    if completed.cleared:
        text = f"The vehicle reported its fault cleared at {completed.cleared.isoformat()}, after this alarm."
        yield Notice(code="fault_cleared", message=text)
    if (reported := completed.earlier_breakdown) and completed.start - reported < RECENT_BREAKDOWN:
        text = (
            f"This truck was reported broken down at {words.clock(reported)}, before this alarm. "
            "The advice assumes that it can drive again."
        )
        yield Notice(code="earlier_breakdown", message=text)
    yield from _fault_notices(completed)
    if zoneless := _times_without_offset(alarm, completed, live):
        text = f"No UTC offset in {some_of(zoneless)}: read in the site's zone, {site.settings.time_zone}."
        yield Notice(code="time_zone_assumed", message=text, audience=OPERATOR)
    if unknown := list(dict.fromkeys(unknown_fields(alarm))):
        text = f"Unknown fields were not used: {some_of(unknown, 10)}."
        yield Notice(code="unknown_field", message=text, audience=OPERATOR)


def lamp_report(completed: CompletedAlarm) -> str:
    alarm_id = red_lamp.Lamp.of(completed.lamps[-1]).alarm_id
    return f"The truck has reported a red stop lamp{f' in alarm {alarm_id}' if alarm_id else ''}."


def position_notices(
    alarm: Alarm, completed: CompletedAlarm, truck: Position, words: Words
) -> Iterator[Notice]:
    age_h = (completed.now_s - completed.position_s) / 3600
    if completed.left_map or abs(age_h) > STALE_POSITION_H:
        when = f"is {duration(age_h)} old" if age_h >= 0 else f"was taken {duration(-age_h)} after the alarm"
        since = "may be elsewhere"
        if completed.left_map:
            since = f"reported a place that is not on the site's map at {words.clock(completed.left_map)}"
        yield Notice(
            code="stale_position", message=f"The position {when}. Vehicle {alarm.vehicle_id} {since}."
        )
    if truck.against_heading:
        text = "No road near the truck runs along its heading, so it may be on another road or carriageway."
        yield Notice(code="heading_mismatch", message=text)
    if truck.direction_guessed:
        text = "The position has no heading and its road runs both ways, so the truck's direction is a guess."
        yield Notice(code="direction_guessed", message=text)
    if truck.moved_m and truck.moved_m > FAR_FROM_ROAD_M:
        distance = words.short_distance(truck.moved_m)
        text = f"The truck is {distance} from the nearest road."
        if truck.in_a_yard:
            text = (
                f"The truck is off the road. The routes start {distance} away, where its way out joins one."
            )
        yield Notice(code="far_from_road", message=text)


def mission_notices(
    site: Site, completed: CompletedAlarm, placed: PlacedMission, words: Words
) -> Iterator[Notice]:
    if placed.unplanned:
        yield Notice(
            code="delivery_not_planned", message=_unplanned_text(completed, placed, placed.unplanned)
        )
    elif not placed.stops:
        known = (
            "The truck has served its stops" if completed.mission else "No mission is known for this truck"
        )
        yield Notice(code="no_mission", message=f"{known}, so each delay is the time until it is repaired.")
    if completed.mission and (age_h := completed.mission_source.age_h or 0.0) > STALE_MISSION_H:
        yield Notice(code="stale_mission", message=f"The cached mission is {duration(age_h)} old.")
    for stop in placed.stops:
        if text := _last_stretch_text(site, completed, stop, words):
            yield Notice(code="far_from_road", message=text)
    yield from _deadline_notices(completed, placed.stops)


def _last_stretch_text(site: Site, completed: CompletedAlarm, stop: PlacedStop, words: Words) -> str | None:
    """None where the routes end as good as at the stop."""
    moved_m = stop.moved_m or 0.0
    label = upper_first(stop.label)
    distance = words.short_distance(moved_m)
    if stop.short_of is not None and moved_m > SHORT_OF_STOP_M:
        binding = exceeded_by(site, completed.vehicle).always
        cause = (
            what_bars(site, stop.short_of, binding)
            or f"this truck cannot both reach and leave {road_label(site, stop.short_of)}"
        )
        return f"The routes end {distance} short of {stop.label}, because {cause}."
    if stop.off_road_m > OFF_ROAD_M and stop.by_driveway:
        return f"{label} is {distance} off the road. The routes end where its driveway begins."
    if stop.off_road_m > OFF_ROAD_M:
        off_road = words.short_distance(stop.off_road_m)
        return f"{label} is {off_road} from the nearest road with no fence, railway or water in between."
    if moved_m > FAR_FROM_JUNCTION_M:
        return f"{label} is {distance} from the junction where the routes end."
    return None


def _unplanned_text(completed: CompletedAlarm, placed: PlacedMission, unplanned: Unplanned) -> str:
    assert completed.mission
    later_count = len(completed.mission.all_stops) - unplanned.number
    problem = f"The delivery could not be planned: {unplanned.label} {unplanned.cause}."
    if not placed.stops:
        return f"{problem} This advice only gets the truck repaired."
    left_out = {0: "that stop", 1: "that stop and the next"}.get(
        later_count, f"that stop and the {later_count} after it"
    )
    return f"{problem} This advice leaves out {left_out}, and has the truck repaired before then."


def _deadline_notices(completed: CompletedAlarm, stops: tuple[PlacedStop, ...]) -> Iterator[Notice]:
    is_tour = bool(completed.mission and len(completed.mission.all_stops) > 1)
    time_left = {stop.label: stop.deadline - completed.start for stop in stops if stop.deadline}
    if passed := [label for label, left in time_left.items() if left < timedelta()]:
        where = f" at {some_of(passed)}" if is_tour else ""
        yield Notice(code="deadline_passed", message=f"The deadline has already passed{where}.")
    if far := [label for label, left in time_left.items() if abs(left) > FAR_DEADLINE]:
        where = f" at {far[0]}" if is_tour else ""
        days = abs(time_left[far[0]]) / timedelta(days=1)
        text = f"The deadline{where} is {days:,.0f} days from the alarm's time. Check both."
        yield Notice(code="far_deadline", message=text)


def _fault_notices(completed: CompletedAlarm) -> Iterator[Notice]:
    life_row = completed.life_row
    if life_row and life_row.code in _FALLBACKS:
        fallback = _FALLBACKS[life_row.code]
        text = f"This fault code is not known, so the truck's remaining life is that of {fallback}."
        yield Notice(code="fallback_fault", message=text)
    used_rows = [life_row] if life_row else []
    if (row := completed.fault_row) and row != life_row:
        figures = (row.repair_h, row.breakdown_repair_h, row.skill, row.breakdown_cost, row.roadside_repair_h)
        if any(figure is not None for figure in figures):
            used_rows.append(row)
    for code in (row.code for row in used_rows if row.placeholder):
        text = f"The figures in row {code!r} of faults.csv are placeholders, not data. Replace them."
        yield Notice(code="placeholder_fault", message=text, audience=OPERATOR)
    yield from fitted_life_notices(life_row)
    if outlived(completed.life, completed):
        text = "The truck has outlived every sample of its prognosis, which is now counted from here."
        yield Notice(code="life_outlived", message=text)


def _times_without_offset(alarm: Alarm, completed: CompletedAlarm, live: LiveSite) -> list[str]:
    times = {"time": alarm.time, "location.time": completed.location.time}
    if mission := completed.mission:
        for index, stop in enumerate(mission.all_stops):
            times[f"{mission.field_of(index)}.earliest"] = stop.earliest
            times[f"{mission.field_of(index)}.deadline"] = stop.deadline
    in_update = completed.zone_assumed or live.updates.zone_assumed
    names = [name for name, time in times.items() if time and not time.tzinfo]
    return [*names, "an update"] if in_update else names
