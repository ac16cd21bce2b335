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
