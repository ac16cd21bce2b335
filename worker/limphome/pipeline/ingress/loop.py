"""The ingress: reads both inbound streams, calls the workers, and claims what dead processes left."""

import threading
import time
from collections.abc import Callable

import structlog
from redis.exceptions import ResponseError

from limphome.pipeline.ingress.affected import Screen
from limphome.pipeline.ingress.intake import admit_alarms, apply_updates
from limphome.pipeline.retry import OUTAGES, RENEWALS_PER_LEASE, Outage
from limphome.pipeline.store.broker import call_workers, create_app
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.heartbeat import Heartbeat
from limphome.pipeline.store.keys import GROUP
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.store.streams import (
    START,
    Entry,
    entries_of,
    find_group,
    id_order,
    position_before_last,
)

_PAGE = 256
_WAIT_MS = 250
_SHORT_WAIT_MS = 20
_LONGEST_SWEEP_INTERVAL_S = 1

log = structlog.get_logger()


class Ingress:
    def __init__(self, store: Store, sites: Sites, on_progress: Callable[[], None]) -> None:
        self._store = store
        self._keys = store.keys
        self._sites = sites
        self._on_progress = on_progress
        self._app = create_app(store)
        self._heartbeat = Heartbeat(store, store.keys.ingresses)
        self._screen = Screen(store, sites)
        self._has_groups = False
        self._next_sweep = 0.0

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. What a turn leaves half done stays pending, for any ingress to finish."""
        outage = Outage()
        self._heartbeat.start()
        log.info("ingress started", store=str(self._store.address), prefix=self._store.settings.prefix)
        while not stop.is_set():
            self._on_progress()
            try:
                self._turn()
                outage.end()
            except OUTAGES as error:
                self._has_groups = False
                self._next_sweep = 0
                outage.wait(error)
        self._heartbeat.stop()
        log.info("ingress stopped")

    def _turn(self) -> None:
        if not self._has_groups:
            self._create_groups()
        if time.monotonic() >= self._next_sweep:
            self._sweep()
        call_workers(self._app, self._screen.step())
        room = min(self._store.script("room"), _PAGE)
        if room:
            wait_ms = _SHORT_WAIT_MS if self._screen.is_behind else _WAIT_MS
            entries = self._read([self._keys.state, self._keys.alarms], room, wait_ms)
        else:
            entries = self._read([self._keys.state], _PAGE, _SHORT_WAIT_MS)
        self._apply([entry for entry in entries if entry.stream == self._keys.state])
        if alarms := [entry for entry in entries if entry.stream == self._keys.alarms]:
            self._admit(alarms)

    def _create_groups(self) -> None:
        for stream in (self._keys.alarms, self._keys.state):
            # Looking first keeps the sweep, which can free memory, within reach on a full store.
            if not find_group(self._store, stream, GROUP):
                try:
                    self._store.redis.xgroup_create(stream, GROUP, id=START, mkstream=True)
                except ResponseError as error:
                    if "BUSYGROUP" not in str(error):
                        raise
        self._has_groups = True

    def _read(self, streams: list[str], count: int, wait_ms: int | None = None) -> list[Entry]:
        positions = dict.fromkeys(streams, ">")
        reply = self._store.redis.xreadgroup(GROUP, self._heartbeat.name, positions, count, wait_ms)
        return [entry for stream, page in reply for entry in entries_of(stream.decode(), page)]

    def _apply(self, updates: list[Entry]) -> None:
        # The site is looked up after the read, so that an update can name a link that was just loaded.
        if updates:
            apply_updates(self._store, self._sites.current(), updates)
            self._on_progress()

    def _admit(self, alarms: list[Entry]) -> None:
        while True:
            if alarms:
                self._catch_up_on_updates()
            calls, alarms = admit_alarms(self._store, alarms)
            call_workers(self._app, calls)
            if not alarms:
                return

    def _catch_up_on_updates(self) -> None:
        """Apply every update written so far, and so every one that came before the alarms in hand."""
        last = position_before_last(self._store, self._keys.state, 0)
        while updates := self._read([self._keys.state], _PAGE):
            self._apply(updates)
            if id_order(updates[-1].id) >= id_order(last):
                break
        self._apply_pending_updates(last)

    def _apply_pending_updates(self, last: str, idle_ms: int = 0) -> None:
        """Those that another ingress has read. Applying one twice is harmless, so we need not wait."""
        redis, stream = self._store.redis, self._keys.state
        while pending := redis.xpending_range(stream, GROUP, "-", last, _PAGE, idle=idle_ms):
            entry_ids = [each["message_id"] for each in pending]
            self._apply(entries_of(stream, redis.xclaim(stream, GROUP, self._heartbeat.name, 0, entry_ids)))

    def _sweep(self) -> None:
        interval_s = min(self._store.settings.lease_s / RENEWALS_PER_LEASE, _LONGEST_SWEEP_INTERVAL_S)
        self._store.script("trim")
        self._sites.current()
        calls, reclaimed = self._store.script("reclaim")
        for alarm_id, attempts in reclaimed:
            log.warning("lease ended: running the alarm again", alarm_id=alarm_id.decode(), attempts=attempts)
        call_workers(self._app, calls)
        self._apply_pending_updates("+", idle_ms=round(interval_s * 1000))
        self._admit([])
        self._next_sweep = time.monotonic() + interval_s
