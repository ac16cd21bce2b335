"""What a message leaves in the state as it arrives, even if it is refused."""

from collections.abc import Mapping, Sequence
from math import inf
from typing import Any, NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.fields import MAX_ID_CHARS, parse_time
from limphome.messages.glimpse import Glimpse
from limphome.messages.places import Location
from limphome.messages.updates import (
    AlarmUpdate,
    BreakdownUpdate,
    MissionUpdate,
    PositionUpdate,
    SpareUpdate,
    Update,
)
from limphome.site.site import Site
from limphome.stages.dates import epoch_s, refuse_later_position
from limphome.stages.enrich.locate import locate_spare, locate_truck
from limphome.stages.enrich.stops import place_mission
from limphome.stages.red_lamp import LIFE, UNDATED, Lamp
from limphome.stages.state import LAMP, OFF_MAP, Reading, believed, readings_of


class ReadUpdate(NamedTuple):
    readings: list[Reading]
    refusal: MessageError | None = None  # of its position. The readings hold what is left


def read_update(site: Site, update: Update) -> ReadUpdate:
    """Raises `MessageError` if nothing of it can be used."""
    if isinstance(update, AlarmUpdate):
        text = f"a `{update.model_dump()['type']}` update needs the running service, where alarms stay open"
        raise MessageError(Reason.ALARM_NOT_OPEN, text, alarm_id=update.alarm_id)
    refuse_later_position(update, site.settings.zone)
    if isinstance(update, MissionUpdate):
        place_mission(site, update.mission, open_roads=None)
    readings = readings_of(site, update)
    if isinstance(update, PositionUpdate | BreakdownUpdate) and update.location:
        try:
            locate_truck(site, update.location)
        except MessageError as error:
            return ReadUpdate(_without_its_position(readings[0]), error)
    if isinstance(update, SpareUpdate) and update.location:
        try:
            locate_spare(site, update.location)
        except MessageError as error:
            if update.location.lat is None:
                raise
            # It is no longer where it was, and is not offered until it is on the map again.
            return ReadUpdate(readings, error)
    return ReadUpdate(readings)


def _without_its_position(reading: Reading) -> list[Reading]:
    """The truck is no longer where it was last seen, and a breakdown is one wherever it happened."""
    off_map = reading._replace(type="position", field=OFF_MAP, until_s=None, value=True)
    return [off_map, reading._replace(value={})] if reading.type == "breakdown" else [off_map]


def read_lamp(
    site: Site, alarm: Glimpse, vehicle: Sequence[Reading], latest_time_s: float = inf
) -> Reading | None:
    """None unless the alarm shows a red lamp and its vehicle. A date after `latest_time_s` is not used."""
    if alarm.lamp != "red" or alarm.vehicle_id is None:
        return None
    time_s = _time_s(site, alarm.fields, latest_time_s)
    own_location = _location(site, alarm.fields, time_s)
    known = believed(vehicle, inf if time_s == UNDATED else time_s)
    cached_location = next((each.value for each in known if each.field == "location"), None)
    code = alarm.fields.get("fault", {}).get("code")
    lamp = Lamp(
        alarm_id=alarm.alarm_id or "",
        code=code[:MAX_ID_CHARS] if isinstance(code, str) else None,
        remaining_life=_remaining_life(alarm.fields),
        location=own_location or cached_location,
        is_own_location=own_location is not None and time_s != UNDATED,
    )
    return Reading(
        type=LAMP,
        key=alarm.vehicle_id,
        field=f"{time_s!r} {lamp.alarm_id}",
        time_s=time_s,
        until_s=None,
        value=lamp._asdict(),
        zone_assumed=False,
    )


def _time_s(site: Site, fields: Mapping[str, Any], latest_time_s: float) -> float:
    try:
        time_s = epoch_s(parse_time(fields.get("time")), site.settings.zone)
    except ValueError:
        return UNDATED
    return time_s if time_s <= latest_time_s else UNDATED


def _location(site: Site, fields: Mapping[str, Any], alarm_time_s: float) -> dict[str, Any] | None:
    try:
        location = Location.model_validate(fields.get("location"))
        locate_truck(site, location)
    except (ValueError, MessageError):
        return None
    if location.time and epoch_s(location.time, site.settings.zone) > alarm_time_s:
        location = location.model_copy(update={"time": None})
    return location.model_dump(mode="json", include=set(Location.model_fields), exclude_none=True)


def _remaining_life(fields: Mapping[str, Any]) -> dict[str, Any] | None:
    try:
        life = LIFE.validate_python(fields.get("remaining_life"))
    except ValueError:
        return None
    return life.model_dump(mode="json", include=set(type(life).model_fields))
