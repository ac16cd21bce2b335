"""What an answer says about a decision that a dispatcher has chosen."""

from collections.abc import Iterator

from limphome.messages.recommendation import Notice
from limphome.stages.enrich import Case
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.reasons import what_to_do, why_dearer
from limphome.stages.select.summary import summary_of
from limphome.stages.wording import lower_first


def chosen_reasons(case: Case, ranking: Ranking, position: int) -> list[str]:
    reasons = what_to_do(case, ranking[position])
    if position != ranking.pick:
        pick = ranking[ranking.pick]
        subject = f"Against the advice ({lower_first(summary_of(case, pick.plan))}), it"
        reasons.append(why_dearer(case, subject, ranking[position], pick))
    return reasons


def chosen_notices(case: Case, ranking: Ranking, position: int, is_beaten: bool) -> Iterator[Notice]:
    if is_beaten:
        saving = case.words.money(ranking.cost[position] - ranking.cost[ranking.pick])
        better = lower_first(summary_of(case, ranking[ranking.pick].plan))
        text = f"Another plan would now save {saving}: {better}. The choice stands until you change it."
        yield Notice(code="choice_beaten", message=text)
