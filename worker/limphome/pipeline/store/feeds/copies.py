"""A process's copies of the feeds. A part is fetched once, and is one object for as long as it is in use."""

from collections.abc import Callable
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import structlog

from limphome.feeds.traffic.content import FeedError
from limphome.log_limit import log_limit
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.feeds.headers import read_header
from limphome.pipeline.store.feeds.parts import (
    content_name,
    decode_detectors,
    decode_events,
    decode_measurements,
    empty_feed,
)
from limphome.stages.traffic.feed_state import FeedState

Part = TypeVar("Part")

log = structlog.get_logger()


class FeedCopies:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._in_use: WeakValueDictionary[tuple[str, str, str], Any] = WeakValueDictionary()

    def at(self, name: str, header_text: bytes) -> FeedState | None:
        """None if that version has been replaced, and the store has let it go."""
        key = (name, "state", content_name(header_text))
        if (state := self._in_use.get(key)) is None:
            try:
                state = self._read(name, header_text)
            except FeedError as error:
                if self._store.redis.hget(self._store.keys.feeds, name) != header_text:
                    return None
                # Alarms must not wait for one feed. They are answered as if it had fallen silent.
                if log_limit.allows("a feed in the store cannot be read"):
                    log.error("a feed in the store cannot be read", feed=name, cause=str(error))
                state = empty_feed(name)
            self._in_use[key] = state
        return state

    def _read(self, name: str, header_text: bytes) -> FeedState:
        header = read_header(header_text)
        if header is None:
            raise FeedError("it is damaged, or a later release stored it")
        return FeedState(
            name=name,
            heard_s=header.heard_s,
            interval_s=header.interval_s,
            detectors=self._part(name, header.parts.detectors, decode_detectors),
            measurements=self._part(name, header.parts.measurements, decode_measurements),
            events=self._part(name, header.parts.events, decode_events),
        )

    def _part(self, name: str, part_name: str, decode: Callable[[bytes], Part]) -> Part:
        key = (name, "part", part_name)
        part: Part | None = self._in_use.get(key)
        if part is None:
            stored = self._store.redis.hget(self._store.keys.feed_prefix + name, f"part {part_name}")
            if stored is None or content_name(stored) != part_name:
                raise FeedError("a part of it is missing or damaged")
            part = self._in_use[key] = decode(stored)
        return part
