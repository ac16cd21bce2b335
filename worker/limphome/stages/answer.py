"""The four stages in a row, in one process."""

from collections.abc import Sequence
from datetime import UTC, datetime

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Recommendation
from limphome.site.site import Site
from limphome.stages.enrich import enrich
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.select import select
from limphome.stages.state import Reading, State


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
    case = enrich(site, alarm, state, vehicle)
    plan = generate(case, search)
    scores = evaluate(case, plan.options)
    return select(case, plan, scores, revision=revision, issued_at=datetime.now(UTC), list_all=list_all)
