"""The state as it stands now, for readers that plan nothing."""

from collections.abc import Sequence

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import last_entry_id


def stored_vehicle_readings(store: Store, vehicle_ids: Sequence[str]) -> list[list[str]]:
    """For each vehicle in turn, as `decode_readings` takes them."""
    reads = store.redis.pipeline(transaction=False)
    for vehicle_id in vehicle_ids:
        reads.hvals(store.keys.vehicle_prefix + vehicle_id)
    return [[text.decode() for text in stored] for stored in reads.execute()]


def state_version(store: Store) -> str:
    """The latest that `Snapshots.at` takes."""
    return last_entry_id(store, store.keys.changes)
