"""Run the driver's clocks on by what the truck was seen to do, and tell when the advised pauses change."""

from collections.abc import Sequence

from limphome.messages.errors import MessageError
from limphome.model.score import ScoredPlan
from limphome.site.site import Site
from limphome.stages.enrich import Case
from limphome.stages.enrich.hours import HoursLeft
from limphome.stages.enrich.movement import is_near
from limphome.stages.replan.advice import Advice, AdvisedPause, advised_pauses
from limphome.stages.replan.trip import Trip
from limphome.stages.wording import duration

# A truck that has stood this long, with this little left on a clock, is taking its pause.
PAUSING_AFTER_H = 0.15
PAUSE_DUE_WITHIN_H = 0.5
SOONER_BY_S = 15 * 60  # a pause that must begin this much sooner than advised is news


def with_hours_followed(
    site: Site, report: HoursLeft | None, before: Trip, now: Trip, advice: Advice
) -> Trip:
    """`now` with the clocks as they stood when it was last seen. `before` is the last evaluation's."""
    if report is None:
        return now._replace(driver=None)
    followed = HoursLeft(**before.driver) if before.driver else None
    hours = followed if followed and followed.report == report.report else report
    # What lies between the last two positions and is not driving is taken to be spent at the first.
    driven_h = now.hours - before.hours
    hours = hours.unseen_until(before.arrived_s)
    hours = hours.after_standing(
        before.arrived_s, now.seen_s - 3600 * driven_h, is_work=_is_at_work(site, before, advice)
    )
    hours = hours.after_driving(min(driven_h, max(now.seen_s - hours.at_s, 0.0) / 3600), now.seen_s)
    return now._replace(driver=hours._asdict())


def hours_when_it_leaves(
    site: Site, trip: Trip, advice: Advice, *, must_stop: bool
) -> tuple[HoursLeft | None, float]:
    """The clocks when the truck can drive on from its stop or its pause, and when that is."""
    if trip.driver is None:
        return None, trip.free_from_s
    hours = HoursLeft(**trip.driver)
    if must_stop:
        return hours, trip.free_from_s
    is_work = _is_at_work(site, trip, advice)
    leaves_s = trip.free_from_s
    if not is_work and trip.seen_s - trip.arrived_s >= 3600 * PAUSING_AFTER_H:
        leaves_s = max(leaves_s, trip.arrived_s + 3600 * _due_pause_h(hours, trip.arrived_s))
    return hours.after_standing(trip.arrived_s, leaves_s, is_work=is_work), leaves_s


def pause_news(case: Case, advice: Advice, kept: ScoredPlan) -> str | None:
    """None unless the advised timeline would now break the clocks, or has a rest that is no longer needed."""
    if not (advice.pauses or kept.score.pauses):
        return None
    told = [pause for pause in advice.pauses if pause.end_s > case.start.timestamp()]
    needed = advised_pauses(case, kept)
    unmatched = iter(told)
    for pause in needed:
        if not any(_covers(each, pause) for each in unmatched):
            length = duration((pause.end_s - pause.start_s) / 3600)
            start = case.clock_after((pause.start_s - case.start.timestamp()) / 3600)
            kind = "rest" if pause.is_rest else "break"
            return f"The driver's hours now call for a {kind} of {length} at {start}."
    still_to_begin = [pause for pause in told if pause.start_s > case.completed.position_s]
    if _rest_count(needed) < _rest_count(still_to_begin) and not _is_resting(case):
        return "The driver's hours no longer call for the advised rest."
    return None


def _covers(told: AdvisedPause, needed: AdvisedPause) -> bool:
    return told.is_rest >= needed.is_rest and told.start_s <= needed.start_s + SOONER_BY_S


def _rest_count(pauses: Sequence[AdvisedPause]) -> int:
    return sum(pause.is_rest for pause in pauses)


def _is_resting(case: Case) -> bool:
    """It has begun a little early, and the plans start when it is over."""
    return case.start.timestamp() > case.completed.position_s + 3600 * case.situation.driver.rules.break_h


def _due_pause_h(hours: HoursLeft, halted_s: float) -> float:
    window_left_h = (hours.window_ends_s - halted_s) / 3600
    if min(hours.driving_left_h, window_left_h) <= PAUSE_DUE_WITHIN_H:
        return hours.rules.rest_h
    return hours.rules.break_h if hours.until_break_h <= PAUSE_DUE_WITHIN_H else 0.0


def _is_at_work(site: Site, trip: Trip, advice: Advice) -> bool:
    """At one of its stops or at its workshop, or waiting for a tow truck or a van."""
    if advice.stands_here:
        return True
    nodes = [
        site.find_node(node_id or "")
        for node_id in (*trip.served[-1:], *(stop.place_id for stop in advice.stops))
    ]
    nodes += advice.goals_on(site)
    try:
        position = trip.position_on(site)
    except MessageError:  # a new site lacks that road
        return True
    return any(node is not None and is_near(site, position, node) for node in nodes)
