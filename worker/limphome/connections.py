"""The cap and the time-outs on a server's connections, for the gateway and the monitor alike.

At the cap, the connection that has waited longest for its client makes room. Refusing the newcomer would let
silent clients keep everyone else out.
"""

import threading
import time
from typing import NamedTuple, Protocol

import structlog

from limphome.log_limit import log_limit

log = structlog.get_logger()


class Connection(Protocol):
    def drop(self) -> None:
        """Close at once, whatever is still unsent."""

    def turn_away(self) -> None:
        """The same, for lack of room."""


class _Wait(NamedTuple):
    what_for: str
    ends_at: float


class Connections:
    def __init__(self, server_name: str, max_count: int) -> None:
        self._server_name = server_name
        self._max_count = max_count
        self._open: set[Connection] = set()
        self._waits: dict[Connection, _Wait] = {}  # the longest first
        self._lock = threading.RLock()

    def admit(self, connection: Connection) -> bool:
        """False if it was turned away, because the server is at work on all the others."""
        with self._lock:
            self._open.add(connection)
            if len(self._open) <= self._max_count:
                return True
            surplus = next(iter(self._waits), connection)
            self.forget(surplus)
            surplus.turn_away()
        event = f"the {self._server_name} has too many connections, and closed one"
        if log_limit.allows(event):
            log.warning(event, limit=self._max_count)
        return surplus is not connection

    def start_waiting(self, connection: Connection, what_for: str, timeout_s: float) -> None:
        """It is the client's turn."""
        with self._lock:
            self._waits.pop(connection, None)
            if connection in self._open:
                self._waits[connection] = _Wait(what_for, ends_at=time.monotonic() + timeout_s)

    def stop_waiting(self, connection: Connection) -> None:
        with self._lock:
            self._waits.pop(connection, None)

    def forget(self, connection: Connection) -> None:
        with self._lock:
            self._waits.pop(connection, None)
            self._open.discard(connection)

    def drop_overdue(self) -> None:
        """Call it about twice a second."""
        now = time.monotonic()
        with self._lock:
            overdue = {connection: wait for connection, wait in self._waits.items() if wait.ends_at <= now}
            for connection in overdue:
                self.forget(connection)
                connection.drop()
        for wait in overdue.values():
            event = f"the {self._server_name} closed a connection after waiting for {wait.what_for}"
            if log_limit.allows(event):
                log.info(event)
        log_limit.report_left_out()
