"""What the pick's route rests on: live, counted or guessed traffic, and the events on it."""

from collections.abc import Iterator
from math import inf

import numpy as np

from limphome.messages.recommendation import FeedAge, Notice, PassedEvent, TrafficBasis
from limphome.messages.road_event import Period
from limphome.model.arrays import Bools, Floats, Ints, joined
from limphome.model.plan import Drive, Plan, Stand, Tow
from limphome.model.score import ScoredPlan
from limphome.stages.dates import is_feed_silent
from limphome.stages.enrich import Case
from limphome.stages.enrich.events import Meeting
from limphome.stages.select.avoided import avoided_closures, route_event
from limphome.stages.select.followed import FollowedPlan
from limphome.stages.traffic.events import size_limits
from limphome.stages.traffic.feed_state import FeedState
from limphome.stages.traffic.lanes import narrows
from limphome.stages.traffic.measured import has_row, rows_for
from limphome.stages.wording import duration, some_of

CLOSES_SOON_H = 1.0
MAX_LISTED_EVENTS = 20


def traffic_basis(case: Case, scored: ScoredPlan) -> TrafficBasis:
    pick = scored.plan
    traffic, now_s = case.live.traffic, case.completed.now_s
    links, km = _route(case, pick)
    is_live, ages_h = _live_readings(case, links)
    is_counted = ~is_live & case.site.has_counted_traffic(links)
    live_share, counted_share = (round(float(km[part].sum() / km.sum()), 3) for part in (is_live, is_counted))
    return TrafficBasis(
        live_share=live_share,
        counted_share=counted_share,
        guessed_share=round(max(1 - live_share - counted_share, 0.0), 3),
        newest_age_h=_age(ages_h.min()) if len(ages_h) else None,
        oldest_age_h=_age(ages_h.max()) if len(ages_h) else None,
        feeds=[FeedAge(name=feed.name, age_h=_age(_silence_s(feed, now_s) / 3600)) for feed in traffic.feeds],
        events=[_passed(case, met, met.period) for met in _events_met(case, pick) if met.period],
        avoided=avoided_closures(case, scored)[:MAX_LISTED_EVENTS],
    )


def traffic_notices(case: Case, followed: FollowedPlan) -> Iterator[Notice]:
    now_s = case.completed.now_s
    for feed in case.live.traffic.feeds:
        silence_s = _silence_s(feed, now_s)
        if not feed.heard_s:
            text = f"The traffic feed {feed.name} could not be read, so nothing that it says is used."
            yield Notice(code="silent_feed", message=text)
        elif is_feed_silent(silence_s, feed.interval_s):
            text = f"The traffic feed {feed.name} has had nothing new for {duration(silence_s / 3600)}."
            if len(feed.measurements):
                has_faded = silence_s > 3600 * case.site.settings.traffic_fade_h
                text += f" Its flows and speeds {'have faded' if has_faded else 'are fading'} out."
            if feed.events.events:
                text += " Its closures and roadworks still apply as last told."
            yield Notice(code="silent_feed", message=text)
    if soon := list(dict.fromkeys(_closing_soon(case, followed))):
        yield Notice(code="closes_soon", message=f"There is little time to spare: {some_of(soon)}.")
    if unchecked := list(dict.fromkeys(_for_unknown_sizes(case, followed.entry.plan))):
        text = f"The truck's size is not known. On {followed.name}'s route, {some_of(unchecked)}."
        yield Notice(code="size_unknown", message=text)


def _live_readings(case: Case, links: Ints) -> tuple[Bools, Floats]:
    """Which of the links have one, and the age of each in hours."""
    traffic, now_s = case.live.traffic, case.completed.now_s
    lasting_h = (
        (traffic.flow_rows, case.site.settings.traffic_fade_h),
        (traffic.feed_speeds, inf),
        (traffic.told.speeds, inf),
    )
    is_live = np.zeros(len(links), bool)
    ages_h = np.empty(0)
    for table, lasts_h in lasting_h:
        if len(table):
            rows = rows_for(table, np.unique(links))
            rows = rows[rows["time_s"] > now_s - 3600 * lasts_h]
            is_live |= has_row(rows, links)
            ages_h = np.append(ages_h, (now_s - rows["time_s"]) / 3600)
    return is_live, ages_h


def _silence_s(feed: FeedState, now_s: float) -> float:
    """A server that keeps answering with old measurements is silent too."""
    times_s = feed.measurements["time_s"]
    measured_s = np.max(times_s, where=np.isfinite(times_s), initial=-np.inf)
    return now_s - (feed.heard_s if measured_s == -np.inf else min(feed.heard_s, float(measured_s)))


def _route(case: Case, plan: Plan) -> tuple[Ints, Floats]:
    """All that the truck drives or is towed, and the km of each link."""
    links = joined([step.links for step in plan.steps if isinstance(step, Drive | Tow)])
    if isinstance(plan.steps[0], Stand) or not len(links):
        links = case.situation.from_truck(links)
    km = case.situation.roads.length_km[links]
    km[0] -= case.situation.offset_km
    return links, km if km.sum() > 0 else np.ones(len(km))


def _events_met(case: Case, plan: Plan) -> list[Meeting]:
    """Those that slow or narrow the road, each once."""
    events = case.live.traffic.events
    first: dict[int, Meeting] = {}
    for met in case.events.meetings(case.situation, plan, ~events.closes):
        effect = events.events[met.event].event.effect
        if met.period and (narrows(effect) or effect.speed_limit_kmh):
            first.setdefault(met.event, met)
    return list(first.values())[:MAX_LISTED_EVENTS]


def _passed(case: Case, met: Meeting, period: Period) -> PassedEvent:
    passed_at = case.time_after(met.time_h)
    return PassedEvent(**dict(route_event(case, met.event, met.link, period)), passed_at=passed_at)


def _closing_soon(case: Case, followed: FollowedPlan) -> Iterator[str]:
    """The closures that a small delay would run into."""
    told = set()
    for met in case.events.meetings(case.situation, followed.entry.plan, case.events.closures):
        passed_s = case.start.timestamp() + 3600 * met.time_h
        live_event = case.live.traffic.events.events[met.event]
        period = live_event.period_during(passed_s, passed_s + 3600 * CLOSES_SOON_H)
        if period and met.event not in told:
            told.add(met.event)
            closure = case.describe_event(met.event, met.link, period)
            yield f"{closure}, and {followed.name} gets there at {case.clock_after(met.time_h)}"


def _for_unknown_sizes(case: Case, plan: Plan) -> Iterator[str]:
    events = case.live.traffic.events
    for met in case.events.meetings(case.situation, plan, events.closes & ~case.events.closures):
        limits = size_limits(events.events[met.event].event)
        if met.period and any(getattr(case.completed.vehicle, limit.kind, None) is None for limit in limits):
            yield case.describe_event(met.event, met.link, met.period)


def _age(hours: float) -> float:
    return round(max(float(hours), 0.0), 3)
