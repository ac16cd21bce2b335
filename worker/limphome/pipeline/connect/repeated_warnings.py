"""A poller's warnings, which must not flood the log."""

import time

import structlog

_REMINDER_S = 300

log = structlog.get_logger()


class RepeatedWarnings:
    """A feed repeats its trouble on every page. Each kind is logged at once, and then only now and again."""

    def __init__(self) -> None:
        self._next_at_s: dict[tuple[str, str], float] = {}

    def log(self, event: str, *, kind: str, **details: object) -> None:
        if time.monotonic() >= self._next_at_s.get((event, kind), 0):
            self._next_at_s[event, kind] = time.monotonic() + _REMINDER_S
            log.warning(event, **details)
