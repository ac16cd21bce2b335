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
from limphome.stages.red_lamp import UNDATED, Lamp, is_lit
from limphome.stages.state import Reading


def km_left_to_stop(site: Site, alarm: Alarm, completed: CompletedAlarm, truck: Position) -> float | None:
    """None unless a red lamp is on."""
    if not completed.is_under_red_lamp:
        return None
    # This alarm knows only what the truck has driven since it began to follow it.
    from_lamps_km = [_km_from(lamp, site, completed, truck) for lamp in _first_lamps(site, alarm, completed)]
    return max(site.settings.red_lamp_max_km - max([completed.km_under_lamp, *from_lamps_km]), 0.0)


def _first_lamps(site: Site, alarm: Alarm, completed: CompletedAlarm) -> list[Reading]:
    """Those that may have come on first, and say where. The alarm's own is left out."""
    placed = [lamp for lamp in completed.lamps if Lamp.of(lamp).location]
    if not placed:
        return []
    earliest_by_date = placed[0]
    earliest_to_arrive = min(placed, key=lambda lamp: lamp.arrived_s or 0.0)
    undated = [lamp for lamp in placed if lamp.time_s == UNDATED]
    firsts = {lamp.field: lamp for lamp in (earliest_by_date, earliest_to_arrive, *undated[:1])}
    own_time_s = epoch_s(alarm.time, site.settings.zone) if is_lit(alarm) else None
    return [lamp for lamp in firsts.values() if lamp.time_s != own_time_s]


def _km_from(lamp: Reading, site: Site, completed: CompletedAlarm, truck: Position) -> float:
    elapsed_h = (completed.start.timestamp() - lamp.time_s) / 3600
    if elapsed_h <= 0:
        return 0.0
    try:
        origin = locate_truck(site, Location.model_validate(Lamp.of(lamp).location))
    except MessageError:  # a new site lacks that road
        return 0.0
    distance_km = apart_km(site, origin, truck)
    if distance_km is not None and distance_km < STANDING_KM:
        return 0.0
    return likeliest_move(site, origin, truck, completed.location, NO_LINKS, elapsed_h).km
