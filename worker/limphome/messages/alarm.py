"""The alarm: a truck says that it will probably break down."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from limphome.messages.fields import AnyCase, Id, Inbound, NotBoolean, SchemaVersion, Speed, Time
from limphome.messages.life import RemainingLife
from limphome.messages.mission import Mission
from limphome.messages.places import Location

MAX_LIMP_SPEEDS = 5

# A driver who is over a limit must not cost the truck its answer.
HoursLeft = Annotated[float, Field(ge=-24, le=24), NotBoolean, AfterValidator(lambda hours: max(hours, 0.0))]


class Fault(Inbound):
    code: Id
    """Such as `SPN 110 FMI 0`, `P0217` or `ENGINE_OIL`. It is looked up in the site's `faults.csv`."""
    lamp: Annotated[Literal["amber", "red"], AnyCase] | None = None
    description: Annotated[str, Field(max_length=2000)] | None = None
    skill: Id | None = None
    """The skill that its repair needs. It wins over `faults.csv`."""


class Vehicle(Inbound):
    """The truck with its load. Its routes and its tow obey the limits on each size that is given."""

    height_m: Annotated[float, Field(gt=0, le=10), NotBoolean] | None = None
    weight_t: Annotated[float, Field(gt=0, le=500), NotBoolean] | None = None
    max_speed_kmh: Speed | None = None
    length_m: Annotated[float, Field(gt=0, le=100), NotBoolean] | None = None
    width_m: Annotated[float, Field(gt=0, le=10), NotBoolean] | None = None
    axle_load_t: Annotated[float, Field(gt=0, le=100), NotBoolean] | None = None
    """On its heaviest axle."""
    hazmat: bool | None = None
    """True if it carries dangerous goods of any class."""


class Driver(Inbound):
    """What is left of the driver's hours. A clock that is left out is full, and none counts as more."""

    rules: Annotated[Literal["eu", "us"], AnyCase]
    until_break_h: HoursLeft | None = None
    """Of driving."""
    driving_left_h: HoursLeft | None = None
    """Until the daily rest."""
    duty_left_h: HoursLeft | None = None
    """Until the duty window ends, by the clock."""


class Limp(Inbound):
    """A reduced speed, and the life that the truck has at that speed."""

    speed_kmh: Speed
    remaining_life: RemainingLife


class Alarm(Inbound):
    """A fault alarm. What it leaves out comes from the vehicle's cached updates and from `faults.csv`."""

    schema_version: SchemaVersion = 1
    alarm_id: Id
    vehicle_id: Id
    time: Time
    location: Location | None = None
    remaining_life: RemainingLife | None = None
    mission: Mission | None = None
    """Left out: the cached mission. Null: the truck has none."""
    fault: Fault | None = None
    vehicle: Vehicle | None = None
    """Left out: that of the latest `vehicle` update."""
    limp: Annotated[list[Limp], Field(max_length=MAX_LIMP_SPEEDS)] | None = None
    broken_down: bool | None = None
    """True if the truck can no longer drive. It then needs no remaining life."""
    driver: Driver | None = None
    """At the alarm's time. Left out: that of the latest `driver` update."""
