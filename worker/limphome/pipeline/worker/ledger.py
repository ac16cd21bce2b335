"""A worker's side of the ledger: take jobs, share one out, and settle them. Each call is one script."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import structlog

from limphome.messages.errors import MessageError, Reason
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import dead_letter
from limphome.pipeline.store.snapshots import decode_readings
from limphome.pipeline.store.streams import Entry
from limphome.pipeline.worker.split import stored_split_name
from limphome.stages.repeats import Version
from limphome.stages.replan import Replanned, Watch

_LOG_LEVELS = {"dead_letter": "warning", "withdraw": "warning", "give_up": "warning", "keep": "debug"}

log = structlog.get_logger()
Arguments = tuple[str | float, ...]


class Job(NamedTuple):
    """One alarm entry in flight, or one more evaluation of an open alarm. It is plain JSON."""

    id: str
    alarm_id: str
    payload: str
    attempts: int
    vehicle: list[str]
    """That vehicle's stored readings."""
    answered: dict[str, str]
    """The record of this alarm id's last answer. Empty if it has none."""
    tick: str
    mark: str
    """These two tell the store which updates the job has seen: the shared ones, and its vehicle's."""
    watch: dict[str, str] | None
    """The record of the open alarm that it plans again, empty if that has closed. None for a fresh alarm."""

    @property
    def last_version(self) -> Version | None:
        record = self.answered
        return Version(float(record["time_s"]), record["digest"], int(record["revision"])) if record else None


class Batch(NamedTuple):
    jobs: list[Job]
    state_version: str
    split: bool
    """Whether the workers have room for a task per decision."""


class Outcome(NamedTuple):
    """How a job ends: its arguments for lua/settle.lua, and what to log if they settle it."""

    job: Job
    arguments: Arguments
    event: str
    details: dict[str, Any]


def answered(job: Job, answer: Recommendation, version: Version, watch: Watch | None = None) -> Outcome:
    """With a watch, the alarm is open from now on."""
    # The answer did not use what the vehicle has said since its alarm, so that counts as unseen.
    if any(reading.time_s > version.time_s for reading in decode_readings(job.vehicle)):
        job = job._replace(mark="")
    arguments: Arguments = ("answer", answer.model_dump_json(), *version, *_watching(job, watch))
    return Outcome(job, arguments, "answered", {"revision": answer.revision})


def planned_again(job: Job, result: Replanned) -> Outcome:
    watch, answer = result
    if watch is None:
        return Outcome(job, ("rest",), "nothing more to plan: repaired, under tow or closed", {})
    if answer is None:
        return Outcome(job, ("keep", *_watching(job, watch)), "planned again: the advice stands", {})
    arguments: Arguments = ("revise", answer.model_dump_json(), answer.revision, *_watching(job, watch))
    return Outcome(job, arguments, "revised", {"revision": answer.revision, "cause": answer.revision_reason})


def stored_watch(record: dict[str, str]) -> Watch:
    return Watch.from_json(record["memory"], record["interest"])


def _watching(job: Job, watch: Watch | None) -> tuple[str, ...]:
    """The interest is kept apart, because an ingress reads it for every update."""
    stored = (watch.memory_json(), watch.watch_list.to_json()) if watch else ("", "")
    return *stored, job.tick, job.mark


def dropped(job: Job) -> Outcome:
    return Outcome(job, ("drop",), "dropped: a repeat, or older than the answered alarm", {})


def handed_back(job: Job) -> Outcome:
    return Outcome(job, ("hand_back",), "handed back", {})


class Ledger:
    def __init__(self, store: Store, worker: str) -> None:
        self._store = store
        self._worker = worker

    def take(self, site_version: str, most: int) -> Batch | None:
        """None if that is no longer the current site."""
        reply = self._store.script("take", self._worker, site_version, most)
        if reply is None:
            return None
        batch = json.loads(reply)
        return Batch([Job(**job) for job in batch["jobs"]], batch["state_version"], batch["split"])

    def split(self, job_id: str, run: str, context: object) -> bool:
        return bool(
            self._store.script("split", job_id, self._worker, stored_split_name(run), json.dumps(context))
        )

    def context(self, job_id: str, run: str) -> Any:
        """What `split` stored. None if that run is over, abandoned, or in another format."""
        current_run, context = self._store.redis.hmget(self._store.keys.job_ + job_id, "run", "context")
        return json.loads(context) if current_run == stored_split_name(run).encode() else None

    def gather(self, job_id: str, run: str, part: int, parts: int, scores: object) -> list[Any] | None:
        """Every part's scores if this was the last to arrive."""
        gathered = self._store.script(
            "gather", job_id, stored_split_name(run), part, parts, json.dumps(scores)
        )
        return gathered and [json.loads(each) for each in gathered]

    def refused(self, job: Job, error: MessageError) -> Outcome:
        seen: tuple[str, ...] = ()
        kind, entry_id = "dead_letter", (job.watch or {}).get("entry_id", job.id)
        if job.watch is not None:
            kind, seen, error = _without_advice(job, error)
        entry = Entry(self._store.keys.alarms, entry_id, {b"data": job.payload.encode()})
        letter = dead_letter(entry, error, job.alarm_id)
        event = "dead letter" if kind == "dead_letter" else "planned again: no advice is possible"
        details = {"reason": letter.reason, "message": letter.message}
        return Outcome(job, (kind, letter.reason, letter.model_dump_json(), *seen), event, details)

    def settle(self, outcomes: Sequence[Outcome]) -> int:
        """Returns the calls to send to workers."""
        arguments = (value for each in outcomes for value in (each.job.id, *each.arguments))
        calls, settled = self._store.script("settle", self._worker, *arguments)
        for job, (kind, *_), event, details in outcomes:
            if job.id.encode() in settled:
                write = getattr(log, _LOG_LEVELS.get(str(kind), "info"))
                write(event, alarm_id=job.alarm_id, entry_id=job.id, **details)
        return int(calls)


def _without_advice(job: Job, error: MessageError) -> tuple[str, tuple[str, ...], MessageError]:
    """The outcome, its further arguments and the dead letter's text, for an open alarm."""
    last = f"revision {job.answered.get('revision')}"
    if error.reason == Reason.TOO_MANY_ATTEMPTS:
        text = f"{last} is no longer kept up to date: {error.message}"
        return "give_up", (), MessageError(error.reason, text)
    text = f"{last} no longer holds: {error.message}. A new revision follows as soon as one is possible"
    return "withdraw", (job.tick, job.mark), MessageError(error.reason, text)
