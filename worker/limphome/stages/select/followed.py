"""The plan that an answer's warnings are about: the chosen one, or else the pick."""

from typing import NamedTuple

from limphome.model.score import ScoredPlan


class FollowedPlan(NamedTuple):
    entry: ScoredPlan
    decision_id: str
    is_pick: bool

    @property
    def name(self) -> str:
        return "the pick" if self.is_pick else "the chosen plan"
