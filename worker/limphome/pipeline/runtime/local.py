"""The whole service on one machine: the store if need be, an ingress and a worker, under one supervisor."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from pydantic import SecretStr
from redis import exceptions

from limphome.messages.errors import LimphomeError
from limphome.pipeline.retry import START_PATIENCE_S
from limphome.pipeline.runtime.supervisor import Child, Supervisor
from limphome.pipeline.settings import ENV_PREFIX, Settings
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.embedded import EmbeddedStore
from limphome.pipeline.store.sites import publish_site
from limphome.site.site import Site

_POLL_S = 0.02


@contextmanager
def local_service(
    site: Site,
    settings: Settings,
    embedded: EmbeddedStore | None,
    concurrency: int | None,
    extra_commands: Sequence[Sequence[str]] = (),
) -> Iterator[tuple[Store, Supervisor]]:
    """The caller must call the supervisor's `keep_alive` now and then."""
    with ExitStack() as stack:
        lock = stack.enter_context(embedded.reserved()) if embedded else -1
        supervisor = stack.enter_context(Supervisor())

        def full_disk() -> str | None:
            return embedded.full_disk_text if embedded and embedded.is_disk_full() else None

        if embedded:
            if problem := full_disk():
                raise LimphomeError(problem)
            settings = _settings_for(embedded, settings)
            server = supervisor.add(Child("store", embedded.command(), os.environ, [lock], full_disk))
            _wait_until_ready(server, embedded, Store(settings))
        store = stack.enter_context(open_store(settings, START_PATIENCE_S))
        publish_site(store, site)
        limphome = [sys.executable, "-P", "-m", "limphome"]
        worker = [*limphome, "worker", *(["--concurrency", str(concurrency)] if concurrency else [])]
        unmonitored = _environment(settings.model_copy(update={"monitor_port": None}))
        supervisor.add(Child("worker", worker, unmonitored, obstacle=full_disk))
        supervisor.add(Child("ingress", [*limphome, "ingress"], _environment(settings), obstacle=full_disk))
        for arguments in extra_commands:
            supervisor.add(Child(arguments[0], [*limphome, *arguments], unmonitored))
        yield store, supervisor


def _settings_for(embedded: EmbeddedStore, settings: Settings) -> Settings:
    changes = {"redis_url": SecretStr(embedded.url), "redis_password": None, "redis_ca_file": None}
    return settings.model_copy(update=changes)


def _environment(settings: Settings) -> dict[str, str]:
    environment = dict(os.environ)
    for name, value in settings:
        text = value.get_secret_value() if isinstance(value, SecretStr) else value
        environment[f"{ENV_PREFIX}{name.upper()}"] = "" if text is None else str(text)
    return environment


def _wait_until_ready(server: Child, embedded: EmbeddedStore, store: Store) -> None:
    """There is no time limit, since a large store takes a while to read its file."""
    while server.running:
        try:
            store.redis.exists(store.keys.meta)
            store.redis.close()
            return
        except (exceptions.ConnectionError, exceptions.TimeoutError):
            time.sleep(_POLL_S)
    lines = embedded.log_file.read_text(errors="replace").splitlines() if embedded.log_file.exists() else []
    raise LimphomeError(f"the embedded store in {embedded.folder} did not start: {' '.join(lines[-1:])}")
