"""Draw remaining lives."""

import numpy as np
from scipy import stats

from limphome.messages.life import ExponentialLife, LognormalLife, NormalLife, RemainingLife, WeibullLife
from limphome.model.arrays import Floats
from limphome.stages.wording import KM_PER_MILE


def lives_at(life: RemainingLife, quantiles: Floats) -> Floats:
    """The life, in km or driving hours, at each quantile, given that it is above 0."""
    return _in_own_unit(life, quantiles) * (KM_PER_MILE if life.unit == "mi" else 1.0)


def _in_own_unit(life: RemainingLife, quantiles: Floats) -> Floats:
    match life:
        case NormalLife():
            spent = stats.norm.cdf(0, life.mean, life.std)
            lives = stats.norm.ppf(spent + (1 - spent) * quantiles, life.mean, life.std)
        case LognormalLife():
            log_variance = np.logaddexp(0, 2 * (np.log(life.std) - np.log(life.mean)))
            lives = life.mean * np.exp(np.sqrt(log_variance) * stats.norm.ppf(quantiles) - log_variance / 2)
        case WeibullLife():
            lives = stats.weibull_min.ppf(quantiles, life.shape, scale=life.scale)
        case ExponentialLife():
            lives = stats.expon.ppf(quantiles, scale=life.mean)
        case _:
            values = np.sort([np.inf if value is None else value for value in life.values])
            values = values[values > 0]
            lives = values[(quantiles * len(values)).astype(int)]
    return np.maximum(np.asarray(lives, np.float64), np.finfo(np.float64).tiny)
