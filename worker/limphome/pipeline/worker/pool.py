"""Celery's worker, changed in how it reconnects, stops and reports its progress."""

import os
import signal
import socket
import warnings
from collections.abc import Callable
from typing import Any

from celery import Celery, bootsteps
from celery.apps.worker import Worker
from celery.exceptions import CPendingDeprecationWarning, SecurityWarning
from celery.worker import state
from celery.worker.consumer import Consumer

from limphome.pipeline.retry import RETRY_PAUSE_S, SHUTDOWN_GRACE_S
from limphome.pipeline.signals import on_stop_signal

_PROCESS_START_TIMEOUT_S = 120


class _Consumer(Consumer):  # type: ignore[misc]
    def ensure_connected(self, conn: Any) -> Any:
        """Celery's own pauses grow to 30 s, which would hold up the recovery from a long outage."""
        return conn.ensure_connection(
            interval_start=RETRY_PAUSE_S, interval_step=1, interval_max=1, callback=state.maybe_shutdown
        )


class _Worker(Worker):  # type: ignore[misc]
    def install_platform_tweaks(self, worker: Worker) -> None:
        """Keep our signal handlers: Celery's print to standard output, and exit 1 on Ctrl-C."""


def create_pool(app: Celery, tasks_module: str, processes: int, on_progress: Callable[[], None]) -> Worker:
    """From here on, a stop signal lets the tasks in hand finish and then ends the pool."""

    class ReportProgress(bootsteps.StartStopStep):  # type: ignore[misc]
        def start(self, consumer: Consumer) -> None:
            on_progress()
            consumer.timer.call_repeatedly(1, on_progress)

    on_stop_signal(_stop)
    # Celery warns root about what a pickled task could do, and only JSON is accepted.
    warnings.filterwarnings("ignore", category=SecurityWarning)
    app.conf.update(include=[tasks_module], worker_proc_alive_timeout=_PROCESS_START_TIMEOUT_S)
    app.steps["consumer"].add(ReportProgress)
    pool = _Worker(
        app=app,
        hostname=f"limphome-{os.getpid()}@{socket.gethostname()}",
        concurrency=processes,
        pool_cls="prefork",
        consumer_cls=_Consumer,
        without_mingle=True,
        without_gossip=True,
        without_heartbeat=True,
        redirect_stdouts=False,
        quiet=True,
    )
    # Only now, because building the worker turns these warnings on.
    warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)
    return pool


def _stop() -> None:
    if state.should_stop is None:
        state.should_stop = os.EX_OK
        # A task that is slow, or waits for an absent store, is cut off. Its lease hands the work back.
        signal.alarm(SHUTDOWN_GRACE_S)
