"""The four stages in a row. `decide` runs them at once, and the pipeline may share the third among tasks."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Recommendation
from limphome.site.site import Site
from limphome.stages.enrich import Case, enrich
from limphome.stages.evaluate import Score, evaluate
from limphome.stages.generate import Candidates, generate
from limphome.stages.replan import Watch, start_watch
from limphome.stages.select import Ranking, decision_ids, recommend
from limphome.stages.state import Reading, State
from limphome.stages.transfer import (
    candidates_from_json,
    candidates_to_json,
    scores_from_json,
    scores_to_json,
)

__all__ = ["Answer", "Draft", "answer", "scores_from_json", "scores_to_json"]


class Answer(NamedTuple):
    recommendation: Recommendation
    watch: Watch | None


@dataclass(frozen=True)
class Draft:
    """An alarm that is enriched and has its plans, which have yet to be evaluated."""

    case: Case
    candidates: Candidates

    @classmethod
    def prepare(
        cls,
        site: Site,
        alarm: Alarm,
        state: State,
        vehicle: Sequence[Reading],
        search: str = "auto",
        not_before_s: float = 0.0,
    ) -> "Draft":
        case = enrich(site, alarm, state, vehicle, not_before_s=not_before_s)
        return cls(case, generate(case, search))

    @classmethod
    def restore(
        cls,
        site: Site,
        alarm: Alarm,
        state: State,
        vehicle: Sequence[Reading],
        saved: dict[str, Any],
        not_before_s: float,
    ) -> "Draft":
        """In another process, from the same inputs and what `save` gave. It does not search again."""
        return cls(
            enrich(site, alarm, state, vehicle, not_before_s=not_before_s), candidates_from_json(saved)
        )

    def save(self) -> dict[str, Any]:
        """The plans, as plain JSON values."""
        return candidates_to_json(self.candidates)

    @property
    def plan_count(self) -> int:
        return len(self.candidates.plans)

    @property
    def is_worth_sharing(self) -> bool:
        """Another process would take far longer to prepare an alarm's own area than to evaluate it."""
        return self.plan_count > 1 and self.case.situation.roads.live.area.is_whole_map

    def evaluate(self, start: int = 0, end: int | None = None) -> list[Score]:
        return evaluate(self.case, self.candidates.plans[start:end])

    def conclude(
        self, scores: Sequence[Score], *, revision: int, stays_open: bool = False, list_all: bool = False
    ) -> Answer:
        """`scores` has one entry for each plan. An alarm that stays open gets a watch."""
        ranking = Ranking(self.case, self.candidates.plans, scores)
        ids = decision_ids(self.case, ranking, list_all=list_all)
        recommendation = recommend(
            self.case,
            ranking,
            search=self.candidates.search,
            revision=revision,
            issued_at=datetime.now(UTC),
            ids=ids,
        )
        watch = start_watch(self.case, ranking, ids, recommendation) if stays_open else None
        return Answer(recommendation, watch)


def answer(
    site: Site,
    alarm: Alarm,
    state: State,
    vehicle: Sequence[Reading] = (),
    *,
    revision: int = 1,
    search: str = "auto",
    list_all: bool = False,
) -> Recommendation:
    draft = Draft.prepare(site, alarm, state, vehicle, search)
    return draft.conclude(draft.evaluate(), revision=revision, list_all=list_all).recommendation
