"""The state of the whole service, as data."""

from pydantic import BaseModel

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP, WEBHOOK_GROUP
from limphome.pipeline.store.streams import START, find_group, id_order


class Status(BaseModel):
    store: str
    """Its address, with no secret."""
    site_version: str | None
    alarms_waiting: int
    alarms_in_flight: int
    oldest_alarm_age_seconds: float
    """0 when every alarm is settled."""
    alarms_open: int
    replans_waiting: int
    updates_waiting: int
    state_age_seconds: float | None
    """Since an update was last applied."""
    state_readings: int
    worker_processes: int
    ingresses: int
    dead_letters_kept: int
    webhooks_waiting: int | None
    """None unless a webhook has run."""
    totals: dict[str, int]
    """The counters behind the metrics."""


def read_status(store: Store) -> Status:
    redis, keys = store.redis, store.keys
    seconds, microseconds = redis.time()
    now_ms = seconds * 1000 + microseconds // 1000

    def age_s(since_ms: int) -> float:
        return float(max(0, now_ms - since_ms) / 1000)

    waiting, in_flight, oldest = _backlog(store, keys.alarms)
    unread_updates, pending_updates, _ = _backlog(store, keys.state)
    updated_at = redis.hget(keys.meta, "updated_at")
    return Status(
        store=str(store.address),
        site_version=redis.get(keys.site),
        alarms_waiting=waiting,
        alarms_in_flight=in_flight,
        oldest_alarm_age_seconds=age_s(id_order(oldest.decode())[0]) if oldest else 0,
        alarms_open=redis.hlen(keys.open),
        replans_waiting=redis.zcount(keys.due, "-inf", now_ms),
        updates_waiting=unread_updates + pending_updates,
        state_age_seconds=updated_at and age_s(int(updated_at)),
        state_readings=redis.hlen(keys.readings),
        worker_processes=redis.zcount(keys.workers, now_ms, "+inf"),
        ingresses=redis.zcount(keys.ingresses, now_ms, "+inf"),
        dead_letters_kept=redis.xlen(keys.dead_letters),
        webhooks_waiting=_webhooks_waiting(store),
        totals=dict(sorted(redis.hgetall(keys.counters).items())),
    )


def _webhooks_waiting(store: Store) -> int | None:
    if not find_group(store, store.keys.recommendations, WEBHOOK_GROUP):
        return None
    streams = (store.keys.recommendations, store.keys.dead_letters)
    return sum(sum(_backlog(store, stream, WEBHOOK_GROUP)[:2]) for stream in streams)


def _backlog(store: Store, stream: str, name: str = GROUP) -> tuple[int, int, bytes | None]:
    """The entries that are unread, those that are pending, and the id of the oldest of either."""
    redis = store.redis
    group = find_group(store, stream, name)
    after = group["last-delivered-id"].decode() if group else START
    first_unread = redis.xrange(stream, f"({after}", "+", count=1)
    # Redis cannot tell the lag once someone has deleted an unread entry. The length is an upper bound.
    unread = ((group and group["lag"]) or redis.xlen(stream)) if first_unread else 0
    if group and (pending := redis.xpending(stream, name))["pending"]:
        return unread, pending["pending"], pending["min"]
    return unread, 0, first_unread[0][0] if first_unread else None
