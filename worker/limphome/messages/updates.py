"""State updates. Each changes only the fields that it names."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from limphome.messages.alarm import Vehicle
from limphome.messages.fields import EndTime, Hours, Id, Inbound, NotBoolean, SchemaVersion, Speed, Time
from limphome.messages.mission import Mission
from limphome.messages.places import Location


class _Update(Inbound):
    KEY: ClassVar[str]  # the field that says which link, workshop or vehicle
    FIELDS: ClassVar[tuple[str, ...]]  # the fields that it can change

    schema_version: SchemaVersion = 1
    time: Time
    """For each field the latest time wins, whatever the order of arrival."""
    valid_until: EndTime | None = None
    """From then on the site's own value returns."""

    @property
    def key(self) -> str:
        """The id of the link, workshop or vehicle."""
        return str(getattr(self, self.KEY))

    def changes(self) -> dict[str, object]:
        """The fields that this update sets, as JSON values."""
        return self.model_dump(mode="json", include=set(self.FIELDS), exclude_none=True)

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.changes():
            raise ValueError(f"changes nothing: it needs one of {', '.join(self.FIELDS)}")
        return self


class TrafficUpdate(_Update):
    KEY = "link_id"
    FIELDS = ("flow", "speed_kmh", "closed")

    type: Literal["traffic"]
    link_id: Id
    flow: Annotated[float, Field(ge=0, le=100_000), NotBoolean] | None = None
    """Vehicles an hour in one direction, on all lanes."""
    speed_kmh: Speed | None = None
    """It can lower the link's speed, never raise it. For a standstill send `closed`."""
    closed: bool | None = None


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


class VehicleSizeUpdate(VehicleUpdate):
    """The truck's size, for its alarms that carry none."""

    FIELDS = ("vehicle",)

    type: Literal["vehicle"]
    vehicle: Vehicle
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
    | VehicleSizeUpdate,
    Field(discriminator="type"),
]
