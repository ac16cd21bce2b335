"""The jobs of an alarm that is open: planning it again, a new prognosis, and a dispatcher's updates."""

from datetime import UTC, datetime

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_alarm, parse_update
from limphome.messages.updates import ChoiceUpdate, CloseUpdate
from limphome.pipeline.store.scripts import to_bytes
from limphome.pipeline.store.streams import id_order
from limphome.pipeline.worker.jobs import Job, StoredUpdate, unpack_offers
from limphome.pipeline.worker.settlements import (
    Settlement,
    answered,
    chosen,
    closed,
    dropped,
    planned_again,
    refused,
)
from limphome.site.site import Site
from limphome.stages.dates import CLOCK_ERROR_S, epoch_s
from limphome.stages.red_lamp import Lamp, lamps_among
from limphome.stages.repeats import Version
from limphome.stages.replan import OpenAlarm, Replanned, Watch, answer_new_prognosis, replan
from limphome.stages.replan.choosing import choose
from limphome.stages.replan.watch import offers_from_json
from limphome.stages.state import State


def plan_again(job: Job, site: Site, state: State) -> Settlement:
    open_alarm = _as_last_answered(job, site, state)
    return planned_again(job, replan(open_alarm) if open_alarm else Replanned(None))


def answer_under_choice(
    job: Job, alarm: Alarm, version: Version, site: Site, state: State
) -> Settlement | None:
    """For an alarm that is sent again with a later time. None unless a choice stands for its id."""
    open_alarm = _open_alarm(job, alarm, site, state, version.revision, version.time_s)
    if open_alarm is None or open_alarm.watch.choice is None:
        return None
    watch, answer = answer_new_prognosis(open_alarm)
    assert answer
    return answered(job, answer, version, watch)


def take_update(job: Job, stored: StoredUpdate, site: Site, state: State, state_stream: str) -> Settlement:
    update = parse_update(to_bytes(stored.data))
    if isinstance(update, CloseUpdate):
        if problem := _why_not_closed(job, stored, update, site):
            return refused(job, problem, state_stream, update.by)
        return closed(job, update, stored.sender)

    assert isinstance(update, ChoiceUpdate)
    open_alarm = _as_last_answered(job, site, state)
    if open_alarm is None or not stored.is_still_planned:
        state_of_it = "is no longer planned, so there is nothing to choose" if open_alarm else "is not open"
        error = MessageError(Reason.ALARM_NOT_OPEN, f"alarm {job.alarm_id!r} {state_of_it}")
        return refused(job, error, state_stream, update.by)
    offers = offers_from_json(unpack_offers(stored.offers)) if stored.offers else None
    replanned, refusal = choose(open_alarm, update, stored.sender, offers)
    if refusal:
        return refused(job, refusal, state_stream, update.by, replanned)
    return chosen(job, replanned) if replanned else dropped(job)


def _why_not_closed(job: Job, stored: StoredUpdate, update: CloseUpdate, site: Site) -> MessageError | None:
    """Closing an alarm twice is harmless. Closing one that its sender cannot have seen is not."""
    if job.last_answer is None:
        return MessageError(Reason.ALARM_NOT_OPEN, f"alarm {job.alarm_id!r} has had no answer")
    seen_until_s = epoch_s(update.time, site.settings.zone) + CLOCK_ERROR_S
    if seen_until_s < job.last_answer.time_s:
        return MessageError(
            Reason.INVALID_MESSAGE, "is before the time of the alarm that it closes", field="time"
        )
    # The alarm may have been sent again as red, and be waiting behind this update or have been refused.
    written_ms, _ = id_order(stored.entry_id)
    for lamp in lamps_among(job.decoded_readings()):
        is_unseen = lamp.time_s > seen_until_s or (lamp.arrived_s or 0.0) > written_ms / 1000
        if is_unseen and Lamp.of(lamp).alarm_id == job.alarm_id:
            text = "the alarm's red stop lamp came on after this update, so the alarm is not closed"
            return MessageError(Reason.INVALID_MESSAGE, text, field="time")
    return None


def _as_last_answered(job: Job, site: Site, state: State) -> OpenAlarm | None:
    """None if it closed while the job waited."""
    if job.watch is None or job.last_answer is None:
        return None
    last = job.last_answer
    return _open_alarm(job, parse_alarm(job.payload), site, state, last.revision + 1, last.time_s)


def _open_alarm(
    job: Job, alarm: Alarm, site: Site, state: State, next_revision: int, alarm_time_s: float
) -> OpenAlarm | None:
    if job.watch is None:
        return None
    watch = Watch.from_json(job.watch.memory, job.watch.watch_list)
    if job.watch.is_withdrawn:  # The choice ended with the advice, and its bay was given up.
        watch = watch._replace(choice=None)
    return OpenAlarm(
        site=site,
        alarm=alarm,
        state=state,
        vehicle=job.decoded_readings(),
        watch=watch,
        next_revision=next_revision,
        issued_at=datetime.now(UTC),
        is_withdrawn=job.watch.is_withdrawn,
        not_before_s=job.clock_at_least_s(alarm_time_s),
    )
