"""Stage 3: score plans, one at a time or many together."""

from collections.abc import Sequence

from limphome.model.plan import Plan
from limphome.model.score import Score, score_plans
from limphome.stages.enrich import Case

__all__ = ["Score", "evaluate"]


def evaluate(case: Case, plans: Sequence[Plan]) -> list[Score]:
    return score_plans(case.situation, plans)
