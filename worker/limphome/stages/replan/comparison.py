"""Set the plan that a truck follows against the best that it could do now."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from limphome.model.amounts import DELAY
from limphome.model.arrays import Ints
from limphome.model.plan import Plan, driven_links
from limphome.model.score import Score, ScoredPlan
from limphome.stages.clock import at_second
from limphome.stages.enrich import Case
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import Candidates, generate
from limphome.stages.replan.advice import Advice, advice_of
from limphome.stages.replan.causes import causes
from limphome.stages.replan.driver_hours import pause_news
from limphome.stages.replan.earlier import KeptAdvice, keep_to
from limphome.stages.replan.reservation import has_lost_its_bay
from limphome.stages.replan.watch import Watch
from limphome.stages.select import Ranking
from limphome.stages.select.reasons import why_dearer
from limphome.stages.wording import lower_first, upper_first

# A new pick must save more than this share of the cost, and more than the price of each of these losses.
MARGIN_SHARE = 0.05
MARGIN_DELAY_H = 0.25
MARGIN_PUBLIC_H = 1.0


@dataclass(frozen=True, eq=False)
class Evaluation:
    """The plans from the truck's present position, and their scores."""

    case: Case
    candidates: Candidates
    scores: list[Score]
    ranking: Ranking

    @classmethod
    def of(cls, case: Case) -> "Evaluation":
        """Raises `MessageError` if no answer is possible."""
        candidates = generate(case)
        scores = evaluate(case, candidates.plans)
        return cls(case, candidates, scores, Ranking(case, candidates.plans, scores))

    def including(self, entry: ScoredPlan) -> tuple[Ranking, int]:
        """A ranking that has this plan, and its position there."""
        for position, ranked in enumerate(self.ranking.entries):
            if ranked.plan.is_same_as(entry.plan):
                return self.ranking, position
        plans: list[Plan] = [*self.candidates.plans, entry.plan]
        ranking = Ranking(self.case, plans, [*self.scores, entry.score])
        return ranking, len(ranking.entries) - 1


@dataclass(frozen=True, eq=False)
class Comparison:
    evaluation: Evaluation
    watch: Watch
    route: Ints  # of the watch's advice
    kept: KeptAdvice

    @classmethod
    def of(cls, evaluation: Evaluation, watch: Watch, route: Ints) -> "Comparison":
        """Raises `VoidAdviceError` if the truck cannot keep to the advice."""
        return cls(evaluation, watch, route, keep_to(evaluation.case, watch.advice, watch.trip, route))

    @cached_property
    def saving(self) -> float:
        """Of the pick, against keeping to the advice."""
        advice, prices = self.watch.advice, self.evaluation.case.situation.prices
        ranking = self.evaluation.ranking
        saving = self.kept.cost - ranking.cost[ranking.pick]
        has_delivered_as_advised = advice.stops_before_repair > 0 and not self.watch.trip.stops_ahead(advice)
        if has_delivered_as_advised and not prices.beyond_delay:
            # The way on from the customer was chosen for its public risk alone, so it is judged by that too.
            public_saved_h = self.kept.entry.score.amounts.public_h - self._pick.score.amounts.public_h
            saving = min(saving, prices.public_hour * public_saved_h)
        return saving

    @cached_property
    def margin(self) -> float:
        """The least saving that matters."""
        prices = self.evaluation.case.situation.prices
        hour_price = max(prices.of(DELAY), prices.of("truck_hour"))
        return max(
            MARGIN_DELAY_H * hour_price, MARGIN_PUBLIC_H * prices.public_hour, MARGIN_SHARE * self.kept.cost
        )

    def why_beaten(self) -> str:
        case, pick = self.evaluation.case, self._pick
        both_routes = np.concatenate((self.route[self.watch.trip.reached :], driven_links(pick.plan.steps)))
        bay_news = self.bay_news()
        what_changed = bay_news or causes(case, self.watch, pick.plan, both_routes, self.kept.departure)
        which = "chosen plan" if self.watch.choice else "earlier advice"
        subject = f"Keeping to the {which} ({lower_first(self.watch.advice.summary)})"
        return f"{what_changed} {why_dearer(case, subject, self.kept.entry, pick)}"

    def bay_news(self) -> str | None:
        """None unless bookings have put the advised repair off."""
        case = self.evaluation.case
        if not len(case.situation.workshops.full_periods(self.kept.entry.plan.workshop)):
            return None
        now: Advice = advice_of(case, self.kept.entry, known={}, served_before=0)
        if not has_lost_its_bay(self.watch.advice, now):
            return None
        workshop = upper_first(case.workshop_label(self.kept.entry.plan.workshop))
        free_from = case.words.clock(at_second(round(now.repair_start_s), case.words.zone))
        return f"{workshop} now has no bay for this truck until {free_from}."

    def pause_news(self) -> str | None:
        return pause_news(self.evaluation.case, self.watch.advice, self.kept.entry)

    @property
    def _pick(self) -> ScoredPlan:
        return self.evaluation.ranking[self.evaluation.ranking.pick]
