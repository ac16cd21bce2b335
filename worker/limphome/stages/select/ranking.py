"""The front, the pick and the baseline among the scored options, and the order in which they are listed."""

from collections.abc import Sequence

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.arrays import Floats
from limphome.model.front import TOLERANCE_H, pareto_front, price_ratio_range, spread_evenly
from limphome.model.risk import Score
from limphome.model.situation import Option, Strategy
from limphome.stages import red_lamp
from limphome.stages.enrich import Case
from limphome.stages.enrich.workshops import closure_note


class Ranking:
    """Its indices count the options whose every outcome has an end."""

    def __init__(self, case: Case, options: Sequence[Option], scores: Sequence[Score]) -> None:
        self._situation, self._settings = case.situation, case.site.settings
        possible = [pair for pair in zip(options, scores, strict=True) if pair[1].possible]
        self.options, self.scores = [option for option, _ in possible], [score for _, score in possible]
        self.allowed = np.array([self._is_allowed(*pair) for pair in possible], bool)
        if not self.allowed.any():
            with red_lamp.heading_any_refusal(case.alarm):
                raise _no_end(case, scores)
        self.public_h, self.delay_h, self._finished_h = np.array(
            [(score.public_h, score.delay_h, score.finished_h) for score in self.scores]
        ).T
        self.cost = self._cost(self.public_h, self.delay_h)
        self.on_front = self.allowed.copy()
        self.on_front[self.allowed] = pareto_front(self.public_h[self.allowed], self.delay_h[self.allowed])
        # Among equal costs the one that finishes first, then the one that drives least.
        exposed_km = np.array([score.exposed_km for score in self.scores])
        self._by_cost: list[int] = np.lexsort((exposed_km, self._finished_h, self.cost.round(6))).tolist()
        self.front = [index for index in self._by_cost if self.on_front[index]]
        self.pick = self.front[0]
        self.baseline = self._baseline()

    def listed(self, most: int) -> list[int]:
        """At most `most` indices, in their order of right."""
        deliveries = [at for at in self._by_cost if self.options[at].strategy is Strategy.DELIVER_FIRST]
        first = [
            self.pick,
            self.baseline,
            *_least(self.public_h, self.front),
            *_least(self.delay_h, self.front),
        ]
        first = list(dict.fromkeys(first + _least(self.public_h, deliveries)))
        rest = [index for index in self.front if index not in first]
        kept = [index for index in first if self.on_front[index]]
        first += spread_evenly(self.public_h, self.delay_h, kept, rest, max(most - len(first), 0))
        return list(dict.fromkeys(first + sorted(self._by_cost, key=lambda at: not self.allowed[at])))[:most]

    def price_ratio_range(self) -> tuple[float, float]:
        return price_ratio_range(self.public_h[self.front], self.delay_h[self.front], 0)

    def pick_if_life_is_shorter(self) -> int:
        risks = np.array([(score.shorter_life_public_h, score.shorter_life_delay_h) for score in self.scores])
        cost = np.where(
            self.allowed & np.isfinite(risks).all(axis=1),
            self._cost(*np.nan_to_num(risks, posinf=0).T),
            np.inf,
        )
        return self.pick if cost[self.pick] <= cost.min() + TOLERANCE_H else int(cost.argmin())

    def _cost(self, public_h: Floats, delay_h: Floats) -> Floats:
        return self._settings.public_hour_cost * public_h + self._settings.delay_hour_cost * delay_h

    def _is_allowed(self, option: Option, score: Score) -> bool:
        within_km = self._situation.must_stop_within_km
        return within_km is None or (
            option.strategy is Strategy.STOP_AND_TOW and score.exposed_km <= within_km
        )

    def _baseline(self) -> int:
        """The fastest delivery. Where there is none, the nearest workshop."""

        def rank(index: int) -> tuple[bool, int, float]:
            option = self.options[index]
            hours = round(float(self._situation.paces[option.pace].driving.weights[option.links].sum()), 9)
            return option.strategy is Strategy.STOP_AND_TOW, option.pace, hours

        deliveries = [at for at in self._by_cost if self.options[at].strategy is Strategy.DELIVER_FIRST]
        return min(deliveries or self._by_cost, key=rank)


def _least(values: Floats, indices: list[int]) -> list[int]:
    return [min(indices, key=lambda index: round(float(values[index]), 6))] if indices else []


def _no_end(case: Case, scores: Sequence[Score]) -> MessageError:
    if any(score.public_h < np.inf for score in scores) and case.situation.must_stop_within_km is None:
        return MessageError(Reason.NO_WORKSHOP, "no workshop is open for long enough to finish the repair")
    text = f"no tow truck can reach this truck's roads and bring it to a workshop{closure_note(case.live)}"
    return MessageError(Reason.NO_TOW, text)
