"""Stage 4: find the front and the pick, and write the answer."""

from datetime import datetime
from math import inf

from limphome.messages.recommendation import (
    PriceRatioRange,
    Prices,
    Recommendation,
    SiteSummary,
)
from limphome.stages.clock import in_zone
from limphome.stages.enrich import Case
from limphome.stages.enrich.prices import delay_hour_cost
from limphome.stages.select.decisions import decision_of
from limphome.stages.select.followed import FollowedPlan
from limphome.stages.select.inputs import inputs_of, readings_touching
from limphome.stages.select.listing import decision_ids
from limphome.stages.select.notices import answer_notices
from limphome.stages.select.places import places_of
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.reasons import reasons_for
from limphome.stages.select.route_notices import route_notices
from limphome.stages.select.traffic import traffic_notices
from limphome.stages.select.truck import fault_summary, vehicle_summary

__all__ = ["Ranking", "decision_ids", "recommend"]


def recommend(
    case: Case,
    ranking: Ranking,
    *,
    search: str,
    revision: int,
    issued_at: datetime,
    ids: dict[int, str] | None = None,
    chosen: int | None = None,
    revision_reason: str | None = None,
) -> Recommendation:
    """`ids` are those of the plans to list, as `decision_ids` gives them. `chosen` is one of its keys."""
    alarm = case.alarm
    settings = case.site.settings
    ids = ids or decision_ids(case, ranking)
    listed = list(ids)
    listed_plans = [ranking[index].plan for index in listed]
    delay_price = delay_hour_cost(settings, case.completed.mission)
    lowest_ratio, highest_ratio = ranking.price_ratio_range(delay_price)
    if_shorter = ranking.pick_if_life_is_shorter()
    touching = readings_touching(case, listed_plans)
    pick = ranking[ranking.pick]
    position = ranking.pick if chosen is None else chosen
    followed = FollowedPlan(
        entry=ranking[position], decision_id=ids[position], is_pick=position == ranking.pick
    )
    return Recommendation(
        alarm_id=alarm.alarm_id,
        vehicle_id=alarm.vehicle_id,
        revision=revision,
        revision_reason=revision_reason,
        alarm_time=alarm.time if alarm.time.tzinfo else in_zone(alarm.time, settings.zone),
        planned_from=case.start,
        issued_at=issued_at,
        deadline=case.stops[-1].deadline if case.stops else None,
        fault=fault_summary(case),
        vehicle=vehicle_summary(case),
        broken_down=case.situation.broken_down,
        site=SiteSummary(
            name=settings.name,
            time_zone=settings.time_zone,
            currency=settings.currency,
            units=settings.units,
            attribution=settings.attribution,
        ),
        recommended=ids[ranking.pick],
        baseline=ids[ranking.baseline],
        reasons=reasons_for(case, ranking, if_shorter),
        prices=Prices(
            public_hour_cost=settings.public_hour_cost,
            delay_hour_cost=delay_price,
            fleet=case.situation.prices.by_item,
            placeholder=settings.default_prices or settings.placeholder_costs,
        ),
        price_ratio_range=PriceRatioRange(
            min=round(lowest_ratio, 4), max=None if highest_ratio == inf else round(highest_ratio, 4)
        ),
        survives_shorter_life=if_shorter == ranking.pick,
        search=search,
        decisions_evaluated=len(ranking.entries),
        decisions=[decision_of(case, ranking, index, ids[index]) for index in listed],
        places=places_of(case, listed_plans),
        inputs=inputs_of(case, touching, pick),
        warnings=[
            *case.notices,
            *answer_notices(case, ranking, followed, listed, touching),
            *traffic_notices(case, followed),
            *route_notices(case, dict(zip(ids.values(), listed_plans, strict=True)), followed),
        ],
    )
