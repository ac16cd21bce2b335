"""Stage 4: find the front and the pick, and write the answer."""

from collections.abc import Sequence
from datetime import datetime
from itertools import chain, islice
from math import inf

from limphome.messages.recommendation import (
    FaultSummary,
    Inputs,
    PriceRatioRange,
    Prices,
    Recommendation,
    SiteSummary,
    UsedUpdate,
)
from limphome.model.risk import Score
from limphome.stages.clock import at_second, in_zone
from limphome.stages.enrich import Case
from limphome.stages.generate import Plan
from limphome.stages.select.decisions import decision_of
from limphome.stages.select.notices import answer_notices
from limphome.stages.select.places import places_of
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.reasons import reasons_for
from limphome.stages.select.routes import second_links
from limphome.stages.state import Reading

MAX_LISTED_UPDATES = 100


def select(
    case: Case,
    plan: Plan,
    scores: Sequence[Score],
    *,
    revision: int,
    issued_at: datetime,
    list_all: bool = False,
) -> Recommendation:
    ranking = Ranking(case, plan.options, scores)
    return recommend(case, plan, ranking, revision=revision, issued_at=issued_at, list_all=list_all)


def recommend(
    case: Case,
    plan: Plan,
    ranking: Ranking,
    *,
    revision: int,
    issued_at: datetime,
    list_all: bool = False,
    revision_reason: str | None = None,
) -> Recommendation:
    """`select`, for a caller that needs the ranking too."""
    alarm, settings = case.alarm, case.site.settings
    # The answer names its pick and its baseline, so both are always listed.
    listed = ranking.listed(
        len(plan.options) if list_all else max(settings.max_decisions, 1 + (ranking.pick != ranking.baseline))
    )
    ids = {index: f"d{number}" for number, index in enumerate(listed, 1)}
    lowest_ratio, highest_ratio = ranking.price_ratio_range()
    if_shorter = ranking.pick_if_life_is_shorter()
    touching = _readings_touching(case, ranking, listed)
    stops = {ranking.options[index].stop for index in listed} - {-1}
    return Recommendation(
        alarm_id=alarm.alarm_id,
        vehicle_id=alarm.vehicle_id,
        revision=revision,
        revision_reason=revision_reason,
        alarm_time=alarm.time if alarm.time.tzinfo else in_zone(alarm.time, settings.zone),
        planned_from=case.start,
        issued_at=issued_at,
        deadline=case.deadline,
        fault=_fault(case),
        site=SiteSummary(name=settings.name, time_zone=settings.time_zone, attribution=settings.attribution),
        recommended=ids[ranking.pick],
        baseline=ids[ranking.baseline],
        reasons=reasons_for(case, ranking, if_shorter),
        prices=Prices(public_hour_cost=settings.public_hour_cost, delay_hour_cost=settings.delay_hour_cost),
        price_ratio_range=PriceRatioRange(
            min=round(lowest_ratio, 4), max=None if highest_ratio == inf else round(highest_ratio, 4)
        ),
        survives_shorter_life=if_shorter == ranking.pick,
        search=plan.search,
        decisions_evaluated=len(ranking.options),
        decisions=[decision_of(case, ranking, index, ids[index]) for index in listed],
        places=places_of(case, {ranking.scores[index].workshop for index in listed}, stops),
        inputs=_inputs(case, touching),
        warnings=[*case.notices, *answer_notices(case, ranking, listed, touching)],
    )


def _fault(case: Case) -> FaultSummary | None:
    if not (fault := case.alarm.fault):
        return None
    return FaultSummary(
        code=fault.code, lamp=fault.lamp, description=fault.description, skill=case.completed.skill
    )


def _readings_touching(case: Case, ranking: Ranking, listed: list[int]) -> list[Reading]:
    """Those of the workshops, and those on the listed routes."""
    live, links = case.live, {case.situation.link}
    for index in listed if live.of_link else ():
        option = ranking.options[index]
        second = second_links(case, option, ranking.scores[index])
        links.update(option.links.tolist(), [] if second is None else second.tolist())
    on_routes = (live.of_link[link] for link in sorted(links) if link in live.of_link)
    return list(dict.fromkeys(chain(*live.of_workshop.values(), *on_routes)))


def _inputs(case: Case, touching: list[Reading]) -> Inputs:
    job, zone = case.completed, case.site.settings.zone
    readings = dict.fromkeys(chain(touching, islice(case.live.readings, MAX_LISTED_UPDATES)))
    return Inputs(
        site_version=case.site.version,
        location=job.location_source,
        mission=job.mission_source,
        remaining_life=job.life_source,
        survived_km=round(job.survived_km, 3),
        updates=[
            UsedUpdate(
                type=used.type,
                id=used.key,
                field=used.field,
                value=used.value,
                time=at_second(used.time_s, zone),
            )
            for used in islice(readings, MAX_LISTED_UPDATES)
        ],
        updates_in_force=len(case.live.readings),
    )
