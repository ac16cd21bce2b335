"""The model's distributions, all by the same two parameters, so that one prior and one search serve each.

`centre` is the logarithm of the median. `spread` is half the distance from the 16th to the 84th percentile of
the life's logarithm. For a normal life they are the logarithm of the mean, and `std / mean`.
"""

from abc import ABC, abstractmethod
from typing import Literal

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from limphome.fitting.lives import Lives
from limphome.messages.life import ExponentialLife, LognormalLife, NormalLife, RemainingLife, WeibullLife
from limphome.model.arrays import Floats

Unit = Literal["km", "mi", "h"]
Numbers = Floats | float

SPREAD_CHANCES = (float(ndtr(-1)), float(ndtr(1)))
_LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)
_MAX_EXPONENT = 100.0  # a search may stray far, and must meet no overflow there
_WRITTEN_DIGITS = 7


class Form(ABC):
    name: str
    fixed_spread: float | None = None

    @abstractmethod
    def log_survival(self, offset: Floats, spread: Numbers) -> Floats:
        """`offset` is the logarithm of a length, less the centre."""

    @abstractmethod
    def log_density(self, offset: Floats, spread: Numbers) -> Floats:
        """Of the life's logarithm."""

    @abstractmethod
    def offset_at(self, chance: Numbers, spread: Numbers) -> Floats:
        """Where this share of the trucks has broken down."""

    @abstractmethod
    def life(self, centre: float, spread: float, unit: Unit) -> RemainingLife:
        """As faults.csv gives it."""

    def log_likelihood(self, lives: Lives, centre: Numbers, spread: Numbers) -> Floats:
        """One for each pair of parameters."""
        centres = np.asarray(centre)[..., np.newaxis]
        spreads = np.asarray(spread)[..., np.newaxis]
        of_ended = self.log_density(lives.ended.log_lengths - centres, spreads)
        of_survived = self.log_survival(lives.survived.log_lengths - centres, spreads)
        return np.asarray(of_ended @ lives.ended.counts + of_survived @ lives.survived.counts)


def _log_hazard_at(chance: Numbers) -> Floats:
    return np.asarray(np.log(-np.log1p(-chance)))


def _capped_exp(exponent: Floats) -> Floats:
    return np.asarray(np.exp(np.minimum(exponent, _MAX_EXPONENT)))


def _written(value: Numbers) -> float:
    return float(f"{float(value):.{_WRITTEN_DIGITS}g}")


_MEDIAN_LOG_HAZARD = float(_log_hazard_at(0.5))
_SHAPE_TIMES_SPREAD = float(_log_hazard_at(SPREAD_CHANCES[1]) - _log_hazard_at(SPREAD_CHANCES[0])) / 2


class _Weibull(Form):
    name = "weibull"

    def log_survival(self, offset: Floats, spread: Numbers) -> Floats:
        return -_capped_exp(offset * (_SHAPE_TIMES_SPREAD / spread) + _MEDIAN_LOG_HAZARD)

    def log_density(self, offset: Floats, spread: Numbers) -> Floats:
        shape = _SHAPE_TIMES_SPREAD / spread
        log_hazard = np.minimum(offset * shape + _MEDIAN_LOG_HAZARD, _MAX_EXPONENT)
        return np.asarray(np.log(shape) + log_hazard - np.exp(log_hazard))

    def offset_at(self, chance: Numbers, spread: Numbers) -> Floats:
        return (_log_hazard_at(chance) - _MEDIAN_LOG_HAZARD) * spread / _SHAPE_TIMES_SPREAD

    def life(self, centre: float, spread: float, unit: Unit) -> RemainingLife:
        shape = _SHAPE_TIMES_SPREAD / spread
        scale = np.exp(centre - _MEDIAN_LOG_HAZARD / shape)
        return WeibullLife(distribution="weibull", shape=_written(shape), scale=_written(scale), unit=unit)


class _Exponential(_Weibull):
    name = "exponential"
    fixed_spread = _SHAPE_TIMES_SPREAD

    def life(self, centre: float, spread: float, unit: Unit) -> RemainingLife:
        mean = np.exp(centre - _MEDIAN_LOG_HAZARD)
        return ExponentialLife(distribution="exponential", mean=_written(mean), unit=unit)


class _Lognormal(Form):
    name = "lognormal"

    def log_survival(self, offset: Floats, spread: Numbers) -> Floats:
        return np.asarray(log_ndtr(-offset / spread))

    def log_density(self, offset: Floats, spread: Numbers) -> Floats:
        return np.asarray(-((offset / spread) ** 2) / 2 - np.log(spread) - _LOG_ROOT_TWO_PI)

    def offset_at(self, chance: Numbers, spread: Numbers) -> Floats:
        return np.asarray(ndtri(chance) * spread)

    def life(self, centre: float, spread: float, unit: Unit) -> RemainingLife:
        mean = np.exp(centre + spread**2 / 2)
        std = mean * np.sqrt(np.expm1(spread**2))
        return LognormalLife(distribution="lognormal", mean=_written(mean), std=_written(std), unit=unit)


class _Normal(Form):
    """Given that it is above 0, as the model takes it."""

    name = "normal"

    def log_survival(self, offset: Floats, spread: Numbers) -> Floats:
        return np.asarray(log_ndtr((1 - _capped_exp(offset)) / spread) - log_ndtr(1 / spread))

    def log_density(self, offset: Floats, spread: Numbers) -> Floats:
        deviations = (_capped_exp(offset) - 1) / spread
        return np.asarray(
            offset - deviations**2 / 2 - np.log(spread) - _LOG_ROOT_TWO_PI - log_ndtr(1 / spread)
        )

    def offset_at(self, chance: Numbers, spread: Numbers) -> Floats:
        deviations = -ndtri((1 - chance) * ndtr(1 / spread))
        return np.asarray(np.log(np.maximum(1 + spread * deviations, 1e-12)))

    def life(self, centre: float, spread: float, unit: Unit) -> RemainingLife:
        mean = np.exp(centre)
        return NormalLife(distribution="normal", mean=_written(mean), std=_written(mean * spread), unit=unit)


WEIBULL = _Weibull()
LOGNORMAL = _Lognormal()
NORMAL = _Normal()
FORMS = {form.name: form for form in (WEIBULL, LOGNORMAL, NORMAL, _Exponential())}
