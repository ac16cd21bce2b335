"""What a code with few breakdowns leans on: a row of faults.csv, or the cases of its family."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from limphome.fitting.estimate import USUAL_FORMS, vague_prior
from limphome.fitting.forms import SPREAD_CHANCES, Unit
from limphome.fitting.history.cases import RowKey
from limphome.fitting.lives import Lives
from limphome.fitting.posterior import Posterior, Prior
from limphome.fitting.present import PresentFaults, PresentRow
from limphome.fitting.samples import RowCases
from limphome.messages.life import RemainingLife
from limphome.model.arrays import Floats
from limphome.site.faults import ANY_FAULT, without_fmi
from limphome.stages.enrich.prognosis import COMPARED_AT_KMH, life_table
from limphome.stages.wording import KM_PER_MILE

# Nine guesses in ten are taken to be within a factor of 3.6 of the true median, and of 2.3 of the spread.
_CENTRE_DOUBT = 0.6
_SPREAD_DOUBT = 0.5
_SPEED_DOUBT = 0.3  # in setting hours against km
_LIKELY_SPREADS = (0.15, 1.5)
_MIN_FAMILY_BREAKDOWNS = 3
_NEGLIGIBLE_SHARE = 0.02
_MAX_GROUPS = 500
_KM_IN = {"km": 1.0, "mi": KM_PER_MILE, "h": COMPARED_AT_KMH}
_ENDLESS = 1e17


class Support(NamedTuple):
    prior: Prior
    name: str  # in words
    row: PresentRow | None = None  # if it is a row's guess


class _Family:
    """The codes that share an SPN or a lamp, and a unit."""

    def __init__(self) -> None:
        self.members: dict[str, Lives] = {}
        self.cases = 0
        self.breakdowns = 0
        self._prior_of_all: Prior | None = None

    def add(self, sample: RowCases) -> None:
        self.members[sample.key.code] = sample.lives.grouped(_MAX_GROUPS)
        self.cases += sample.lives.cases
        self.breakdowns += sample.lives.breakdowns

    def support_for(self, sample: RowCases, kinship: str) -> Support | None:
        own = sample.lives
        if self.breakdowns - own.breakdowns < _MIN_FAMILY_BREAKDOWNS:
            return None
        # A code's own cases must not count twice, but a large family need not be fitted again for each.
        if max(own.cases / self.cases, own.breakdowns / self.breakdowns) < _NEGLIGIBLE_SHARE:
            prior = self._prior_of_all = self._prior_of_all or _pooled_prior(list(self.members.values()))
        else:
            prior = _pooled_prior([lives for code, lives in self.members.items() if code != sample.key.code])
        return Support(prior=prior, name=f"the {self.cases - own.cases:,} other cases {kinship}")


class Supports:
    def __init__(self, present: PresentFaults, samples: Sequence[RowCases]) -> None:
        self._present = present
        self._families: dict[tuple[str | None, Unit], _Family] = defaultdict(_Family)
        for sample in samples:
            if sample.key.limp_speed_kmh is None and sample.lives.cases:
                for name in {without_fmi(sample.key.code), sample.lamp}:
                    self._families[name, sample.unit].add(sample)

    def best_for(self, sample: RowCases) -> Support | None:
        return next(filter(None, self._in_order(sample)), None)

    def _in_order(self, sample: RowCases) -> Iterator[Support | None]:
        key = sample.key
        if key.limp_speed_kmh:
            yield _of_row(self._present.row_in_use(key, sample.lamp), sample)
            return
        rows = self._present.rows
        spn = without_fmi(key.code)
        own = rows.get(key)
        if own and own.guess and not own.guess.is_placeholder:
            yield _of_row(own, sample)
        yield self._families[spn, sample.unit].support_for(sample, f"of {spn}")
        yield _of_row(own, sample)
        yield _of_row(rows.get(RowKey(spn)), sample)
        if sample.lamp:
            yield self._families[sample.lamp, sample.unit].support_for(sample, f"with the {sample.lamp} lamp")
            yield _of_row(rows.get(RowKey(sample.lamp)), sample)
        yield _of_row(rows.get(RowKey(ANY_FAULT)), sample)


def lengths_at(life: RemainingLife, chances: Sequence[float], unit: Unit) -> Floats:
    """By which these shares of the trucks break down. inf if they never do."""
    table = life_table(life, survived=0.0)
    lengths = np.interp(chances, table.probability, table.exposure)
    km = lengths * (COMPARED_AT_KMH if table.in_hours else 1.0)
    return np.where(lengths < _ENDLESS, km / _KM_IN[unit], np.inf)


def _of_row(row: PresentRow | None, sample: RowCases) -> Support | None:
    if row is None or row.guess is None:
        return None
    chances = (SPREAD_CHANCES[0], 0.5, SPREAD_CHANCES[1])
    low, centre, high = np.log(lengths_at(row.guess.life, chances, sample.unit))
    if not np.isfinite(centre):  # most of its samples are null
        return None
    is_converted = (row.guess.life.unit == "h") != (sample.unit == "h")
    prior = Prior(
        centre=centre,
        centre_doubt=np.hypot(_CENTRE_DOUBT, _SPEED_DOUBT * is_converted),
        spread=np.clip((high - low) / 2 if np.isfinite(high) else centre - low, *_LIKELY_SPREADS),
        spread_doubt=_SPREAD_DOUBT,
    )
    subject = "that speed" if row.key.limp_speed_kmh else row.key.code
    name = f"the {'placeholder' if row.guess.is_placeholder else 'life'} that was given for {subject}"
    return Support(prior=prior, name=name + f" (at {COMPARED_AT_KMH} km/h)" * is_converted, row=row)


def _pooled_prior(members: Sequence[Lives]) -> Prior:
    lives = Lives.pooled(members)
    posterior = Posterior(lives, vague_prior(lives), USUAL_FORMS)
    low, centre, high = posterior.log_length_at(0.5, (SPREAD_CHANCES[0], 0.5, SPREAD_CHANCES[1]))
    # A code differs from its family about as much as a guess does from the truth.
    centre_doubt = np.hypot(_CENTRE_DOUBT, (high - low) / 2)
    return Prior(
        centre=centre, centre_doubt=centre_doubt, spread=posterior.spread(), spread_doubt=_SPREAD_DOUBT
    )
