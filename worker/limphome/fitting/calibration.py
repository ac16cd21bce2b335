"""The chances that past answers gave, beside what then happened.

A truck that is repaired early has had less chance to break down than its answer spoke of. So each case is
held only to `chance_by_end`: what its answer's life gave for the distance that the truck really drove.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import stats

from limphome.fitting.history.cases import History
from limphome.fitting.history.endings import Ending
from limphome.fitting.observed import Observed, kaplan_meier
from limphome.model.arrays import Records

_BAND_EDGES = (0.0, 0.01, 0.05, 0.2, 0.5, 1.0)
_MAX_CHANCE = 1 - 1e-6  # as `outcomes` rounds it


class ChanceCheck(NamedTuple):
    label: str
    cases: int
    advised_chance: float  # the mean that the first answers gave for their advised routes. NaN if not known
    expected: float
    breakdowns: int

    @property
    def verdict(self) -> str:
        """Each side is tested at 5%, by Poisson's distribution."""
        if stats.poisson.sf(self.breakdowns - 1, self.expected) < 0.05:
            return "more"
        if stats.poisson.cdf(self.breakdowns, self.expected) < 0.05:
            return "fewer"
        return "as said"


class Calibration(NamedTuple):
    observed: Observed  # its lengths are the answers' chances
    overall: ChanceCheck
    by_chance: list[ChanceCheck]
    by_code: list[ChanceCheck]  # the most cases first


def calibration_of(history: History) -> Calibration | None:
    """None if the history does not say what the answers gave."""
    cases = history.cases[~np.isnan(history.cases["chance_by_end"])]
    if not len(cases):
        return None
    band_of = np.searchsorted(_BAND_EDGES[1:], cases["advised_chance"])  # NaN is past the last
    bands = {
        f"{low:.0%} to {high:.0%}": cases[band_of == number]
        for number, (low, high) in enumerate(pairwise(_BAND_EDGES))
    }
    codes = {str(key): group[~np.isnan(group["chance_by_end"])] for key, group in history.by_row()}
    return Calibration(
        observed=kaplan_meier(cases["chance_by_end"], cases["ending"] == Ending.BREAKDOWN),
        overall=_compared("All", cases),
        by_chance=_comparisons(bands),
        by_code=sorted(_comparisons(codes), key=lambda each: -each.cases),
    )


def _comparisons(groups: dict[str, Records]) -> list[ChanceCheck]:
    return [_compared(label, cases) for label, cases in groups.items() if len(cases)]


def _compared(label: str, cases: Records) -> ChanceCheck:
    # The summed hazard has the breakdowns' expectation, wherever each truck stops. The summed chance has not.
    hazards = -np.log1p(-np.minimum(cases["chance_by_end"], _MAX_CHANCE))
    return ChanceCheck(
        label=label,
        cases=len(cases),
        advised_chance=float(cases["advised_chance"].mean()),
        expected=float(hazards.sum()),
        breakdowns=int(np.count_nonzero(cases["ending"] == Ending.BREAKDOWN)),
    )
