"""The traffic and workshop readings that a site no longer matches."""

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.snapshots import decode_readings
from limphome.site.site import Site
from limphome.stages.bookings import BOOKED_TYPES, BOOKING
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import links_of

_DROPPED_AT_ONCE = 1000


def unmatched_readings(store: Store, site: Site) -> list[Reading]:
    """They are kept, and apply again if a later site has their ids or places."""
    readings = decode_readings(text.decode() for text in store.redis.hgetall(store.keys.readings).values())
    return [reading for reading in readings if not _matches(site, reading)]


def drop_readings(store: Store, readings: list[Reading]) -> None:
    slots = list(dict.fromkeys(reading.slot_name for reading in readings))
    for start in range(0, len(slots), _DROPPED_AT_ONCE):
        store.script("drop_readings", slots=slots[start : start + _DROPPED_AT_ONCE])


def _matches(site: Site, reading: Reading) -> bool:
    if reading.type == "workshop":
        return site.find_workshop(reading.key) is not None
    if reading.type == "spare":
        return site.find_spare(reading.key) is not None
    if reading.type == BOOKING and reading.value:
        return site.find_workshop(reading.value["workshop_id"]) is not None
    return reading.type in BOOKED_TYPES or bool(links_of(site, reading))
