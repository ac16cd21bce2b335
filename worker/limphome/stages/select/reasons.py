"""Why the pick is the pick, in two or three sentences made from its numbers."""

from limphome.model.risk import Score
from limphome.model.situation import Strategy
from limphome.stages.enrich import Case
from limphome.stages.select.decisions import summary_of
from limphome.stages.select.ranking import Ranking
from limphome.stages.wording import duration, percent, vehicle_hours

_NOTICEABLE_H = 0.01


def reasons_for(case: Case, ranking: Ranking, if_shorter: int) -> list[str]:
    return [_risks(case, ranking), _comparison(case, ranking), _caveat(case, ranking, if_shorter)]


def _risks(case: Case, ranking: Ranking) -> str:
    option, score = ranking.options[ranking.pick], ranking.scores[ranking.pick]
    if case.deadline is None:
        outcome = f"the truck is repaired in about {duration(score.delay_h)}"
    elif score.delay_h < _NOTICEABLE_H:
        outcome = "the delivery should be on time"
    else:
        outcome = f"the expected delay is {duration(score.delay_h)}"
    risk = (
        f"the chance of a breakdown is {percent(score.breakdown_probability)}, " if score.exposed_km else ""
    )
    others = f"other road users can expect to lose {vehicle_hours(score.public_h)} vehicle-hours"
    if score.public_h < _NOTICEABLE_H:
        others = "other road users should lose no time"
    return f"{summary_of(case, option, score)}: {risk}{others}, and {outcome}."


def _comparison(case: Case, ranking: Ranking) -> str:
    if case.situation.must_stop_within_km is not None:
        return "The red stop lamp rules out driving on, so this is the least costly way to stop."
    pick, baseline = ranking.scores[ranking.pick], ranking.scores[ranking.baseline]
    if ranking.pick != ranking.baseline:
        delivers = ranking.options[ranking.baseline].strategy is Strategy.DELIVER_FIRST
        other = "carrying on by the fastest route" if delivers else "going to the nearest workshop"
        risk = percent(baseline.breakdown_probability)
        return f"Against {other}, with its {risk} chance of a breakdown, that is {trade(pick, baseline)}."
    if len(ranking.front) == 1:
        return "No other decision is better in either risk."
    index = ranking.front[1]
    other = summary_of(case, ranking.options[index], ranking.scores[index])
    return f"Against the next best ({lower_first(other)}), that is {trade(pick, ranking.scores[index])}."


def trade(pick: Score, other: Score) -> str:
    public_h, delay_h = pick.public_h - other.public_h, pick.delay_h - other.delay_h
    public, delay = "the same public time loss", "the same delay"
    if public_h <= -_NOTICEABLE_H:
        public = f"{percent(-public_h / other.public_h)} less public time loss"
    elif public_h >= _NOTICEABLE_H:
        public = f"{vehicle_hours(public_h)} vehicle-hours more public time loss"
    if abs(delay_h) >= _NOTICEABLE_H:
        direction = "more" if delay_h > 0 else "less"
        delay = f"{duration(abs(delay_h))} {direction} delay"
        if abs(delay_h) < other.delay_h:
            delay = f"{abs(delay_h) / other.delay_h:.0%} {direction} delay ({duration(abs(delay_h))})"
    return f"{public} {'for' if public_h * delay_h < 0 else 'and'} {delay}"


def _caveat(case: Case, ranking: Ranking, if_shorter: int) -> str:
    if if_shorter == ranking.pick:
        return "It stays the best choice if the remaining life is 30% shorter."
    option, score = ranking.options[if_shorter], ranking.scores[if_shorter]
    other = summary_of(case, option, score)
    if other == summary_of(case, ranking.options[ranking.pick], ranking.scores[ranking.pick]):
        return "If the remaining life is 30% shorter, the same plan by another route is better."
    return f"If the remaining life is 30% shorter, it is better to {lower_first(other)}."


def lower_first(text: str) -> str:
    return text[0].lower() + text[1:]
