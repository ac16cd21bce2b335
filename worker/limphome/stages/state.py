"""Live state: the readings of each field of a link, workshop, spare or vehicle. The latest counts."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import itemgetter

from limphome.messages.errors import MessageError, Reason
from limphome.messages.updates import BookingUpdate, SpareUpdate, TrafficUpdate, Update, WorkshopUpdate
from limphome.site.site import Site
from limphome.stages.bookings import booking_reading
from limphome.stages.clock import in_zone
from limphome.stages.reading import Reading
from limphome.stages.traffic.feed_state import FeedState
from limphome.stages.traffic.readings import traffic_readings

__all__ = ["LAMP", "OFF_MAP", "Reading", "State", "believed", "in_order", "latest", "readings_of"]

LAMP = "red_lamp"
"""The type of the reading that a red alarm leaves."""
OFF_MAP = "off_map"
"""The field of the reading that a refused position leaves."""
READING_ORDER = itemgetter(*map(Reading._fields.index, ("type", "key", "field", "time_s")))
"""The key that sorts readings by slot and time."""


@dataclass(frozen=True, eq=False)
class State:
    """What all alarms share. Work is cached by this object, so reuse it."""

    readings: tuple[Reading, ...] = ()  # of roads, workshops and spares, by slot and time
    feeds: tuple[FeedState, ...] = ()  # by name


def latest(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    """Those that no other has superseded, by slot and time."""
    slots: dict[tuple[str, str, str], list[Reading]] = {}
    for reading in readings:
        held = slots.setdefault(reading.slot, [])
        if not any(each.supersedes(reading) for each in held):
            held[:] = [*(each for each in held if not reading.supersedes(each)), reading]
    return in_order(reading for held in slots.values() for reading in held)


def in_order(readings: Iterable[Reading]) -> tuple[Reading, ...]:
    return tuple(sorted(readings, key=READING_ORDER))


def believed(readings: Iterable[Reading], now_s: float) -> list[Reading]:
    """For each slot, the latest reading that a plan at `now_s` believes. `readings` are in order."""
    return list({reading.slot: reading for reading in readings if reading.is_believed(now_s)}.values())


def readings_of(site: Site, update: Update) -> list[Reading]:
    """Split an update into its fields. Raises `MessageError` if the site lacks what it is about."""
    zone = site.settings.zone
    time_s = in_zone(update.time, zone).timestamp()
    until_s = in_zone(update.valid_until, zone).timestamp() if update.valid_until else None
    is_event = isinstance(update, TrafficUpdate) and update.is_event  # it may be told of after its end
    if until_s is not None and until_s < time_s and not is_event:
        raise MessageError(Reason.INVALID_MESSAGE, "is before the update's time", field="valid_until")
    moments = (update.time, update.valid_until, getattr(update, "valid_from", None) if is_event else None)
    assumed = any(moment and moment.tzinfo is None for moment in moments)
    dated = Reading(
        type=update.type, key="", field="", time_s=time_s, until_s=until_s, value=None, zone_assumed=assumed
    )
    if isinstance(update, TrafficUpdate):
        return traffic_readings(site, update, dated)
    if isinstance(update, BookingUpdate):
        # A booking can be cancelled after its workshop has left the site.
        named_id = None if update.cancelled else update.workshop_id
        workshop_id = _site_spelling(site, named_id) if named_id else None
        return [booking_reading(update, workshop_id, dated, zone)]
    key = _site_spelling(site, update.key) if isinstance(update, WorkshopUpdate) else update.key
    if isinstance(update, SpareUpdate):
        key = _spare_spelling(site, key)
    return [dated._replace(key=key, field=field, value=value) for field, value in update.changes().items()]


def _spare_spelling(site: Site, spare_id: str) -> str:
    if (index := site.find_spare(spare_id)) is not None:
        return site.spares[index].spare_id
    raise MessageError(Reason.UNKNOWN_REFERENCE, f"the site has no spare {spare_id!r}", field="spare_id")


def _site_spelling(site: Site, workshop_id: str) -> str:
    if (index := site.find_workshop(workshop_id)) is not None:
        return site.workshops[index].workshop_id
    text = f"the site has no workshop {workshop_id!r}"
    raise MessageError(Reason.UNKNOWN_REFERENCE, text, field="workshop_id")
