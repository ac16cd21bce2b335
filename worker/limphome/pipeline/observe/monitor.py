"""A process's health checks and metrics, over HTTP at `LIMPHOME_MONITOR_PORT`.

/healthz   fails if the process has stalled although the store answers: restart it
/readyz    fails until the process is at work, and while the service cannot work, with the cause
/metrics   for Prometheus
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import Metric
from redis.exceptions import RedisError

from limphome.pipeline.observe.metrics import service_metrics, store_up_metric
from limphome.pipeline.observe.monitor_server import serve_in_background
from limphome.pipeline.observe.status import read_status
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.trouble import find_trouble

STALLED_AFTER_S = 60
_TEXT = "text/plain; charset=utf-8"


class Monitor:
    def __init__(self, store: Store, *, whole_service: bool) -> None:
        self._store = store
        self._whole_service = whole_service
        self._progress_at: float | None = None
        self._problem: str | None = None
        self._is_loading = False
        self._registry = CollectorRegistry()
        self._registry.register(self)
        ProcessCollector(registry=self._registry)
        if port := store.settings.monitor_port:
            serve_in_background(store.settings.monitor_host, port, self.respond)

    def note_progress(self) -> None:
        self._progress_at = time.monotonic()

    def note_problem(self, problem: str | None) -> None:
        """Why this process cannot work although the store does. None: it works again."""
        self._problem = problem

    @contextmanager
    def loading(self) -> Iterator[None]:
        """A country's map or feed can take minutes to arrive, and a restart would only begin it again."""
        self._is_loading = True
        try:
            yield
        finally:
            if self._progress_at is not None:
                self.note_progress()
            self._is_loading = False

    def collect(self) -> Iterator[Metric]:
        try:
            self._store.redis.ping()
            if self._whole_service:
                yield from service_metrics(read_status(self._store))
        except RedisError:
            yield store_up_metric(False)
        else:
            yield store_up_metric(True)

    def respond(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(self._registry)
        if path not in ("/healthz", "/readyz"):
            return HTTPStatus.NOT_FOUND, _TEXT, b"try /healthz, /readyz or /metrics\n"
        problem = self._why_stalled()
        if problem is None and path == "/readyz":
            problem = self._why_not_ready()
        status = HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK
        return status, _TEXT, f"{problem or 'ok'}\n".encode()

    def _why_stalled(self) -> str | None:
        if self._is_loading:
            return None
        if self._progress_at is None or time.monotonic() - self._progress_at < STALLED_AFTER_S:
            return None
        try:
            self._store.redis.ping()
        except RedisError:
            # A restart would not help, and the process needs a moment once the store is back.
            self.note_progress()
            return None
        return f"no progress for over {STALLED_AFTER_S} s"

    def _why_not_ready(self) -> str | None:
        if trouble := find_trouble(self._store):
            return trouble.cause
        return "starting" if self._progress_at is None else self._problem
