"""A decision's routes, each with its times. The release's answers and today's both have these fields."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

from tests.audit.trace import Json


class Leg(NamedTuple):
    """From one halt to the next. At a halt the truck is off the road, so it may leave in any direction."""

    name: str
    route: Json
    start: datetime
    from_truck: bool

    @property
    def duration(self) -> timedelta:
        return timedelta(hours=self.route["hours"])


def legs_of(answer: Json, decision: Json) -> Iterator[Leg]:
    def ending(name: str, time_field: str, *, from_truck: bool = False) -> Leg:
        end = datetime.fromisoformat(decision[time_field])
        return Leg(name, decision[name], end - timedelta(hours=decision[name]["hours"]), from_truck)

    start = datetime.fromisoformat(answer["planned_from"])
    legs = [Leg("first_route", decision["first_route"], start, from_truck=True)]
    if decision.get("tow_route"):
        legs.append(ending("tow_route", "workshop_arrival", from_truck=decision["stop_id"] is None))
    if decision["second_route"]:
        delivers_first = decision["strategy"] == "deliver_first"
        legs.append(ending("second_route", "workshop_arrival" if delivers_first else "customer_arrival"))
    return (leg for leg in legs if leg.route["km"] > 0)
