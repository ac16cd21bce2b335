"""What is remembered of an open alarm between two evaluations."""

import json
from typing import Any, NamedTuple

from limphome.messages.recommendation import Recommendation
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.enrich import Case
from limphome.stages.replan.advice import Advice, AdvisedStep, StepKind, advice_of
from limphome.stages.replan.format_1 import upgraded_from_format_1
from limphome.stages.replan.known import known_values
from limphome.stages.replan.trip import Trip
from limphome.stages.replan.watch_list import WatchList, watch_list_of
from limphome.stages.select import Ranking

__all__ = ["Watch", "WatchList", "start_watch", "watch_over"]

FORMAT = 2


class Watch(NamedTuple):
    advice: Advice
    trip: Trip
    watch_list: WatchList

    def memory_json(self) -> str:
        """All but the watch list, which is stored apart because it is read for every update."""
        advice = self.advice._asdict() | {"steps": [step._asdict() for step in self.advice.steps]}
        return json.dumps({"format": FORMAT, "advice": advice, "trip": self.trip._asdict()})

    @classmethod
    def from_json(cls, memory_json: str, watch_list_json: str) -> "Watch":
        memory = json.loads(memory_json)
        if isinstance(memory, list):
            memory = upgraded_from_format_1(memory)
        steps = [_step_from_json(step) for step in memory["advice"]["steps"]]
        return cls(
            advice=Advice(**memory["advice"])._replace(steps=steps),
            trip=Trip(**memory["trip"])._replace(served=tuple(memory["trip"]["served"])),
            watch_list=WatchList.from_json(watch_list_json),
        )


def start_watch(case: Case, ranking: Ranking, answer: Recommendation) -> Watch:
    """For the answer to an alarm itself."""
    completed = case.completed
    seen_s = completed.start.timestamp()
    # A position that is dated far ahead would hide those that follow.
    if seen_s < completed.position_s < seen_s + FAR_AHEAD_S:
        seen_s = completed.position_s
    trip = Trip(
        location=completed.location.model_dump(mode="json", exclude_none=True),
        arrived_s=seen_s,
        seen_s=seen_s,
        now_s=completed.now_s,
        km_at_lamp=0.0 if completed.is_under_red_lamp else None,
    )
    watch_list = watch_list_of(case, ranking, {place.id for place in answer.places.workshops})
    return watch_over(case, ranking, trip, watch_list)


def watch_over(case: Case, ranking: Ranking, trip: Trip, watch_list: WatchList) -> Watch:
    """With the ranking's pick as its advice."""
    known = known_values(case, watch_list)
    advice = advice_of(case, ranking[ranking.pick].plan, known, served_before=len(trip.served))
    return Watch(advice=advice, trip=trip, watch_list=watch_list)


def _step_from_json(step: dict[str, Any]) -> AdvisedStep:
    return AdvisedStep(**step)._replace(kind=StepKind(step["kind"]))
