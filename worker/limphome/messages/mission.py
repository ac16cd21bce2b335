"""What the truck has to deliver: to one customer, or on a tour of several stops."""

from collections.abc import Sequence
from datetime import datetime, tzinfo
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from limphome.messages.fields import Hours, Inbound, Price, Time
from limphome.messages.places import Customer

MAX_STOPS = 50


class MissionStop(Inbound):
    customer: Customer
    deadline: Time | None = None
    """The truck is late if it arrives after this. With none, it is never late."""
    earliest: Time | None = None
    """A truck that arrives before this waits."""
    service_h: Hours | None = None
    """How long the truck stays. With none, it drives on at once."""
    name: Annotated[str, Field(max_length=200, coerce_numbers_to_str=True)] | None = None


class Mission(Inbound):
    """`{customer, deadline}` or `{stops}`."""

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["customer", "deadline"]}, {"required": ["stops"]}]}
    )

    customer: Customer | None = None
    deadline: Time | None = None
    stops: Annotated[list[MissionStop], Field(min_length=1, max_length=MAX_STOPS)] | None = None
    """In the order in which they are served."""
    delay_hour_cost: Price | None = None
    """This load's own price for an hour of delay. It wins over the site's."""
    late_stop: Price | None = None
    """This load's own price for each stop that is reached late. It wins over the site's."""

    @property
    def all_stops(self) -> Sequence[MissionStop]:
        """A single customer is a tour of one stop."""
        if self.customer:
            return [MissionStop(customer=self.customer, deadline=self.deadline)]
        return self.stops or []

    def field_of(self, stop: int) -> str:
        """The path to that stop in the message."""
        return f"mission.stops.{stop}" if self.stops else "mission"

    def backward_window(self, zone: tzinfo | None = None) -> str | None:
        """What is wrong, if a stop's window ends before it starts. `zone` is for times with no offset."""
        for index, stop in enumerate(self.stops or ()):
            if stop.earliest and stop.deadline and _is_before(stop.deadline, stop.earliest, zone):
                return (
                    f"the window of {stop_label(index, stop.name)} ends before it starts: its deadline is "
                    f"{stop.deadline.isoformat()}, and its earliest time is {stop.earliest.isoformat()}"
                )
        return None

    @field_validator("stops", mode="before")
    @classmethod
    def _within_the_limit(cls, stops: Any) -> Any:
        if isinstance(stops, list | tuple) and not stops:
            raise ValueError("is empty: for a truck with nothing to deliver, send a mission of null")
        if isinstance(stops, list | tuple) and len(stops) > MAX_STOPS:
            label = stop_label(MAX_STOPS, written_name(stops[MAX_STOPS]))
            raise ValueError(f"has {len(stops):,} stops: {label} is the first past the limit of {MAX_STOPS}")
        return stops

    @model_validator(mode="before")
    @classmethod
    def _one_form(cls, mission: Any) -> Any:
        if not isinstance(mission, dict):
            return mission
        if mission.get("stops") is None:
            _SingleDelivery.model_validate(mission)
        elif beside := [name for name in ("customer", "deadline") if mission.get(name) is not None]:
            raise ValueError(f"gives both stops and a {beside[0]}: in a tour, each stop has its own")
        return mission

    @model_validator(mode="after")
    def _windows_run_forward(self) -> Self:
        if problem := self.backward_window():
            raise ValueError(problem)
        return self


class _SingleDelivery(Inbound):
    """What a mission with no stops must have. Its errors name the missing field."""

    customer: Customer
    deadline: Time


def stop_label(index: int, name: str | None) -> str:
    """`stop 2 (Bakery)`. People count from 1."""
    return f"stop {index + 1}" + (f" ({name})" if name else "")


def written_name(unchecked_stop: object) -> str | None:
    name = unchecked_stop.get("name") if isinstance(unchecked_stop, dict) else None
    return name[:60] if isinstance(name, str) else None


def _is_before(one: datetime, other: datetime, zone: tzinfo | None) -> bool:
    """False if only one of them has an offset, and no zone is known."""
    one = one if one.tzinfo else one.replace(tzinfo=zone)
    other = other if other.tzinfo else other.replace(tzinfo=zone)
    return (one.tzinfo is None) == (other.tzinfo is None) and one < other
