"""One reader of the store for all event streams, so that an idle client costs no thread or connection."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncGenerator, Callable
from contextlib import suppress
from itertools import takewhile

import structlog
from fastapi.concurrency import run_in_threadpool

from limphome.messages.errors import LimphomeError
from limphome.messages.recommendation import Outbound
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.retry import RETRY_PAUSE_S, StoreError
from limphome.pipeline.store.events import Cursor, Event, current_cursor, read_events
from limphome.web.backend import Backend
from limphome.web.problems import RefusedError

_WAIT_S = 0.5
_PULSE_READ_EVERY_S, _PULSE_SENT_EVERY_S = 1, 10
_EVENTS_KEPT, _BYTES_KEPT = 1000, 20_000_000
_OUTAGES = (StoreError, RefusedError, LimphomeError)

log = structlog.get_logger()


class Pulse(Outbound):
    """Whether alarms are being answered: all three must be true."""

    store: bool
    ingress: bool
    workers: bool


_AWAY = Pulse(store=False, ingress=False, workers=False)


class Hub:
    def __init__(self, backend: Backend) -> None:
        self.followers = 0
        self.started = asyncio.Event()
        self._backend = backend
        self._pulse = _AWAY
        self._pulse_read_at = 0.0
        self._alarms_closed = 0
        self._changed = asyncio.Event()
        # `_recent` holds every event after `_tail`, up to `_head`, each with the cursor that follows it.
        self._recent: deque[tuple[Event, Cursor]] = deque()
        self._recent_bytes = 0
        self._tail: Cursor | None = None
        self._head: Cursor | None = None

    async def watch(self, on_progress: Callable[[], None]) -> None:
        """Until it is cancelled."""
        while True:
            on_progress()
            try:
                await self._turn()
            except Exception as error:
                self._note_outage(error)
                await asyncio.sleep(RETRY_PAUSE_S)

    async def follow(self, cursor: Cursor) -> AsyncGenerator[tuple[Cursor, Event | Pulse], None]:
        """Every event after `cursor`, for ever. A pulse comes first, on a change, and now and then.

        It also follows the closing of an alarm, which has no event, so that a page reads its list again.
        """
        self.followers += 1
        sent, due_at = None, 0.0
        try:
            while True:
                changed = self._changed
                news = self._pulse, self._alarms_closed
                if news != sent or time.monotonic() >= due_at:
                    sent, due_at = news, time.monotonic() + _PULSE_SENT_EVERY_S
                    yield cursor, self._pulse
                events, cursor_after = await self._next_events(cursor)
                for event in events:
                    cursor = cursor.past(event)
                    yield cursor, event
                if not events:
                    cursor = cursor_after
                    with suppress(TimeoutError):
                        await asyncio.wait_for(changed.wait(), max(0, due_at - time.monotonic()))
        finally:
            self.followers -= 1

    async def _next_events(self, cursor: Cursor) -> tuple[list[Event], Cursor]:
        """With no events, also the cursor to go on from: entries before the tail may have been removed."""
        tail = self._tail
        if tail is None or not self._pulse.store:
            return [], cursor
        if cursor.has_reached(tail):
            newer = takewhile(lambda each: not cursor.has_reached(each[1]), reversed(self._recent))
            return [event for event, _ in newer if not cursor.has_seen(event)][::-1], cursor
        try:
            events = await run_in_threadpool(read_events, self._backend.store, cursor)
        except StoreError:
            return [], cursor
        return events, Cursor(*map(max, cursor, tail))

    async def _turn(self) -> None:
        if self._head is None:
            self._head = self._tail = await self._backend.call(current_cursor)
        if not self._pulse.store or time.monotonic() - self._pulse_read_at >= _PULSE_READ_EVERY_S:
            status = await self._backend.call(read_status)
            self._pulse_read_at = time.monotonic()
            if (closed := status.totals.get("alarms_closed", 0)) != self._alarms_closed:
                self._alarms_closed = closed
                self._wake()
            if self.started.is_set() and not self._pulse.store:
                log.info("the store is back")
            self._set_pulse(
                Pulse(store=True, ingress=status.ingresses > 0, workers=status.worker_processes > 0)
            )
        if events := await asyncio.to_thread(read_events, self._backend.store, self._head, _WAIT_S):
            for event in events:
                self._head = self._head.past(event)
                self._remember(event, self._head)
            self._wake()

    def _remember(self, event: Event, cursor: Cursor) -> None:
        self._recent.append((event, cursor))
        self._recent_bytes += len(event.data)
        while len(self._recent) > _EVENTS_KEPT or self._recent_bytes > _BYTES_KEPT:
            oldest, self._tail = self._recent.popleft()
            self._recent_bytes -= len(oldest.data)

    def _note_outage(self, error: Exception) -> None:
        if self._pulse.store or not self.started.is_set():
            cause = self._backend.store.explain(error) if isinstance(error, StoreError) else str(error)
            is_bug = not isinstance(error, _OUTAGES)
            log.warning("the store is unavailable: answering 503", cause=cause, exc_info=is_bug)
        self._set_pulse(_AWAY)

    def _set_pulse(self, pulse: Pulse) -> None:
        self.started.set()
        if pulse != self._pulse:
            self._pulse = pulse
            self._wake()

    def _wake(self) -> None:
        self._changed.set()
        self._changed = asyncio.Event()
