"""One reader of the store for all event streams, so that an idle client costs no thread or connection."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from itertools import takewhile
from typing import NamedTuple

import structlog
from fastapi.concurrency import run_in_threadpool
from pydantic import ConfigDict

from limphome.log_limit import log_limit
from limphome.messages.errors import LimphomeError
from limphome.messages.recommendation import Outbound
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.retry import RETRY_PAUSE_S, StoreError
from limphome.pipeline.store.causes import UNAVAILABLE
from limphome.pipeline.store.events import Cursor, Event, current_cursor, read_events
from limphome.web.backend import Backend
from limphome.web.problems import RefusedError

_WAIT_S = 0.5
_HEALTH_READ_EVERY_S = 1
_HEALTH_SENT_EVERY_S = 10
_EVENTS_KEPT = 1000
_BYTES_KEPT = 20_000_000
_OUTAGES = (StoreError, RefusedError, LimphomeError)

log = structlog.get_logger()


# The service's health. The class has the name that the OpenAPI document has published.
class Pulse(Outbound):
    """Whether alarms are being answered: all three must be true."""

    store: bool
    ingress: bool
    workers: bool
    trouble: str | None = None
    """The cause, if more is known of it. Otherwise it is left out."""

    model_config = ConfigDict(json_schema_serialization_defaults_required=False)


_STORE_UNAVAILABLE = Pulse(store=False, ingress=False, workers=False)


class _RecentEvent(NamedTuple):
    event: Event
    cursor_after: Cursor


class Hub:
    def __init__(self, backend: Backend) -> None:
        self.started = asyncio.Event()
        self._backend = backend
        self._health = _STORE_UNAVAILABLE
        self._health_read_at = 0.0
        self._can_read_store = False
        self._alarms_closed = 0
        self._forgettings = 0
        self._changed = asyncio.Event()
        # `_recent` holds every event between the cursors `_before_recent` and `_latest`.
        self._recent: deque[_RecentEvent] = deque()
        self._recent_bytes = 0
        self._before_recent: Cursor | None = None
        self._latest: Cursor | None = None

    @property
    def latest(self) -> Cursor | None:
        """It stands after every event that has been read."""
        return self._latest

    async def read_forever(self, on_progress: Callable[[], None]) -> None:
        """Until it is cancelled."""
        while True:
            on_progress()
            try:
                await self._read_once()
            except Exception as error:
                await self._note_outage(error)
                await asyncio.sleep(RETRY_PAUSE_S)

    async def subscribe(self, cursor: Cursor) -> AsyncGenerator[tuple[Cursor, Event | Pulse], None]:
        """Every event after `cursor`, for ever. The health comes first, on a change, and now and then.

        The health is also sent when an alarm closes, which has no event, so that a page reads its list again.
        """
        last_sent = None
        health_due_at = 0.0
        while True:
            # Taken before any wait, so that a change during one is not missed.
            changed = self._changed
            current = (self._health, self._alarms_closed)
            if current != last_sent or time.monotonic() >= health_due_at:
                last_sent = current
                health_due_at = time.monotonic() + _HEALTH_SENT_EVERY_S
                yield cursor, self._health
            events, cursor_after = await self._next_events(cursor)
            for event in events:
                cursor = cursor.past(event)
                yield cursor, event
            if not events:
                cursor = cursor_after
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), max(0, health_due_at - time.monotonic()))

    async def _next_events(self, cursor: Cursor) -> tuple[list[Event], Cursor]:
        """Also returns the cursor to go on from if there are none, since old entries may be trimmed."""
        before_recent = self._before_recent
        if before_recent is None or not self._can_read_store:
            return [], cursor
        if cursor.has_reached(before_recent):
            return self._recent_events_after(cursor), cursor
        try:
            events = await run_in_threadpool(read_events, self._backend.store, cursor)
        except StoreError:
            return [], cursor
        return events, cursor.no_earlier_than(before_recent)

    def _recent_events_after(self, cursor: Cursor) -> list[Event]:
        # From the newest back, since most subscribers lack only the last few.
        newest_first = takewhile(
            lambda each: not cursor.has_reached(each.cursor_after), reversed(self._recent)
        )
        events = [each.event for each in newest_first if not cursor.has_seen(each.event)]
        events.reverse()
        return events

    async def _read_once(self) -> None:
        if self._latest is None:
            self._latest = await self._backend.call(current_cursor)
            self._before_recent = self._latest
        if not self._can_read_store or time.monotonic() - self._health_read_at >= _HEALTH_READ_EVERY_S:
            await self._read_health()
        if events := await asyncio.to_thread(read_events, self._backend.store, self._latest, _WAIT_S):
            for event in events:
                self._latest = self._latest.past(event)
                self._remember(event, self._latest)
            self._wake_subscribers()

    async def _read_health(self) -> None:
        status = await self._backend.call(read_status)
        self._health_read_at = time.monotonic()
        alarms_closed = status.totals.get("alarms_closed", 0)
        if alarms_closed != self._alarms_closed:
            self._alarms_closed = alarms_closed
            self._wake_subscribers()
        if (forgettings := status.totals.get("forgettings", 0)) != self._forgettings:
            self._forgettings = forgettings
            self._drop_recent()
        self._can_read_store = True
        health = Pulse(
            store=status.trouble is None or status.site_version is None,
            ingress=status.ingresses > 0,
            workers=status.worker_processes > 0,
            trouble=status.trouble,
        )
        if health.store and self.started.is_set() and not self._health.store:
            self._log("the store is back", is_good_news=True)
        elif not health.store and health.trouble != self._health.trouble:
            self._log("the service cannot work", cause=health.trouble)
        self._set_health(health)

    def _drop_recent(self) -> None:
        """`forget` has erased some of them, so subscribers that are behind read the store."""
        self._recent.clear()
        self._recent_bytes = 0
        self._before_recent = self._latest

    def _remember(self, event: Event, cursor: Cursor) -> None:
        self._recent.append(_RecentEvent(event=event, cursor_after=cursor))
        self._recent_bytes += len(event.data)
        while len(self._recent) > _EVENTS_KEPT or self._recent_bytes > _BYTES_KEPT:
            oldest = self._recent.popleft()
            self._before_recent = oldest.cursor_after
            self._recent_bytes -= len(oldest.event.data)

    async def _note_outage(self, error: Exception) -> None:
        store = self._backend.store
        health = _STORE_UNAVAILABLE
        if isinstance(error, StoreError):
            trouble = await run_in_threadpool(store.trouble_of, error)
            health = health.model_copy(update={"trouble": None if trouble == UNAVAILABLE else str(trouble)})
        if health != self._health or not self.started.is_set():
            cause = (
                await run_in_threadpool(store.explain, error) if isinstance(error, StoreError) else str(error)
            )
            is_bug = not isinstance(error, _OUTAGES)
            self._log("the store is unavailable: answering 503", cause=cause, exc_info=is_bug)
        self._can_read_store = False
        self._set_health(health)

    def _log(self, event: str, is_good_news: bool = False, **details: object) -> None:
        if log_limit.allows(event):
            (log.info if is_good_news else log.warning)(event, **details)

    def _set_health(self, health: Pulse) -> None:
        self.started.set()
        if health != self._health:
            self._health = health
            self._wake_subscribers()

    def _wake_subscribers(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
