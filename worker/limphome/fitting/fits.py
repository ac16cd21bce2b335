"""Fit each code of a history."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from limphome.fitting.estimate import LifeEstimate, NoFitError, leaning_estimate, plain_estimate, vague_prior
from limphome.fitting.forms import Form
from limphome.fitting.history.cases import History, RowKey
from limphome.fitting.lives import Lives
from limphome.fitting.present import PresentFaults, PresentRow
from limphome.fitting.samples import RowCases, commonest_lamp, sample_of
from limphome.fitting.support import Support, Supports, lengths_at
from limphome.site.faults import ENOUGH_BREAKDOWNS, CaseCount, codes_to_try, fault_table_code

# With no breakdown, cases tell nothing if even a life of this share of the given one would have shown none.
_SHORTER_LIFE = 1 / 3
_TELLING_BREAKDOWNS = 0.5
_CHANCES = np.linspace(0, 0.999, 1000)


class Fit(NamedTuple):
    sample: RowCases
    estimate: LifeEstimate
    support: Support | None  # None for a plain fit
    replaced: PresentRow | None  # the row that its alarms have had so far: its own, or its family's

    @property
    def key(self) -> RowKey:
        return self.sample.key

    @property
    def case_count(self) -> CaseCount:
        return CaseCount(cases=self.sample.lives.cases, breakdowns=self.sample.lives.breakdowns)

    @property
    def basis(self) -> str:
        return f"its own cases and {self.support.name}" if self.support else "its own cases alone"


class Fitting(NamedTuple):
    fits: list[Fit]
    not_fitted: dict[RowKey, str]  # each with the cause
    warnings: list[str]


def fit_history(history: History, present: PresentFaults, form: Form | None = None) -> Fitting:
    """`form` is the distribution that every life must have."""
    samples = [
        sample_of(
            key, cases, history.distance_unit, prefers_hours=_is_in_hours(present, key, commonest_lamp(cases))
        )
        for key, cases in history.by_row()
    ]
    supports = Supports(present, samples)
    fits: dict[RowKey, Fit] = {}
    not_fitted = {}
    for sample in samples:
        replaced = present.row_in_use(sample.key, sample.lamp)
        ordinary = RowKey(sample.key.code)
        try:
            if fault_table_code(ordinary.code) != ordinary.code:
                raise NoFitError("faults.csv would take it for another code")
            if sample.key != ordinary and replaced is None:
                raise NoFitError("faults.csv has no row for that speed")
            if sample.key != ordinary and ordinary not in present.rows and ordinary not in fits:
                raise NoFitError("its code has no row for the ordinary speed")
            if sample.key == ordinary:
                _check_breakdowns_at_0(sample.lives, history.breakdowns_at_0[ordinary.code])
            estimate, support = _estimate(sample, supports, form)
            fits[sample.key] = Fit(sample=sample, estimate=estimate, support=support, replaced=replaced)
        except NoFitError as cause:
            not_fitted[sample.key] = str(cause)
    return Fitting(fits=list(fits.values()), not_fitted=not_fitted, warnings=list(_warnings(fits, present)))


def _is_in_hours(present: PresentFaults, key: RowKey, lamp: str | None) -> bool:
    """By what was given, so that a second fit chooses as the first did."""
    rows = (present.rows.get(key._replace(code=code)) for code in codes_to_try(key.code, lamp))
    guess = next((row.guess for row in rows if row and row.guess), None)
    return guess is not None and guess.life.unit == "h"


def _check_breakdowns_at_0(lives: Lives, count: int) -> None:
    """Without them, the few trucks that drove on would make a grave fault look harmless."""
    if count > lives.cases and lives.breakdowns < ENOUGH_BREAKDOWNS:
        raise NoFitError(
            f"more of its trucks broke down at 0 ({count:,}) than drove on ({lives.cases:,}), "
            "so the rest would make its life too long"
        )


def _estimate(sample: RowCases, supports: Supports, form: Form | None) -> tuple[LifeEstimate, Support | None]:
    lives = sample.lives
    if not lives.cases:
        raise NoFitError("none of its trucks drove after the alarm")
    if estimate := plain_estimate(lives, sample.unit, form):
        return estimate, None
    support = supports.best_for(sample)
    if not lives.breakdowns and support is None:
        raise NoFitError(
            "it has no breakdown, and no row or family to lean on. Its life is probably over "
            f"{sample.lengths.max():,.4g} {sample.unit}: give it a row with your best guess, and fit again"
        )
    if not lives.breakdowns and support and _tells_nothing(sample, support):
        raise NoFitError("it has no breakdown, and its trucks drove too little for that to mean anything")
    support = support or Support(prior=vague_prior(lives), name="the usual scatter of lives")
    return leaning_estimate(lives, support.prior, sample.unit, form), support


def _tells_nothing(sample: RowCases, support: Support) -> bool:
    """Such a fit would only widen the given life, and so make advice more timid for no reason."""
    if support.row is None or support.row.guess is None:
        return False
    lengths = lengths_at(support.row.guess.life, _CHANCES.tolist(), sample.unit) * _SHORTER_LIFE
    return bool(np.interp(sample.lengths, lengths, _CHANCES).sum() < _TELLING_BREAKDOWNS)


def _warnings(fits: dict[RowKey, Fit], present: PresentFaults) -> Iterator[str]:
    for key, fit in fits.items():
        if fit.sample.left_out:
            lacking = "hours" if fit.sample.unit == "h" else "distance"
            yield f"{key}: {fit.sample.left_out:,} of its cases are left out, as they give no {lacking}"
        if fit.replaced is None:
            continue
        earlier = fit.replaced.fitted_from
        if fit.replaced.key == key and earlier and earlier.cases > fit.case_count.cases:
            yield (
                f"{key}: its last fit had {earlier.cases:,} cases, and this has {fit.case_count.cases:,}. "
                "A fit replaces the last, so give the whole history each time"
            )
        if key.limp_speed_kmh is None:
            for row in present.limp_rows(fit.replaced.key.code):
                if row.key._replace(code=key.code) not in fits:
                    yield (
                        f"{key}: its life at {row.key.limp_speed_kmh:g} km/h is not fitted, "
                        "and stays as it is. Check that it still goes with the new one"
                    )
