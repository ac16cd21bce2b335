"""A history in memory: one record a case."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.fitting.forms import Unit
from limphome.model.arrays import Records

# A number that is not known is NaN.
CASE = np.dtype(
    [
        ("line", np.int32),
        ("code", np.int32),  # an index into `History.codes`
        ("limp_speed_kmh", np.float64),  # 0 for the ordinary speed
        ("lamp", np.int8),  # an index into LAMPS
        ("ending", np.int8),
        ("distance", np.float64),
        ("hours", np.float64),
        ("advised_chance", np.float64),
        ("chance_by_end", np.float64),
    ]
)
LAMPS = (None, "amber", "red")


class RowKey(NamedTuple):
    """Which row of faults.csv."""

    code: str
    limp_speed_kmh: float | None = None

    def __str__(self) -> str:
        return f"{self.code} at {self.limp_speed_kmh:g} km/h" if self.limp_speed_kmh else self.code


@dataclass(frozen=True)
class History:
    cases: Records  # of CASE
    codes: list[str]  # an empty one stands for alarms that had none
    breakdowns_at_0: Counter[str]  # by code. They are not among the cases
    distance_unit: Unit
    columns_read: str  # in words
    warnings: list[str]

    def by_row(self) -> Iterator[tuple[RowKey, Records]]:
        """In the order in which the codes first appear."""
        cases = self.cases[np.lexsort((self.cases["limp_speed_kmh"], self.cases["code"]))]
        starts = np.flatnonzero((np.diff(cases["code"]) != 0) | (np.diff(cases["limp_speed_kmh"]) != 0)) + 1
        for group in np.split(cases, starts):
            if len(group) and (code := self.codes[group["code"][0]]):
                yield RowKey(code=code, limp_speed_kmh=float(group["limp_speed_kmh"][0]) or None), group
