"""The cases that bear on one row of faults.csv, in the unit that its life will have."""

from typing import NamedTuple

import numpy as np

from limphome.fitting.forms import Unit
from limphome.fitting.history.cases import LAMPS, RowKey
from limphome.fitting.history.endings import Ending
from limphome.fitting.lives import Lives
from limphome.model.arrays import Bools, Floats, Records

# The present row's kind of unit is kept unless that would lose over a tenth of the cases.
_KEPT_SHARE = 0.9


class RowCases(NamedTuple):
    key: RowKey
    lamp: str | None  # its commonest
    unit: Unit
    lengths: Floats  # each above 0
    broke_down: Bools
    lives: Lives
    left_out: int  # they give a length only in the other kind of unit


def commonest_lamp(cases: Records) -> str | None:
    counts = np.bincount(cases["lamp"], minlength=len(LAMPS))[1:]
    return LAMPS[1 + int(counts.argmax())] if counts.any() else None


def sample_of(key: RowKey, cases: Records, distance_unit: Unit, *, prefers_hours: bool) -> RowCases:
    preferred, other = ("hours", "distance") if prefers_hours else ("distance", "hours")
    is_kept = np.count_nonzero(cases[preferred] > 0) >= _KEPT_SHARE * np.count_nonzero(cases[other] > 0)
    field, unused_field = (preferred, other) if is_kept else (other, preferred)
    is_used = cases[field] > 0
    lengths = cases[field][is_used]
    broke_down = cases["ending"][is_used] == Ending.BREAKDOWN
    return RowCases(
        key=key,
        lamp=commonest_lamp(cases),
        unit="h" if field == "hours" else distance_unit,
        lengths=lengths,
        broke_down=broke_down,
        lives=Lives.of(lengths, broke_down),
        left_out=int(np.count_nonzero(~is_used & (cases[unused_field] > 0))),
    )
