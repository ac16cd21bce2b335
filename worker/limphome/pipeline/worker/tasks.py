"""The two Celery tasks, and the life of the process that runs them."""

import signal
from functools import cache
from typing import Any

from celery import current_app, shared_task, signals

from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.settings import read_settings
from limphome.pipeline.store.broker import ANSWER_TASK, EVALUATE_TASK
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.sites import Sites
from limphome.pipeline.worker.work import Worker
from limphome.stages.warm_up import warm_up


@cache
def store_and_sites() -> tuple[Store, Sites]:
    """Made before the pool forks, so that every process starts with the site loaded and warm."""
    store = Store(read_settings())
    return store, Sites(store, prepare=warm_up)


@cache
def _worker() -> Worker:
    store, sites = store_and_sites()
    return Worker(store, sites, current_app)


def answer() -> None:
    _worker().answer_ready_jobs()


def evaluate(job_id: str, split_id: str, part: int) -> None:
    _worker().evaluate_part(job_id, split_id, part)


def _start_process(**_: Any) -> None:
    # The time limit relies on this signal ending the process.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    _worker().heartbeat.start()


def _end_process(**_: Any) -> None:
    _worker().heartbeat.stop()


def _set_up_logs(**_: Any) -> None:
    store, _sites = store_and_sites()
    configure_logs(store.settings.log_level, "worker")


shared_task(name=ANSWER_TASK)(answer)
shared_task(name=EVALUATE_TASK)(evaluate)
signals.worker_process_init.connect(_start_process)
signals.worker_process_shutdown.connect(_end_process)
signals.setup_logging.connect(_set_up_logs)
