"""What vendors' messages say, in terms that all formats share."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal, NamedTuple

from limphome.feeds.records import Record
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_update
from limphome.messages.updates import ClearedUpdate, PositionUpdate

MAX_FAULTS = 500

Lamp = Literal["red", "amber", "off"]


class Sighting(NamedTuple):
    """A fault that is active."""

    code: str  # canonical
    lamp: Lamp | None = None  # None: the message does not say
    description: str | None = None
    needs_row: bool = False  # it is a fault only if faults.csv names it, like a seat-belt lamp


class Report(NamedTuple):
    """What one source in a vehicle, such as a control unit, says of its faults at one time."""

    where: str
    vehicle_id: str
    time: datetime
    source: str
    active: tuple[Sighting, ...] = ()
    ended: tuple[str, ...] = ()
    complete: bool = False  # the source has no fault but these


class Position(NamedTuple):
    where: str
    update: PositionUpdate


class Refusal(NamedTuple):
    where: str
    error: MessageError


@dataclass
class Findings:
    """Collects from any number of messages. A bad record is refused, and costs no other."""

    origin: str = ""  # the file and line that is being read
    reports: list[Report] = field(default_factory=list)
    positions: list[Position] = field(default_factory=list)
    clearings: list[tuple[str, ClearedUpdate]] = field(default_factory=list)  # from outside the feed
    refused: list[Refusal] = field(default_factory=list)
    records: int = 0
    _path: str = ""

    @property
    def where(self) -> str:
        return ", ".join(filter(None, (self.origin, self._path))) or "the message"

    @contextmanager
    def apart(self) -> Iterator[None]:
        """An error in the block refuses only what the block reads."""
        try:
            yield
        except MessageError as error:
            self.refused.append(Refusal(self.where, error))

    def each(self, parent: Record, name: str, read: Callable[[Record], object]) -> bool:
        """Read every object of a list, or a lone object. True if none was refused."""
        value = parent.fields[name] if parent.has(name) else []
        outer, refused = self._path, len(self.refused)
        path = ".".join(filter(None, (outer, parent.prefix + name)))
        for index, item in enumerate(value if isinstance(value, list) else [value]):
            self._path = f"{path}[{index}]" if isinstance(value, list) else path
            with self.apart():
                if not isinstance(item, dict):
                    raise MessageError(Reason.INVALID_MESSAGE, "must be a JSON object")
                read(Record(item))
        self._path = outer
        return len(self.refused) == refused

    def by_vehicle(self) -> Iterable["Findings"]:
        parts = defaultdict[str, Findings](Findings)
        for report in self.reports:
            parts[report.vehicle_id].reports.append(report)
        for position in self.positions:
            parts[position.update.vehicle_id].positions.append(position)
        for where, clearing in self.clearings:
            parts[clearing.vehicle_id].clearings.append((where, clearing))
        return parts.values()

    def report(
        self,
        vehicle_id: str,
        time: datetime,
        source: str,
        active: list[Sighting] | None = None,
        ended: list[str] | None = None,
        complete: bool = False,
    ) -> None:
        if len(active or ()) > MAX_FAULTS:
            raise MessageError(Reason.TOO_LARGE, f"it lists more than {MAX_FAULTS} faults")
        self.reports.append(
            Report(self.where, vehicle_id, time, source, tuple(active or ()), tuple(ended or ()), complete)
        )

    def fix(self, vehicle_id: str, fix: Record, time: str, heading: str, speed: str) -> None:
        """A GPS fix with `latitude`, `longitude` and these fields. A bad one spares the fault beside it."""
        with self.apart():
            degrees = fix.hint(heading)
            # Receivers send -1 for no heading, and 0 when they stand still.
            if degrees is not None and (not 0 <= degrees <= 360 or degrees == fix.hint(speed) == 0):
                degrees = None
            location = {"lat": fix.number("latitude"), "lon": fix.number("longitude"), "heading_deg": degrees}
            self.position(vehicle_id, fix.time(time), location)

    def position(self, vehicle_id: str, time: datetime, location: object) -> None:
        update = parse_update(
            {"type": "position", "vehicle_id": vehicle_id, "time": time, "location": location}
        )
        assert isinstance(update, PositionUpdate)
        self.positions.append(Position(self.where, update))


def lamp_of(red: bool | None, *others: bool | None) -> Lamp | None:
    """The warning, protect and emissions lamps all count as amber."""
    if red or any(others):
        return "red" if red else "amber"
    return None if red is None else "off"


def lamp_alone(lamp: Lamp | None) -> list[Sighting]:
    """A lamp that is lit with no code is still a fault."""
    if lamp in (None, "off"):
        return []
    return [Sighting("RED_STOP_LAMP" if lamp == "red" else "AMBER_WARNING_LAMP", lamp)]


def j1939_code(spn: int, fmi: int | None) -> str:
    return f"SPN {spn}" if fmi is None else f"SPN {spn} FMI {fmi}"


def wrong_shape(expected: str) -> MessageError:
    return MessageError(Reason.INVALID_MESSAGE, f"this is not {expected}: is the format right?")
