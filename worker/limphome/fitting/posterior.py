"""All the lives that the cases leave possible, each with its weight.

They are drawn by importance sampling from fixed quasi-random points, so the same cases give the same result.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.special import softmax

from limphome.fitting.forms import Form
from limphome.fitting.likeliest import MAX_SPREAD, MIN_SPREAD, peak_of
from limphome.fitting.lives import Lives
from limphome.model.arrays import Floats

_DRAWS = 2048
_FEWEST_GROUPS, _MOST_GROUPS = 100, 500
# Student's t has long tails. In the prior, they let a few cases overrule a guess that is far out.
_DEGREES_OF_FREEDOM = 4


class Prior(NamedTuple):
    """What is believed before a code's own cases are seen. `forms.py` defines the centre and the spread."""

    centre: float
    centre_doubt: float  # the scale of a Student's t
    spread: float
    spread_doubt: float  # the standard deviation of its logarithm

    def log_density(self, centre: Floats, log_spread: Floats) -> Floats:
        of_centre = _log_t((centre - self.centre) / self.centre_doubt)
        return np.asarray(of_centre - ((log_spread - np.log(self.spread)) / self.spread_doubt) ** 2 / 2)


class _Draws(NamedTuple):
    form: Form
    centres: Floats
    spreads: Floats
    log_weights: Floats


class Posterior:
    """The forms are equally likely beforehand, and each is then weighed by how well it explains the cases."""

    def __init__(self, lives: Lives, prior: Prior, forms: Sequence[Form]) -> None:
        # Grouping must blur less than the cases resolve, and they resolve more as they grow.
        grouped = lives.grouped(int(np.clip(np.sqrt(lives.cases), _FEWEST_GROUPS, _MOST_GROUPS)))
        self._draws = [_draw(form, grouped, prior) for form in forms]
        self._weights = softmax(np.concatenate([draws.log_weights for draws in self._draws]))

    def log_length_at(self, chance: float, levels: Sequence[float]) -> Floats:
        """Quantiles of the belief about where this share of the trucks has broken down."""
        lengths = [draws.centres + draws.form.offset_at(chance, draws.spreads) for draws in self._draws]
        return self._quantiles(lengths, levels)

    def next_log_life(self, chances: Sequence[float]) -> Floats:
        """Quantiles of the next truck's life, which holds both the doubt and the trucks' own scatter."""
        luck = _fixed_points()[1]
        lengths = [draws.centres + draws.form.offset_at(luck, draws.spreads) for draws in self._draws]
        return self._quantiles(lengths, chances)

    def spread(self) -> float:
        return float(self._quantiles([draws.spreads for draws in self._draws], [0.5])[0])

    def _quantiles(self, values: Sequence[Floats], levels: Sequence[float]) -> Floats:
        joined = np.concatenate(values)
        return np.asarray(np.quantile(joined, levels, weights=self._weights, method="inverted_cdf"))


def _draw(form: Form, lives: Lives, prior: Prior) -> _Draws:
    def spreads_at(log_spreads: Floats) -> Floats:
        if form.fixed_spread:
            return np.full_like(log_spreads, form.fixed_spread)
        return np.asarray(np.exp(np.clip(log_spreads, np.log(MIN_SPREAD), np.log(MAX_SPREAD))))

    def log_density(points: Floats) -> Floats:
        centres, log_spreads = points.T
        likelihood = form.log_likelihood(lives, centres, spreads_at(log_spreads))
        return likelihood + prior.log_density(centres, log_spreads)

    starts = [(centre, np.log(prior.spread)) for centre in (prior.centre, lives.log_exposure_per_breakdown)]
    start = max(starts, key=lambda point: float(log_density(np.array(point))))
    peak = peak_of(lambda point: float(log_density(point)), start, tolerance=1e-3)
    near_peak = _covariance_at(log_density, peak)
    points, log_weights = _weighed_points(log_density, peak, near_peak)
    # With few breakdowns the density is lopsided, so the second round goes by the moments of the first.
    weights = softmax(log_weights)
    covariance = np.cov(points.T, aweights=weights, bias=True) + near_peak / 10
    points, log_weights = _weighed_points(log_density, weights @ points, covariance)
    return _Draws(form=form, centres=points[:, 0], spreads=spreads_at(points[:, 1]), log_weights=log_weights)


def _covariance_at(log_density: Callable[[Floats], Floats], peak: Floats) -> Floats:
    """Of the normal distribution that has the same curvature."""
    step = 1e-3
    steps = step * np.eye(2)
    corners = np.array([[[a + b, a - b, b - a, -a - b] for b in steps] for a in steps])
    heights = log_density(peak + corners.reshape(-1, 2)).reshape(2, 2, 4)
    curvatures, axes = np.linalg.eigh(-(heights @ (1, -1, -1, 1)) / (4 * step**2))
    return np.asarray(axes / np.maximum(np.abs(curvatures), 0.1) @ axes.T)


def _weighed_points(
    log_density: Callable[[Floats], Floats], mean: Floats, covariance: Floats
) -> tuple[Floats, Floats]:
    standard = _fixed_points()[0]
    stretch = np.linalg.cholesky(covariance)
    points = mean + standard @ stretch.T
    log_drawn = _log_t(standard).sum(axis=1) - np.log(np.diag(stretch)).sum()
    return points, log_density(points) - log_drawn


@cache
def _fixed_points() -> tuple[Floats, Floats]:
    """Pairs from a Student's t, and with each an even chance between 0 and 1."""
    even = stats.qmc.Sobol(3, scramble=False).random(_DRAWS) + 0.5 / _DRAWS
    return stats.t.ppf(even[:, :2], _DEGREES_OF_FREEDOM), even[:, 2]


def _log_t(value: Floats) -> Floats:
    """But for a constant."""
    return np.asarray(-(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(value**2 / _DEGREES_OF_FREEDOM))
