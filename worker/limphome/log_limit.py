"""A limit on log lines that a client can cause, so that no client can fill the disk."""

import logging
import threading
from dataclasses import dataclass
from time import monotonic

import structlog

LINES_PER_PERIOD = 5
_PERIOD_S = 60

log = structlog.get_logger()


@dataclass
class _Period:
    ends_at: float
    line_count: int = 0


class LogLimit(logging.Filter):
    """Lets a few lines of each kind through in a period. It also serves as a filter on a library's logger."""

    def __init__(self) -> None:
        super().__init__()
        self._periods: dict[str, _Period] = {}
        self._lock = threading.Lock()

    def allows(self, kind: str) -> bool:
        """`kind` must hold nothing that a client has chosen."""
        self.report_left_out()
        with self._lock:
            period = self._periods.setdefault(kind, _Period(ends_at=monotonic() + _PERIOD_S))
            period.line_count += 1
            return period.line_count <= LINES_PER_PERIOD

    def filter(self, record: logging.LogRecord) -> bool:
        # asyncio puts a connection's details after the first line.
        kind = str(record.msg).partition("\n")[0]
        if record.exc_info and record.exc_info[0]:
            kind += f" ({record.exc_info[0].__name__})"
        return self.allows(kind)

    def report_left_out(self) -> None:
        """For each period that has ended, log how many lines it left out."""
        now = monotonic()
        with self._lock:
            ended = {kind: period for kind, period in self._periods.items() if period.ends_at <= now}
            for kind in ended:
                del self._periods[kind]
        for kind, period in ended.items():
            if period.line_count > LINES_PER_PERIOD:
                log.warning("log lines were left out", like=kind, count=period.line_count - LINES_PER_PERIOD)


log_limit = LogLimit()
"""The process's own."""
