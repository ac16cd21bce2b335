"""One work zone or restriction, in one direction."""

import re
from datetime import UTC
from math import inf

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.events import CLOSED, ScheduledEvent, require_effect, with_limits
from limphome.feeds.traffic.fields import (
    as_record,
    field_text,
    number,
    records_in,
    short_text,
    speed_limit_kmh,
    time_s_or_none,
)
from limphome.feeds.traffic.schedules import Schedule, checked_schedule
from limphome.feeds.traffic.skipping import SkipError, invalid
from limphome.feeds.traffic.wzdx.geometry import feature_place
from limphome.messages.road_event import Effect, Period, Vehicles

_ALTERNATING_IMPACTS = {"alternating-one-way", "flagging", "temporary-traffic-signal"}
_LOST_LANE_STATUSES = {"closed", "merge-left", "merge-right"}
_RAMP_LANE_TYPES = {"exit-ramp", "entrance-ramp"}
# Colorado marks these as all-lanes-closed on the main road, and tells the truth only in words.
_SAYS_ALTERNATING = re.compile(r"\balternating\b", re.IGNORECASE)
_SAYS_RAMP_CLOSED = re.compile(r"(^|\. )(exit|entrance|on|off)[ -]ramp closed", re.IGNORECASE)

_METRES_BY_UNIT = {"feet": 0.3048, "inches": 0.0254, "centimeters": 0.01}
_TONNES_BY_UNIT = {"pounds": 0.00045359237, "tons": 0.90718474, "kilograms": 0.001}
_LIMIT_BY_RESTRICTION = {
    "reduced-weight": ("above_weight_t", _TONNES_BY_UNIT),
    "gross-weight-limit": ("above_weight_t", _TONNES_BY_UNIT),
    "reduced-height": ("above_height_m", _METRES_BY_UNIT),
    "reduced-length": ("above_length_m", _METRES_BY_UNIT),
    "reduced-width": ("above_width_m", _METRES_BY_UNIT),
}


def read_road_event(feature: Record, event_id: str, where: str) -> list[ScheduledEvent]:
    properties = as_record(feature.peek("properties"), "properties")
    core = as_record(properties.peek("core_details"), "core_details")
    event_type = field_text(core, "event_type")
    if event_type == "detour":
        raise SkipError(SkipReason.DETOUR)
    if (status := field_text(properties, "event_status")) in ("cancelled", "completed"):
        raise SkipError(SkipReason.NOT_IN_FORCE, f"it is {status}")
    description = field_text(core, "description")
    lanes = records_in(properties, "lanes")
    effect, barred = _effect(properties, lanes, description), _barred(properties, lanes)
    require_effect(effect, barred)

    period = Period(
        start_s=time_s_or_none(field_text(properties, "start_date"), "start_date", UTC),
        end_s=time_s_or_none(field_text(properties, "end_date"), "end_date", UTC),
    )
    if period.start_s is None and event_type != "restriction":
        raise invalid("start_date", "is missing", None)
    place = feature_place(feature, field_text(core, "direction"))
    lane_types = {field_text(lane, "type") for lane in lanes} - {"shoulder"}
    says_ramp = effect.closed and _SAYS_RAMP_CLOSED.search(description)
    if says_ramp or (lane_types and lane_types <= _RAMP_LANE_TYPES):
        place = place._replace(is_ramp=True)
    event = ScheduledEvent(
        where=where,
        id=event_id,
        places=(place,),
        schedule=checked_schedule(Schedule(period)),
        effect=effect,
        description=short_text(description),
    )
    return with_limits(event, barred)


def _effect(properties: Record, lanes: list[Record], description: str) -> Effect:
    impact = field_text(properties, "vehicle_impact")
    if impact == "all-lanes-closed" and not _SAYS_ALTERNATING.search(description):
        return CLOSED
    limit_kmh = speed_limit_kmh(field_text(properties, "reduced_speed_limit_kph"), "reduced_speed_limit_kph")
    statuses = [field_text(lane, "status") for lane in lanes if field_text(lane, "type") == "general"]
    if impact == "all-lanes-closed" or impact in _ALTERNATING_IMPACTS or "alternating-flow" in statuses:
        return Effect(alternating=True, speed_limit_kmh=limit_kmh)
    lost = sum(status in _LOST_LANE_STATUSES for status in statuses)
    if lost:
        return Effect(lanes_closed=lost, lanes_open=len(statuses) - lost or None, speed_limit_kmh=limit_kmh)
    if impact.startswith("some-lanes-closed") and not statuses:
        only_shoulders = bool(lanes) and all(field_text(lane, "type") == "shoulder" for lane in lanes)
        # One is the least that it can mean.
        return Effect(lanes_closed=None if only_shoulders else 1, speed_limit_kmh=limit_kmh)
    return Effect(speed_limit_kmh=limit_kmh)


def _barred(properties: Record, lanes: list[Record]) -> Vehicles:
    """A lane's restriction bars a vehicle only if every open lane has one."""
    of_road = _restrictions(properties)
    of_open_lanes = [
        _restrictions(lane)
        for lane in lanes
        if field_text(lane, "type") == "general" and field_text(lane, "status") not in _LOST_LANE_STATUSES
    ]
    if not of_open_lanes:
        return of_road
    limits: dict[str, float] = {}
    for limit, _ in _LIMIT_BY_RESTRICTION.values():
        loosest_lane = max(getattr(lane, limit) or inf for lane in of_open_lanes)
        if (size := min(getattr(of_road, limit) or inf, loosest_lane)) < inf:
            limits[limit] = size
    return Vehicles(trucks=of_road.trucks or all(lane.trucks for lane in of_open_lanes), **limits)


def _restrictions(holder: Record) -> Vehicles:
    trucks = False
    limits: dict[str, float] = {}
    for restriction in records_in(holder, "restrictions"):
        kind = field_text(restriction, "type")
        trucks |= kind == "no-trucks"
        value = field_text(restriction, "value")
        if kind in _LIMIT_BY_RESTRICTION and value:
            limit, factor_by_unit = _LIMIT_BY_RESTRICTION[kind]
            unit = field_text(restriction, "unit")
            if unit not in factor_by_unit:
                raise invalid(f"the unit of {kind}", f"must be one of {', '.join(factor_by_unit)}", unit)
            if size := number(value, kind) * factor_by_unit[unit]:
                limits[limit] = min(size, limits.get(limit, size))
    return Vehicles(trucks=trucks, **limits)
