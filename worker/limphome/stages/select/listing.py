"""Which plans an answer lists, and the ids of their decisions."""

from itertools import count
from typing import NamedTuple

from limphome.stages.enrich import Case
from limphome.stages.select.ranking import Ranking


class ChosenPlan(NamedTuple):
    position: int  # in the ranking
    decision_id: str


def decision_ids(
    case: Case, ranking: Ranking, *, list_all: bool = False, chosen: ChosenPlan | None = None
) -> dict[int, str]:
    """By the plans' indices in the ranking, the most important first. A chosen plan keeps its id."""
    # The answer names its pick and its baseline, so both are always listed.
    fewest = len({ranking.pick, ranking.baseline})
    most = len(ranking.entries) if list_all else max(case.site.settings.max_decisions, fewest)
    listed = ranking.listed(most)
    if chosen is None:
        return {index: f"d{number}" for number, index in enumerate(listed, 1)}
    if chosen.position not in listed:
        listed = [*listed[: max(most - 1, fewest)], chosen.position]
    free_ids = (f"d{number}" for number in count(1) if f"d{number}" != chosen.decision_id)
    return {index: chosen.decision_id if index == chosen.position else next(free_ids) for index in listed}
