"""How much the gateway takes on at once, and how long it waits for a client."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from limphome.web.problems import RefusedError

# For the store's connections, the monitor's, and those that are accepted but not yet counted.
_RESERVED_FILES = 200


class Limits(NamedTuple):
    connections: int = 2000
    event_streams: int = 500
    exports: int = 4
    large_bodies_bytes: int = 200_000_000
    """Of all requests together."""
    headers_s: float = 20
    body_s: float = 60
    reading_s: float = 60
    idle_s: int = 75
    """Longer than the 60 s for which common proxies keep an idle connection, so that they close it first."""

    def within_open_files(self, max_open_files: int) -> "Limits":
        connections = min(self.connections, max(max_open_files - _RESERVED_FILES, max_open_files // 4))
        # Streams never end, so they must leave room for alarms.
        event_streams = min(self.event_streams, connections * 2 // 3)
        return self._replace(connections=connections, event_streams=event_streams)


def claim_open_files(limits: Limits) -> Limits:
    """Raise this process's limit of open files as far as needed and allowed. Returns the limits that fit."""
    if sys.platform == "win32":
        return limits
    import resource

    needed = limits.connections + _RESERVED_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = needed if hard == resource.RLIM_INFINITY else min(needed, hard)
    if soft != resource.RLIM_INFINITY and soft < allowed:
        resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
    return limits.within_open_files(allowed)


class Allowance:
    """An amount that requests share. Taking does not wait, so the limit holds when all arrive at once."""

    def __init__(self, amount: int, reason: str, message: str) -> None:
        self._left = amount
        self._reason = reason
        self._message = message

    def take(self, amount: int) -> None:
        if amount > self._left:
            raise RefusedError(503, self._reason, self._message)
        self._left -= amount

    @contextmanager
    def one_place(self) -> Iterator[None]:
        self.take(1)
        try:
            yield
        finally:
            self.give_back(1)

    def give_back(self, amount: int) -> None:
        self._left += amount
