"""What the clients of traffic feeds share."""

import hashlib
from collections.abc import Iterator
from time import monotonic
from typing import IO, NamedTuple, Protocol

import httpx

from limphome.feeds.polling.client import TryLaterError
from limphome.feeds.traffic.content import FeedContent
from limphome.feeds.traffic.streams import MAX_XML_BYTES, as_stream

DEFAULT_INTERVAL_S = 60.0
# Bodies are taken as they come and unpacked by the readers, which limit their size.
GZIP_ONLY = {"Accept-Encoding": "gzip"}
_LONGEST_BODY_S = 600


class BoundingBox(NamedTuple):
    south: float
    west: float
    north: float
    east: float


class TrafficFeed(Protocol):
    @property
    def interval_s(self) -> float:
        """How long to wait between rounds."""

    def fetch(self) -> bool:
        """One round. True if the content has changed since the last round that succeeded.

        A round that raises changes nothing that `content` gives. `TryLaterError` may pass.
        """

    def content(self, now_s: float | None = None) -> FeedContent:
        """As of the last round that succeeded."""

    def save(self) -> bytes:
        """Versioned JSON with no address and no key in it."""

    def restore(self, saved: bytes) -> None:
        """Before the first round. It raises `FeedError` for state that does not fit: start afresh then."""


class Body:
    """A reply's body as a stream, with a digest of what has been read."""

    def __init__(self, response: httpx.Response, name: str) -> None:
        self._hash = hashlib.sha256()
        self.stream: IO[bytes] = as_stream(self._chunks(response, name))

    @property
    def digest(self) -> str:
        return self._hash.hexdigest()

    def _chunks(self, response: httpx.Response, name: str) -> Iterator[bytes]:
        deadline_s = monotonic() + _LONGEST_BODY_S
        for chunk in response.iter_raw():
            if monotonic() > deadline_s or response.num_bytes_downloaded > MAX_XML_BYTES:
                raise TryLaterError(f"the reply from {name} does not end")
            self._hash.update(chunk)
            yield chunk


def identity_of(*settings: object) -> str:
    """Tells whether saved state is from the same feed, without holding its address."""
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:16]
