"""One life from one code's cases: the plain fit if they are enough, and else one that holds the doubt."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from pydantic import ValidationError

from limphome.fitting.forms import LOGNORMAL, NORMAL, WEIBULL, Form, Unit
from limphome.fitting.likeliest import FittedCurve, likeliest
from limphome.fitting.lives import LengthCounts, Lives
from limphome.fitting.posterior import Posterior, Prior
from limphome.messages.life import RemainingLife
from limphome.site.faults import ENOUGH_BREAKDOWNS

USUAL_FORMS = (WEIBULL, LOGNORMAL)
_MIN_DISTINCT_BREAKDOWNS = 3
_MAX_GROUPS = 5_000
_CLEARLY_LIKELIER = 1.0  # in log-likelihood, which is 2 in Akaike's criterion
_MAX_NORMAL_SPREAD = 1.0  # a wider one is mostly its cut at 0
_INTERVAL = (0.05, 0.95)
# Advice turns on early breakdowns, so the written life need not follow the last fifth of the trucks.
_MATCHED_SHARE = 0.8
_MATCHED_POINTS = 200


class NoFitError(Exception):
    """Its text says why the cases give no life."""


class Length(NamedTuple):
    """By which a share of the trucks break down, in the life's unit, with its 90% interval."""

    best: float
    low: float
    high: float


class LifeEstimate(NamedTuple):
    life: RemainingLife
    median: Length
    first_tenth: Length


def vague_prior(lives: Lives) -> Prior:
    """It leaves the median to the cases, and expects Weibull shapes of about 0.6 to 4.5."""
    return Prior(centre=lives.log_exposure_per_breakdown, centre_doubt=3.0, spread=0.7, spread_doubt=0.6)


def plain_estimate(lives: Lives, unit: Unit, form: Form | None = None) -> LifeEstimate | None:
    """By maximum likelihood alone. None if the cases are too few or too alike for that."""
    if lives.breakdowns < ENOUGH_BREAKDOWNS or len(lives.ended.counts) < _MIN_DISTINCT_BREAKDOWNS:
        return None
    grouped = lives.grouped(_MAX_GROUPS)
    curve = likeliest(form, grouped) if form else _chosen_curve(grouped)
    if curve is None:
        return None
    # The intervals allow for the choice of distribution being wrong, unless the user has made it.
    forms = [form] if form else list(dict.fromkeys((*USUAL_FORMS, curve.form)))
    posterior = Posterior(lives, vague_prior(lives)._replace(spread=curve.spread, spread_doubt=3.0), forms)

    def length_at(chance: float) -> Length:
        best = curve.log_length_at(chance)
        low, high = posterior.log_length_at(chance, _INTERVAL)
        return Length(*np.exp([best, min(low, best), max(high, best)]).tolist())

    return LifeEstimate(life=_life_of(curve, unit), median=length_at(0.5), first_tenth=length_at(0.1))


def leaning_estimate(lives: Lives, prior: Prior, unit: Unit, form: Form | None = None) -> LifeEstimate:
    """Its life is the nearest to that of the next truck, over all that the prior and the cases allow."""
    forms: Sequence[Form] = [form] if form else USUAL_FORMS
    posterior = Posterior(lives, prior, forms)
    next_trucks = _next_trucks(posterior)
    curves = [curve for each in forms if (curve := likeliest(each, next_trucks, tolerance=1e-3))]
    if not curves:
        raise NoFitError(f"no {' or '.join(each.name for each in forms)} life comes near its cases")
    curve = max(curves, key=lambda each: each.log_likelihood)

    def length_at(chance: float) -> Length:
        return Length(*np.exp(posterior.log_length_at(chance, (0.5, *_INTERVAL))).tolist())

    return LifeEstimate(life=_life_of(curve, unit), median=length_at(0.5), first_tenth=length_at(0.1))


def _chosen_curve(lives: Lives) -> FittedCurve | None:
    """Weibull, unless another is clearly likelier. An exponential life is a Weibull one, so it never is."""
    curves = [
        curve
        for form in (WEIBULL, LOGNORMAL, NORMAL)
        if (curve := likeliest(form, lives)) and (form is not NORMAL or curve.spread <= _MAX_NORMAL_SPREAD)
    ]
    return max(
        curves,
        key=lambda curve: curve.log_likelihood + _CLEARLY_LIKELIER * (curve.form is WEIBULL),
        default=None,
    )


def _next_trucks(posterior: Posterior) -> Lives:
    chances = (np.arange(_MATCHED_POINTS) + 0.5) / _MATCHED_POINTS * _MATCHED_SHARE
    log_lives = posterior.next_log_life([*chances, _MATCHED_SHARE])
    survivors = _MATCHED_POINTS * (1 - _MATCHED_SHARE) / _MATCHED_SHARE
    return Lives(
        ended=LengthCounts(log_lengths=log_lives[:-1], counts=np.ones(_MATCHED_POINTS)),
        survived=LengthCounts(log_lengths=log_lives[-1:], counts=np.array([survivors])),
    )


def _life_of(curve: FittedCurve, unit: Unit) -> RemainingLife:
    try:
        return curve.form.life(curve.centre, curve.spread, unit)
    except ValidationError:
        raise NoFitError("its cases give a life that is longer than the model allows") from None
