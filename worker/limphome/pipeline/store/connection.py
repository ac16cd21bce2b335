"""The connection to Redis, with its keys and scripts, and what to tell an operator when it fails."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import structlog
from redis import exceptions
from redis.commands.core import Script

from limphome.messages.errors import LimphomeError
from limphome.pipeline.retry import RETRY_PAUSE_S
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.store.address import address_of
from limphome.pipeline.store.keys import (
    ANSWER_QUEUE,
    GROUP,
    LATENCY_BUCKETS_S,
    STORE_FORMAT,
    WEBHOOK_GROUP,
    Keys,
)

_OLDEST_REDIS = 7

log = structlog.get_logger()


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.address = address_of(settings)
        self.keys = Keys.under(settings.prefix)
        # redis-py annotates most replies as "a value or an awaitable", which no caller can use.
        self.redis: Any = self.address.client()
        self._scripts: dict[str, Script] = {}

    def script(self, name: str, *args: str | bytes | float) -> Any:
        """Run `lua/<name>.lua`."""
        if name not in self._scripts:
            self._scripts[name] = self.redis.register_script(self._source(name))
        return self._scripts[name](args=args)

    def check(self, patience_s: float = 0) -> None:
        """Raise unless this release can use the store. One that is still starting gets `patience_s`."""
        deadline = time.monotonic() + patience_s
        while True:
            try:
                stored = self.redis.hget(self.keys.meta, "format")
                break
            except exceptions.ConnectionError as error:
                if isinstance(error, exceptions.AuthenticationError) or _is_tls(error):
                    raise
                if time.monotonic() >= deadline:
                    raise
                time.sleep(RETRY_PAUSE_S)
        if int(stored or 0) > STORE_FORMAT:
            raise LimphomeError(
                f"the store holds format {int(stored)}, and this release reads format {STORE_FORMAT}: "
                "upgrade limphome, or use another LIMPHOME_PREFIX"
            )

    def check_server(self) -> None:
        """Refuse a server that cannot work, and warn about one that could lose data."""
        info = self.redis.info()
        if int(str(info["redis_version"]).partition(".")[0]) < _OLDEST_REDIS or info.get("cluster_enabled"):
            raise LimphomeError("LIMPHOME_REDIS_URL must name Valkey or Redis 7 or later, and no Cluster")
        self.script("room")
        if not info.get("aof_enabled"):
            log.warning("the store has no append-only file, so a restart loses alarms: set appendonly yes")
        if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
            log.warning("the store may evict alarms: set maxmemory-policy noeviction", policy=policy)

    def explain(self, error: exceptions.RedisError) -> str:
        """One line that names the setting or the cure."""
        store = f"the store at {self.address}"
        if isinstance(error, exceptions.AuthenticationError):
            return (
                f"{store} refused the user or password: check LIMPHOME_REDIS_URL and LIMPHOME_REDIS_PASSWORD"
            )
        if isinstance(error, exceptions.NoPermissionError) or "ACL" in str(error):
            rule = f"~{self.settings.prefix}:* +@all -@dangerous +info"
            return f"{store} denies the user in LIMPHOME_REDIS_URL something it needs: grant `{rule}`"
        if isinstance(error, exceptions.OutOfMemoryError):
            return f"{store} is full: raise its maxmemory, or lower LIMPHOME_RETENTION_H"
        if _is_tls(error):
            return f"TLS with {store} failed: check LIMPHOME_REDIS_CA_FILE and LIMPHOME_REDIS_URL ({error})"
        if "unknown command 'HGET'" in str(error):
            return (
                f"{store} looks like a Sentinel: set LIMPHOME_REDIS_URL to redis+sentinel://HOST:PORT/MASTER"
            )
        if not isinstance(error, exceptions.ConnectionError | exceptions.TimeoutError):
            return f"{store} refused a command: check LIMPHOME_REDIS_URL ({error})"
        if self.settings.redis_url is None:
            return "no local service is running: start `limphome run --site DIR`, or set LIMPHOME_REDIS_URL"
        if self.address.master:
            return f"cannot reach {store}: check LIMPHOME_REDIS_URL and LIMPHOME_SENTINEL_PASSWORD"
        return f"cannot reach {store}: check LIMPHOME_REDIS_URL, and whether it needs rediss:// ({error})"

    def _source(self, name: str) -> str:
        keys = ", ".join(f"{key} = {json.dumps(value)}" for key, value in self.keys._asdict().items())
        constants = {
            "K": f"{{{keys}}}",
            "GROUP": json.dumps(GROUP),
            "WEBHOOK_GROUP": json.dumps(WEBHOOK_GROUP),
            "ANSWER_QUEUE": json.dumps(self.keys.celery_ + ANSWER_QUEUE),
            "LEASE_MS": round(self.settings.lease_s * 1000),
            "RETENTION_MS": max(1, round(self.settings.retention_h * 3_600_000)),
            "OPEN_MS": round(min(self.settings.open_h, self.settings.retention_h) * 3_600_000),
            "REPLAN_INTERVAL_MS": round(self.settings.replan_interval_s * 1000),
            "IN_FLIGHT_PER_PROCESS": self.settings.in_flight_per_process,
            "LATENCY_BUCKETS_S": f"{{{', '.join(map(str, LATENCY_BUCKETS_S))}}}",
        }
        header = "".join(f"local {constant} = {value}\n" for constant, value in constants.items())
        folder = files(__package__) / "lua"
        parts = ("prelude", "open_alarms", name)
        return header + "".join((folder / f"{part}.lua").read_text("utf-8") for part in parts)


@contextmanager
def open_store(settings: Settings | None = None, patience_s: float = 0) -> Iterator[Store]:
    """A checked connection. A Redis error that escapes the block becomes a `LimphomeError`."""
    store = Store(settings or read_settings())
    try:
        store.check(patience_s)
        yield store
    except exceptions.RedisError as error:
        raise LimphomeError(store.explain(error)) from None
    finally:
        store.redis.close()


def _is_tls(error: Exception) -> bool:
    return any(mark in str(error) for mark in ("[SSL", "[X509", "_ssl.c"))
