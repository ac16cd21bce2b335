"""Stage 3: work out the two risks of options, one at a time or many together."""

from collections.abc import Sequence

from limphome.model.risk import Score, score_options
from limphome.model.situation import Option
from limphome.stages.enrich import Case

__all__ = ["Option", "Score", "evaluate"]


def evaluate(case: Case, options: Sequence[Option]) -> list[Score]:
    return score_options(case.situation, options)
