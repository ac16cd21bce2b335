"""The retry policy. The kind of failure decides what happens.

    MessageError               a dead letter at once: the same message would fail the same way
    any other exception        a bug: a dead letter at once, and its traceback in the log
    the store is away or full  wait, for as long as it takes. No attempt is used
    a heartbeat stops          the jobs run again when their leases end, each alone (lua/reclaim.lua)
    a process hangs            it is ended at the time limit, and so its heartbeat stops

An attempt is used only when a process dies while it holds that one alarm. Celery retries nothing.
"""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import structlog
from kombu.exceptions import OperationalError
from redis.exceptions import OutOfMemoryError, RedisError

from limphome.messages.errors import LimphomeError, MessageError, Reason

SOCKET_TIMEOUT_S = 10
RETRY_PAUSE_S = 0.25
START_PATIENCE_S = 5
"""How long a service waits at start-up for a store that is not there yet."""
SHUTDOWN_GRACE_S = 20
RENEWALS_PER_LEASE = 10
_REMINDER_S = 60

log = structlog.get_logger()
Result = TypeVar("Result")


class NotReadyError(LimphomeError):
    """The store lacks something that an operator must supply. Alarms wait meanwhile."""


StoreError = RedisError
"""What a call to the store raises when it fails. Code outside the pipeline catches it by this name."""
OUTAGES = (StoreError, OperationalError, NotReadyError)


def is_store_full(error: Exception) -> bool:
    # Inside a script or a transaction, the error keeps its text but not its type.
    return isinstance(error, OutOfMemoryError) or "maxmemory" in str(error)


class Outage:
    """Logs that the service is waiting and why: at once, then every minute, and when the wait is over."""

    def __init__(self) -> None:
        self._next_reminder_at: dict[str, float] = {}

    def wait(self, error: Exception) -> None:
        event = _log_event_for(error)
        if time.monotonic() >= self._next_reminder_at.get(event, 0):
            self._next_reminder_at[event] = time.monotonic() + _REMINDER_S
            log.warning(event, cause=str(error))
        time.sleep(RETRY_PAUSE_S)

    def end(self) -> None:
        if self._next_reminder_at:
            self._next_reminder_at.clear()
            log.info("the wait is over")


def retry_during_outage(call: Callable[[], Result]) -> Result:
    """Repeat a call, which must be safe to repeat, until the store takes it."""
    outage = Outage()
    while True:
        try:
            result = call()
        except OUTAGES as error:
            outage.wait(error)
        else:
            outage.end()
            return result


@contextmanager
def as_message_error() -> Iterator[None]:
    """Around work on one message, so that a bug costs that message and no other."""
    try:
        yield
    except (MessageError, *OUTAGES):
        raise
    except Exception as error:
        log.exception("internal error")
        text = f"a bug in limphome ({type(error).__name__}): the log has the traceback"
        raise MessageError(Reason.INTERNAL_ERROR, text) from error


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """End this process if the block runs too long. SIGALRM's default action also stops compiled code."""
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def _log_event_for(error: Exception) -> str:
    if isinstance(error, NotReadyError):
        return "waiting for a site"
    if is_store_full(error):
        return "the store is full: waiting. Raise its maxmemory, or lower LIMPHOME_RETENTION_H"
    return "the store is unavailable: waiting"
