"""One `Deviation` of a `Situation`."""

import re

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import SkipReason
from limphome.feeds.traffic.events import CLOSED, NO_EFFECT, ScheduledEvent, require_effect, with_limits
from limphome.feeds.traffic.fields import (
    as_list,
    checked_id,
    field_text,
    lane_count,
    records_in,
    short_text,
    speed_limit_kmh,
    time_s_or_none,
)
from limphome.feeds.traffic.schedules import Schedule, Window, checked_schedule, read_hours
from limphome.feeds.traffic.skipping import SkipError
from limphome.feeds.traffic.trafikverket.geometry import SWEDISH_TIME, wkt_parts
from limphome.messages.road_event import ALL_VEHICLES, Effect, Period, Vehicles
from limphome.messages.road_place import RoadPlace

_CLOSURES = ("roadClosed", "carriagewayClosures")
_NUMBER = r"[^0-9]{0,20}([0-9]{1,3}(?:[.,][0-9]{1,3})?)"
_PATTERN_BY_LIMIT = {
    "above_weight_t": re.compile(rf"bruttovikt{_NUMBER} ?t"),
    "above_height_m": re.compile(rf"höjd{_NUMBER} ?m"),
    "above_length_m": re.compile(rf"längd{_NUMBER} ?m"),
    "above_width_m": re.compile(rf"bredd{_NUMBER} ?m"),
}
_SPEED_LIMIT = re.compile(r"\b([0-9]{1,3}) ?km/")
_RAMP = re.compile(r"påfart|avfart|\bramp", re.IGNORECASE)


def read_deviation(deviation: Record, where: str) -> list[ScheduledEvent]:
    if field_text(deviation, "MessageTypeValue") == "ReroutingManagement":
        raise SkipError(SkipReason.DETOUR)
    if deviation.flag("Suspended"):
        raise SkipError(SkipReason.NOT_IN_FORCE, "it is suspended")
    limits = " ".join(map(str, as_list(deviation.peek("TemporaryLimit")))).lower()
    effect, barred = _effect(deviation, limits), _barred(limits)
    require_effect(effect, barred)
    if effect.closed and barred != ALL_VEHICLES:
        effect = NO_EFFECT  # the limit says to whom the road is closed
    event = ScheduledEvent(
        where=where,
        id=checked_id(field_text(deviation, "Id"), "Id"),
        places=_places(deviation),
        schedule=_schedule(deviation),
        effect=effect,
        description=short_text(field_text(deviation, "Message") or field_text(deviation, "MessageCode")),
    )
    return with_limits(event, barred)


def _effect(deviation: Record, limits: str) -> Effect:
    code = field_text(deviation, "MessageCodeValue")
    if code in _CLOSURES or (field_text(deviation, "IconId") == "roadClosed" and code != "laneClosures"):
        return CLOSED
    lanes = lane_count(field_text(deviation, "NumberOfLanesRestricted"), "NumberOfLanesRestricted")
    if lanes is None and code == "laneClosures":
        lanes = 1  # the least that it can mean
    speed = _SPEED_LIMIT.search(limits)
    return Effect(
        lanes_closed=lanes or None,
        speed_limit_kmh=speed_limit_kmh(speed[1], "TemporaryLimit") if speed else None,
        alternating=code == "singleAlternateLineTraffic",
    )


def _barred(limits: str) -> Vehicles:
    """The limits are Swedish text, such as `bruttovikt 8 ton`."""
    found = {limit: pattern.search(limits) for limit, pattern in _PATTERN_BY_LIMIT.items()}
    sizes = {limit: float(match[1].replace(",", ".")) for limit, match in found.items() if match}
    return Vehicles(trucks=False, **sizes)


def _places(deviation: Record) -> tuple[RoadPlace, ...]:
    wkt = (
        field_text(deviation, "Geometry", "Line", "WGS84")
        or field_text(deviation, "Geometry", "Point", "WGS84")
        or field_text(deviation, "Geometry", "WGS84")
    )
    return tuple(
        RoadPlace(
            points=points,
            road=short_text(field_text(deviation, "RoadNumber").removeprefix("Väg ")),
            both_directions=field_text(deviation, "AffectedDirectionValue") == "BothDirections",
            is_ramp=True if _RAMP.search(field_text(deviation, "PositionalDescription")) else None,
        )
        for points in wkt_parts(wkt)
    )


def _schedule(deviation: Record) -> Schedule:
    overall = _period(deviation, "StartTime", "EndTime")
    if deviation.flag("ValidUntilFurtherNotice"):
        overall = overall._replace(end_s=None)
    windows = tuple(
        Window(
            period=_period(part, "StartOfPeriod", "EndOfPeriod"),
            hours=tuple(
                read_hours(field_text(hours, "Start"), field_text(hours, "End"), SWEDISH_TIME.key)
                for hours in records_in(part, "RecurringTimePeriodOfDay")
            ),
        )
        for part in records_in(deviation, "Schedule")
    )
    return checked_schedule(Schedule(overall, windows))


def _period(record: Record, start_field: str, end_field: str) -> Period:
    return Period(
        start_s=time_s_or_none(field_text(record, start_field), start_field, SWEDISH_TIME),
        end_s=time_s_or_none(field_text(record, end_field), end_field, SWEDISH_TIME),
    )
