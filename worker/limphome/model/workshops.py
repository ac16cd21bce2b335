"""The workshops as the model reads them, for one truck and its fault."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, kernel

WORKSHOP = np.dtype(
    [
        ("node", np.int32),
        ("usable", np.bool_),
        ("first_period", np.int32),  # its opening hours are `periods[first_period:end_period]`
        ("end_period", np.int32),
        ("first_full", np.int32),  # all its bays are booked during `full[first_full:end_full]`
        ("end_full", np.int32),
        ("wait_h", np.float64),
        ("repair_h", np.float64),
        ("breakdown_repair_h", np.float64),
    ],
    align=True,
)


class Workshops(NamedTuple):
    table: Records  # of WORKSHOP
    periods: Floats  # rows of (opens, closes). One row (0, inf) is always open
    full: Floats  # rows of (from, until), in order for each workshop

    def full_periods(self, workshop: int) -> Floats:
        return self.full[self.table["first_full"][workshop] : self.table["end_full"][workshop]]

    def opening_periods(self, workshop: int) -> Floats:
        return self.periods[self.table["first_period"][workshop] : self.table["end_period"][workshop]]

    def periods_between(self, workshop: int, start_h: float, end_h: float) -> list[tuple[float, float]]:
        """The opening periods that overlap this time, as (opens, closes)."""
        periods = self.opening_periods(workshop).tolist()
        return [
            (opens_h, closes_h) for opens_h, closes_h in periods if closes_h > start_h and opens_h < end_h
        ]

    def doors_open_h(self, workshop: int, arrival_h: float) -> float:
        """When a truck that arrives then is let in. inf if the workshop never opens again."""
        return float(doors_open_h(self, np.array([workshop], np.int32), np.array([arrival_h]))[0])


@kernel
def doors_open_h(workshops: Workshops, chosen: Ints, arrivals_h: Floats) -> Floats:
    open_h = np.full(len(chosen), np.inf)
    for index, workshop in enumerate(chosen):
        shop = workshops.table[workshop]
        for period in range(shop.first_period, shop.end_period):
            if workshops.periods[period, 1] > arrivals_h[index]:
                open_h[index] = max(workshops.periods[period, 0], arrivals_h[index])
                break
    return open_h
