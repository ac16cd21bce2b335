"""What vendors' messages say, in terms that all formats share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from limphome.feeds.fault_records import FaultRecord, FaultRecordError
from limphome.feeds.faults import ActiveFault
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_update
from limphome.messages.updates import ClearedUpdate, DriverUpdate, PositionUpdate

MAX_FAULTS = 500


class Report(NamedTuple):
    """What one source in a vehicle, such as a control unit, says of its faults at one time."""

    where: str  # the file, line and JSON path, for error messages
    record: FaultRecord
    vehicle_id: str
    time: datetime
    source: str
    unit: str = ""  # the control unit or lamp, where one source speaks for several
    active: tuple[ActiveFault, ...] = ()
    ended: tuple[str, ...] = ()  # fault codes
    complete: bool = False  # the source has no fault but those that it lists at this time
    knows_red_lamp: bool = True  # False if the red lamp was not reported, and so may still be lit
    ended_record_time: datetime | None = None  # the end applies to the record of this time, and no later one

    def refusal(self, error: MessageError) -> "RefusedRecord":
        return RefusedRecord(self.where, FaultRecordError(error, self.record))


class ReportedPosition(NamedTuple):
    where: str
    update: PositionUpdate


class RefusedRecord(NamedTuple):
    """A record that could not be used."""

    where: str
    error: MessageError


class GpsFieldNames(NamedTuple):
    """What a format calls the parts of a GPS fix. All formats agree on `latitude` and `longitude`."""

    time: str
    heading: str
    speed: str


@dataclass
class Findings:
    """The faults and positions in any number of messages. A bad record is refused, and the rest are kept."""

    format_name: str = ""
    origin: str = ""  # the file and line that is being read
    reports: list[Report] = field(default_factory=list)
    positions: list[ReportedPosition] = field(default_factory=list)
    clearings: list[tuple[str, ClearedUpdate]] = field(default_factory=list)  # from outside the feed
    drivers: list[DriverUpdate] = field(default_factory=list)  # only from a poller
    refused: list[RefusedRecord] = field(default_factory=list)
    records: int = 0
    _json_path: str = ""  # of the record that is being read
    _fault_record: FaultRecord | None = None  # the one that is being read

    @property
    def where(self) -> str:
        return ", ".join(filter(None, (self.origin, self._json_path))) or "the message"

    @contextmanager
    def reading(self, record: FaultRecord | None) -> Iterator[None]:
        """A refusal in the block is one of this record. None: the block reads nothing about faults."""
        outer_record = self._fault_record
        self._fault_record = record
        try:
            yield
        except MessageError as error:
            raise self._with_record(error) from None
        finally:
            self._fault_record = outer_record

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Turn a `MessageError` in the block into a refusal, and carry on after the block."""
        try:
            yield
        except MessageError as error:
            self.refused.append(RefusedRecord(self.where, self._with_record(error)))

    def read_each(self, parent: Record, name: str, read: Callable[[Record], object]) -> bool:
        """Call `read` on each object in the field, which holds a list or one object.

        Returns True if none was refused.
        """
        refused_before = len(self.refused)
        for item in self._items(parent, name, may_nest=False):
            with self.apart():
                if not isinstance(item, dict):
                    raise _not_an_object()
                read(Record(item, is_utc=parent.is_utc))
        return len(self.refused) == refused_before

    def read_records(self, parent: Record, name: str, read: Callable[[Record], object]) -> None:
        """The same for whole records, which may come as lists of lists. Any of them may hold a fault."""
        for item in self._items(parent, name, may_nest=True):
            with self.apart():
                if not isinstance(item, dict):
                    raise FaultRecordError(_not_an_object(), FaultRecord(item))
                read(Record(item, is_utc=parent.is_utc))

    def by_vehicle(self) -> Iterable["Findings"]:
        parts = defaultdict[str, Findings](lambda: Findings(self.format_name))
        for report in self.reports:
            parts[report.vehicle_id].reports.append(report)
        for position in self.positions:
            parts[position.update.vehicle_id].positions.append(position)
        for where, clearing in self.clearings:
            parts[clearing.vehicle_id].clearings.append((where, clearing))
        return parts.values()

    def add_report(
        self,
        vehicle_id: str,
        time: datetime,
        *,
        source: str,
        unit: str = "",
        active: Sequence[ActiveFault] = (),
        ended: Sequence[str] = (),
        complete: bool = False,
        knows_red_lamp: bool = True,
        ended_record_time: datetime | None = None,
    ) -> None:
        """Call it while `reading` a fault record."""
        assert self._fault_record is not None
        check_fault_count(len(active))
        report = Report(
            where=self.where,
            record=self._fault_record,
            vehicle_id=vehicle_id,
            time=time,
            source=source,
            unit=unit,
            active=tuple(active),
            ended=tuple(ended),
            complete=complete,
            knows_red_lamp=knows_red_lamp,
            ended_record_time=ended_record_time,
        )
        self.reports.append(report)

    def add_gps_fix(self, vehicle_id: str, fix: Record, names: GpsFieldNames) -> None:
        """A bad fix is refused alone, so a fault in the same record is still read."""
        with self.reading(None), self.apart():
            location = {
                "lat": fix.number("latitude"),
                "lon": fix.number("longitude"),
                "heading_deg": _heading_deg(fix, names),
            }
            self.add_position(vehicle_id, fix.time(names.time), location)

    def add_position(self, vehicle_id: str, time: datetime, location: object) -> None:
        update = parse_update(
            {"type": "position", "vehicle_id": vehicle_id, "time": time, "location": location}
        )
        assert isinstance(update, PositionUpdate)
        self.positions.append(ReportedPosition(self.where, update))

    def _with_record(self, error: MessageError) -> MessageError:
        if self._fault_record is None or isinstance(error, FaultRecordError):
            return error
        return FaultRecordError(error, self._fault_record)

    def _items(self, parent: Record, name: str, *, may_nest: bool) -> Iterator[object]:
        """While an item is out, `where` names it."""
        outer_path = self._json_path
        field_path = ".".join(filter(None, (outer_path, parent.prefix + name)))
        value = parent.fields[name] if parent.has(name) else []
        for item_path, item in _with_paths(value, field_path, may_nest=may_nest):
            self._json_path = item_path
            yield item
        self._json_path = outer_path


def _with_paths(value: object, path: str, *, may_nest: bool) -> Iterator[tuple[str, object]]:
    if not isinstance(value, list):
        yield path, value
        return
    for index, item in enumerate(value):
        if may_nest:
            yield from _with_paths(item, f"{path}[{index}]", may_nest=True)
        else:
            yield f"{path}[{index}]", item


def _not_an_object() -> MessageError:
    return MessageError(Reason.INVALID_MESSAGE, "must be a JSON object")


def _heading_deg(fix: Record, names: GpsFieldNames) -> float | None:
    """Receivers send -1 for no heading, and 0 when they stand still."""
    heading_deg = fix.number_or_none(names.heading)
    if heading_deg is None or not 0 <= heading_deg <= 360:
        return None
    if heading_deg == 0 and fix.number_or_none(names.speed) == 0:
        return None
    return heading_deg


def check_fault_count(count: int) -> None:
    if count > MAX_FAULTS:
        raise MessageError(Reason.TOO_LARGE, f"it lists more than {MAX_FAULTS} faults")


def wrong_format(message: Record, expected: str) -> FaultRecordError:
    cause = MessageError(Reason.INVALID_MESSAGE, f"this is not {expected}: is the format right?")
    return FaultRecordError(cause, FaultRecord(message.fields))
