"""A scored plan as the dispatcher sees it."""

from limphome.messages.recommendation import BreakdownProfile, Decision
from limphome.model.expectation import STRETCHES
from limphome.model.score import Score
from limphome.stages.enrich import Case
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.routes import (
    DECIMALS,
    first_route,
    second_route,
    spare_route,
    tow_route,
    van_route,
)
from limphome.stages.select.summary import summary_of
from limphome.stages.select.timeline import timeline_entries


def decision_of(case: Case, ranking: Ranking, index: int, decision_id: str) -> Decision:
    entry = ranking[index]
    plan, score = entry
    has_mission = bool(case.situation.tour.stops)
    place = plan.stopping_place
    spare = case.spare_of(plan) if plan.hand_over else None
    vans = case.situation.vans
    items = case.situation.prices.fleet_items(score.amounts)
    return Decision(
        id=decision_id,
        strategy=plan.strategy.value,
        summary=summary_of(case, plan),
        workshop_id=case.site.workshops[plan.workshop].workshop_id,
        spare_id=spare.spare_id if spare else None,
        van_success_probability=vans.success_share if vans and plan.van else None,
        after_stops=plan.stops_before_repair,
        stop_id=None if place is None else case.site.stopping_places[place].stop_id,
        speed_kmh=case.situation.modes[plan.mode].limp_kmh,
        pareto=bool(ranking.on_front[index]),
        risk_pareto=bool(ranking.on_risk_front[index]),
        ruled_out=not ranking.allowed[index],
        public_time_loss_h=round(score.amounts.public_h, DECIMALS),
        mission_delay_h=round(score.amounts.delay_h, DECIMALS),
        delay_p95_h=round(score.delay_p95_h, 3),
        cost=round(ranking.cost[index], 2),
        fleet_cost=round(sum(items.values()), 2),
        fleet_cost_items={item: cost and round(cost, 2) for item, cost in items.items()},
        breakdown_probability=round(score.amounts.breakdowns, DECIMALS),
        late_probability=round(score.late_probability, DECIMALS),
        workshop_arrival=case.time_after(entry.workshop_arrival_h),
        repaired_at=case.time_after(entry.repaired_h),
        customer_arrival=case.time_after(entry.finished_h) if has_mission else None,
        timeline=timeline_entries(case, entry),
        first_route=first_route(case, plan),
        second_route=second_route(case, plan),
        tow_route=tow_route(case, entry) if plan.stand else None,
        van_route=van_route(case, plan.van) if plan.van else None,
        spare_route=spare_route(case, spare, plan.hand_over) if spare and plan.hand_over else None,
        breakdown_profile=_profile(score),
    )


def _profile(score: Score) -> BreakdownProfile:
    return BreakdownProfile(
        stretch_km=round(score.exposed_km / STRETCHES, 4),
        probability=score.profile.probability,
        public_time_loss_h=score.profile.public_h,
        mission_delay_h=score.profile.delay_h,
    )
