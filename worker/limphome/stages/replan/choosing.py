"""Take a dispatcher's choice, or refuse it with the cause."""

from collections.abc import Mapping
from typing import NamedTuple

from limphome.messages.errors import MessageError, Reason
from limphome.messages.updates import ChoiceUpdate
from limphome.stages.dates import epoch_s
from limphome.stages.replan import replan
from limphome.stages.replan.advice import Advice, StepKind
from limphome.stages.replan.comparison import Comparison, Evaluation
from limphome.stages.replan.earlier import SpareTakenError, VoidAdviceError
from limphome.stages.replan.reservation import reservation_for
from limphome.stages.replan.revision import Replanned, revised
from limphome.stages.replan.served import with_progress_on
from limphome.stages.replan.tracking import OpenAlarm, case_of, track
from limphome.stages.replan.watch import StandingChoice
from limphome.stages.wording import lower_first

_HAS_LEFT = "the truck has been seen to move on, repaired or under tow, so there is nothing left to choose"
_FORBIDDEN = "the red stop lamp rules out this decision"


class ChoiceResult(NamedTuple):
    """With neither, the choice repeats the one that stands."""

    replanned: Replanned | None = None
    refusal: MessageError | None = None  # it may come with a revision, from which to choose again


class _StaleOfferError(MessageError):
    """The revision's figures for that decision no longer hold."""


def choose(
    open_alarm: OpenAlarm,
    update: ChoiceUpdate,
    sender: str | None,
    offers: Mapping[str, Advice | None] | None,
) -> ChoiceResult:
    """`offers` are those of the latest revision. An answer that version 1.0 gave has none."""
    choice = StandingChoice(
        decision_id=update.decision_id,
        revision=update.revision,
        time_s=epoch_s(update.time, open_alarm.site.settings.zone),
        by=update.by,
        sender=sender,
        note=update.note,
    )
    standing = open_alarm.watch.choice
    if standing and choice == standing._replace(accepted_cost=0.0, beaten_by=None, reservation=None):
        return ChoiceResult()
    try:
        return ChoiceResult(_take(open_alarm, choice, _offer(open_alarm, choice, offers)))
    except _StaleOfferError as error:
        return ChoiceResult(_with_fresh_figures(open_alarm, error), error)
    except MessageError as error:
        return ChoiceResult(refusal=error)


def _offer(
    open_alarm: OpenAlarm, choice: StandingChoice, offers: Mapping[str, Advice | None] | None
) -> Advice:
    latest = open_alarm.next_revision - 1
    if choice.revision != latest:
        raise MessageError(Reason.OUTDATED_CHOICE, _why_outdated(open_alarm, choice), field="revision")
    if open_alarm.is_withdrawn:
        raise MessageError(
            Reason.IMPOSSIBLE_CHOICE, f"revision {latest} no longer holds, and none has followed"
        )
    if offers is None:
        raise _StaleOfferError(Reason.OUTDATED_CHOICE, f"revision {latest} is from before an upgrade")
    if choice.decision_id not in offers:
        text = f"revision {latest} has no decision {choice.decision_id!r}. It has {', '.join(offers)}"
        raise MessageError(Reason.UNKNOWN_REFERENCE, text, field="decision_id")
    if (offer := offers[choice.decision_id]) is None:
        raise MessageError(Reason.FORBIDDEN_CHOICE, _FORBIDDEN)
    return offer


def _why_outdated(open_alarm: OpenAlarm, choice: StandingChoice) -> str:
    latest = open_alarm.next_revision - 1
    if choice.revision > latest:
        return f"there is no revision {choice.revision}: the latest is {latest}"
    standing = open_alarm.watch.choice
    if standing and standing.revision >= choice.revision:
        who = standing.by or standing.sender or "someone else"
        plan = lower_first(open_alarm.watch.advice.summary)
        return f"{who} chose first: {plan}. To change that, choose from revision {latest}"
    return f"revision {choice.revision} has been replaced: read revision {latest}, and choose from that"


def _take(open_alarm: OpenAlarm, choice: StandingChoice, offer: Advice) -> Replanned:
    tracked = track(open_alarm)
    if tracked.is_over and not tracked.must_tell:
        raise MessageError(Reason.IMPOSSIBLE_CHOICE, _HAS_LEFT)
    trip = with_progress_on(offer, tracked.watch.trip._replace(reached=0))
    watch = tracked.watch._replace(advice=offer, trip=trip)
    tracked = tracked._replace(watch=watch, route=offer.route_on(open_alarm.site))
    case = case_of(open_alarm, tracked)
    is_red = case.completed.is_under_red_lamp
    if is_red and not any(step.kind == StepKind.STAND for step in offer.steps):
        raise MessageError(Reason.FORBIDDEN_CHOICE, _FORBIDDEN)
    evaluation = Evaluation.of(case)
    try:
        comparison = Comparison.of(evaluation, watch, tracked.route)
    except VoidAdviceError as void:
        cause = Reason.ALREADY_BOOKED if isinstance(void, SpareTakenError) else Reason.IMPOSSIBLE_CHOICE
        raise _StaleOfferError(cause, _as_clause(str(void))) from None
    if news := comparison.bay_news():
        raise _StaleOfferError(Reason.ALREADY_BOOKED, _as_clause(news))

    entry = comparison.kept.entry
    choice = choice._replace(
        accepted_cost=max(comparison.saving, 0.0), reservation=reservation_for(case, entry)
    )
    reason = f"{choice.by or choice.sender or 'A dispatcher'} chose: {lower_first(offer.summary)}."
    return revised(open_alarm, evaluation, watch._replace(choice=choice), reason, chosen=entry)


def _with_fresh_figures(open_alarm: OpenAlarm, refusal: MessageError) -> Replanned | None:
    """Only a change to the advised plan causes a revision, so a second try would be refused too."""
    try:
        replanned = replan(open_alarm, reason_anyway=f"A choice was refused: {refusal.message}.")
    except MessageError:
        return None
    return replanned if replanned.answer else None


def _as_clause(sentence: str) -> str:
    return sentence.removesuffix(".")
