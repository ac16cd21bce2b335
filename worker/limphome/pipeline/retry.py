"""The retry policy. The kind of failure decides what happens.

    MessageError               a dead letter at once: the same message would fail the same way
    any other exception        a bug: a dead letter at once, and its traceback in the log
    the store is away or full  wait, for as long as it takes. No attempt is used (store/trouble.py)
    a heartbeat stops          the jobs run again when their leases end, each alone (lua/reclaim.lua)
    a process hangs            it is ended at the time limit, and so its heartbeat stops

An attempt is used only when a process dies while it holds that one alarm. Celery retries nothing.
"""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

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

log = structlog.get_logger()


class NotReadyError(LimphomeError):
    """The store lacks something that an operator must supply. Alarms wait meanwhile."""


StoreError = RedisError
"""What a call to the store raises when it fails. Code outside the pipeline catches it by this name."""
OUTAGES = (StoreError, OperationalError, NotReadyError)


def is_store_full(error: Exception) -> bool:
    # Inside a script or a transaction, the error keeps its text but not its type.
    return isinstance(error, OutOfMemoryError) or "maxmemory" in str(error)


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
