"""Plans and scores as plain JSON values, for the tasks that share an alarm's evaluation."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, get_args

import numpy as np

from limphome.model.amounts import Amounts
from limphome.model.driver import Pause
from limphome.model.plan import Mend, Plan, Step, Strategy
from limphome.model.score import Profile, Score
from limphome.model.timeline import FailedVan
from limphome.stages.generate import Candidates

_STEP_TYPES = {step_type.__name__: step_type for step_type in get_args(Step)}


def candidates_to_json(candidates: Candidates) -> dict[str, Any]:
    plans = [
        {"strategy": plan.strategy, "mode": plan.mode, "steps": [_step_to_json(step) for step in plan.steps]}
        for plan in candidates.plans
    ]
    return {"search": candidates.search, "plans": plans}


def candidates_from_json(saved: dict[str, Any]) -> Candidates:
    plans = tuple(
        Plan(
            strategy=Strategy(plan["strategy"]),
            mode=plan["mode"],
            steps=tuple(_step_from_json(step) for step in plan["steps"]),
        )
        for plan in saved["plans"]
    )
    return Candidates(search=saved["search"], plans=plans)


def scores_to_json(scores: Sequence[Score]) -> list[Any]:
    return [
        score._asdict()
        | {
            "amounts": asdict(score.amounts),
            "if_life_is_shorter": asdict(score.if_life_is_shorter),
            "profile": score.profile._asdict(),
            "pauses": [pause._asdict() for pause in score.pauses],
            "failed_van": score.failed_van
            and {"share": score.failed_van.share, "amounts": asdict(score.failed_van.amounts)},
        }
        for score in scores
    ]


def scores_from_json(saved: Sequence[Any]) -> list[Score]:
    return [
        Score(**score)._replace(
            amounts=Amounts(**score["amounts"]),
            if_life_is_shorter=Amounts(**score["if_life_is_shorter"]),
            profile=Profile(**score["profile"]),
            pauses=[Pause(**pause) for pause in score["pauses"]],
            failed_van=score["failed_van"]
            and FailedVan(
                share=score["failed_van"]["share"], amounts=Amounts(**score["failed_van"]["amounts"])
            ),
        )
        for score in saved
    ]


def _step_to_json(step: Step) -> dict[str, Any]:
    fields = {name: value.tolist() if name == "links" else value for name, value in vars(step).items()}
    if isinstance(step, Mend):
        fields["if_it_fails"] = [_step_to_json(each) for each in step.if_it_fails]
    return {"kind": type(step).__name__, "fields": fields}


def _step_from_json(saved: dict[str, Any]) -> Step:
    fields = {
        name: np.array(value, np.int32) if name == "links" else value
        for name, value in saved["fields"].items()
    }
    if "if_it_fails" in fields:
        fields["if_it_fails"] = tuple(_step_from_json(each) for each in saved["fields"]["if_it_fails"])
    step: Step = _STEP_TYPES[saved["kind"]](**fields)
    return step
