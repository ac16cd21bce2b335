"""The three parts of a feed as bytes. A table is one line of JSON, and then its links as binary arrays."""

import hashlib
from typing import NamedTuple

import numpy as np

from limphome.feeds.traffic.saving import SavedForm
from limphome.messages.road_event import Event
from limphome.messages.road_place import RoadPlace
from limphome.model.arrays import Records
from limphome.stages.traffic.feed_state import MEASUREMENT, Detectors, Events, FeedState, FoundLinks

STORED_LINK = "<i4"


class _DetectorTable(NamedTuple):
    roads_key: str
    ids: tuple[str, ...]
    places: tuple[RoadPlace, ...]


class _EventTable(NamedTuple):
    roads_key: str
    events: tuple[Event, ...]


_DETECTORS = SavedForm(_DetectorTable, kind="detector table", version=1)
_EVENTS = SavedForm(_EventTable, kind="event table", version=1)


def content_name(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def empty_feed(name: str) -> FeedState:
    """One that has never been heard."""
    nowhere = FoundLinks(roads_key="", links=np.empty(0, np.int32), starts=np.zeros(1, np.int32))
    return FeedState(
        name=name,
        heard_s=0.0,
        interval_s=0.0,
        detectors=Detectors(ids=(), places=(), found=nowhere),
        measurements=np.empty(0, MEASUREMENT),
        events=Events(events=(), found=nowhere),
    )


def encode_detectors(detectors: Detectors) -> bytes:
    table = _DetectorTable(roads_key=detectors.found.roads_key, ids=detectors.ids, places=detectors.places)
    return _with_links(_DETECTORS.dump(table), detectors.found)


def decode_detectors(stored: bytes) -> Detectors:
    line, _, arrays = stored.partition(b"\n")
    table = _DETECTORS.load(line)
    return Detectors(
        ids=table.ids, places=table.places, found=_links(table.roads_key, len(table.ids), arrays)
    )


def encode_events(events: Events) -> bytes:
    table = _EventTable(roads_key=events.found.roads_key, events=events.events)
    return _with_links(_EVENTS.dump(table), events.found)


def decode_events(stored: bytes) -> Events:
    line, _, arrays = stored.partition(b"\n")
    table = _EVENTS.load(line)
    return Events(events=table.events, found=_links(table.roads_key, len(table.events), arrays))


def decode_measurements(stored: bytes) -> Records:
    return np.frombuffer(stored, MEASUREMENT).copy()


def _with_links(line: bytes, found: FoundLinks) -> bytes:
    return line + b"\n" + np.concatenate((found.starts, found.links)).astype(STORED_LINK).tobytes()


def _links(roads_key: str, item_count: int, arrays: bytes) -> FoundLinks:
    numbers = np.frombuffer(arrays, STORED_LINK).astype(np.int32)
    return FoundLinks(roads_key=roads_key, starts=numbers[: item_count + 1], links=numbers[item_count + 1 :])
