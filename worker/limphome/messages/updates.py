"""State updates. Each changes only the fields that it names."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from limphome.messages.alarm import Driver, Vehicle
from limphome.messages.fields import (
    EndTime,
    Hours,
    Id,
    Inbound,
    NotBoolean,
    SchemaVersion,
    Speed,
    StartTime,
    Time,
)
from limphome.messages.mission import MAX_STOPS, Mission
from limphome.messages.places import Location, PathPoint, RoadPoint, SpareLocation
from limphome.messages.road_place import RoadPlace

MAX_PATH_POINTS = 2000
MAX_LANES = 20
MAX_NOTE_CHARS = 2000
ALARM_UPDATE_TYPES = ("choice", "close")  # of `AlarmUpdate`, for messages that are not parsed

Size = Annotated[float, Field(gt=0, le=1000), NotBoolean]


def _none_if_blank(value: object) -> object:
    return None if isinstance(value, str) and not value.strip() else value


Note = Annotated[Annotated[str, Field(max_length=MAX_NOTE_CHARS)] | None, BeforeValidator(_none_if_blank)]
Person = Annotated[Id | None, BeforeValidator(_none_if_blank)]


class _Update(Inbound):
    KEY: ClassVar[str]  # the field that says what it is about
    FIELDS: ClassVar[tuple[str, ...]]  # the fields that it can change

    schema_version: SchemaVersion = 1
    time: Time
    """For each field the latest time wins, whatever the order of arrival."""
    valid_until: EndTime | None = None
    """From then on the site's own value returns."""

    @property
    def key(self) -> str:
        """The id of what it is about."""
        return str(getattr(self, self.KEY))

    def changes(self) -> dict[str, object]:
        """The fields that this update sets, as JSON values."""
        return self.model_dump(mode="json", include=set(self.FIELDS), exclude_none=True)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.changes():
            raise ValueError(f"changes nothing: it needs one of {', '.join(self.FIELDS)}")
        return self


class OnlyFor(Inbound):
    """An event binds the trucks that meet any of these."""

    trucks: bool | None = None
    """All of them."""
    above_weight_t: Size | None = None
    above_height_m: Size | None = None
    above_length_m: Size | None = None
    above_width_m: Size | None = None


class TrafficUpdate(_Update):
    """Of a `link_id`, a `location` or a `path`."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": [key]} for key in ("link_id", "location", "path")]}
    )
    KEY = "link_id"
    FIELDS = ("flow", "speed_kmh", "closed", "lanes_closed", "capacity_share")

    type: Literal["traffic"]
    link_id: Id | None = None
    """If it is given, `location` and `path` are not used."""
    location: RoadPoint | None = None
    path: Annotated[list[PathPoint], Field(min_length=2, max_length=MAX_PATH_POINTS)] | None = None
    """In driving order. Its two ends are enough."""
    road: Annotated[Id | None, BeforeValidator(_none_if_blank)] = None
    """The road's number or name, which helps to match a `location` or `path`."""
    both_directions: bool | None = None
    flow: Annotated[float, Field(ge=0, le=100_000), NotBoolean] | None = None
    """Vehicles an hour in one direction, on all lanes."""
    speed_kmh: Speed | None = None
    """It can lower the link's speed, never raise it. For a standstill send `closed`."""
    closed: bool | None = None
    lanes_closed: Annotated[int, Field(ge=0, le=MAX_LANES), NotBoolean] | None = None
    """In one direction. They lower the capacity, and never close the road: for that send `closed`."""
    capacity_share: Annotated[float, Field(gt=0, le=1), NotBoolean] | None = None
    """What is left of the capacity. It goes before `lanes_closed`."""
    event_id: Id | None = None
    """It makes the update an event, which a later one with this id replaces as a whole."""
    valid_from: StartTime | None = None
    """It makes the update an event too, which holds for a truck that gets there from then on."""
    only_for: OnlyFor | None = None
    """Of an event that closes the road or limits the speed."""

    @property
    def is_event(self) -> bool:
        return self.event_id is not None or self.valid_from is not None

    @property
    def place(self) -> RoadPlace | None:
        """None if it names a link."""
        if self.link_id is not None:
            return None
        points = [self.location] if self.location else self.path or []
        return RoadPlace(
            points=tuple((point.lat, point.lon) for point in points),
            heading_deg=self.location.heading_deg if self.location else None,
            road=(self.road or "").strip(),
            both_directions=bool(self.both_directions),
        )

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.link_id is None and self.location is None and self.path is None:
            raise ValueError("needs link_id, or a location or a path")
        if self.link_id is None and self.location is not None and self.path is not None:
            raise ValueError("gives both a location and a path: send one of them")
        if self.only_for is not None and not self.is_event:
            raise ValueError("has only_for, which needs an event_id")
        return self


class WorkshopUpdate(_Update):
    KEY = "workshop_id"
    FIELDS = ("available", "wait_h", "repair_h", "breakdown_repair_h", "can_tow", "tow_dispatch_h")

    type: Literal["workshop"]
    workshop_id: Id
    available: bool | None = None
    wait_h: Hours | None = None
    repair_h: Hours | None = None
    breakdown_repair_h: Hours | None = None
    can_tow: bool | None = None
    tow_dispatch_h: Hours | None = None


class SpareUpdate(_Update):
    """Of a truck in the site's `spares.csv`."""

    KEY = "spare_id"
    FIELDS = ("available", "ready_h", "location")

    type: Literal["spare"]
    spare_id: Id
    available: bool | None = None
    ready_h: Hours | None = None
    """From being called until it sets out."""
    location: SpareLocation | None = None


class BookingUpdate(_Update):
    """One of a workshop's bays is taken. A later update with this id replaces it as a whole."""

    model_config = ConfigDict(
        json_schema_extra={
            "anyOf": [{"required": ["workshop_id", "start", "end"]}, {"required": ["cancelled"]}]
        }
    )
    KEY = "booking_id"
    FIELDS = ("workshop_id", "start", "end", "cancelled")

    type: Literal["booking"]
    booking_id: Id
    workshop_id: Id | None = None
    start: Time | None = None
    end: EndTime | None = None
    vehicle_id: Id | None = None
    """If the bay is for one of the fleet's trucks, which then does not queue behind it."""
    cancelled: bool | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        missing = [name for name in ("workshop_id", "start", "end") if getattr(self, name) is None]
        if missing and not self.cancelled:
            raise ValueError(f"needs {' and '.join(missing)}, unless it is cancelled")
        return self


class AlarmUpdate(_Update):
    """What a dispatcher does with one open alarm. These count in the order in which they arrive."""

    KEY = "alarm_id"
    FIELDS = ("alarm_id",)

    alarm_id: Id
    note: Note = None
    by: Person = None
    """Who did it. The history also has the name of the token that sent it."""


class ChoiceUpdate(AlarmUpdate):
    """The truck will follow this decision."""

    type: Literal["choice"]
    revision: Annotated[int, Field(ge=1, le=10**9), NotBoolean]
    """The alarm's latest, in which the decision was read."""
    decision_id: Id


class CloseUpdate(AlarmUpdate):
    """Ends one alarm and puts out its red lamp. `cleared` does so for all of a vehicle's alarms."""

    type: Literal["close"]


class VehicleUpdate(_Update):
    KEY = "vehicle_id"

    vehicle_id: Id


class PositionUpdate(VehicleUpdate):
    FIELDS = ("location",)

    type: Literal["position"]
    location: Location


class MissionUpdate(VehicleUpdate):
    FIELDS = ("mission",)

    type: Literal["mission"]
    mission: Mission | None
    """Null when the mission has ended."""

    def changes(self) -> dict[str, object]:
        return super().changes() or {"mission": None}


class ServedUpdate(VehicleUpdate):
    """The truck has served its mission's stops up to this one."""

    FIELDS = ("stop", "node")

    type: Literal["served"]
    stop: Annotated[int, Field(ge=1, le=MAX_STOPS), NotBoolean]
    """Its number in the present mission, counted from 1."""
    node: Id | None = None
    """As an answer's `places.customers` gives it. It finds the stop if the mission has got shorter."""

    def changes(self) -> dict[str, object]:
        return {"served": super().changes()}


class VehicleSizeUpdate(VehicleUpdate):
    """The truck's size, for its alarms that carry none."""

    FIELDS = ("vehicle",)

    type: Literal["vehicle"]
    vehicle: Vehicle
    """It replaces the earlier one as a whole."""


class DriverUpdate(VehicleUpdate):
    """The hours that the truck's driver has left at the update's time."""

    FIELDS = ("driver",)

    type: Literal["driver"]
    driver: Driver
    """It replaces the earlier one as a whole."""


class ClearedUpdate(VehicleUpdate):
    """The vehicle's fault is repaired or gone."""

    FIELDS = ()

    type: Literal["cleared"]

    def changes(self) -> dict[str, object]:
        return {"cleared": True}


class BreakdownUpdate(VehicleUpdate):
    """The vehicle of an open alarm has broken down."""

    FIELDS = ("location",)

    type: Literal["breakdown"]
    location: Location | None = None
    """Where it stands. Left out: its last known position."""

    def changes(self) -> dict[str, object]:
        return {"breakdown": super().changes()}


Update = Annotated[
    TrafficUpdate
    | WorkshopUpdate
    | PositionUpdate
    | MissionUpdate
    | ClearedUpdate
    | BreakdownUpdate
    | VehicleSizeUpdate
    | ServedUpdate
    | BookingUpdate
    | ChoiceUpdate
    | CloseUpdate
    | DriverUpdate
    | SpareUpdate,
    Field(discriminator="type"),
]
