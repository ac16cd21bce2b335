"""Plan an open alarm again, and revise the advice only if it has changed by a margin that matters."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np

from limphome.messages.alarm import Alarm
from limphome.messages.recommendation import Recommendation
from limphome.model.amounts import DELAY
from limphome.model.arrays import Ints
from limphome.model.plan import driven_links
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.clock import in_zone
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.enrich import Case, EarlierAdvice, Progress, enrich
from limphome.stages.enrich.complete import complete
from limphome.stages.enrich.limits import roads_open_to
from limphome.stages.enrich.live import live_site
from limphome.stages.enrich.notices import STALE_POSITION_H, lamp_report
from limphome.stages.enrich.stops import place_mission
from limphome.stages.enrich.vehicle import latest_position, reported_breakdown, vehicle_at
from limphome.stages.evaluate import evaluate
from limphome.stages.generate import generate
from limphome.stages.replan.advice import Advice
from limphome.stages.replan.causes import causes
from limphome.stages.replan.earlier import VoidAdviceError, keep_to
from limphome.stages.replan.trip import Trip, follow, is_at_workshop
from limphome.stages.replan.watch import Watch, start_watch, watch_over
from limphome.stages.replan.watch_list import watch_list_of
from limphome.stages.select import Ranking, recommend
from limphome.stages.select.reasons import why_dearer
from limphome.stages.state import Reading, State
from limphome.stages.wording import lower_first

__all__ = ["Replanned", "Watch", "replan", "start_watch"]

# A new pick must save more than this share of the cost, and more than the price of each of these losses.
MARGIN_SHARE = 0.05
MARGIN_DELAY_H = 0.25
MARGIN_PUBLIC_H = 1.0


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
    not_before_s: float = 0.0,
) -> Replanned:
    """Raises `MessageError` if no answer is possible. `withdrawn` says that the last evaluation did so."""
    alarm_time_s = in_zone(alarm.time, site.settings.zone).timestamp()
    now_s = max(watch.trip.now_s, not_before_s)
    reported, far_ahead = vehicle_at(vehicle, now_s)
    breakdown = reported_breakdown(reported, since_s=alarm_time_s)
    lamps = red_lamp.lamps_among(vehicle)
    was_under_lamp = red_lamp.is_lit(alarm) or watch.trip.km_at_lamp is not None
    is_under_lamp = red_lamp.is_lit(alarm) or bool(lamps)
    has_lamp_come_on = is_under_lamp and not was_under_lamp
    # These two are told wherever the truck seems to be.
    must_tell = (breakdown is not None and not watch.advice.broken_down) or has_lamp_come_on

    route = watch.advice.route_on(site)
    position = next((reading for reading in reported if reading.field == "location"), None)
    trip, is_over = follow(site, watch.trip, watch.advice, route, latest_position(position, breakdown))
    if is_over and not must_tell:
        return Replanned(watch=None)
    trip = trip._replace(now_s=_moved_clock_s(site, state, watch, reported, max(now_s, trip.seen_s)))
    watch = watch._replace(trip=trip)
    if is_at_workshop(site, trip, watch.advice) and not must_tell:
        return Replanned(watch)

    if is_under_lamp != was_under_lamp:
        trip = trip._replace(km_at_lamp=trip.km if is_under_lamp else None)
    readings = [*_as_followed(site, alarm, reported, trip), *far_ahead, *map(_without_position, lamps)]
    earlier = EarlierAdvice(route[trip.reached :], _goals(site, watch.advice))
    case = enrich(site, alarm, state, readings, _progress(site, alarm, readings, trip), earlier=earlier)
    if _may_have_delivered_unseen(case, watch) and not must_tell:
        return Replanned(watch)
    candidates = generate(case)
    ranking = Ranking(case, candidates.plans, evaluate(case, candidates.plans))
    if is_under_lamp != was_under_lamp:
        reason: str | None = lamp_report(case.completed) if is_under_lamp else "The red stop lamp is out."
    else:
        reason = "Advice is possible again." if withdrawn else _reason_to_revise(case, ranking, watch, route)

    # What was watched stays watched: the road that the truck was sent round may come back.
    workshop_ids = set(watch.watch_list.workshop_ids)
    links = watch.watch_list.links_on(site)
    if reason is None:
        return Replanned(watch._replace(watch_list=watch_list_of(case, ranking, workshop_ids, links)))
    answer = recommend(
        case,
        ranking,
        search=candidates.search,
        revision=revision,
        issued_at=issued_at,
        revision_reason=reason,
    )
    workshop_ids |= {place.id for place in answer.places.workshops}
    trip = trip._replace(reached=0)
    return Replanned(
        watch_over(case, ranking, trip, watch_list_of(case, ranking, workshop_ids, links)), answer
    )


def _goals(site: Site, advice: Advice) -> tuple[int, ...]:
    """The nodes of its workshop and its stopping place, if the site still has them."""
    nodes = [place.node for place in site.stopping_places if place.stop_id == advice.stopping_place_id]
    if (workshop := site.find_workshop(advice.workshop_id)) is not None:
        nodes.append(site.workshops[workshop].node)
    return tuple(nodes)


def _moved_clock_s(site: Site, state: State, watch: Watch, reported: list[Reading], now_s: float) -> float:
    """The vehicle's own readings move the plan's clock, and so do those of its roads and workshops."""
    watched = watch.watch_list.readings_in(site, live_site(site, state, now_s))
    # Even a true date must not take a replayed day to the present.
    near_times_s = (reading.time_s for reading in watched if reading.time_s < now_s + FAR_AHEAD_S)
    return max([now_s, *near_times_s, *(reading.time_s for reading in reported)])


def _without_position(lamp: Reading) -> Reading:
    """The trip has followed the truck there already."""
    return lamp._replace(value=lamp.value | {"is_own_location": False})


def _as_followed(site: Site, alarm: Alarm, vehicle: Sequence[Reading], trip: Trip) -> list[Reading]:
    """The vehicle's readings, with the position as the trip has it."""
    readings = {reading.field: reading for reading in vehicle}
    if position := readings.get("location"):
        # A truck is never put back where it was because its position has expired.
        readings["location"] = position._replace(until_s=None)
        if trip.seen_s > in_zone(alarm.time, site.settings.zone).timestamp():
            place = {name: value for name, value in trip.location.items() if name != "time"}
            readings["location"] = position._replace(time_s=trip.seen_s, until_s=None, value=place)
    return list(readings.values())


def _progress(site: Site, alarm: Alarm, vehicle: Sequence[Reading], trip: Trip) -> Progress:
    progress = Progress(
        now_s=trip.now_s,
        survived_km=trip.km,
        survived_h=trip.hours,
        free_from_s=trip.free_from_s,
        km_under_lamp=trip.km - (trip.km_at_lamp or 0.0),
    )
    if not trip.served:
        return progress
    completed = complete(site, alarm, vehicle, progress)
    stops = place_mission(site, completed.mission, roads_open_to(site, completed.vehicle)).stops
    return progress._replace(stops_served=trip.served_of([site.node_id(stop.node) for stop in stops]))


def _may_have_delivered_unseen(case: Case, watch: Watch) -> bool:
    """The mission lost its first stops long after the last position. Routes from there would be absurd."""
    advice, trip, _ = watch
    ahead = [stop.place_id for stop in trip.stops_ahead(advice)]
    left = [case.site.node_id(stop.node) for stop in case.stops]
    dropped_count = len(ahead) - len(left)
    has_lost_stops = dropped_count > 0 and ahead[dropped_count:] == left and not case.unplanned
    is_stale = trip.now_s - trip.seen_s > STALE_POSITION_H * 3600
    return has_lost_stops and is_stale and trip.stops_until_repair(advice) > 0


def _reason_to_revise(case: Case, ranking: Ranking, watch: Watch, route: Ints) -> str | None:
    advice, trip, _ = watch
    try:
        kept = keep_to(case, advice, trip, route)
    except VoidAdviceError as void:
        return str(void)
    prices = case.situation.prices
    pick = ranking[ranking.pick]
    saving = kept.cost - ranking.cost[ranking.pick]
    has_delivered_as_advised = advice.stops_before_repair > 0 and not trip.stops_ahead(advice)
    if has_delivered_as_advised and not prices.beyond_delay:
        # The way on from the customer was chosen for its public risk alone, so it is judged by that too.
        public_saved_h = kept.entry.score.amounts.public_h - pick.score.amounts.public_h
        saving = min(saving, prices.public_hour * public_saved_h)
    hour_price = max(prices.of(DELAY), prices.of("truck_hour"))
    margin = max(MARGIN_DELAY_H * hour_price, MARGIN_PUBLIC_H * prices.public_hour, MARGIN_SHARE * kept.cost)
    if saving <= margin:
        return None
    both_routes = np.concatenate((route[trip.reached :], driven_links(pick.plan.steps)))
    what_changed = causes(case, watch, pick.plan.workshop, both_routes, kept.departure)
    subject = f"Keeping to the earlier advice ({lower_first(advice.summary)})"
    return f"{what_changed} {why_dearer(case, subject, kept.entry, pick)}"
