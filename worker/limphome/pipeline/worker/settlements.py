"""The ways in which a job can end, and what lua/settle.lua needs for each."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from limphome.messages.errors import MessageError, Reason
from limphome.messages.history import EventKind
from limphome.messages.recommendation import Recommendation
from limphome.messages.updates import CloseUpdate
from limphome.pipeline.store.dead_letters import as_script_argument, dead_letter
from limphome.pipeline.store.history import answer_event_json, event_json
from limphome.pipeline.store.scripts import to_bytes
from limphome.pipeline.store.snapshots import encode_reading
from limphome.pipeline.store.streams import Entry
from limphome.pipeline.worker.jobs import Job, pack_offers
from limphome.stages.bookings import reservation_reading
from limphome.stages.repeats import Version
from limphome.stages.replan import Replanned, Watch


class Action(StrEnum):
    """Each is the name of a function in lua/settle.lua."""

    HAND_BACK = "hand_back"  # not settled: another task will take the job

    # For a fresh alarm:
    ANSWER = "answer"
    DEAD_LETTER = "dead_letter"
    DROP = "drop"  # a repeat: nothing is published

    # For an open alarm that was planned again:
    REVISE = "revise"
    KEEP = "keep"  # the advice stands
    WITHDRAW = "withdraw"  # no advice is possible for now, which one dead letter says
    GIVE_UP = "give_up"  # planning it keeps killing workers
    STOP_PLANNING = "stop_planning"  # the truck is repaired or under tow

    # For a dispatcher's update, besides DROP:
    CHOOSE = "choose"
    CLOSE = "close"
    REFUSE = "refuse"

    # For the last look at an alarm that has closed:
    RECORD = "record"


@dataclass(frozen=True, kw_only=True)
class Settlement:
    job: Job
    action: Action
    fields: Mapping[str, object] = field(default_factory=dict)
    """What the action's function reads."""
    opened: tuple[Recommendation, Watch] | None = None
    """Of an alarm that is open from now on."""
    log_event: str
    """Logged only if this settlement is the one that ends the job."""
    log_level: int = logging.INFO
    log_details: Mapping[str, object] = field(default_factory=dict)

    def as_script_argument(self) -> dict[str, object]:
        return {"job_id": self.job.id, "action": self.action, **self.fields}


def answered(job: Job, answer: Recommendation, version: Version, watch: Watch | None = None) -> Settlement:
    """With a watch, the alarm is open from now on."""
    seen = job.seen
    # The answer did not use what the vehicle has reported since its alarm, so that counts as unseen.
    if any(reading.time_s > version.time_s for reading in job.decoded_readings()):
        seen = seen._replace(vehicle_digest=None)
    return Settlement(
        job=job,
        action=Action.ANSWER,
        fields={
            **_publication(answer),
            "alarm_time_s": repr(version.time_s),  # as text, to be stored digit for digit
            "alarm_digest": version.digest,
            "earlier_alarms": version.earlier,
            "is_red": bool(answer.fault and answer.fault.lamp == "red"),
            "watch": _watch_argument(job, watch) if watch else None,
            "seen": seen._asdict(),
        },
        opened=(answer, watch) if watch else None,
        log_event="answered",
        log_details={"revision": answer.revision},
    )


def planned_again(job: Job, result: Replanned) -> Settlement:
    watch, answer = result
    if watch is None:
        event = "nothing more to plan: repaired, under tow or closed"
        fields = {"seen": job.seen._asdict(), "ignores_lamps": True}
        return Settlement(job=job, action=Action.STOP_PLANNING, fields=fields, log_event=event)
    watch_fields = _watch_fields(job, watch)
    if answer is None:
        return Settlement(
            job=job,
            action=Action.KEEP,
            fields=watch_fields,
            log_event="planned again: the advice stands",
            log_level=logging.DEBUG,
        )
    return Settlement(
        job=job,
        action=Action.REVISE,
        fields=_publication(answer) | watch_fields,
        log_event="revised",
        log_details={"revision": answer.revision, "cause": answer.revision_reason},
    )


def chosen(job: Job, result: Replanned) -> Settlement:
    watch, answer = result
    assert watch
    assert answer
    return Settlement(
        job=job,
        action=Action.CHOOSE,
        fields=_publication(answer, is_choice=True) | _watch_fields(job, watch),
        log_event="chosen",
        log_details={"revision": answer.revision, "decision_id": answer.chosen},
    )


def closed(job: Job, update: CloseUpdate, sender: str | None) -> Settlement:
    ending = {"kind": EventKind.CLOSED, "by": update.by, "sender": sender, "note": update.note}
    fields = {"ending": ending, "seen": job.seen._asdict(), "ignores_lamps": True}
    return Settlement(job=job, action=Action.CLOSE, fields=fields, log_event="closed")


def refused(
    job: Job, error: MessageError, state_stream: str, by: str | None = None, revision: Replanned | None = None
) -> Settlement:
    """Of a dispatcher's update. `revision` has fresh figures, from which to choose again."""
    assert job.update
    entry = Entry(stream=state_stream, id=job.update.entry_id, fields={b"data": to_bytes(job.update.data)})
    letter = dead_letter(entry, error, job.alarm_id).model_copy(update={"vehicle_id": job.vehicle_id})
    fields: dict[str, object] = {
        "dead_letter": as_script_argument(letter, is_update=True),
        "refusal_event": event_json(EventKind.REFUSED, text=error.message, by=by, sender=job.update.sender),
    }
    if revision and revision.watch and revision.answer:
        fields |= _publication(revision.answer) | _watch_fields(job, revision.watch)
    return Settlement(
        job=job,
        action=Action.REFUSE,
        fields=fields,
        log_event="dead letter",
        log_level=logging.WARNING,
        log_details=letter.model_dump(include={"vehicle_id", "reason", "message"}),
    )


def dropped(job: Job) -> Settlement:
    return Settlement(job=job, action=Action.DROP, log_event="dropped: a repeat")


def handed_back(job: Job) -> Settlement:
    return Settlement(job=job, action=Action.HAND_BACK, log_event="handed back")


def failed(job: Job, error: MessageError, alarms_stream: str) -> Settlement:
    action = _action_after(job, error)
    entry_id = job.watch.entry_id if job.watch and job.is_replan else job.id
    entry = Entry(stream=alarms_stream, id=entry_id, fields={b"data": job.payload.encode()})
    letter = dead_letter(entry, _explained(job, error, action), job.alarm_id)
    return Settlement(
        job=job,
        action=action,
        fields={
            "dead_letter": as_script_argument(letter),
            "event": event_json(EventKind.WITHDRAWN, text=error.message),
            "seen": job.seen._asdict(),
        },
        log_event="planned again: no advice is possible" if job.is_replan else "dead letter",
        log_level=logging.WARNING,
        log_details=letter.model_dump(include={"vehicle_id", "lamp", "reason", "message"}),
    )


def _action_after(job: Job, error: MessageError) -> Action:
    if not job.is_replan:
        return Action.DEAD_LETTER
    return Action.GIVE_UP if error.reason == Reason.TOO_MANY_ATTEMPTS else Action.WITHDRAW


def _explained(job: Job, error: MessageError, action: Action) -> MessageError:
    """An open alarm's dead letter also says what becomes of the advice that was given."""
    if action == Action.DEAD_LETTER:
        return error
    revision = job.last_answer.revision if job.last_answer else None
    if action == Action.GIVE_UP:
        text = f"revision {revision} is no longer kept up to date: {error.message}"
    else:
        text = f"revision {revision} no longer holds: {error.message}. "
        text += "A new revision follows as soon as one is possible"
    return MessageError(error.reason, text)


def _publication(answer: Recommendation, *, is_choice: bool = False) -> dict[str, object]:
    return {
        # As bytes, it goes to the script without being escaped and read back.
        "recommendation": answer.model_dump_json().encode(),
        "revision": answer.revision,
        "event": answer_event_json(answer, is_choice=is_choice),
        "ignores_lamps": not _says_stop(answer),
    }


def _says_stop(answer: Recommendation) -> bool:
    return any(notice.code == "red_stop_lamp" for notice in answer.warnings)


def _watch_fields(job: Job, watch: Watch) -> dict[str, object]:
    return {"watch": _watch_argument(job, watch), "seen": job.seen._asdict()}


def _watch_argument(job: Job, watch: Watch) -> dict[str, object]:
    """`reservation` is all that the alarm is to hold from now on."""
    offers = watch.offers_json()
    booking = watch.choice.reservation if watch.choice else None
    return {
        "memory": watch.memory_json(),
        "watch_list": watch.watch_list_json(),
        "offers": offers and pack_offers(offers),
        "reservation": booking and encode_reading(reservation_reading(job.alarm_id, booking), arrived_s=0.0),
    }
