"""What a plan is measured in, and the one place where those amounts become money."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Records


@dataclass(slots=True)
class Amounts:
    """Of one outcome, or their expectation over all outcomes."""

    public_h: float = 0.0  # vehicle-hours that other road users queue
    delay_h: float = 0.0  # past the deadlines. With no mission, the hours until the truck is repaired
    late_stops: float = 0.0
    breakdowns: float = 0.0
    tows: float = 0.0
    tow_km: float = 0.0
    roadside_h: float = 0.0  # standing on a road, and not at a stopping place
    truck_h: float = 0.0  # until the truck is repaired and has left its last stop
    truck_km: float = 0.0  # that it drives itself, and a spare's
    side_street_km: float = 0.0
    vans: float = 0.0  # that are called
    spares: float = 0.0  # that are sent


class CostItem(NamedTuple):
    amount: str  # the field of `Amounts` that it is paid for
    placeholder: float  # a round price of the right size, in no particular currency
    label: str  # as a dispatcher would say it
    paid_for: str


DELAY = "delay"
# By their keys in `[costs]` of site.toml.
COST_ITEMS = {
    "late_stop": CostItem("late_stops", 300, "late stops", "each stop that is reached after its deadline"),
    "breakdown": CostItem("breakdowns", 2000, "breakdown risk", "what a breakdown adds to a planned repair"),
    "tow_callout": CostItem("tows", 450, "tow call-out", "each tow, planned or not"),
    "tow_km": CostItem("tow_km", 6, "towing", "each km on the hook"),
    "roadside_hour": CostItem("roadside_h", 100, "standing in the road", "each hour standing on a road"),
    "truck_hour": CostItem("truck_h", 60, "truck time", "each hour until it is repaired and has delivered"),
    "truck_km": CostItem("truck_km", 0.6, "distance", "each km that the truck drives"),
    "side_street_km": CostItem("side_street_km", 5, "side streets", "each km on side streets, on top"),
    "van_callout": CostItem("vans", 400, "van call-out", "each van that is called"),
    "spare_truck": CostItem("spares", 500, "spare truck", "each spare truck that is used"),
}
_AMOUNT_OF_ITEM = {DELAY: "delay_h"} | {key: item.amount for key, item in COST_ITEMS.items()}

AMOUNT_NAMES = tuple(field.name for field in fields(Amounts))
# The same for kernels and for many outcomes at once.
AMOUNTS = np.dtype([(name, np.float64) for name in AMOUNT_NAMES])
_values_of = attrgetter(*AMOUNT_NAMES)


def copied(amounts: Amounts) -> Amounts:
    return Amounts(*_values_of(amounts))


def as_records(amounts: list[Amounts]) -> Records:
    return np.array([_values_of(each) for each in amounts], AMOUNTS)


def from_records(records: Records) -> list[Amounts]:
    return [Amounts(*values) for values in records.tolist()]


def as_matrix(records: Records) -> Floats:
    """A view with one column for each amount, for arithmetic that treats them all alike."""
    return records.view(np.float64).reshape(-1, len(AMOUNT_NAMES))


@dataclass(frozen=True, eq=False)
class PriceList:
    """An amount with no price costs nothing, even when it is endless."""

    public_hour: float
    fleet: Mapping[str, float]  # by DELAY and the keys of COST_ITEMS. One that is left out is 0

    def of(self, item: str) -> float:
        return self.fleet.get(item, 0.0)

    @cached_property
    def by_item(self) -> dict[str, float]:
        return {item: self.of(item) for item in _AMOUNT_OF_ITEM}

    @cached_property
    def _by_amount(self) -> list[tuple[str, float]]:
        """Only the amounts that have a price."""
        return [(_AMOUNT_OF_ITEM[item], price) for item, price in self.by_item.items() if price]

    @property
    def beyond_delay(self) -> bool:
        """Whether the fleet pays for anything but delay. If not, the model is the paper's."""
        return any(price for item, price in self.fleet.items() if item != DELAY)

    @cached_property
    def for_the_front(self) -> "PriceList":
        """The paper's front weighs delay even where that has no price."""
        return self if any(self.fleet.values()) else replace(self, fleet={DELAY: 1.0})

    @property
    def of_an_hour(self) -> float:
        """A yardstick that turns money into hours: what an hour of delay, or else of the truck, costs."""
        return self.of(DELAY) or self.of("truck_hour") or 1.0

    def without(self, *items: str) -> "PriceList":
        return replace(self, fleet={item: price for item, price in self.fleet.items() if item not in items})

    def fleet_items(self, amounts: Amounts) -> dict[str, float]:
        return {
            item: price * getattr(amounts, _AMOUNT_OF_ITEM[item]) if price else 0.0
            for item, price in self.by_item.items()
        }

    def fleet_cost(self, amounts: Amounts) -> float:
        return sum([price * getattr(amounts, name) for name, price in self._by_amount], 0.0)

    def cost(self, amounts: Amounts) -> float:
        public_cost = self.public_hour * amounts.public_h if self.public_hour else 0.0
        return public_cost + self.fleet_cost(amounts)

    def fleet_costs(self, amounts: Records) -> Floats:
        total = np.zeros(len(amounts))
        for item, price in self.fleet.items():
            if price:
                total += price * amounts[_AMOUNT_OF_ITEM[item]]
        return total

    def costs(self, amounts: Records) -> Floats:
        public_costs = self.public_hour * amounts["public_h"] if self.public_hour else 0.0
        return self.fleet_costs(amounts) + public_costs
