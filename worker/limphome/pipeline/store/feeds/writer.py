"""A poller's side: it stores a feed's round and its cursor as one change of state."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, TypeVar

from limphome.model.arrays import NO_LINKS, Ints
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.changed_links import pack_changed_links
from limphome.pipeline.store.feeds.copies import FeedCopies
from limphome.pipeline.store.feeds.headers import FeedHeader, FeedReport, PartNames
from limphome.pipeline.store.feeds.parts import (
    content_name,
    empty_feed,
    encode_detectors,
    encode_events,
)
from limphome.pipeline.store.keys import Urgency
from limphome.stages.traffic.feed_state import FeedState

Table = TypeVar("Table")


class FeedChanges(NamedTuple):
    """Where open alarms may need other advice."""

    urgent_links: Ints = NO_LINKS
    throttled_links: Ints = NO_LINKS
    reopens_a_road: bool = False


class Round(NamedTuple):
    state: FeedState
    report: FeedReport
    changes: FeedChanges


class StoredFeed(NamedTuple):
    state: FeedState
    cursor: bytes | None


class FeedReplacedError(Exception):
    """Another poller has stored this feed meanwhile, or it was removed. Nothing was stored."""


class _NamedPart(NamedTuple):
    name: str
    content: bytes


class FeedWriter:
    def __init__(self, store: Store, name: str) -> None:
        self._store = store
        self._name = name
        self._header_text = b""
        self._stored_names: set[str] = set()
        self._detectors_part = _remembering_the_last(encode_detectors)
        self._events_part = _remembering_the_last(encode_events)

    def read(self) -> StoredFeed:
        """What the next `write` replaces."""
        keys = self._store.keys
        transaction = self._store.redis.pipeline(transaction=True)
        transaction.hget(keys.feeds, self._name)
        transaction.hget(keys.feed_prefix + self._name, "cursor")
        header_text, packed_cursor = transaction.execute()

        self._header_text = header_text or b""
        self._stored_names = set()
        state = FeedCopies(self._store).at(self._name, header_text) if header_text else None
        cursor = None
        with suppress(zlib.error):
            cursor = zlib.decompress(packed_cursor or b"")
        return StoredFeed(state=state or empty_feed(self._name), cursor=cursor)

    def write(self, new: Round, cursor: bytes | None) -> None:
        """Without a cursor, the stored one stays. It is safe to repeat after an outage."""
        state = new.state
        measured = state.measurements.tobytes()
        parts = {
            "detectors": self._detectors_part(state.detectors),
            "measurements": _NamedPart(content_name(measured), measured),
            "events": self._events_part(state.events),
        }
        names = PartNames(**{kind: part.name for kind, part in parts.items()})
        header = FeedHeader(heard_s=state.heard_s, interval_s=state.interval_s, parts=names)
        header_text = header.model_dump_json().encode()
        is_new_cursor = cursor is not None and content_name(cursor) not in self._stored_names

        def send(left_out: set[str]) -> str:
            reply = self._store.script(
                "store_feed",
                name=self._name,
                old_header=self._header_text,
                header=header_text,
                part_names=[part.name for part in parts.values()],
                parts={part.name: part.content for part in parts.values() if part.name not in left_out},
                cursor=zlib.compress(cursor, level=1) if cursor and is_new_cursor else None,
                report=new.report.model_dump_json(),
                changed_links=_changed_links(new),
                reopens_a_road=new.changes.reopens_a_road,
            )
            return str(reply["result"])

        result = send(left_out=self._stored_names)
        if result == "lacks_parts":
            result = send(left_out=set())
        if result != "stored":
            raise FeedReplacedError
        self._header_text = header_text
        self._stored_names = {part.name for part in parts.values()}
        if cursor is not None:
            self._stored_names.add(content_name(cursor))


def _remembering_the_last(encode: Callable[[Table], bytes]) -> Callable[[Table], _NamedPart]:
    def named(table: Table) -> _NamedPart:
        content = encode(table)
        return _NamedPart(content_name(content), content)

    return lru_cache(maxsize=1)(named)


def _changed_links(new: Round) -> list[dict[str, object]]:
    roads_key = new.state.detectors.found.roads_key
    by_urgency = {Urgency.URGENT: new.changes.urgent_links, Urgency.THROTTLED: new.changes.throttled_links}
    return [
        {"urgency": urgency, "links": pack_changed_links(roads_key, links)}
        for urgency, links in by_urgency.items()
        if len(links)
    ]
