"""A red alarm's lamp, as lua/shared/red_lamps.lua takes it."""

from limphome.messages.glimpse import Glimpse
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.snapshots import decode_readings, encode_reading
from limphome.site.site import Site
from limphome.stages.arrivals import read_lamp


def lamp_argument(store: Store, site: Site, alarm: Glimpse, arrived_s: float) -> dict[str, str] | None:
    """None unless the alarm shows a red lamp and its vehicle."""
    if alarm.lamp != "red" or alarm.vehicle_id is None:
        return None
    vehicle = decode_readings(store.script("vehicle_readings", vehicle_id=alarm.vehicle_id)["readings"])
    lamp = read_lamp(site, alarm, vehicle, latest_time_s=store.now_s() + store.settings.max_ahead_h * 3600)
    assert lamp
    return {
        "vehicle_id": alarm.vehicle_id,
        "alarm_id": alarm.alarm_id or "",
        "field": lamp.field,
        "stored": encode_reading(lamp, arrived_s),
    }
