"""A scored option as the dispatcher sees it."""

from datetime import datetime

from limphome.messages.recommendation import BreakdownProfile, Decision
from limphome.model.ending import stops_on_the_spot
from limphome.model.expectation import STRETCHES
from limphome.model.risk import Score
from limphome.model.situation import Option, Strategy
from limphome.stages.clock import at_second
from limphome.stages.enrich import Case
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.routes import DECIMALS, first_route, second_route


def decision_of(case: Case, ranking: Ranking, index: int, decision_id: str) -> Decision:
    option, score, has_mission = ranking.options[index], ranking.scores[index], case.deadline is not None
    probability, public_h, delay_h = score.profile
    return Decision(
        id=decision_id,
        strategy=option.strategy.value,
        summary=summary_of(case, option, score),
        workshop_id=case.site.workshops[score.workshop].workshop_id,
        stop_id=case.site.stopping_places[option.stop].stop_id if option.stop >= 0 else None,
        speed_kmh=case.situation.paces[option.pace].limp_kmh,
        pareto=bool(ranking.on_front[index]),
        ruled_out=not ranking.allowed[index],
        public_time_loss_h=round(score.public_h, DECIMALS),
        mission_delay_h=round(score.delay_h, DECIMALS),
        delay_p95_h=round(score.delay_p95_h, 3),
        cost=round(float(ranking.cost[index]), 2),
        breakdown_probability=round(score.breakdown_probability, DECIMALS),
        late_probability=round(score.late_probability, DECIMALS) if has_mission else 0.0,
        workshop_arrival=_time(case, score.workshop_arrival_h),
        repaired_at=_time(case, score.repaired_h),
        customer_arrival=_time(case, score.finished_h) if has_mission else None,
        first_route=first_route(case, option),
        second_route=second_route(case, option, score),
        breakdown_profile=BreakdownProfile(
            stretch_km=round(score.exposed_km / STRETCHES, 4),
            probability=probability,
            public_time_loss_h=public_h,
            mission_delay_h=delay_h,
        ),
    )


def summary_of(case: Case, option: Option, score: Score) -> str:
    shop = case.site.workshops[score.workshop]
    workshop = f"workshop {shop.workshop_id}" + (f" ({shop.name})" if shop.name else "")
    limp_kmh = case.situation.paces[option.pace].limp_kmh
    slowly = f" at no more than {limp_kmh:g} km/h" if limp_kmh else ""
    if stops_on_the_spot(option):
        return f"Stop here and be towed to {workshop}"
    if option.strategy is Strategy.STOP_AND_TOW:
        stop = case.site.stopping_places[option.stop]
        return (
            f"Drive to {stop.name or f'lay-by {stop.stop_id}'}{slowly}, stop there and be towed to {workshop}"
        )
    if option.strategy is Strategy.DELIVER_FIRST:
        return f"Deliver first{slowly}, then go to {workshop}"
    return f"Go to {workshop}{slowly}" + (
        " first, then deliver" if option.strategy is Strategy.WORKSHOP_FIRST else ""
    )


def _time(case: Case, hours: float) -> datetime:
    return at_second(round(case.start.timestamp() + hours * 3600), case.site.settings.zone)
