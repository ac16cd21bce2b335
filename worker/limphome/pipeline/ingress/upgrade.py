"""Bringing a store of format 1 up to format 2, which keeps the vehicles' red lamps."""

from collections.abc import Iterator

import structlog

from limphome.messages.glimpse import glimpse
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP, STORE_FORMAT
from limphome.pipeline.store.open_alarms import open_alarms
from limphome.pipeline.store.red_lamps import lamp_argument
from limphome.pipeline.store.streams import Entry, read_by_id
from limphome.site.site import Site

_MAX_IN_FLIGHT = 1_000_000

log = structlog.get_logger()


def upgrade_store(store: Store, site: Site) -> None:
    """Lights the lamps of the red alarms that are open or in flight. Doing it twice is harmless."""
    if store.stored_format() >= STORE_FORMAT:
        return
    lamps = (
        lamp_argument(store, site, glimpse(entry.fields.get(b"data")), entry.arrived_s)
        for entry in _admitted_alarms(store)
    )
    store.script("upgrade", lamps=[lamp for lamp in lamps if lamp])
    log.info("the store was upgraded", format=STORE_FORMAT)


def _admitted_alarms(store: Store) -> Iterator[Entry]:
    keys = store.keys
    for alarm_id in open_alarms(store):
        entry_id, payload = store.redis.hmget(keys.watch_prefix + alarm_id, ["entry_id", "payload"])
        if entry_id and payload:
            yield Entry(keys.alarms, entry_id.decode(), {b"data": payload})
    pending = store.redis.xpending_range(keys.alarms, GROUP, "-", "+", _MAX_IN_FLIGHT, idle=0)
    yield from read_by_id(store, keys.alarms, [each["message_id"].decode() for each in pending])
