"""A worker's side of the ledger: take jobs, share one among tasks, and settle them."""

import json
from collections.abc import Sequence
from typing import Any

import structlog

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.keys import STORED_FIELDS
from limphome.pipeline.worker.jobs import Job, TakenJobs
from limphome.pipeline.worker.settlements import Settlement
from limphome.pipeline.worker.split import stored_split_name

log = structlog.get_logger()


class Ledger:
    def __init__(self, store: Store, worker: str) -> None:
        self._store = store
        self._worker = worker

    def take(self, site_version: str, max_jobs: int) -> TakenJobs | None:
        """None if that is no longer the current site."""
        reply = self._store.script("take", worker=self._worker, site_version=site_version, max_jobs=max_jobs)
        if reply is None:
            return None
        return TakenJobs(
            jobs=[Job.from_json(job) for job in reply["jobs"]],
            state_version=reply["state_version"],
            may_split=reply["may_split"],
        )

    def split(self, job_id: str, split_id: str, context: object) -> bool:
        """False if the job is no longer this worker's."""
        reply = self._store.script(
            "split",
            job_id=job_id,
            worker=self._worker,
            split_name=stored_split_name(split_id),
            context=json.dumps(context),
        )
        return bool(reply["stored"])

    def context(self, job_id: str, split_id: str) -> Any:
        """What `split` stored. None if that split is over, abandoned, or in another format."""
        job_key = self._store.keys.job_prefix + job_id
        split_name, context = self._store.redis.hmget(job_key, [STORED_FIELDS["split_name"], "context"])
        if context is None or split_name != stored_split_name(split_id).encode():
            return None
        return json.loads(context)

    def gather(
        self, job_id: str, split_id: str, part: int, part_count: int, scores: object
    ) -> list[Any] | None:
        """Store one part's scores. The last part to arrive gets those of every part, in order."""
        reply = self._store.script(
            "gather",
            job_id=job_id,
            split_name=stored_split_name(split_id),
            part=part,
            part_count=part_count,
            scores=json.dumps(scores),
        )
        if reply is None:
            return None
        return [json.loads(text) for text in reply["scores_by_part"]]

    def settle(self, settlements: Sequence[Settlement]) -> int:
        """Returns how many `answer` tasks to send."""
        arguments = [each.as_script_argument() for each in settlements]
        reply = self._store.script("settle", worker=self._worker, settlements=arguments)
        for settlement in settlements:
            if settlement.job.id in reply["settled_ids"]:
                _log(settlement)
        return int(reply["answer_tasks_needed"])


def _log(settlement: Settlement) -> None:
    log.log(
        settlement.log_level,
        settlement.log_event,
        alarm_id=settlement.job.alarm_id,
        entry_id=settlement.job.id,
        **settlement.log_details,
    )
