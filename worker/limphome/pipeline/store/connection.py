"""The connection to Redis, with its keys and scripts, and what to tell an operator when it fails."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import structlog
from redis import exceptions

from limphome.messages.errors import LimphomeError
from limphome.pipeline.retry import RETRY_PAUSE_S
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.store.address import address_of
from limphome.pipeline.store.causes import DISK_FULL, UNAVAILABLE, Trouble, trouble_in
from limphome.pipeline.store.client import RedisClient
from limphome.pipeline.store.embedded import embedded_store_at
from limphome.pipeline.store.keys import STORE_FORMAT, Keys
from limphome.pipeline.store.scripts import Scripts

_OLDEST_REDIS = 7

log = structlog.get_logger()


class Store:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.address = address_of(settings)
        self.embedded = embedded_store_at(self.address.socket_path)
        self.keys = Keys.under(settings.prefix)
        self.redis = cast(RedisClient, self.address.client())
        self._scripts = Scripts(self.redis, self.keys, settings)

    def script(self, name: str, /, *, attachment: bytes = b"", **arguments: object) -> Any:
        """Run `lua/<name>.lua`, whose first lines name its arguments and the fields of its reply.

        Lua has one kind of table, so an empty list in the reply comes as an empty dict.
        """
        return self._scripts.run(name, arguments, attachment)

    def now_s(self) -> float:
        """By the store's clock, which dates every entry."""
        seconds, microseconds = self.redis.time()
        return seconds + microseconds / 1e6

    def check(self, patience_s: float = 0) -> None:
        """Raise unless this release can use the store. One that is still starting gets `patience_s`."""
        stored_format = self.stored_format(patience_s)
        if stored_format > STORE_FORMAT:
            raise LimphomeError(
                f"the store holds format {stored_format}, and this release reads format {STORE_FORMAT}: "
                "upgrade limphome, or use another LIMPHOME_PREFIX"
            )

    def stored_format(self, patience_s: float = 0) -> int:
        """0 for an empty store."""
        deadline = time.monotonic() + patience_s
        while True:
            try:
                return int(self.redis.hget(self.keys.meta, "format") or 0)
            except exceptions.ConnectionError as error:
                is_lasting = isinstance(error, exceptions.AuthenticationError) or _is_tls(error)
                if is_lasting or time.monotonic() >= deadline:
                    raise
                time.sleep(RETRY_PAUSE_S)

    def check_server(self) -> None:
        """Refuse a server that cannot work, and warn about one that could lose data."""
        info = self.redis.info()
        major_version = int(str(info["redis_version"]).partition(".")[0])
        if major_version < _OLDEST_REDIS or info.get("cluster_enabled"):
            raise LimphomeError("LIMPHOME_REDIS_URL must name Valkey or Redis 7 or later, and no Cluster")
        # Any script will do: this fails now if the user may run none.
        self.script("free_capacity")
        if not info.get("aof_enabled"):
            log.warning("the store has no append-only file, so a restart loses alarms: set appendonly yes")
        if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
            log.warning("the store may evict alarms: set maxmemory-policy noeviction", policy=policy)

    def trouble_of(self, error: Exception) -> Trouble:
        if self.embedded and trouble_in(error) == UNAVAILABLE and self.embedded.has_run_out_of_space():
            return DISK_FULL
        if "WRONGTYPE Operation" in str(error):
            # Only a script names the key.
            try:
                self.script("probe")
            except exceptions.RedisError as named_error:
                return trouble_in(named_error)
        return trouble_in(error)

    def explain(self, error: exceptions.RedisError) -> str:
        """One line that names the setting or the cure."""
        store = f"the store at {self.address}"
        trouble = self.trouble_of(error)
        if trouble == DISK_FULL and self.embedded:
            return self.embedded.full_disk_text
        if trouble.cure:
            return str(trouble).replace("the store is", f"{store} is", 1)
        if isinstance(error, exceptions.AuthenticationError):
            return (
                f"{store} refused the user or password: check LIMPHOME_REDIS_URL and LIMPHOME_REDIS_PASSWORD"
            )
        if isinstance(error, exceptions.NoPermissionError) or "ACL" in str(error):
            rule = f"~{self.settings.prefix}:* +@all -@dangerous +info"
            return f"{store} denies the user in LIMPHOME_REDIS_URL something it needs: grant `{rule}`"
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
    return any(text in str(error) for text in ("[SSL", "[X509", "_ssl.c"))
