"""The maximum-likelihood fit of censored lives."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from limphome.fitting.forms import Form
from limphome.fitting.lives import Lives
from limphome.model.arrays import Floats

# Beyond these, the likelihood has no peak or the life makes no sense.
MIN_SPREAD = 0.005
MAX_SPREAD = 4.0
_FIRST_STEP = 0.3


class FittedCurve(NamedTuple):
    form: Form
    centre: float
    spread: float
    log_likelihood: float

    def log_length_at(self, chance: float) -> float:
        return self.centre + float(self.form.offset_at(chance, self.spread))


def likeliest(form: Form, lives: Lives, tolerance: float = 1e-7) -> FittedCurve | None:
    """None if the likelihood has no peak among sensible lives. There must be a breakdown."""

    breakdowns = lives.breakdowns

    def spread_at(point: Floats) -> float:
        # Past the limits it is flat, so a search that runs off comes to an end.
        log_spread = np.clip(point[1], np.log(MIN_SPREAD / 2), np.log(MAX_SPREAD * 2))
        return form.fixed_spread or float(np.exp(log_spread))

    def log_likelihood_at(point: Floats) -> float:
        return float(form.log_likelihood(lives, point[0], spread_at(point)))

    start = (lives.log_exposure_per_breakdown, 0.0)
    peak = peak_of(lambda point: log_likelihood_at(point) / breakdowns, start, tolerance)
    spread = spread_at(peak)
    if not MIN_SPREAD <= spread <= MAX_SPREAD:
        return None
    return FittedCurve(
        form=form, centre=float(peak[0]), spread=spread, log_likelihood=log_likelihood_at(peak)
    )


def peak_of(height: Callable[[Floats], float], start: Sequence[float], tolerance: float) -> Floats:
    simplex = np.array(start) + _FIRST_STEP * np.array([(0, 0), (1, 0), (0, 1)])
    options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance, "maxiter": 1000}
    return np.asarray(minimize(lambda point: -height(point), start, method="Nelder-Mead", options=options).x)
