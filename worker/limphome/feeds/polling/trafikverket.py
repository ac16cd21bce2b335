"""Trafikverket's API. Each request names the last change that was seen, and gets those after it."""

import copy
import time
from collections.abc import Callable
from http import HTTPStatus
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from limphome.feeds.polling.client import Account, Client, CredentialsError, TryLaterError, fits_a_header
from limphome.feeds.polling.traffic_client import (
    DEFAULT_INTERVAL_S,
    GZIP_ONLY,
    Body,
    BoundingBox,
    identity_of,
)
from limphome.feeds.traffic.content import FeedContent, FeedError
from limphome.feeds.traffic.fields import short_text
from limphome.feeds.traffic.saving import SavedForm
from limphome.feeds.traffic.trafikverket.reader import FIRST_CHANGE_ID, PageSummary, TrafikverketReader
from limphome.feeds.traffic.trafikverket.replies import ErrorReplyError
from limphome.messages.errors import LimphomeError

# The server forgets a deletion after 24 hours, and never tells of an object that has left the box.
START_AFRESH_AFTER_S = 12 * 3600
PAGE_OBJECTS = 2_000
_MAX_REQUESTS = 500  # for one type of object in one round
_SETTING = "LIMPHOME_POLL_URL"


class _Query(NamedTuple):
    object_type: str
    schema_version: str
    geometry_fields: tuple[str, ...]


_QUERIES = (
    _Query("TrafficFlow", "1.5", ("Geometry.WGS84",)),
    _Query("Situation", "1.6", ("Deviation.Geometry.Point.WGS84", "Deviation.Geometry.Line.WGS84")),
)


class _TrafikverketFeedState(NamedTuple):
    identity: str
    started_s: float
    reader: str


_SAVED = SavedForm(_TrafikverketFeedState, kind="Trafikverket feed", version=1)


class TrafikverketFeed:
    """`account.token` is the key. With a box, only objects that touch it are asked for."""

    interval_s = DEFAULT_INTERVAL_S

    def __init__(
        self, account: Account, box: BoundingBox | None = None, clock: Callable[[], float] = time.time
    ) -> None:
        self._client = Client(account.url.strip())
        self._key = account.token.strip()
        if not self._key or not fits_a_header(self._key):
            raise LimphomeError("set LIMPHOME_POLL_TOKEN to your key for Trafikverket's API")
        self._box = box
        self._identity = identity_of(account.url.strip(), box and tuple(map(float, box)))
        self._clock = clock
        self._reader = TrafikverketReader()
        self._started_s = 0.0

    def fetch(self) -> bool:
        now_s = self._clock()
        starts_afresh = not 0 <= now_s - self._started_s < START_AFRESH_AFTER_S
        reader = TrafikverketReader() if starts_afresh else copy.copy(self._reader)
        changes = [self._catch_up(reader, query) for query in _QUERIES]
        self._reader = reader
        if starts_afresh:
            self._started_s = now_s
        return starts_afresh or any(changes)

    def content(self, now_s: float | None = None) -> FeedContent:
        return self._reader.content(now_s)

    def save(self) -> bytes:
        reader = self._reader.save().decode()
        return _SAVED.dump(_TrafikverketFeedState(self._identity, self._started_s, reader))

    def restore(self, saved: bytes) -> None:
        state = _SAVED.load(saved)
        if state.identity != self._identity:
            raise FeedError("the saved state is from another address or area")
        self._reader.restore(state.reader.encode())
        self._started_s = state.started_s

    def _catch_up(self, reader: TrafikverketReader, query: _Query) -> bool:
        has_changed = False
        limit = PAGE_OBJECTS
        for _ in range(_MAX_REQUESTS):
            change_id = reader.change_id(query.object_type)
            page = self._read_page(reader, query, change_id, limit)
            if page is None:
                if limit == 1:
                    raise TryLaterError(f"the server at {_SETTING} finds even one object too large to send")
                limit //= 2
                continue
            has_changed |= page.has_changed
            if page.objects < limit:
                return has_changed
            if reader.change_id(query.object_type) == change_id:
                raise TryLaterError(f"a full page from {_SETTING} has no new LASTCHANGEID")
        raise TryLaterError(f"the server at {_SETTING} has more after {_MAX_REQUESTS} pages")

    def _read_page(
        self, reader: TrafikverketReader, query: _Query, change_id: str, limit: int
    ) -> PageSummary | None:
        """None if the reply was too large. Its change id may lie beyond what it holds, so it is not used."""
        request = self._client.stream(
            "POST",
            content=self._request_body(query, change_id, limit),
            headers=GZIP_ONLY | {"Content-Type": "text/xml; charset=utf-8"},
            also_accept=[HTTPStatus.PARTIAL_CONTENT],
        )
        with request as response:
            if response.status_code == HTTPStatus.PARTIAL_CONTENT:
                return None
            try:
                return reader.read_page(Body(response, _SETTING).stream, query.object_type)
            except ErrorReplyError as error:
                raise self._failure(error) from None
            except FeedError as error:
                raise TryLaterError(f"the reply for {error}") from None

    def _failure(self, error: ErrorReplyError) -> Exception:
        if error.source.lower() in ("security", "authentication"):
            return CredentialsError(f"the server at {_SETTING} does not accept LIMPHOME_POLL_TOKEN")
        words = short_text(f"{error.source}: {error.text}".replace(self._key, "[key]"))
        return TryLaterError(f"the server at {_SETTING} reports an error: {words}")

    def _request_body(self, query: _Query, change_id: str, limit: int) -> bytes:
        wants_deletions = "false" if change_id == FIRST_CHANGE_ID else "true"
        return (
            f"<REQUEST><LOGIN authenticationkey={quoteattr(self._key)}/>"
            f'<QUERY objecttype="{query.object_type}" namespace="Road.TrafficInfo" '
            f'schemaversion="{query.schema_version}" changeid="{change_id}" '
            f'includedeletedobjects="{wants_deletions}" limit="{limit}">'
            f"<FILTER>{self._box_filter(query)}</FILTER></QUERY></REQUEST>"
        ).encode()

    def _box_filter(self, query: _Query) -> str:
        box = self._box
        if box is None:
            return ""
        corners = f"{box.west:.5f} {box.south:.5f}, {box.east:.5f} {box.north:.5f}"
        tests = [
            f'<INTERSECTS name="{field}" shape="box" value="{corners}"/>' for field in query.geometry_fields
        ]
        return tests[0] if len(tests) == 1 else f"<OR>{''.join(tests)}</OR>"
