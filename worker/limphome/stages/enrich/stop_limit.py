"""How much farther a truck under a red lamp may drive. The limit counts from where the lamp came on."""

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError
from limphome.messages.places import Location
from limphome.model.arrays import NO_LINKS
from limphome.site.site import Site
from limphome.stages.dates import epoch_s
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.locate import Position, locate_truck
from limphome.stages.enrich.movement import STANDING_KM, apart_km, likeliest_move
from limphome.stages.red_lamp import Lamp, is_lit


def km_left_to_stop(site: Site, alarm: Alarm, completed: CompletedAlarm, truck: Position) -> float | None:
    """None unless a red lamp is on."""
    if not completed.is_under_red_lamp:
        return None
    driven_km = max(completed.km_under_lamp, _km_from_first_lamp(site, alarm, completed, truck))
    return max(site.settings.red_lamp_max_km - driven_km, 0.0)


def _km_from_first_lamp(site: Site, alarm: Alarm, completed: CompletedAlarm, truck: Position) -> float:
    """For what the truck drove before this alarm began to follow it."""
    first = next((lamp for lamp in completed.lamps if Lamp.of(lamp).location), None)
    if first is None:
        return 0.0
    alarm_time_s = epoch_s(alarm.time, site.settings.zone)
    is_this_alarm = is_lit(alarm) and first.time_s == alarm_time_s
    if is_this_alarm or first.time_s >= completed.start.timestamp():
        return 0.0
    try:
        origin = locate_truck(site, Location.model_validate(Lamp.of(first).location))
    except MessageError:  # a new site lacks that road
        return 0.0
    distance_km = apart_km(site, origin, truck)
    if distance_km is not None and distance_km < STANDING_KM:
        return 0.0
    elapsed_h = (completed.start.timestamp() - first.time_s) / 3600
    return likeliest_move(site, origin, truck, completed.location, NO_LINKS, elapsed_h).km
