"""Write an open alarm's next revision, and the watch that goes with it."""

from collections.abc import Sequence
from typing import NamedTuple

from limphome.messages.recommendation import BookedBay, Choice, Notice, Recommendation
from limphome.model.score import ScoredPlan
from limphome.stages.clock import at_second
from limphome.stages.enrich import Case
from limphome.stages.replan.comparison import Evaluation
from limphome.stages.replan.tracking import OpenAlarm
from limphome.stages.replan.watch import StandingChoice, Watch, WatchList, watch_over
from limphome.stages.replan.watch_list import watch_list_of
from limphome.stages.select import Ranking, decision_ids, recommend
from limphome.stages.select.chosen import chosen_notices, chosen_reasons
from limphome.stages.select.listing import ChosenPlan


class Replanned(NamedTuple):
    watch: Watch | None  # None: the truck is repaired or under tow, and there is nothing more to plan
    answer: Recommendation | None = None  # None: the earlier advice stands


def unrevised(evaluation: Evaluation, watch: Watch) -> Replanned:
    return Replanned(watch._replace(watch_list=_still_watched(evaluation.case, evaluation.ranking, watch)))


def revised(
    open_alarm: OpenAlarm,
    evaluation: Evaluation,
    watch: Watch,
    reason: str | None,
    *,
    chosen: ScoredPlan | None = None,
    notices: Sequence[Notice] = (),
) -> Replanned:
    """With `chosen`, the watch's choice stands for that plan. Otherwise the truck is to follow the pick."""
    case = evaluation.case
    choice = watch.choice if chosen else None
    ranking, followed = (
        evaluation.including(chosen) if chosen else (evaluation.ranking, evaluation.ranking.pick)
    )
    ids = decision_ids(case, ranking, chosen=ChosenPlan(followed, choice.decision_id) if choice else None)
    answer = recommend(
        case,
        ranking,
        search=evaluation.candidates.search,
        revision=open_alarm.next_revision,
        issued_at=open_alarm.issued_at,
        ids=ids,
        chosen=followed if choice else None,
        revision_reason=reason,
    )
    if choice:
        answer = _with_choice(answer, case, ranking, followed, choice)
    # A red lamp's warning stays the first.
    warnings = sorted([*notices, *answer.warnings], key=lambda notice: notice.code != "red_stop_lamp")
    watch_list = _still_watched(case, ranking, watch, [place.id for place in answer.places.workshops])
    new_watch = watch_over(case, ranking, ids, followed, watch.trip._replace(reached=0), watch_list)
    return Replanned(new_watch._replace(choice=choice), answer.model_copy(update={"warnings": warnings}))


def _still_watched(case: Case, ranking: Ranking, watch: Watch, workshop_ids: Sequence[str] = ()) -> WatchList:
    """What was watched stays watched: the road that the truck was sent round may come back."""
    watched = watch.watch_list
    return watch_list_of(case, ranking, {*watched.workshop_ids, *workshop_ids}, watched.links_on(case.site))


def _with_choice(
    answer: Recommendation, case: Case, ranking: Ranking, position: int, choice: StandingChoice
) -> Recommendation:
    zone = case.site.settings.zone
    bay = None
    if (held := choice.reservation) and held.workshop_id:
        start, end = at_second(held.start_s, zone), at_second(held.end_s, zone)
        bay = BookedBay(workshop_id=held.workshop_id, start=start, end=end)
    told = Choice(
        revision=choice.revision,
        time=at_second(choice.time_s, zone),
        by=choice.by,
        sender=choice.sender,
        note=choice.note,
        is_beaten=choice.beaten_by is not None,
        bay=bay,
        reasons=chosen_reasons(case, ranking, position),
    )
    notices = [*chosen_notices(case, ranking, position, told.is_beaten), *answer.warnings]
    return answer.model_copy(update={"chosen": choice.decision_id, "choice": told, "warnings": notices})
