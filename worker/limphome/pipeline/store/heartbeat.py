"""A thread that tells the store that its process is alive, and which job it is working on."""

import os
import secrets
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis.exceptions import RedisError

from limphome.pipeline.retry import RENEWALS_PER_LEASE
from limphome.pipeline.store.connection import Store


class Heartbeat:
    def __init__(self, store: Store, registry: str) -> None:
        # A restarted container has the same host name and process id, and must not pass for the dead one.
        self.name = f"{socket.gethostname()}:{os.getpid()}:{secrets.token_hex(3)}"
        self._store = store
        self._registry = registry
        self._job_id: str | None = None
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="heartbeat", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopped.set()
        self._thread.join(timeout=1)
        with suppress(RedisError):
            self._store.redis.zrem(self._registry, self.name)

    @contextmanager
    def working_on(self, job_id: str) -> Iterator[None]:
        """Only this job's lease is renewed: if it is slow or hangs, the rest of its batch go elsewhere."""
        self._job_id = job_id
        try:
            yield
        finally:
            self._job_id = None

    def _run(self) -> None:
        while not self._stopped.is_set():
            # The process's main thread reports an outage.
            with suppress(RedisError):
                self._store.script(
                    "heartbeat", registry=self._registry, process=self.name, job_id=self._job_id
                )
            self._stopped.wait(self._store.settings.lease_s / RENEWALS_PER_LEASE)
