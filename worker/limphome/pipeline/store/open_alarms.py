"""The open alarms and their revisions, for readers."""

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import read_by_id


def open_alarms(store: Store) -> dict[str, str]:
    """The entry id of each one's latest recommendation, by alarm id."""
    return {name.decode(): entry.decode() for name, entry in store.redis.hgetall(store.keys.open).items()}


def revisions(store: Store, alarm_id: str) -> list[bytes]:
    """The JSON of an open or closed alarm's last 50 recommendations, oldest first."""
    keys = store.keys
    transaction = store.redis.pipeline(transaction=True)
    transaction.lrange(keys.earlier_prefix + alarm_id, 0, -1)
    transaction.hget(keys.alarm_prefix + alarm_id, "entry")
    earlier_ids, latest_id = transaction.execute()
    if latest_id is None:
        return []
    entry_ids = [entry_id.decode() for entry_id in (*earlier_ids, latest_id)]
    return [entry.data for entry in read_by_id(store, keys.recommendations, entry_ids)]
