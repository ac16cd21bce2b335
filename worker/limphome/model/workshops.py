"""The workshops as the model reads them, for one truck and its fault."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Records

WORKSHOP = np.dtype(
    [
        ("node", np.int32),
        ("usable", np.bool_),
        ("first_period", np.int32),  # its opening hours are `periods[first_period:end_period]`
        ("end_period", np.int32),
        ("wait_h", np.float64),
        ("repair_h", np.float64),
        ("breakdown_repair_h", np.float64),
    ],
    align=True,
)


class Workshops(NamedTuple):
    table: Records  # of WORKSHOP
    periods: Floats  # rows of (opens, closes). One row (0, inf) is always open

    def opening_periods(self, workshop: int) -> Floats:
        shop = self.table[workshop]
        return self.periods[shop["first_period"] : shop["end_period"]]

    def doors_open_h(self, workshop: int, arrival_h: float) -> float:
        """When a truck that arrives then is let in. inf if the workshop never opens again."""
        periods = self.opening_periods(workshop)
        opens_h = periods[periods[:, 1] > arrival_h, 0].min(initial=np.inf)
        return max(float(opens_h), arrival_h)
