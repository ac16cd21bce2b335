"""The share of trucks that had broken down by each length, by Kaplan and Meier."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from limphome.model.arrays import Bools, Floats


class Observed(NamedTuple):
    """Steps: each value holds from its length to the next. The band is a 90% interval at each."""

    lengths: Floats
    share: Floats
    low: Floats
    high: Floats

    def at(self, lengths: Floats) -> "Observed":
        steps = np.searchsorted(self.lengths, lengths, side="right") - 1
        return Observed(lengths=lengths, share=self.share[steps], low=self.low[steps], high=self.high[steps])


def kaplan_meier(lengths: Floats, broke_down: Bools) -> Observed:
    failed = stats.ecdf(stats.CensoredData.right_censored(lengths, ~broke_down)).cdf
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the band is undefined at a share of 0 or 1
        band = failed.confidence_interval(0.9, method="log-log")
    low, high = (
        np.where(np.isnan(side.probabilities), failed.probabilities, side.probabilities)
        for side in (band.low, band.high)
    )
    return Observed(
        *(np.append(0.0, values) for values in (failed.quantiles, failed.probabilities, low, high))
    )
