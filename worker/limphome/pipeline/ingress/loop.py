"""The ingress: reads both inbound streams, sends tasks, and reclaims what dead processes left."""

import threading
import time
from collections.abc import Callable
from math import inf

import structlog
from redis.exceptions import ResponseError

from limphome.pipeline.ingress.affected import AffectedAlarmSearch
from limphome.pipeline.ingress.intake import admit_alarms, apply_updates
from limphome.pipeline.ingress.spent_readings import SpentReadingSweep
from limphome.pipeline.ingress.upgrade import upgrade_store
from limphome.pipeline.retry import OUTAGES, RENEWALS_PER_LEASE
from limphome.pipeline.store.broker import create_app, send_answer_tasks
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.heartbeat import Heartbeat
from limphome.pipeline.store.keys import GROUP
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.store.streams import (
    START,
    Entry,
    entries_of,
    entries_of_pages,
    find_group,
    id_order,
    last_entry_id,
)
from limphome.pipeline.store.trouble import Outage

_ALARMS_PER_PAGE = 256
_UPDATES_PER_PAGE = 2048
_WAIT_MS = 250
_SHORT_WAIT_MS = 20
_LONGEST_HOUSEKEEPING_INTERVAL_S = 1
# Workers that are starting get this long before the log says that there are none.
_NO_WORKERS_WARNING_S = 60

log = structlog.get_logger()


class Ingress:
    def __init__(self, store: Store, sites: Sites, on_progress: Callable[[], None]) -> None:
        self._store = store
        self._keys = store.keys
        self._sites = sites
        self._on_progress = on_progress
        self._app = create_app(store)
        self._heartbeat = Heartbeat(store, store.keys.ingresses)
        self._search = AffectedAlarmSearch(store, sites)
        self._sweep = SpentReadingSweep(store)
        self._has_groups = False
        self._housekeeping_due_at = 0.0
        self._warns_of_no_workers_at = inf

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. What is left half done stays pending, for any ingress to finish."""
        outage = Outage(self._store, stops_service=True)
        self._heartbeat.start()
        log.info("ingress started", store=str(self._store.address), prefix=self._store.settings.prefix)
        while not stop.is_set():
            self._on_progress()
            try:
                self._run_once()
                outage.end()
            except OUTAGES as error:
                self._has_groups = False
                self._housekeeping_due_at = 0
                outage.wait(error)
        self._heartbeat.stop()
        log.info("ingress stopped")

    def _run_once(self) -> None:
        if not self._has_groups:
            self._create_groups()
        if time.monotonic() >= self._housekeeping_due_at:
            self._do_housekeeping()
        send_answer_tasks(self._app, self._search.check_next_page())
        free_capacity = self._store.script("free_capacity")["alarms"]
        if free_capacity:
            wait_ms = _SHORT_WAIT_MS if self._search.is_behind else _WAIT_MS
            count = min(free_capacity, _ALARMS_PER_PAGE)
            entries = self._read([self._keys.state, self._keys.alarms], count, wait_ms)
        else:
            count = _UPDATES_PER_PAGE
            entries = self._read([self._keys.state], count, _SHORT_WAIT_MS)
        updates = [entry for entry in entries if entry.stream == self._keys.state]
        # One read has one count for both streams, which is too small for a burst of updates.
        if len(updates) == count < _UPDATES_PER_PAGE:
            updates += self._read([self._keys.state], _UPDATES_PER_PAGE - count)
        self._apply(updates)
        if alarms := [entry for entry in entries if entry.stream == self._keys.alarms]:
            self._admit(alarms)

    def _create_groups(self) -> None:
        for stream in (self._keys.alarms, self._keys.state):
            # A full store would refuse the command, and we would never reach the trim that frees memory.
            if not find_group(self._store, stream, GROUP):
                try:
                    self._store.redis.xgroup_create(stream, GROUP, id=START, mkstream=True)
                except ResponseError as error:
                    if "BUSYGROUP" not in str(error):
                        raise
        self._has_groups = True

    def _read(self, streams: list[str], count: int, wait_ms: int | None = None) -> list[Entry]:
        positions = dict.fromkeys(streams, ">")
        pages = self._store.redis.xreadgroup(GROUP, self._heartbeat.name, positions, count, wait_ms)
        return entries_of_pages(pages)

    def _apply(self, updates: list[Entry]) -> None:
        # The site is looked up after the read, so that an update can name a link that was just loaded.
        if updates:
            send_answer_tasks(self._app, apply_updates(self._store, self._sites.current(), updates))
            self._on_progress()

    def _admit(self, alarms: list[Entry]) -> None:
        """Also admits those that another ingress has read and not admitted, since it may be dead."""
        while True:
            if alarms:
                self._catch_up_on_updates()
            admission = admit_alarms(self._store, self._sites.current(), alarms)
            send_answer_tasks(self._app, admission.answer_tasks_needed)
            alarms = admission.remaining
            if not alarms:
                return

    def _catch_up_on_updates(self) -> None:
        """Apply every update written so far, and so every one that came before the alarms in hand."""
        last_id = last_entry_id(self._store, self._keys.state)
        while updates := self._read([self._keys.state], _UPDATES_PER_PAGE):
            self._apply(updates)
            if id_order(updates[-1].id) >= id_order(last_id):
                break
        self._apply_pending_updates(last_id)

    def _apply_pending_updates(self, last_id: str, idle_ms: int = 0) -> None:
        """Those that another ingress has read. Applying one twice is harmless, so we need not wait."""
        redis = self._store.redis
        stream = self._keys.state
        while pending := redis.xpending_range(stream, GROUP, "-", last_id, _UPDATES_PER_PAGE, idle=idle_ms):
            entry_ids = [each["message_id"] for each in pending]
            self._apply(entries_of(stream, redis.xclaim(stream, GROUP, self._heartbeat.name, 0, entry_ids)))

    def _do_housekeeping(self) -> None:
        interval_s = min(self._store.settings.lease_s / RENEWALS_PER_LEASE, _LONGEST_HOUSEKEEPING_INTERVAL_S)
        self._store.script("trim")
        site = self._sites.current()  # raises while no site is loaded, so that nothing is read meanwhile
        upgrade_store(self._store, site)
        self._sweep.sweep_next_page()
        self._reclaim_jobs()
        self._apply_pending_updates("+", idle_ms=round(interval_s * 1000))
        self._admit([])
        self._housekeeping_due_at = time.monotonic() + interval_s

    def _reclaim_jobs(self) -> None:
        reply = self._store.script("reclaim")
        for job in reply["reclaimed"]:
            log.warning(
                "lease ended: running the alarm again", alarm_id=job["alarm_id"], attempts=job["attempts"]
            )
        send_answer_tasks(self._app, reply["answer_tasks_needed"])
        self._watch_for_workers(are_lacking=reply["lacks_workers"])

    def _watch_for_workers(self, are_lacking: bool) -> None:
        now = time.monotonic()
        if not are_lacking:
            self._warns_of_no_workers_at = inf
            return
        if now >= self._warns_of_no_workers_at:
            log.warning("alarms are waiting, and no worker is running: start `limphome worker`")
            self._warns_of_no_workers_at = inf
        self._warns_of_no_workers_at = min(self._warns_of_no_workers_at, now + _NO_WORKERS_WARNING_S)
