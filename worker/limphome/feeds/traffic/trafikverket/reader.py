"""Trafikverket sends what has changed, so the reader keeps every object until it is deleted."""

import time
from contextlib import suppress
from typing import IO, NamedTuple

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import FeedContent, FeedError, Skipped
from limphome.feeds.traffic.events import ScheduledEvent, write_out
from limphome.feeds.traffic.fields import as_list, as_record, checked_id, field_text, short_text, time_s
from limphome.feeds.traffic.saving import SavedForm
from limphome.feeds.traffic.skipping import SkipError, noting_skips
from limphome.feeds.traffic.trafikverket.deviations import read_deviation
from limphome.feeds.traffic.trafikverket.flows import (
    LaneFlow,
    carriageways,
    detector_of,
    measure_lanes,
    read_lane_flow,
)
from limphome.feeds.traffic.trafikverket.geometry import SWEDISH_TIME
from limphome.feeds.traffic.trafikverket.replies import OBJECT_TYPES, read_results

FIRST_CHANGE_ID = "0"
MAX_OBJECTS = 200_000


class _HeldObject(NamedTuple):
    """What a `TrafficFlow` or a `Situation` gave."""

    lane: LaneFlow | None = None
    events: tuple[ScheduledEvent, ...] = ()
    skipped: tuple[Skipped, ...] = ()


class _ReaderState(NamedTuple):
    objects: dict[str, _HeldObject]
    change_ids: dict[str, str]  # by name. They have 19 digits, so they stay text
    without_id: dict[str, tuple[Skipped, ...]]  # in the last reply of each name
    published_s: float | None = None


class PageSummary(NamedTuple):
    objects: int
    has_changed: bool


_SAVED = SavedForm(_ReaderState, kind="Trafikverket reader", version=1)


class TrafikverketReader:
    """A shallow copy keeps its content when the original reads on."""

    def __init__(self) -> None:
        self._state = _ReaderState(objects={}, change_ids={}, without_id={})

    def read(self, stream: IO[bytes], name: str) -> None:
        self.read_page(stream, name)

    def read_page(self, stream: IO[bytes], name: str) -> PageSummary:
        before = self._state
        objects, change_ids = dict(before.objects), dict(before.change_ids)
        without_id: list[Skipped] = []
        times_s = [before.published_s] if before.published_s else []
        count = 0
        for result in read_results(stream, name):
            for object_type in OBJECT_TYPES:
                for position, item in enumerate(as_list(result.peek(object_type))):
                    count += 1
                    with noting_skips(without_id, f"{name}: {object_type}[{position}]"):
                        record = as_record(item, object_type)
                        _apply(record, object_type, name, objects)
                        times_s += _modified_s(record)
            change_id = str(result.peek("INFO", "LASTCHANGEID"))
            if change_id.isascii() and change_id.isdigit():
                change_ids[name] = change_id
        if len(objects) > MAX_OBJECTS:
            raise FeedError(f"{name} brings the feed to more than {MAX_OBJECTS:,} objects")
        self._state = _ReaderState(
            objects=objects,
            change_ids=change_ids,
            without_id=before.without_id | {name: tuple(without_id)},
            published_s=max(times_s, default=None),
        )
        return PageSummary(objects=count, has_changed=objects != before.objects)

    def change_id(self, name: str) -> str:
        """From which to ask next."""
        return self._state.change_ids.get(name, FIRST_CHANGE_ID)

    def content(self, now_s: float | None = None) -> FeedContent:
        state = self._state
        held = state.objects.values()
        skipped = [record for records in state.without_id.values() for record in records]
        skipped += [record for each in held for record in each.skipped]
        detectors, measurements = {}, []
        for lanes in carriageways(each.lane for each in held if each.lane):
            detector = detector_of(lanes)
            detectors[detector.id] = detector
            with noting_skips(skipped, f"TrafficFlow {detector.id}"):
                measurements.append(measure_lanes(detector.id, lanes))
        if now_s is None:
            now_s = state.published_s or time.time()
        events = write_out((event for each in held for event in each.events), now_s, skipped)
        return FeedContent(
            detectors=detectors,
            measurements=tuple(measurements),
            events=events,
            skipped=tuple(skipped),
            published_s=state.published_s,
        )

    def save(self) -> bytes:
        return _SAVED.dump(self._state)

    def restore(self, saved: bytes) -> None:
        self._state = _SAVED.load(saved)


def _apply(record: Record, object_type: str, name: str, objects: dict[str, _HeldObject]) -> None:
    is_flow = object_type == "TrafficFlow"
    id_field = "SiteId" if is_flow else "Id"
    # A query may leave a situation's own id out, and ask only for its deviations.
    first_deviation = next(iter(record.peek_each("Deviation")), record)
    object_id = checked_id(field_text(record, id_field) or field_text(first_deviation, "Id"), id_field)
    key = f"{object_type} {object_id}"
    vehicle_type = short_text(field_text(record, "VehicleType"))
    if vehicle_type not in ("anyVehicle", ""):
        key += f" {vehicle_type}"
    if record.flag("Deleted"):
        objects.pop(key, None)
    elif is_flow:
        objects[key] = _held_flow(record, object_id, f"{name}: {key}", objects.get(key))
    else:
        objects[key] = _held_situation(record, f"{name}: {key}")


def _held_flow(flow: Record, site_id: str, where: str, earlier: _HeldObject | None) -> _HeldObject:
    skipped: list[Skipped] = []
    with noting_skips(skipped, where):
        return _HeldObject(lane=read_lane_flow(flow, site_id))
    # The lane stays known, so that its carriageway is not taken to have one lane fewer.
    return _HeldObject(lane=earlier.lane if earlier else None, skipped=tuple(skipped))


def _held_situation(situation: Record, where: str) -> _HeldObject:
    events: list[ScheduledEvent] = []
    skipped: list[Skipped] = []
    for position, item in enumerate(as_list(situation.peek("Deviation")) or [None]):
        where_in_it = f"{where}, Deviation[{position}]"
        with noting_skips(skipped, where_in_it):
            events += read_deviation(as_record(item, "Deviation"), where_in_it)
    return _HeldObject(events=tuple(events), skipped=tuple(skipped))


def _modified_s(record: Record) -> list[float]:
    with suppress(SkipError):
        return [time_s(field_text(record, "ModifiedTime"), "ModifiedTime", SWEDISH_TIME)]
    return []
