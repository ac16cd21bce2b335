"""Vendors' messages into the streams. The messages, the memory of faults and a cursor change as one."""

import threading
import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from limphome.feeds.findings import Findings, RefusedRecord, Report
from limphome.feeds.formats import MAX_BODY_BYTES, read_message, refusals_of_bad_json
from limphome.feeds.memory import FORGET_AFTER_S, Memory
from limphome.feeds.translate import as_json, translate
from limphome.messages.errors import MessageError, Reason
from limphome.messages.glimpse import Glimpse
from limphome.messages.parse import decode_json
from limphome.pipeline.connect.vendor_letters import REPEAT_PAUSE_S, letter_arguments
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.red_lamps import lamp_argument
from limphome.pipeline.store.scripts import to_text
from limphome.pipeline.store.sites import Sites, WhileLoading
from limphome.pipeline.store.snapshots import decode_readings
from limphome.site.site import Site
from limphome.stages.dates import epoch_s
from limphome.stages.state import believed


class StoredMessages(NamedTuple):
    alarm_ids: list[str]
    updates: int
    records: int
    refused: list[RefusedRecord]
    alarmed_vehicles: set[str]


class CursorMove(NamedTuple):
    feed: str
    old: str  # empty if the feed has none yet
    new: str


class _StoreResult(StrEnum):
    STORED = "stored"
    MEMORY_CHANGED = "memory_changed"
    CURSOR_MOVED = "cursor_moved"


class _FaultMemories(NamedTuple):
    """Both dicts are by vehicle id."""

    as_stored: dict[str, str]
    decoded: dict[str, Memory]
    unreadable: list[RefusedRecord]


class CursorMovedError(Exception):
    """Another poller has stored this page."""


class Inbox:
    """Any number of threads and processes may store at once."""

    def __init__(self, store: Store, while_loading: WhileLoading = nullcontext) -> None:
        self._store = store
        self._sites = Sites(store, while_loading=while_loading)
        self._loading = threading.Lock()

    def store(self, format_name: str, body: bytes) -> StoredMessages:
        """Raises `MessageError` if none of it can be used, and `NotReadyError` if no site is loaded."""
        try:
            message = decode_json(body, MAX_BODY_BYTES)
        except MessageError as error:
            self.store_refusals(format_name, refusals_of_bad_json(format_name, body, error))
            raise
        found = Findings()
        try:
            read_message(format_name, message, found)
        except MessageError as error:
            self.store_refusals(format_name, [*found.refused, RefusedRecord(found.where, error)])
            raise
        return self.store_findings(found)

    def store_refusals(self, format_name: str, refused: Sequence[RefusedRecord]) -> None:
        """Those that may hold a fault become dead letters. `store_findings` does this for its own."""
        self._run_script(format_name, refused, messages=[], memories=[], move=None)

    def current_site(self) -> Site:
        with self._loading:
            return self._sites.current()

    def store_findings(self, found: Findings, move: CursorMove | None = None) -> StoredMessages:
        site = self.current_site()
        found = _without_future_times(site, found, self._store.settings.max_ahead_h)
        # A try fails only because another writer has succeeded, so this ends.
        while True:
            if stored := self._try_to_store(site, found, move):
                return stored

    def cursor(self, feed: str) -> str:
        """Empty if the feed has none yet."""
        cursor = self._store.redis.hget(self._store.keys.cursors, feed)
        return cursor.decode() if cursor else ""

    def _try_to_store(self, site: Site, found: Findings, move: CursorMove | None) -> StoredMessages | None:
        """None if another writer has changed one of the vehicles' memories meanwhile."""
        keys = self._store.keys
        memories = self._read_memories(site, found.reports)
        reports = [report for report in found.reports if report.vehicle_id in memories.decoded]
        # This also brings the decoded memories up to date.
        messages = translate(site, replace(found, reports=reports), memories.decoded, now_s=time.time())
        refused = found.refused + memories.unreadable + messages.too_late

        updates = [{"stream": keys.state, "data": as_json(update)} for _, update in messages.updates]
        alarms = [{"stream": keys.alarms, "data": as_json(alarm)} for _, alarm in messages.alarms]
        memory_changes = [
            {"vehicle_id": vehicle_id, "old": memories.as_stored[vehicle_id], "new": memory.model_dump_json()}
            for vehicle_id, memory in memories.decoded.items()
        ]
        result = self._run_script(
            found.format_name, refused, messages=updates + alarms, memories=memory_changes, move=move
        )
        if result == _StoreResult.CURSOR_MOVED:
            raise CursorMovedError
        if result == _StoreResult.MEMORY_CHANGED:
            return None
        return StoredMessages(
            alarm_ids=list(dict.fromkeys(alarm.alarm_id for _, alarm in messages.alarms)),
            updates=len(updates),
            records=found.records,
            refused=refused,
            alarmed_vehicles={alarm.vehicle_id for _, alarm in messages.alarms},
        )

    def _run_script(
        self,
        format_name: str,
        refused: Sequence[RefusedRecord],
        *,
        messages: list[dict[str, str]],
        memories: list[dict[str, str]],
        move: CursorMove | None,
    ) -> _StoreResult:
        reply = self._store.script(
            "store_vendor_messages",
            messages=messages,
            memories=memories,
            memory_lifetime_ms=FORGET_AFTER_S * 1000,
            refused_records=letter_arguments(self._store.keys, format_name, refused, self._lamp_of),
            repeat_pause_ms=REPEAT_PAUSE_S * 1000,
            cursor=move._asdict() if move else None,
        )
        return _StoreResult(reply["result"])

    def _lamp_of(self, record: Glimpse) -> object:
        return lamp_argument(self._store, self.current_site(), record, self._store.now_s())

    def _read_memories(self, site: Site, reports: list[Report]) -> _FaultMemories:
        keys = self._store.keys
        reports_by_vehicle = defaultdict(list)
        for report in reports:
            reports_by_vehicle[report.vehicle_id].append(report)
        reads = self._store.redis.pipeline(transaction=False)
        for vehicle_id in reports_by_vehicle:
            reads.get(keys.faults_prefix + vehicle_id)
            reads.hvals(keys.vehicle_prefix + vehicle_id)
        replies = iter(reads.execute())

        memories = _FaultMemories(as_stored={}, decoded={}, unreadable=[])
        for vehicle_id, its_reports in reports_by_vehicle.items():
            stored_memory = next(replies)
            readings = decode_readings(text.decode() for text in next(replies))
            try:
                memory = Memory.from_json(stored_memory) if stored_memory else Memory()
            except MessageError as error:
                memories.unreadable.extend(_refusals((report, error) for report in its_reports))
                continue
            latest_report_s = max(epoch_s(report.time, site.settings.zone) for report in its_reports)
            for reading in believed(readings, latest_report_s):
                if reading.type == "cleared":
                    memory.note_cleared(reading.time_s)
            memories.as_stored[vehicle_id] = to_text(stored_memory or b"")
            memories.decoded[vehicle_id] = memory
        return memories


def _without_future_times(site: Site, found: Findings, max_ahead_h: float) -> Findings:
    """One reading from a wrong clock would make every true one after it look stale."""
    limit_s = time.time() + max_ahead_h * 3600

    def is_ahead(moment: datetime) -> bool:
        return epoch_s(moment, site.settings.zone) > limit_s

    refused = found.refused + _refusals(
        (report, _ahead_error(report.time)) for report in found.reports if is_ahead(report.time)
    )
    for where, update in found.positions:
        if is_ahead(update.time):
            refused.append(RefusedRecord(where, _ahead_error(update.time)))
    return replace(
        found,
        reports=[each for each in found.reports if not is_ahead(each.time)],
        positions=[each for each in found.positions if not is_ahead(each.update.time)],
        refused=refused,
    )


def _ahead_error(moment: datetime) -> MessageError:
    text = f"{moment.isoformat()} is in the future, which suggests a wrong clock"
    return MessageError(Reason.FUTURE_TIME, text, field="time")


def _refusals(reports_and_errors: Iterable[tuple[Report, MessageError]]) -> list[RefusedRecord]:
    """One for each record, which may have given several reports."""
    by_record = {id(report.record): report.refusal(error) for report, error in reports_and_errors}
    return list(by_record.values())
