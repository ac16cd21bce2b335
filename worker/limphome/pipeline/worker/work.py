"""What a worker process does: take jobs, put them through the four stages, and settle them.

While there are idle workers, a job is split, and each decision is evaluated by a task of its own. Under a
backlog one task answers a batch of jobs whole. Both ways call the same stages on the same inputs.
An open alarm is always planned again whole.
"""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import structlog
from celery import Celery

from limphome.messages.errors import MessageError, Reason
from limphome.messages.parse import parse_alarm
from limphome.pipeline.retry import as_message_error, time_limit
from limphome.pipeline.store.broker import send_answer_tasks, send_evaluate_tasks
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.heartbeat import Heartbeat
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.store.snapshots import Snapshots
from limphome.pipeline.store.trouble import Outage
from limphome.pipeline.worker.jobs import Job, TakenJobs
from limphome.pipeline.worker.ledger import Ledger
from limphome.pipeline.worker.open_alarms import answer_under_choice, plan_again, take_update
from limphome.pipeline.worker.outcomes import last_look, with_exposure
from limphome.pipeline.worker.settlements import (
    Settlement,
    answered,
    dropped,
    failed,
    handed_back,
    refused,
)
from limphome.pipeline.worker.split import SplitContext
from limphome.site.site import Site
from limphome.stages.answer import Draft, scores_from_json, scores_to_json
from limphome.stages.evaluate import Score
from limphome.stages.repeats import Version, next_version
from limphome.stages.state import State

MAX_BATCH = 32
MAX_PARTS = 32
# A batch's answers are published together, so this bounds how long the first waits for the last.
_BATCH_TIME_S = 0.25
# This bounds how long a fresh alarm waits behind open ones that are planned again.
_REPLAN_BATCH_TIME_S = 0.1
_SPLITS_KEPT = 4

log = structlog.get_logger()


class PreparedJob(NamedTuple):
    """A job whose alarm is enriched and has its plans."""

    job: Job
    draft: Draft
    alarm_version: Version

    @property
    def part_count(self) -> int:
        return min(self.draft.plan_count, MAX_PARTS)

    def evaluate_part(self, part: int) -> list[Score]:
        start = self.draft.plan_count * part // self.part_count
        end = self.draft.plan_count * (part + 1) // self.part_count
        return self.draft.evaluate(start, end)

    def answer(self, scores: Sequence[Score], stays_open: bool) -> Settlement:
        revision = self.alarm_version.revision
        answer, watch = self.draft.conclude(scores, revision=revision, stays_open=stays_open)
        return answered(self.job, answer, self.alarm_version, watch)


class Worker:
    def __init__(self, store: Store, sites: Sites, app: Celery) -> None:
        self.heartbeat = Heartbeat(store, store.keys.workers)
        self._settings = store.settings
        self._alarms_stream = store.keys.alarms
        self._state_stream = store.keys.state
        self._alarms_stay_open = store.settings.open_h > 0
        self._sites = sites
        self._app = app
        self._ledger = Ledger(store, self.heartbeat.name)
        self._outage = Outage(store, stops_service=True)
        self._snapshots = Snapshots(store)
        self._recent_splits: dict[str, PreparedJob] = {}

    def answer_ready_jobs(self) -> None:
        site, taken = self._outage.retry(self._take)
        if not taken.jobs:
            return
        first_job = taken.jobs[0]
        with self.heartbeat.working_on(first_job.id):
            state = self._outage.retry(lambda: self._snapshots.at(taken.state_version))

        deadline = time.monotonic() + (_REPLAN_BATCH_TIME_S if first_job.is_replan else _BATCH_TIME_S)
        settlements: list[Settlement] = []
        for job in taken.jobs:
            is_out_of_time = bool(settlements) and time.monotonic() > deadline
            if state is None or is_out_of_time:
                settlements.append(handed_back(job))
            elif settlement := self._answer(job, site, state, taken):
                settlements.append(settlement)
        self._settle(settlements)

    def evaluate_part(self, job_id: str, split_id: str, part: int) -> None:
        """Evaluate one part of a split job. Whichever part ends last also selects and publishes."""
        with self.heartbeat.working_on(job_id):
            prepared = self._recent_splits.get(split_id)
            if prepared is None:
                prepared = self._outage.retry(lambda: self._restore_split(job_id, split_id))
            if prepared is None:
                return  # If the job is still there, its lease ends and it is answered whole.
            if settlement := self._evaluate_and_gather(prepared, split_id, part):
                self._settle([self._with_exposure(settlement, prepared.draft.case.site)])

    def _take(self) -> tuple[Site, TakenJobs]:
        # A second try is needed only if the site was replaced just now.
        while True:
            site = self._sites.current()
            if taken := self._ledger.take(site.version, MAX_BATCH):
                return site, taken

    def _answer(self, job: Job, site: Site, state: State, taken: TakenJobs) -> Settlement | None:
        """None if the job was split, and so is settled by its last part."""
        with self.heartbeat.working_on(job.id):
            if job.closed_by:
                return self._last_look(job, site)
            settlement = self._advise(job, site, state, taken)
            return settlement and self._with_exposure(settlement, site)

    def _with_exposure(self, settlement: Settlement, site: Site) -> Settlement:
        if settlement.job.attempts >= self._settings.max_attempts:
            return settlement
        with self._computing(settlement.job):
            return with_exposure(settlement, site)

    def _last_look(self, job: Job, site: Site) -> Settlement:
        """If the truck cannot be followed to the end, the outcome rests on its last evaluation."""
        try:
            with self._computing(job):
                self._check_attempts(job)
                return last_look(job, site)
        except MessageError as error:
            log.warning("the truck could not be followed for its outcome", cause=error.message)
        try:
            with self._computing(job):
                return last_look(job, site=None)
        except MessageError:
            return dropped(job)

    def _advise(self, job: Job, site: Site, state: State, taken: TakenJobs) -> Settlement | None:
        try:
            with self._computing(job):
                self._check_attempts(job)
                if job.update:
                    return take_update(job, job.update, site, state, self._state_stream)
                if job.is_replan:
                    return plan_again(job, site, state)
                alarm = parse_alarm(job.payload)
                alarm_version = next_version(site, alarm, job.last_answer)
                if alarm_version is None:
                    return dropped(job)
                if settlement := answer_under_choice(job, alarm, alarm_version, site, state):
                    return settlement
                not_before_s = job.clock_at_least_s(alarm_version.time_s)
                draft = Draft.prepare(site, alarm, state, job.decoded_readings(), "auto", not_before_s)
                prepared = PreparedJob(job=job, draft=draft, alarm_version=alarm_version)
                if not (taken.may_split and draft.is_worth_sharing):
                    return prepared.answer(draft.evaluate(), self._alarms_stay_open)
                context = SplitContext(
                    job=job,
                    site_version=site.version,
                    state_version=taken.state_version,
                    plans=draft.save(),
                    alarm_version=alarm_version,
                )
        except MessageError as error:
            if job.update:
                return refused(job, error, self._state_stream)
            return failed(job, error, self._alarms_stream)
        self._split(prepared, context)
        return None

    def _split(self, prepared: PreparedJob, context: SplitContext) -> None:
        job_id = prepared.job.id
        split_id = secrets.token_hex(8)
        if self._outage.retry(lambda: self._ledger.split(job_id, split_id, context.to_json())):
            self._remember_split(split_id, prepared)
            self._outage.retry(lambda: send_evaluate_tasks(self._app, job_id, split_id, prepared.part_count))

    def _restore_split(self, job_id: str, split_id: str) -> PreparedJob | None:
        """Rebuild what another process prepared. None if the split, its site or its state is gone."""
        saved = self._ledger.context(job_id, split_id)
        if saved is None:
            return None
        context = SplitContext.from_json(saved)
        site = self._sites.find(context.site_version)
        state = self._snapshots.at(context.state_version)
        if site is None or state is None:
            return None
        job = context.job
        not_before_s = job.clock_at_least_s(context.alarm_version.time_s)
        with self._computing(job):
            alarm = parse_alarm(job.payload)
            draft = Draft.restore(site, alarm, state, job.decoded_readings(), context.plans, not_before_s)
        prepared = PreparedJob(job=job, draft=draft, alarm_version=context.alarm_version)
        self._remember_split(split_id, prepared)
        return prepared

    def _remember_split(self, split_id: str, prepared: PreparedJob) -> None:
        self._recent_splits[split_id] = prepared
        if len(self._recent_splits) > _SPLITS_KEPT:
            oldest_id = next(iter(self._recent_splits))
            del self._recent_splits[oldest_id]

    def _evaluate_and_gather(self, prepared: PreparedJob, split_id: str, part: int) -> Settlement | None:
        """None while other parts are missing."""
        job = prepared.job
        try:
            with self._computing(job):
                own_scores = scores_to_json(prepared.evaluate_part(part))
                log.debug("evaluated", part=part, worker=self.heartbeat.name)
            scores_by_part = self._outage.retry(
                lambda: self._ledger.gather(job.id, split_id, part, prepared.part_count, own_scores)
            )
            if scores_by_part is None:
                return None
            with self._computing(job):
                scores = [score for saved in scores_by_part for score in scores_from_json(saved)]
                return prepared.answer(scores, self._alarms_stay_open)
        except MessageError as error:
            return failed(job, error, self._alarms_stream)

    def _settle(self, settlements: list[Settlement]) -> None:
        if settlements:
            tasks_needed = self._outage.retry(lambda: self._ledger.settle(settlements))
            self._outage.retry(lambda: send_answer_tasks(self._app, tasks_needed))

    def _check_attempts(self, job: Job) -> None:
        if job.attempts >= self._settings.max_attempts:
            raise MessageError(
                Reason.TOO_MANY_ATTEMPTS,
                f"its worker died or passed LIMPHOME_TIME_LIMIT_S on each of {job.attempts} attempts",
            )

    @contextmanager
    def _computing(self, job: Job) -> Iterator[None]:
        """Sets the time limit, and turns a bug into a dead letter. Never wait for the store inside it."""
        with (
            structlog.contextvars.bound_contextvars(alarm_id=job.alarm_id),
            time_limit(self._settings.time_limit_s),
            as_message_error(),
        ):
            yield
