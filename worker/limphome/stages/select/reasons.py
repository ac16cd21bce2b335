"""Why the pick is the pick, in three sentences made from its numbers."""

from limphome.model.amounts import Amounts
from limphome.stages.enrich import Case
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.summary import summary_of
from limphome.stages.wording import duration, lower_first, percent, vehicle_hours

_NOTICEABLE_H = 0.01


def reasons_for(case: Case, ranking: Ranking, if_shorter: int) -> list[str]:
    return [_risks(case, ranking), _comparison(case, ranking), _caveat(case, ranking, if_shorter)]


def trade_off(pick: Amounts, other: Amounts) -> str:
    """`12% less public time loss for 20 min more delay`."""
    more_public_h = pick.public_h - other.public_h
    public = "the same public time loss"
    if more_public_h <= -_NOTICEABLE_H:
        public = f"{percent(-more_public_h / other.public_h)} less public time loss"
    elif more_public_h >= _NOTICEABLE_H:
        public = f"{vehicle_hours(more_public_h)} vehicle-hours more public time loss"

    more_delay_h = pick.delay_h - other.delay_h
    gap_h = abs(more_delay_h)
    direction = "more" if more_delay_h > 0 else "less"
    if gap_h < _NOTICEABLE_H:
        delay = "the same delay"
    elif gap_h < other.delay_h:
        delay = f"{gap_h / other.delay_h:.0%} {direction} delay ({duration(gap_h)})"
    else:
        delay = f"{duration(gap_h)} {direction} delay"
    return f"{public} {'for' if more_public_h * more_delay_h < 0 else 'and'} {delay}"


def _risks(case: Case, ranking: Ranking) -> str:
    plan, score = ranking[ranking.pick]
    amounts = score.amounts
    if case.deadline is None:
        outcome = f"the truck is repaired in about {duration(amounts.delay_h)}"
    elif amounts.delay_h < _NOTICEABLE_H:
        outcome = "the delivery should be on time"
    else:
        outcome = f"the expected delay is {duration(amounts.delay_h)}"
    risk = f"the chance of a breakdown is {percent(amounts.breakdowns)}, " if score.exposed_km else ""
    others = f"other road users can expect to lose {vehicle_hours(amounts.public_h)} vehicle-hours"
    if amounts.public_h < _NOTICEABLE_H:
        others = "other road users should lose no time"
    return f"{summary_of(case, plan)}: {risk}{others}, and {outcome}."


def _comparison(case: Case, ranking: Ranking) -> str:
    if case.situation.must_stop_within_km is not None:
        return "The red stop lamp rules out driving on, so this is the least costly way to stop."
    pick = ranking[ranking.pick].score.amounts
    if ranking.pick != ranking.baseline:
        plan, score = ranking[ranking.baseline]
        other = "carrying on by the fastest route" if plan.delivers_first else "going to the nearest workshop"
        risk = percent(score.amounts.breakdowns)
        difference = trade_off(pick, score.amounts)
        return f"Against {other}, with its {risk} chance of a breakdown, that is {difference}."
    if len(ranking.front) == 1:
        return "No other decision is better in either risk."
    plan, score = ranking[ranking.front[1]]
    next_best = lower_first(summary_of(case, plan))
    return f"Against the next best ({next_best}), that is {trade_off(pick, score.amounts)}."


def _caveat(case: Case, ranking: Ranking, if_shorter: int) -> str:
    if if_shorter == ranking.pick:
        return "It stays the best choice if the remaining life is 30% shorter."
    other = summary_of(case, ranking[if_shorter].plan)
    if other == summary_of(case, ranking[ranking.pick].plan):
        return "If the remaining life is 30% shorter, the same plan by another route is better."
    return f"If the remaining life is 30% shorter, it is better to {lower_first(other)}."
