"""Plan an open alarm again, and revise the advice only if it has changed by a margin that matters."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Recommendation
from limphome.model.arrays import Ints
from limphome.model.situation import Strategy
from limphome.site.site import Site
from limphome.stages.clock import in_zone
from limphome.stages.enrich import Case, Progress, enrich
from limphome.stages.enrich.complete import complete
from limphome.stages.enrich.live import live_site
from limphome.stages.enrich.locate import locate_customer
from limphome.stages.enrich.notices import STALE_POSITION_H
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.replan.causes import causes
from limphome.stages.replan.earlier import VoidAdviceError, keep_to
from limphome.stages.replan.trip import follow, is_at_workshop
from limphome.stages.replan.watch import Watch, advice_of, interest_of, readings_of_interest, start_watch
from limphome.stages.select import recommend
from limphome.stages.select.ranking import Ranking
from limphome.stages.select.reasons import lower_first, trade
from limphome.stages.select.routes import second_links
from limphome.stages.state import Reading, State

__all__ = ["Replanned", "Watch", "replan", "start_watch"]

# A new pick must save more than this share of the cost, and more than the price of each of these losses.
MARGIN_SHARE = 0.05
MARGIN_DELAY_H, MARGIN_PUBLIC_H = 0.25, 1.0


class Replanned(NamedTuple):
    watch: Watch | None  # None: the truck is repaired or under tow, and there is nothing more to plan
    answer: Recommendation | None = None  # None: the earlier advice stands


def replan(
    site: Site,
    alarm: Alarm,
    state: State,
    vehicle: Sequence[Reading],
    watch: Watch,
    *,
    revision: int,
    issued_at: datetime,
    withdrawn: bool = False,
) -> Replanned:
    """Raises `MessageError` if no answer is possible. `withdrawn`: that has been said of the last advice."""
    advice, route = watch.advice, watch.advice.route_on(site)
    position = next((reading for reading in vehicle if reading.field == "location"), None)
    trip = follow(site, watch.trip, advice, route, position)
    if trip is None:
        return Replanned(None)
    shared = readings_of_interest(site, live_site(site, state, trip.now_s), watch.watch_list)
    now_s = max(trip.now_s, trip.seen_s, *(reading.time_s for reading in (*vehicle, *shared)))
    watch = watch._replace(trip=trip._replace(now_s=now_s))
    if is_at_workshop(site, trip, advice):
        return Replanned(watch)

    progress = Progress(now_s, trip.km, trip.hours)
    case = enrich(site, alarm, state, _as_followed(site, alarm, vehicle, watch, progress), progress)
    if _may_have_delivered_unseen(case, watch):
        return Replanned(watch)
    plan = generate(case)
    ranking = Ranking(case, plan.options, evaluate(case, plan.options))
    reason = "Advice is possible again." if withdrawn else _reason_to_revise(case, ranking, watch, route)
    # What was watched stays watched: the road that the truck was sent round may come back.
    workshop_ids, links = set(watch.watch_list.workshop_ids), watch.watch_list.links_on(site)
    if reason is None:
        return Replanned(watch._replace(watch_list=interest_of(case, ranking, workshop_ids, links)))
    answer = recommend(case, plan, ranking, revision=revision, issued_at=issued_at, revision_reason=reason)
    interest = interest_of(case, ranking, workshop_ids | {each.id for each in answer.places.workshops}, links)
    trip = watch.trip._replace(reached=0, delivered_to=None if case.deadline else trip.delivered_to)
    return Replanned(Watch(advice_of(case, ranking, answer, interest), trip, interest), answer)


def _as_followed(
    site: Site, alarm: Alarm, vehicle: Sequence[Reading], watch: Watch, progress: Progress
) -> list[Reading]:
    """The vehicle's readings, with the position as the trip has it, and no mission that is done."""
    trip, readings = watch.trip, {reading.field: reading for reading in vehicle}
    if position := readings.get("location"):
        # A truck is never put back where it was because its position has expired.
        readings["location"] = position._replace(until_s=None)
        if trip.seen_s > in_zone(alarm.time, site.settings.zone).timestamp():
            place = {name: value for name, value in trip.location.items() if name != "time"}
            readings["location"] = position._replace(time_s=trip.seen_s, until_s=None, value=place)
    mission = complete(site, alarm, list(readings.values()), progress).mission if trip.delivered_to else None
    if mission and site.node_id(locate_customer(site, mission.customer)[0]) == trip.delivered_to:
        readings["mission"] = Reading("mission", alarm.vehicle_id, "mission", trip.seen_s, None, None, False)
    return list(readings.values())


def _may_have_delivered_unseen(case: Case, watch: Watch) -> bool:
    """The mission has ended long after the last position. Routes from that position would be absurd."""
    trip = watch.trip
    ended = watch.advice.strategy == Strategy.DELIVER_FIRST and not case.deadline and not trip.delivered_to
    return ended and trip.now_s - trip.seen_s > STALE_POSITION_H * 3600


def _reason_to_revise(case: Case, ranking: Ranking, watch: Watch, route: Ints) -> str | None:
    try:
        kept = keep_to(case, watch.advice, watch.trip, route)
    except VoidAdviceError as void:
        return str(void)
    prices, option, pick = case.site.settings, ranking.options[ranking.pick], ranking.scores[ranking.pick]
    saving = kept.cost - ranking.cost[ranking.pick]
    if watch.trip.delivered_to and watch.advice.strategy == Strategy.DELIVER_FIRST:
        # The way on from the customer was chosen for its public risk alone, so it is judged by that too.
        saving = min(saving, prices.public_hour_cost * (kept.score.public_h - pick.public_h))
    least = max(MARGIN_DELAY_H * prices.delay_hour_cost, MARGIN_PUBLIC_H * prices.public_hour_cost)
    if saving <= max(least, MARGIN_SHARE * kept.cost):
        return None
    second = second_links(case, option, pick)
    links = np.concatenate((route[watch.trip.reached :], option.links, *([] if second is None else [second])))
    return (
        f"{causes(case, watch, pick.workshop, links, kept.strayed)} Against the earlier advice "
        f"({lower_first(watch.advice.summary)}), the new one means {trade(pick, kept.score)}."
    )
