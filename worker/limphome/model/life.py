"""The remaining life S as one table, whatever its distribution, conditioned on what the truck has survived.

The table's knots are quantiles, so it is as exact for a very narrow distribution as for a wide one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from limphome.model.arrays import Floats

_FARTHEST = 1e18
# Knots crowd into both tails: a chance of 1 in 10,000 still matters when a breakdown costs 1,000 hours.
_TAIL = 0.5 * np.linspace(0, 1, 385)[1:] ** 4
_PROBABILITIES = np.concatenate(([0.0], _TAIL, 1 - _TAIL[-2::-1]))
_LOG_SURVIVAL = np.log1p(-_PROBABILITIES)


class Life(NamedTuple):
    """P(S <= exposure), linear between knots. Two knots at one exposure make a jump."""

    exposure: Floats
    probability: Floats
    in_hours: bool = False  # exposure is driving time rather than km

    def failed_by(self, exposure: Floats) -> Floats:
        return np.asarray(np.interp(exposure, self.exposure, self.probability))

    def scaled(self, factor: float) -> "Life":
        return self._replace(exposure=self.exposure * factor)


def normal(mean: float, std: float, survived: float) -> Life:
    return _table(mean + std * _normal_quantiles((survived - mean) / std), survived)


def lognormal(mean: float, std: float, survived: float) -> Life:
    """`mean` and `std` are those of S. log S has the variance σ² = log(1 + (std/mean)²)."""
    log_ratio = np.log(std) - np.log(mean)
    sigma = max(float(np.sqrt(np.logaddexp(0, 2 * log_ratio))), 1e-15)
    mu = np.log(mean) - sigma**2 / 2
    above = (np.log(survived) - mu) / sigma if survived else -np.inf
    with np.errstate(over="ignore"):
        return _table(np.exp(mu + sigma * _normal_quantiles(above)), survived)


def weibull(shape: float, scale: float, survived: float) -> Life:
    """log P(S > s) = -(s/scale)^shape. An exponential life has shape 1."""
    with np.errstate(divide="ignore", over="ignore"):
        log_hazard = np.logaddexp(shape * (np.log(survived) - np.log(scale)), np.log(-_LOG_SURVIVAL))
        return _table(scale * np.exp(log_hazard / shape), survived)


def samples(values: Sequence[float], survived: float) -> Life:
    """Equally likely lives, of which at least one is above `survived`. inf never breaks down."""
    lives = np.asarray(values, dtype=np.float64)
    remaining = np.minimum(lives[lives > survived] - survived, _FARTHEST)
    distinct, counts = np.unique(remaining, return_counts=True)
    failed = np.concatenate(([0], np.cumsum(counts))) / counts.sum()
    # Each life has two knots, with the probabilities before and after its jump.
    return Life(
        exposure=np.concatenate(([0.0], np.repeat(distinct, 2))), probability=np.repeat(failed, 2)[:-1]
    )


def _normal_quantiles(above: float) -> Floats:
    """Of a standard normal that is known to exceed `above`. Logarithms keep a far tail exact."""
    return np.asarray(-ndtri_exp(log_ndtr(-min(above, 1e100)) + _LOG_SURVIVAL))


def _table(quantiles: Floats, survived: float) -> Life:
    exposure = np.minimum(quantiles - survived, _FARTHEST)
    exposure[0] = 0.0
    return Life(exposure=np.maximum.accumulate(exposure), probability=_PROBABILITIES)
