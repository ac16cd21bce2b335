"""Plan an open alarm again, and revise the advice only if it has changed by a margin that matters."""

from limphome.messages.recommendation import Notice
from limphome.stages.enrich import Case, enrich
from limphome.stages.enrich.notices import STALE_POSITION_H, lamp_report
from limphome.stages.replan.comparison import Comparison, Evaluation
from limphome.stages.replan.earlier import VoidAdviceError
from limphome.stages.replan.reservation import reservation_for
from limphome.stages.replan.revision import Replanned, revised, unrevised
from limphome.stages.replan.tracking import OpenAlarm, case_of, earlier_advice, track
from limphome.stages.replan.watch import StandingChoice, Watch, first_trip, start_watch
from limphome.stages.wording import lower_first

__all__ = ["OpenAlarm", "Replanned", "Watch", "answer_new_prognosis", "replan", "start_watch"]


def replan(open_alarm: OpenAlarm, reason_anyway: str | None = None) -> Replanned:
    """Raises `MessageError` if no answer is possible. With `reason_anyway` it always revises."""
    tracked = track(open_alarm)
    watch = tracked.watch
    # While nothing is published, a lamp that has gone out stays news.
    untold = watch._replace(trip=watch.trip._replace(km_at_lamp=open_alarm.watch.trip.km_at_lamp))
    may_stay_silent = not tracked.must_tell and reason_anyway is None
    if tracked.is_over and not tracked.must_tell:
        return Replanned(watch=None)
    if tracked.is_at_workshop and may_stay_silent:
        return Replanned(untold)
    case = case_of(open_alarm, tracked)
    if _may_have_delivered_unseen(case, watch) and may_stay_silent:
        return Replanned(untold)

    evaluation = Evaluation.of(case)
    news = None
    if tracked.has_lamp_changed:
        is_on = case.completed.is_under_red_lamp
        news = lamp_report(case.completed) if is_on else "The red stop lamp is out."
    elif open_alarm.is_withdrawn:
        news = "Advice is possible again."
    if open_alarm.is_withdrawn or (news and not watch.choice):
        return revised(open_alarm, evaluation, watch, news)
    try:
        comparison = Comparison.of(evaluation, watch, tracked.route)
    except VoidAdviceError as void:
        reason = news or str(void)
        return revised(open_alarm, evaluation, watch, reason, notices=_choice_failed(watch, reason))
    if watch.choice:
        watch, reason_of_choice = _reviewed_choice(comparison, watch.choice)
        news = news or reason_of_choice or reason_anyway
    elif comparison.saving > comparison.margin:
        news = comparison.why_beaten()
    else:
        news = comparison.bay_news() or comparison.pause_news() or reason_anyway
    if news is None:
        return unrevised(evaluation, watch)
    return revised(
        open_alarm, evaluation, watch, news, chosen=comparison.kept.entry if watch.choice else None
    )


def answer_new_prognosis(open_alarm: OpenAlarm) -> Replanned:
    """The alarm was sent again with a later time. Its trip starts anew, and its choice stands if it can."""
    site, before = open_alarm.site, open_alarm.watch
    route = before.advice.route_on(site)
    case = enrich(
        site,
        open_alarm.alarm,
        open_alarm.state,
        open_alarm.vehicle,
        not_before_s=open_alarm.not_before_s,
        earlier=earlier_advice(site, before, route),
    )
    evaluation = Evaluation.of(case)
    watch = before._replace(
        advice=before.advice._replace(served_before=-before.trip.served_since(before.advice)),
        trip=first_trip(case)._replace(reached=before.trip.reached),
    )
    try:
        comparison = Comparison.of(evaluation, watch, route)
    except VoidAdviceError as void:
        return revised(open_alarm, evaluation, watch, None, notices=_choice_failed(watch, str(void)))
    assert watch.choice
    watch, _ = _reviewed_choice(comparison, watch.choice)
    return revised(open_alarm, evaluation, watch, None, chosen=comparison.kept.entry)


def _reviewed_choice(comparison: Comparison, choice: StandingChoice) -> tuple[Watch, str | None]:
    """The watch with its choice up to date, and what the dispatcher must be told of it, if anything."""
    saving, margin = comparison.saving, comparison.margin
    known_saving = choice.accepted_cost if choice.beaten_by is None else choice.beaten_by
    news = comparison.bay_news() or comparison.pause_news()
    if saving > known_saving + margin:
        choice, news = choice._replace(beaten_by=saving), comparison.why_beaten()
    # Half the margin, so that a plan near the limit is not beaten and restored in turn.
    elif choice.beaten_by is not None and saving <= choice.accepted_cost + margin / 2:
        choice, news = choice._replace(beaten_by=None), news or "The chosen plan is no longer beaten."
    reservation = reservation_for(comparison.evaluation.case, comparison.kept.entry)
    return comparison.watch._replace(choice=choice._replace(reservation=reservation)), news


def _choice_failed(watch: Watch, cause: str) -> list[Notice]:
    if watch.choice is None:
        return []
    text = f"The chosen plan ({lower_first(watch.advice.summary)}) no longer holds. {cause} Choose again."
    return [Notice(code="choice_failed", message=text)]


def _may_have_delivered_unseen(case: Case, watch: Watch) -> bool:
    """The mission lost its first stops long after the last position. Routes from there would be absurd."""
    advice, trip = watch.advice, watch.trip
    ahead = [stop.place_id for stop in trip.stops_ahead(advice)]
    left = [case.site.node_id(stop.node) for stop in case.stops]
    dropped_count = len(ahead) - len(left)
    has_lost_stops = dropped_count > 0 and ahead[dropped_count:] == left and not case.unplanned
    is_stale = trip.now_s - trip.seen_s > STALE_POSITION_H * 3600
    return has_lost_stops and is_stale and trip.stops_until_repair(advice) > 0
