"""Vendors' messages into the streams. The messages, the memory of faults and a cursor change as one."""

import threading
import time
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from limphome.feeds.findings import Findings, Refusal, Report
from limphome.feeds.formats import MAX_BODY_BYTES, read_message
from limphome.feeds.memory import FORGET_AFTER_S, Memory
from limphome.feeds.translate import as_json, epoch_s, translate
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import decode_json
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.store.snapshots import decode_reading
from limphome.site.site import Site

_MAX_AHEAD_S = 24 * 3600


class Receipt(NamedTuple):
    alarm_ids: list[str]
    updates: int
    records: int
    refused: list[Refusal]


class CursorMove(NamedTuple):
    feed: str
    old: str  # empty if the feed has none yet
    new: str


_NO_MOVE = CursorMove("", "", "")


class CursorMovedError(Exception):
    """Another poller has stored this page."""


class Inbox:
    """Any number of threads and processes may store at once."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._sites = Sites(store)
        self._loading = threading.Lock()

    def store(self, format_name: str, body: bytes) -> Receipt:
        """Raises `MessageError` if none of it can be used, and `NotReadyError` if no site is loaded."""
        found = Findings()
        read_message(format_name, decode_json(body, MAX_BODY_BYTES), found)
        return self.store_findings(found)

    def current_site(self) -> Site:
        with self._loading:
            return self._sites.current()

    def store_findings(self, found: Findings, move: CursorMove = _NO_MOVE) -> Receipt:
        site = self.current_site()
        found = _without_the_future(site, found)
        # A try fails only because another has succeeded.
        while not (receipt := self._try(site, found, move)):
            pass
        return receipt

    def cursor(self, feed: str) -> str:
        return str((self._store.redis.hget(self._store.keys.cursors, feed) or b"").decode())

    def _try(self, site: Site, found: Findings, move: CursorMove) -> Receipt | None:
        keys = self._store.keys
        stored, memories, unreadable = self._recall(found.reports)
        reports = [report for report in found.reports if report.vehicle_id in memories]
        messages = translate(site, replace(found, reports=reports), memories)

        arguments: list[str | bytes | int] = [FORGET_AFTER_S * 1000, *move, len(memories)]
        for vehicle_id, memory in memories.items():
            arguments += [vehicle_id, stored[vehicle_id], memory.model_dump_json()]
        for _, update in messages.updates:
            arguments += [keys.state, as_json(update)]
        for _, alarm in messages.alarms:
            arguments += [keys.alarms, as_json(alarm)]
        outcome = self._store.script("translate", *arguments)
        if outcome == b"cursor_moved":
            raise CursorMovedError
        if outcome != b"stored":
            return None
        alarm_ids = list(dict.fromkeys(alarm.alarm_id for _, alarm in messages.alarms))
        return Receipt(alarm_ids, len(messages.updates), found.records, found.refused + unreadable)

    def _recall(self, reports: list[Report]) -> tuple[dict[str, bytes], dict[str, Memory], list[Refusal]]:
        keys, places = self._store.keys, {report.vehicle_id: report.where for report in reports}
        reads = self._store.redis.pipeline(transaction=False)
        for vehicle_id in places:
            reads.get(keys.faults_ + vehicle_id)
            reads.hget(keys.vehicle_ + vehicle_id, f"cleared cleared {vehicle_id}")
        replies = reads.execute()

        stored, memories, unreadable = {}, {}, []
        for vehicle_id, text, cleared in zip(places, replies[::2], replies[1::2], strict=True):
            try:
                memory = Memory.from_json(text) if text else Memory()
            except MessageError as error:
                unreadable.append(Refusal(places[vehicle_id], error))
                continue
            if cleared:
                memory.note_cleared(decode_reading(cleared.decode()).time_s)
            stored[vehicle_id], memories[vehicle_id] = text or b"", memory
        return stored, memories, unreadable


def _without_the_future(site: Site, found: Findings) -> Findings:
    """One reading from a wrong clock would make every true one after it look stale."""
    limit_s, refused = time.time() + _MAX_AHEAD_S, list(found.refused)

    def possible(where: str, moment: datetime) -> bool:
        if epoch_s(site, moment) <= limit_s:
            return True
        text = f"{moment.isoformat()} is over a day in the future, which suggests a wrong clock"
        refused.append(Refusal(where, MessageError(Reason.INVALID_MESSAGE, text, field="time")))
        return False

    reports = [each for each in found.reports if possible(each.where, each.time)]
    positions = [each for each in found.positions if possible(each.where, each.update.time)]
    return replace(found, reports=reports, positions=positions, refused=refused)
