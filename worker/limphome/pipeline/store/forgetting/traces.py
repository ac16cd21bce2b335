"""Finding what the store holds of one vehicle. Each search goes on in the streams where the last ended."""

import base64
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from pydantic import ValidationError

from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import Reason
from limphome.messages.glimpse import glimpse
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.forgetting.mentions import VehicleMatcher, names_any_vehicle
from limphome.pipeline.store.snapshots import decode_reading
from limphome.pipeline.store.streams import START, Entry, read_all
from limphome.stages.bookings import BOOKED_TYPES

_KEYS_AT_ONCE = 500
_LARGE_ENTRIES_AT_ONCE = 50


@dataclass
class Traces:
    """The lists hold entry ids."""

    alarm_ids: set[str] = field(default_factory=set)
    alarms: list[str] = field(default_factory=list)
    updates: list[str] = field(default_factory=list)
    recommendations: list[str] = field(default_factory=list)
    dead_letters: list[str] = field(default_factory=list)
    history: list[str] = field(default_factory=list)
    outcomes: list[str] = field(default_factory=list)


class StoredBooking(NamedTuple):
    field: str
    stored: str


class TraceSearch:
    def __init__(self, store: Store, vehicle_id: str) -> None:
        self._store = store
        self._vehicle_id = vehicle_id
        self._matcher = VehicleMatcher(vehicle_id)
        self._as_in_readings = json.dumps(vehicle_id).encode()
        self._read_up_to: dict[str, str] = {}
        self._own_alarm_ids: set[str] = set()

    def new_traces(self) -> Traces:
        keys = self._store.keys
        traces = Traces()
        if not self._read_up_to:
            traces.alarm_ids.update(self._alarm_ids_in_keys())
        for stream, found in ((keys.alarms, traces.alarms), (keys.recommendations, traces.recommendations)):
            for entry in self._new_entries(stream, _LARGE_ENTRIES_AT_ONCE):
                if self._matcher.is_in(content := _content(entry)):
                    found.append(entry.id)
                    traces.alarm_ids.update(filter(None, [glimpse(content).alarm_id]))
        for stream, found in ((keys.history, traces.history), (keys.outcomes, traces.outcomes)):
            for entry in self._new_entries(stream):
                if entry.fields.get(b"vehicle_id") == self._vehicle_id.encode():
                    found.append(entry.id)
                    traces.alarm_ids.update(filter(None, [entry.fields.get(b"alarm_id", b"").decode()]))
        letters_by_alarm_id = self._find_dead_letters(traces)

        self._own_alarm_ids.update(self._not_another_vehicles(traces.alarm_ids))
        for entry_id, alarm_id in letters_by_alarm_id:
            if alarm_id in self._own_alarm_ids:
                traces.dead_letters.append(entry_id)
                traces.alarm_ids.add(alarm_id)
        traces.updates = [entry.id for entry in self._new_entries(keys.state) if self._is_own_update(entry)]
        return traces

    def bookings(self) -> list[StoredBooking]:
        found = []
        cursor = 0
        while True:
            cursor, page = self._store.redis.hscan(self._store.keys.readings, cursor, count=_KEYS_AT_ONCE)
            found += [
                StoredBooking(field=name.decode(), stored=text.decode())
                for name, text in page.items()
                if self._is_own_booking(text)
            ]
            if cursor == 0:
                return found

    def last_change_id(self) -> str | None:
        """Of the latest new entry in `changes` that holds one of its bookings or reservations."""
        last_id = None
        for entry in self._new_entries(self._store.keys.changes, count=10):
            texts = b"\n".join(entry.fields.values())
            is_of_readings = b"feed" not in entry.fields and self._as_in_readings in texts
            if is_of_readings and any(map(self._is_own_booking, texts.split(b"\n"))):
                last_id = entry.id
        return last_id

    def _new_entries(self, stream: str, count: int = _KEYS_AT_ONCE) -> Iterator[Entry]:
        for entry in read_all(self._store, stream, self._read_up_to.setdefault(stream, START), count):
            self._read_up_to[stream] = entry.id
            yield entry

    def _alarm_ids_in_keys(self) -> Iterator[str]:
        """These can outlast their entries in the streams."""
        keys, redis = self._store.keys, self._store.redis
        prefixes = (keys.alarm_prefix, keys.watch_prefix, keys.job_prefix)
        hashes = redis.scan_iter(f"{self._store.settings.prefix}:*", count=_KEYS_AT_ONCE, _type="hash")
        names = (
            name for name in (each.decode(errors="replace") for each in hashes) if name.startswith(prefixes)
        )
        while page := list(islice(names, _KEYS_AT_ONCE)):
            reads = redis.pipeline(transaction=False)
            for name in page:
                reads.hmget(name, ["vehicle_id", "alarm_id"])
            for name, (vehicle_id, alarm_id) in zip(page, reads.execute(), strict=True):
                if vehicle_id == self._vehicle_id.encode():
                    prefix = next(each for each in prefixes if name.startswith(each))
                    yield alarm_id.decode() if alarm_id else name.removeprefix(prefix)

    def _find_dead_letters(self, traces: Traces) -> list[tuple[str, str]]:
        """Returns the entry id and alarm id of those that are this vehicle's if that alarm is."""
        undecided = []
        for entry in self._new_entries(self._store.keys.dead_letters, _LARGE_ENTRIES_AT_ONCE):
            try:
                letter = DeadLetter.model_validate_json(_content(entry))
            except ValidationError:
                traces.dead_letters += [entry.id] if self._matcher.is_in(_content(entry)) else []
                continue
            if self._is_named_in(letter):
                traces.dead_letters.append(entry.id)
                traces.alarm_ids.update(filter(None, [letter.alarm_id]))
            elif letter.alarm_id and not (letter.vehicle_id or names_any_vehicle(_payload_of(letter))):
                undecided.append((entry.id, letter.alarm_id))
        return undecided

    def _is_named_in(self, letter: DeadLetter) -> bool:
        # Another vehicle's alarm that took the same id is told whose that is.
        as_owner = f"vehicle {self._vehicle_id!r} has"
        if letter.reason == Reason.CONFLICTING_ALARM and as_owner in letter.message:
            return True
        return letter.vehicle_id == self._vehicle_id or self._matcher.is_in(_payload_of(letter))

    def _not_another_vehicles(self, alarm_ids: set[str]) -> Iterator[str]:
        remaining = iter(alarm_ids)
        while page := list(islice(remaining, _KEYS_AT_ONCE)):
            reads = self._store.redis.pipeline(transaction=False)
            for alarm_id in page:
                reads.hget(self._store.keys.alarm_prefix + alarm_id, "vehicle_id")
            for alarm_id, owner in zip(page, reads.execute(), strict=True):
                if owner in (None, self._vehicle_id.encode()):
                    yield alarm_id

    def _is_own_update(self, entry: Entry) -> bool:
        content = _content(entry)
        if self._matcher.is_in(content):
            return True
        # A choice or a close names only its alarm.
        shown = glimpse(content) if b"alarm_id" in content else None
        return shown is not None and shown.vehicle_id is None and shown.alarm_id in self._own_alarm_ids

    def _is_own_booking(self, stored: bytes) -> bool:
        if self._as_in_readings not in stored:
            return False
        reading = decode_reading(stored.decode())
        is_booking = reading.type in BOOKED_TYPES and reading.value is not None
        return is_booking and reading.value["vehicle_id"] == self._vehicle_id


def _content(entry: Entry) -> bytes:
    """A sender may have used other fields than `data`."""
    if b"data" in entry.fields:
        return entry.data
    return b"\n".join(name + b"=" + value for name, value in entry.fields.items())


def _payload_of(letter: DeadLetter) -> bytes:
    return (
        base64.b64decode(letter.payload) if letter.payload_encoding == "base64" else letter.payload.encode()
    )
