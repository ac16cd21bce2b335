"""A worker's side of the ledger: take jobs, share one out, and settle them. Each call is one script."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import structlog

from limphome.messages.errors import MessageError
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.dead_letters import dead_letter
from limphome.pipeline.store import Store
from limphome.pipeline.streams import Entry
from limphome.steps.repeats import Version

log = structlog.get_logger()


class Job(NamedTuple):
    """One alarm entry in flight. It is plain JSON."""

    id: str
    alarm_id: str
    payload: str
    attempts: int
    vehicle: list[str]
    """That vehicle's stored readings."""
    answered: dict[str, str]
    """The record of this alarm id's last answer. Empty if it has none."""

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
    arguments: tuple[str | float, ...]
    event: str
    details: dict[str, Any]


def answered(job: Job, answer: Recommendation, version: Version) -> Outcome:
    arguments = ("answer", answer.model_dump_json(), *version)
    return Outcome(job, arguments, "answered", {"revision": answer.revision})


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
        return bool(self._store.script("split", job_id, self._worker, run, json.dumps(context)))

    def context(self, job_id: str, run: str) -> Any:
        """What `split` stored. None once that run is over or abandoned."""
        current_run, context = self._store.redis.hmget(self._store.keys.job_ + job_id, "run", "context")
        return json.loads(context) if current_run == run.encode() else None

    def gather(self, job_id: str, run: str, part: int, parts: int, scores: object) -> list[Any] | None:
        """Every part's scores if this was the last to arrive."""
        gathered = self._store.script("gather", job_id, run, part, parts, json.dumps(scores))
        return gathered and [json.loads(each) for each in gathered]

    def refused(self, job: Job, error: MessageError) -> Outcome:
        entry = Entry(self._store.keys.alarms, job.id, {b"data": job.payload.encode()})
        letter = dead_letter(entry, error, job.alarm_id)
        details = {"reason": letter.reason, "message": letter.message}
        return Outcome(job, ("dead_letter", letter.reason, letter.model_dump_json()), "dead letter", details)

    def settle(self, outcomes: Sequence[Outcome]) -> int:
        """Returns the calls to send to workers."""
        arguments = (value for each in outcomes for value in (each.job.id, *each.arguments))
        calls, settled = self._store.script("settle", self._worker, *arguments)
        for job, (kind, *_), event, details in outcomes:
            if job.id.encode() in settled:
                write = log.warning if kind == "dead_letter" else log.info
                write(event, alarm_id=job.alarm_id, entry_id=job.id, **details)
        return int(calls)
