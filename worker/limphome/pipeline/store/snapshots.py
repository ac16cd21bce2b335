"""A worker's copy of the shared state, which it moves to any recent version through the list of changes."""

import json
from collections.abc import Iterable

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.streams import START, entries_of, id_order
from limphome.stages.state import Reading, State, in_order

# Alarms that are split over tasks can ask for neighbouring versions in turn.
_STATES_KEPT = 3


def encode_reading(reading: Reading, arrived_s: float) -> str:
    """lua/shared/readings.lua reads this layout too."""
    time_s, text = reading.rank
    return f"{time_s!r},{arrived_s!r} {text}"


def decode_reading(stored: str) -> Reading:
    times, _, text = stored.partition(" ")
    _, _, arrived_s = times.partition(",")
    return Reading(*json.loads(text))._replace(arrived_s=float(arrived_s) if arrived_s else None)


def decode_readings(stored: Iterable[str]) -> list[Reading]:
    return list(in_order(map(decode_reading, stored)))


class Snapshots:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._version = START
        self._readings: dict[bytes, Reading] = {}  # by their stored text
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
            self._states[version] = State(in_order(self._readings.values()))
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
            for change in changes[1:]:
                self._replace(change.fields[b"old"], change.fields[b"new"])
        else:
            for change in reversed(changes[1:]):
                self._replace(change.fields[b"new"], change.fields[b"old"])
        self._version = version
        return True

    def _replace(self, old: bytes, new: bytes) -> None:
        """Either may be empty."""
        self._readings.pop(old, None)
        if new:
            self._readings[new] = decode_reading(new.decode())

    def _reload(self) -> None:
        keys = self._store.keys
        transaction = self._store.redis.pipeline(transaction=True)
        transaction.hvals(keys.readings)
        transaction.xrevrange(keys.changes, count=1)
        stored_readings, raw_changes = transaction.execute()

        self._readings = {stored: decode_reading(stored.decode()) for stored in stored_readings}
        last_changes = entries_of(keys.changes, raw_changes)
        self._version = last_changes[0].id if last_changes else START
