"""Sweeps ended events and bookings, and long-expired readings out of the store, a page at a time."""

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.snapshots import decode_reading
from limphome.stages.bookings import BOOKING, Booking
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import BY_PLACE, EVENT, event_of

_PAGE_SIZE = 500
# Until then it still hides an older update that arrives late, and serves an alarm that is dated before it.
_LONGEST_KEPT_H = 24


class SpentReadingSweep:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept_s = 3600 * min(store.settings.retention_h, _LONGEST_KEPT_H)
        self._cursor = 0

    def sweep_next_page(self) -> None:
        store = self._store
        self._cursor, page = store.redis.hscan(store.keys.readings, self._cursor, count=_PAGE_SIZE)
        if not page:
            return
        spent_before_s = store.now_s() - self._kept_s
        spent = []
        for text in map(bytes.decode, page.values()):
            reading = decode_reading(text)
            since_s = _spent_since_s(reading)
            if since_s is not None and since_s < spent_before_s:
                spent.append({"slot": reading.slot_name, "stored": text})
        if spent:
            store.script("drop_spent_readings", readings=spent)


def _spent_since_s(reading: Reading) -> float | None:
    """Never before its arrival, since a replay sends readings that expired long ago. None if it lasts."""
    if reading.arrived_s is None:  # format 1, whose readings are bounded by the site's size
        return None
    if reading.type == BOOKING:
        return max(Booking(**reading.value).end_s if reading.value else reading.time_s, reading.arrived_s)
    if _leaves_nothing_lasting(reading):
        return max(reading.time_s, reading.arrived_s)
    return None if reading.until_s is None else max(reading.until_s, reading.arrived_s)


def _leaves_nothing_lasting(reading: Reading) -> bool:
    """Places and events are without number, while a link or workshop has only a few slots."""
    if reading.type == EVENT:
        effect = event_of(reading).effect
        takes_capacity = effect.lanes_closed or (effect.capacity_share or 1) < 1
        return not (effect.closed or takes_capacity or effect.speed_limit_kmh)
    if reading.type != BY_PLACE:
        return False
    is_as_usual = reading.value == 1 if reading.field == "capacity_share" else not reading.value
    return is_as_usual or reading.field == "flow"  # a flow fades
