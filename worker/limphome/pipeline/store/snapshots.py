"""A worker's copy of the shared state, which it moves to any recent version through the list of changes."""

import json
from bisect import bisect_left, insort
from collections.abc import Iterable, Sequence

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.copies import FeedCopies
from limphome.pipeline.store.streams import START, Entry, entries_of, id_order
from limphome.stages.state import READING_ORDER, Reading, State, in_order

# Alarms that are split over tasks can ask for neighbouring versions in turn.
_STATES_KEPT = 3
_MOST_SORTED_ONE_BY_ONE = 200


def encode_reading(reading: Reading, arrived_s: float) -> str:
    """lua/shared/readings.lua reads this layout too."""
    time_s, text = reading.rank
    return f"{time_s!r},{arrived_s!r} {text}"


def decode_reading(stored: str) -> Reading:
    return _decode_each([stored])[0]


def decode_readings(stored: Iterable[str]) -> list[Reading]:
    return list(in_order(_decode_each(stored)))


def _decode_each(stored: Iterable[str]) -> list[Reading]:
    """As one JSON text, which is several times quicker than one for each."""
    rows = []
    for each in stored:
        times, _, text = each.partition(" ")
        _, _, arrived_s = times.partition(",")
        rows.append(f"{text[:-1]},{arrived_s or 'null'}]")
    return list(map(Reading._make, json.loads(f"[{','.join(rows)}]")))


class _SortedReadings:
    """`in_order` stays the same object until a reading changes."""

    def __init__(self) -> None:
        self.in_order: tuple[Reading, ...] = ()
        self._by_text: dict[str, Reading] = {}

    def change(self, is_held_by_text: dict[str, bool]) -> None:
        held = self._by_text
        gone = [held.pop(text) for text, is_held in is_held_by_text.items() if not is_held and text in held]
        new_texts = [text for text, is_held in is_held_by_text.items() if is_held and text not in held]
        new = _decode_each(new_texts)
        held.update(zip(new_texts, new, strict=True))
        if len(gone) + len(new) > _MOST_SORTED_ONE_BY_ONE:
            self.in_order = in_order(held.values())
        elif gone or new:
            readings = list(self.in_order)
            for reading in gone:
                del readings[bisect_left(readings, READING_ORDER(reading), key=READING_ORDER)]
            for reading in new:
                insort(readings, reading, key=READING_ORDER)
            self.in_order = tuple(readings)

    def replace_all(self, texts: Iterable[str]) -> None:
        self.change(dict.fromkeys(self._by_text, False) | dict.fromkeys(texts, True))


class Snapshots:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._version = START
        self._readings = _SortedReadings()
        self._feed_headers: dict[str, bytes] = {}  # by name
        self._feeds = FeedCopies(store)
        self._states: dict[str, State] = {}

    def at(self, version: str) -> State | None:
        """The same object for as long as the version is in use. None if the changes no longer reach it."""
        if version == START:
            return self._states.setdefault(START, State())
        if version not in self._states:
            state = self._read(version)
            if state is None:
                return None
            self._states[version] = state
            while len(self._states) > _STATES_KEPT:
                oldest_version = next(iter(self._states))
                del self._states[oldest_version]
        return self._states[version]

    def _read(self, version: str) -> State | None:
        if not self._move_to(version):
            self._reload()
            if not self._move_to(version):
                return None
        feeds = []
        for name, header in sorted(self._feed_headers.items()):
            if (feed := self._feeds.at(name, header)) is None:
                return None
            feeds.append(feed)
        return State(readings=self._readings.in_order, feeds=tuple(feeds))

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
            self._apply(changes[1:], before=b"old", after=b"new")
        else:
            self._apply(changes[:0:-1], before=b"new", after=b"old")
        self._version = version
        return True

    def _apply(self, changes: Sequence[Entry], before: bytes, after: bytes) -> None:
        is_held_by_text: dict[str, bool] = {}
        for change in changes:
            fields = change.fields
            if b"feed" not in fields:
                is_held_by_text.update(dict.fromkeys(fields[before].decode().split("\n"), False))
                is_held_by_text.update(dict.fromkeys(fields[after].decode().split("\n"), True))
            elif fields[after]:
                self._feed_headers[fields[b"feed"].decode()] = fields[after]
            else:
                self._feed_headers.pop(fields[b"feed"].decode(), None)
        is_held_by_text.pop("", None)  # what an empty list splits into
        self._readings.change(is_held_by_text)

    def _reload(self) -> None:
        keys = self._store.keys
        transaction = self._store.redis.pipeline(transaction=True)
        transaction.hvals(keys.readings)
        transaction.hgetall(keys.feeds)
        transaction.xrevrange(keys.changes, count=1)
        stored_readings, headers, raw_changes = transaction.execute()

        self._readings.replace_all(map(bytes.decode, stored_readings))
        self._feed_headers = {name.decode(): header for name, header in headers.items()}
        last_changes = entries_of(keys.changes, raw_changes)
        self._version = last_changes[0].id if last_changes else START
