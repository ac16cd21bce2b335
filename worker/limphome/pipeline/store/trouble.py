"""Finding out whether the service can work, and waiting while it cannot."""

import json
import time
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import structlog
from redis.exceptions import RedisError

from limphome.pipeline.retry import OUTAGES, RETRY_PAUSE_S
from limphome.pipeline.store.causes import DISK_FULL, FULL, NO_SITE, UNAVAILABLE, Trouble
from limphome.pipeline.store.connection import Store

# A store that has less room than this refuses answers, though it may still take a small write.
_LEAST_FREE_BYTES = 250_000
_REMINDER_S = 60
# The least time between two lines on one cause, so that a store which comes and goes cannot flood the log.
_QUIET_S = 10
_REPORT_LASTS_MS = 2000

log = structlog.get_logger()
Result = TypeVar("Result")


def find_trouble(store: Store) -> Trouble | None:
    """None if the store takes work. Whether any process is there to do it is another matter."""
    try:
        reply = store.script("probe")
        info = store.redis.info()
    except RedisError as error:
        return store.trouble_of(error)
    if info.get("maxmemory") and info["maxmemory"] - info["used_memory"] < _LEAST_FREE_BYTES:
        return FULL
    if store.embedded and store.embedded.is_disk_full():
        return DISK_FULL
    if not reply["has_site"]:
        return NO_SITE
    return Trouble(*json.loads(reply["reported"])) if reply["reported"] else None


class Outage:
    """Logs that a process is waiting and why: at once, then every minute, and when the wait is over.

    With `stops_service`, it also tells `find_trouble`, which cannot try every key that the process uses.
    """

    def __init__(self, store: Store, *, stops_service: bool = False) -> None:
        self._store = store
        self._stops_service = stops_service
        self._logged_at: dict[str, float] = {}
        self._logged_in_this_wait: set[str] = set()

    def wait(self, error: Exception) -> None:
        trouble = self._store.trouble_of(error)
        self._log(trouble, error)
        if self._stops_service and trouble not in (UNAVAILABLE, NO_SITE, DISK_FULL):
            with suppress(RedisError):
                self._store.redis.set(self._store.keys.trouble, json.dumps(trouble), px=_REPORT_LASTS_MS)
        time.sleep(RETRY_PAUSE_S)

    def end(self) -> None:
        if self._logged_in_this_wait:
            self._logged_in_this_wait.clear()
            log.info("the wait is over")

    def retry(self, call: Callable[[], Result]) -> Result:
        """Repeat a call, which must be safe to repeat, until the store takes it."""
        while True:
            try:
                result = call()
            except OUTAGES as error:
                self.wait(error)
            else:
                self.end()
                return result

    def _log(self, trouble: Trouble, error: Exception) -> None:
        event = "waiting for a site" if trouble.reason == NO_SITE.reason else f"{trouble.cause}: waiting"
        pause_s = _REMINDER_S if event in self._logged_in_this_wait else _QUIET_S
        if time.monotonic() >= self._logged_at.get(event, -pause_s) + pause_s:
            self._logged_at[event] = time.monotonic()
            self._logged_in_this_wait.add(event)
            log.warning(event, cause=str(error), **({"cure": trouble.cure} if trouble.cure else {}))
