"""What a worker process does: take jobs, put them through the four stages, and settle them.

While workers have room, a job is split, and each decision is evaluated by a task of its own. Under a
backlog one task answers a batch of jobs whole. Both ways call the same stages on the same inputs.
An open alarm is always planned again whole.
"""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple

import structlog

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_alarm
from limphome.pipeline.retry import as_message_error, patiently, time_limit
from limphome.pipeline.store.broker import call_workers, send_parts
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.heartbeat import Heartbeat
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.store.snapshots import Snapshots, decode_readings
from limphome.pipeline.worker.ledger import (
    Batch,
    Job,
    Ledger,
    Outcome,
    answered,
    dropped,
    handed_back,
    planned_again,
    stored_watch,
)
from limphome.pipeline.worker.split import SplitContext
from limphome.site.site import Site
from limphome.stages.answer import Draft, scores_from_json, scores_to_json
from limphome.stages.evaluate import Score
from limphome.stages.repeats import Version, next_version
from limphome.stages.replan import Replanned, replan
from limphome.stages.state import State

MAX_BATCH = 32
MAX_PARTS = 32
# A batch's answers are published together, so this bounds how long the first waits for the last.
_BATCH_TIME_S = 0.25
# And this, how long a fresh alarm waits behind open ones that are planned again.
_REPLAN_TIME_S = 0.1
_RUNS_KEPT = 4

log = structlog.get_logger()


class Planned(NamedTuple):
    """A job that is enriched and has its decisions."""

    job: Job
    draft: Draft
    version: Version

    @property
    def parts(self) -> int:
        return min(self.draft.plan_count, MAX_PARTS)

    def evaluate_part(self, part: int) -> list[Score]:
        start, end = (self.draft.plan_count * edge // self.parts for edge in (part, part + 1))
        return self.draft.evaluate(start, end)

    def answer(self, scores: Sequence[Score], stays_open: bool) -> Outcome:
        answer, watch = self.draft.conclude(scores, revision=self.version.revision, stays_open=stays_open)
        return answered(self.job, answer, self.version, watch)


class Worker:
    def __init__(self, store: Store, sites: Sites, app: Any) -> None:
        self.heartbeat = Heartbeat(store, store.keys.workers)
        self._settings = store.settings
        self._opens_alarms = store.settings.open_h > 0
        self._sites = sites
        self._app = app
        self._ledger = Ledger(store, self.heartbeat.name)
        self._snapshots = Snapshots(store)
        self._runs: dict[str, Planned] = {}

    def answer_ready_jobs(self) -> None:
        site, batch = patiently(self._take)
        if not batch.jobs:
            return
        with self.heartbeat.working_on(batch.jobs[0].id):
            state = patiently(lambda: self._snapshots.at(batch.state_version))
        deadline = time.monotonic() + (_REPLAN_TIME_S if batch.jobs[0].watch else _BATCH_TIME_S)
        outcomes: list[Outcome] = []
        for job in batch.jobs:
            if state is None or (outcomes and time.monotonic() > deadline):
                outcomes.append(handed_back(job))
            elif outcome := self._answer(job, site, state, batch):
                outcomes.append(outcome)
        self._settle(outcomes)

    def evaluate_part(self, job_id: str, run: str, part: int) -> None:
        """Evaluate one part of a split job. Whichever part ends last also selects and publishes."""
        with self.heartbeat.working_on(job_id):
            planned = self._runs.get(run) or patiently(lambda: self._join(job_id, run))
            if planned is None:
                return
            try:
                with self._guarded(planned.job):
                    scores = scores_to_json(planned.evaluate_part(part))
                    log.debug("evaluated", part=part, worker=self.heartbeat.name)
                parts = patiently(lambda: self._ledger.gather(job_id, run, part, planned.parts, scores))
                if parts is None:
                    return
                with self._guarded(planned.job):
                    all_scores = [score for saved in parts for score in scores_from_json(saved)]
                    outcome = planned.answer(all_scores, self._opens_alarms)
            except MessageError as error:
                outcome = self._ledger.refused(planned.job, error)
            self._settle([outcome])

    def _take(self) -> tuple[Site, Batch]:
        while True:
            site = self._sites.current()
            if batch := self._ledger.take(site.version, MAX_BATCH):
                return site, batch

    def _answer(self, job: Job, site: Site, state: State, batch: Batch) -> Outcome | None:
        """None if the job was split, and so is settled by its last part."""
        with self.heartbeat.working_on(job.id):
            try:
                with self._guarded(job):
                    self._check_attempts(job)
                    alarm = parse_alarm(job.payload)
                    if job.watch is not None:
                        return planned_again(job, _replan(job, alarm, site, state))
                    version = next_version(site, alarm, job.last_version)
                    if version is None:
                        return dropped(job)
                    draft = Draft.prepare(site, alarm, state, decode_readings(job.vehicle))
                    planned = Planned(job, draft, version)
                    if not batch.split or planned.parts < 2:
                        return planned.answer(draft.evaluate(), self._opens_alarms)
                    context = SplitContext(
                        job=job._asdict(),
                        site_version=site.version,
                        state_version=batch.state_version,
                        plans=draft.save(),
                        alarm_version=version,
                    )
            except MessageError as error:
                return self._ledger.refused(job, error)
            self._split(planned, context)
        return None

    def _split(self, planned: Planned, context: SplitContext) -> None:
        run = secrets.token_hex(8)
        if patiently(lambda: self._ledger.split(planned.job.id, run, context.to_json())):
            self._remember(run, planned)
            patiently(lambda: send_parts(self._app, planned.job.id, run, planned.parts))

    def _join(self, job_id: str, run: str) -> Planned | None:
        """Rebuild another process's case from its snapshot. If that is gone, the job's lease runs out."""
        saved = self._ledger.context(job_id, run)
        if saved is None:
            return None
        context = SplitContext.from_json(saved)
        job = Job(**context.job)
        site = self._sites.find(context.site_version)
        state = self._snapshots.at(context.state_version)
        if site is None or state is None:
            return None
        with self._guarded(job):
            draft = Draft.restore(
                site, parse_alarm(job.payload), state, decode_readings(job.vehicle), context.plans
            )
            return self._remember(run, Planned(job, draft, context.alarm_version))

    def _remember(self, run: str, planned: Planned) -> Planned:
        self._runs[run] = planned
        if len(self._runs) > _RUNS_KEPT:
            del self._runs[next(iter(self._runs))]
        return planned

    def _settle(self, outcomes: list[Outcome]) -> None:
        if outcomes:
            calls = patiently(lambda: self._ledger.settle(outcomes))
            patiently(lambda: call_workers(self._app, calls))

    def _check_attempts(self, job: Job) -> None:
        if job.attempts >= self._settings.max_attempts:
            raise MessageError(
                Reason.TOO_MANY_ATTEMPTS,
                f"its worker died or passed LIMPHOME_TIME_LIMIT_S on each of {job.attempts} attempts",
            )

    @contextmanager
    def _guarded(self, job: Job) -> Iterator[None]:
        """Around computing only: waiting for the store must never count towards the time limit."""
        with (
            structlog.contextvars.bound_contextvars(alarm_id=job.alarm_id),
            time_limit(self._settings.time_limit_s),
            as_message_error(),
        ):
            yield


def _replan(job: Job, alarm: Alarm, site: Site, state: State) -> Replanned:
    if not job.watch or not job.last_version:  # it closed while the job waited to run again
        return Replanned(None)
    return replan(
        site,
        alarm,
        state,
        decode_readings(job.vehicle),
        stored_watch(job.watch),
        revision=job.last_version.revision + 1,
        issued_at=datetime.now(UTC),
        withdrawn="withdrawn" in job.watch,
    )
