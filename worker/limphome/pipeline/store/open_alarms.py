"""The open alarms and their revisions, for readers."""

from limphome.pipeline.store.connection import Store


def open_alarms(store: Store) -> dict[str, str]:
    """The entry id of each one's latest recommendation, by alarm id."""
    return {name.decode(): entry.decode() for name, entry in store.redis.hgetall(store.keys.open).items()}


def revisions(store: Store, alarm_id: str) -> list[bytes]:
    """The JSON of an open or closed alarm's last 50 recommendations, oldest first."""
    keys, together = store.keys, store.redis.pipeline(transaction=True)
    together.lrange(keys.earlier_ + alarm_id, 0, -1).hget(keys.alarm_ + alarm_id, "entry")
    earlier, latest = together.execute()
    for entry_id in [*earlier, latest] if latest else ():
        together.xrange(keys.recommendations, entry_id, entry_id)
    return [found[0][1][b"data"] for found in together.execute() if found]
