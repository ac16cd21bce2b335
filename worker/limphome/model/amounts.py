"""What a plan is measured in, and the one place where those amounts become money."""

from dataclasses import dataclass, fields
from functools import cached_property
from operator import attrgetter

import numpy as np

from limphome.model.arrays import Floats, Records


@dataclass(slots=True)
class Amounts:
    """Of one outcome, or their expectation over all outcomes."""

    public_h: float = 0.0  # vehicle-hours that other road users queue
    delay_h: float = 0.0  # past the deadline. With no mission, the hours until the truck is repaired
    breakdowns: float = 0.0


AMOUNT_NAMES = tuple(field.name for field in fields(Amounts))
# The same for kernels and for many outcomes at once.
AMOUNTS = np.dtype([(name, np.float64) for name in AMOUNT_NAMES])
_values_of = attrgetter(*AMOUNT_NAMES)


def as_records(amounts: list[Amounts]) -> Records:
    return np.array([_values_of(each) for each in amounts], AMOUNTS)


def from_records(records: Records) -> list[Amounts]:
    return [Amounts(*values) for values in records.tolist()]


def as_matrix(records: Records) -> Floats:
    """A view with one column for each amount, for arithmetic that treats them all alike."""
    return records.view(np.float64).reshape(-1, len(AMOUNT_NAMES))


@dataclass(frozen=True)
class PriceList:
    public_hour: float
    delay_hour: float

    def cost(self, amounts: Amounts) -> float:
        return float(sum(price * getattr(amounts, name) for name, price in self._by_amount.items()))

    def costs(self, amounts: Records) -> Floats:
        total = np.zeros(len(amounts))
        for name, price in self._by_amount.items():
            total += price * amounts[name]
        return total

    @cached_property
    def _by_amount(self) -> dict[str, float]:
        """An amount with no price is left out, so that it costs nothing even when it is endless."""
        prices = {"public_h": self.public_hour, "delay_h": self.delay_hour}
        return {name: price for name, price in prices.items() if price}
