"""A worker's copy of the shared state, which it moves to any recent version through the list of changes."""

import json
from collections.abc import Iterable

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import START, Entry, entries_of, id_order
from limphome.stages.state import Reading, State

# Alarms that are split over tasks can ask for neighbouring versions in turn.
_STATES_KEPT = 3


def encode_reading(reading: Reading) -> str:
    time_s, text = reading.rank
    return f"{time_s!r} {text}"


def decode_reading(stored: str) -> Reading:
    return Reading(*json.loads(stored.partition(" ")[2]))


def decode_readings(stored: Iterable[str]) -> list[Reading]:
    return sorted(map(decode_reading, stored), key=lambda reading: reading.slot)


class Snapshots:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._version = START
        self._readings: dict[tuple[str, str, str], Reading] = {}
        self._states: dict[str, State] = {}

    def at(self, version: str) -> State | None:
        """The same object for as long as the version is in use. None if the changes no longer reach it."""
        if version == START:
            return self._states.setdefault(START, State())
        if version not in self._states:
            if not self._move_to(version):
                self._reload()
                if not self._move_to(version):
                    return None
            self._states[version] = State(tuple(self._readings.values()))
            while len(self._states) > _STATES_KEPT:
                oldest_version = next(iter(self._states))
                del self._states[oldest_version]
        return self._states[version]

    def _move_to(self, version: str) -> bool:
        """False if the changes in the store do not lead from this copy to that version."""
        if version == self._version:
            return True
        if self._version == START:
            return False
        first, last = sorted((self._version, version), key=id_order)
        stream = self._store.keys.changes
        changes = entries_of(stream, self._store.redis.xrange(stream, first, last))
        # An end is missing after a trim, or after a failover lost changes that this copy has seen.
        if not changes or (changes[0].id, changes[-1].id) != (first, last):
            return False
        if version == last:
            self._redo(changes[1:])
        else:
            self._undo(changes[1:])
        self._version = version
        return True

    def _redo(self, changes: list[Entry]) -> None:
        slot_count = len(self._readings)
        for change in changes:
            reading = decode_reading(change.fields[b"new"].decode())
            self._readings[reading.slot] = reading
        if len(self._readings) > slot_count:
            # In the order of their slots, as `decide` has them.
            self._readings = dict(sorted(self._readings.items()))

    def _undo(self, changes: list[Entry]) -> None:
        for change in reversed(changes):
            slot = decode_reading(change.fields[b"new"].decode()).slot
            if old := change.fields[b"old"]:
                self._readings[slot] = decode_reading(old.decode())
            else:
                del self._readings[slot]

    def _reload(self) -> None:
        keys = self._store.keys
        transaction = self._store.redis.pipeline(transaction=True)
        transaction.hvals(keys.readings)
        transaction.xrevrange(keys.changes, count=1)
        stored_readings, raw_changes = transaction.execute()

        readings = decode_readings(stored.decode() for stored in stored_readings)
        self._readings = {reading.slot: reading for reading in readings}
        last_changes = entries_of(keys.changes, raw_changes)
        self._version = last_changes[0].id if last_changes else START
