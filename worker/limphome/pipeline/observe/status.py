"""The state of the whole service, as data."""

from typing import NamedTuple

from pydantic import BaseModel

from limphome.pipeline.observe.feed_status import FeedStatus, read_feed_statuses
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import GROUP, WEBHOOK_GROUP
from limphome.pipeline.store.streams import START, entries_of, find_group, id_order
from limphome.pipeline.store.trouble import find_trouble


class Status(BaseModel):
    store: str
    """Its address, with no secret."""
    trouble: str | None
    """What keeps the service from working, other than a lack of processes."""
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
    feeds: list[FeedStatus]
    """The traffic feeds, by name."""
    worker_processes: int
    ingresses: int
    dead_letters_kept: int
    webhooks_waiting: int | None
    """None unless a webhook has run."""
    totals: dict[str, int]
    """The counters behind the metrics."""


class _Backlog(NamedTuple):
    """The entries of a stream that a consumer group has not acknowledged."""

    unread: int
    pending: int
    oldest_id: str | None

    @property
    def total(self) -> int:
        return self.unread + self.pending


def read_status(store: Store) -> Status:
    redis = store.redis
    keys = store.keys
    now_ms = round(store.now_s() * 1000)
    trouble = find_trouble(store)

    def age_s(since_ms: int) -> float:
        return max(0, now_ms - since_ms) / 1000

    alarms = _backlog(store, keys.alarms, GROUP)
    oldest_alarm_ms, _ = id_order(alarms.oldest_id) if alarms.oldest_id else (now_ms, 0)
    site_version = redis.get(keys.site)
    updated_at_ms = redis.hget(keys.meta, "updated_at")
    counters = redis.hgetall(keys.counters)
    return Status(
        store=str(store.address),
        trouble=str(trouble) if trouble else None,
        site_version=site_version.decode() if site_version else None,
        alarms_waiting=alarms.unread,
        alarms_in_flight=alarms.pending,
        oldest_alarm_age_seconds=age_s(oldest_alarm_ms),
        alarms_open=redis.hlen(keys.open),
        replans_waiting=redis.zcount(keys.due, "-inf", now_ms),
        updates_waiting=_backlog(store, keys.state, GROUP).total,
        state_age_seconds=age_s(int(updated_at_ms)) if updated_at_ms else None,
        state_readings=redis.hlen(keys.readings),
        feeds=read_feed_statuses(store, now_ms / 1000),
        worker_processes=redis.zcount(keys.workers, now_ms, "+inf"),
        ingresses=redis.zcount(keys.ingresses, now_ms, "+inf"),
        dead_letters_kept=redis.xlen(keys.dead_letters),
        webhooks_waiting=_webhooks_waiting(store),
        totals={name.decode(): int(total) for name, total in sorted(counters.items())},
    )


def _webhooks_waiting(store: Store) -> int | None:
    if not find_group(store, store.keys.recommendations, WEBHOOK_GROUP):
        return None
    streams = (store.keys.recommendations, store.keys.dead_letters)
    return sum(_backlog(store, stream, WEBHOOK_GROUP).total for stream in streams)


def _backlog(store: Store, stream: str, group_name: str) -> _Backlog:
    group = find_group(store, stream, group_name)
    last_read_id = group["last-delivered-id"].decode() if group else START
    first_unread = entries_of(stream, store.redis.xrange(stream, f"({last_read_id}", "+", count=1))

    backlog = _Backlog(unread=0, pending=0, oldest_id=None)
    if first_unread:
        # Redis cannot tell the lag once someone has deleted an unread entry. The length is an upper bound.
        lag = group["lag"] if group else None
        backlog = backlog._replace(unread=lag or store.redis.xlen(stream), oldest_id=first_unread[0].id)
    if group:
        summary = store.redis.xpending(stream, group_name)
        if summary["pending"]:
            backlog = backlog._replace(pending=summary["pending"], oldest_id=summary["min"].decode())
    return backlog
