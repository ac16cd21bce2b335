"""What vendors' messages say, in terms that all formats share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from limphome.feeds.faults import ActiveFault
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_update
from limphome.messages.updates import ClearedUpdate, PositionUpdate

MAX_FAULTS = 500


class Report(NamedTuple):
    """What one source in a vehicle, such as a control unit, says of its faults at one time."""

    where: str  # the file, line and JSON path, for error messages
    vehicle_id: str
    time: datetime
    source: str
    active: tuple[ActiveFault, ...] = ()
    ended: tuple[str, ...] = ()  # fault codes
    complete: bool = False  # the source has no fault but those in `active`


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

    origin: str = ""  # the file and line that is being read
    reports: list[Report] = field(default_factory=list)
    positions: list[ReportedPosition] = field(default_factory=list)
    clearings: list[tuple[str, ClearedUpdate]] = field(default_factory=list)  # from outside the feed
    refused: list[RefusedRecord] = field(default_factory=list)
    records: int = 0
    _json_path: str = ""  # of the record that is being read

    @property
    def where(self) -> str:
        return ", ".join(filter(None, (self.origin, self._json_path))) or "the message"

    @contextmanager
    def apart(self) -> Iterator[None]:
        """Turn a `MessageError` in the block into a refusal, and carry on after the block."""
        try:
            yield
        except MessageError as error:
            self.refused.append(RefusedRecord(self.where, error))

    def read_each(self, parent: Record, name: str, read: Callable[[Record], object]) -> bool:
        """Call `read` on each object in the field, which holds a list or one object.

        Returns True if none was refused.
        """
        value = parent.fields[name] if parent.has(name) else []
        refused_before = len(self.refused)
        outer_path = self._json_path
        field_path = ".".join(filter(None, (outer_path, parent.prefix + name)))
        is_list = isinstance(value, list)
        for index, item in enumerate(value if is_list else [value]):
            self._json_path = f"{field_path}[{index}]" if is_list else field_path
            with self.apart():
                if not isinstance(item, dict):
                    raise MessageError(Reason.INVALID_MESSAGE, "must be a JSON object")
                read(Record(item))
        self._json_path = outer_path
        return len(self.refused) == refused_before

    def by_vehicle(self) -> Iterable["Findings"]:
        parts = defaultdict[str, Findings](Findings)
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
        active: Sequence[ActiveFault] = (),
        ended: Sequence[str] = (),
        complete: bool = False,
    ) -> None:
        if len(active) > MAX_FAULTS:
            raise MessageError(Reason.TOO_LARGE, f"it lists more than {MAX_FAULTS} faults")
        report = Report(
            where=self.where,
            vehicle_id=vehicle_id,
            time=time,
            source=source,
            active=tuple(active),
            ended=tuple(ended),
            complete=complete,
        )
        self.reports.append(report)

    def add_gps_fix(self, vehicle_id: str, fix: Record, names: GpsFieldNames) -> None:
        """A bad fix is refused alone, so a fault in the same record is still read."""
        with self.apart():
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


def _heading_deg(fix: Record, names: GpsFieldNames) -> float | None:
    """Receivers send -1 for no heading, and 0 when they stand still."""
    heading_deg = fix.number_or_none(names.heading)
    if heading_deg is None or not 0 <= heading_deg <= 360:
        return None
    if heading_deg == 0 and fix.number_or_none(names.speed) == 0:
        return None
    return heading_deg


def wrong_format(expected: str) -> MessageError:
    return MessageError(Reason.INVALID_MESSAGE, f"this is not {expected}: is the format right?")
