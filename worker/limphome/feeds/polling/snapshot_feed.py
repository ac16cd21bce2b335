"""DATEX II and WZDx: whole files at one or more addresses, fetched only when they have changed."""

import copy
import time
from collections.abc import Callable
from http import HTTPStatus
from typing import NamedTuple

from limphome.feeds.polling.client import Account, Client, TryLaterError, fits_a_header
from limphome.feeds.polling.traffic_client import DEFAULT_INTERVAL_S, GZIP_ONLY, Body, identity_of
from limphome.feeds.traffic.content import FeedContent, FeedError
from limphome.feeds.traffic.saving import SavedForm
from limphome.feeds.traffic.snapshots import SnapshotReader
from limphome.messages.errors import LimphomeError

TABLE_INTERVAL_S = 6 * 3600
OUTDATED_TABLE_INTERVAL_S = 600  # while the server still has the table that the values have left behind
_SHORTEST_INTERVAL_S = 30
_LONGEST_INTERVAL_S = 900
_SETTING = "LIMPHOME_POLL_URL"
_CONDITION_BY_VALIDATOR = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class _HeldFile(NamedTuple):
    conditions: dict[str, str]  # the headers that ask whether it has changed
    digest: str


class _TableCheck(NamedTuple):
    at_s: float
    lacking_versions: frozenset[str]


class _SnapshotFeedState(NamedTuple):
    identity: str
    files: dict[str, _HeldFile]
    reader: str


_SAVED = SavedForm(_SnapshotFeedState, kind="snapshot feed", version=1)


class SnapshotFeed:
    """`account.url` holds the addresses, with spaces between them and in any order."""

    def __init__(
        self, account: Account, reader: SnapshotReader, clock: Callable[[], float] = time.monotonic
    ) -> None:
        urls = account.url.split() or [""]
        names = [f"address {number} of {_SETTING}" for number in range(1, len(urls) + 1)]
        if len(urls) == 1:
            names = [_SETTING]
        self._clients = {name: Client(url, name) for name, url in zip(names, urls, strict=True)}
        self._identity = identity_of(urls)
        if not fits_a_header(account.token):
            raise LimphomeError("LIMPHOME_POLL_TOKEN holds a character that no token has")
        token = account.token.removeprefix("Bearer ")
        self._headers = GZIP_ONLY | ({"Authorization": f"Bearer {token}"} if token else {})
        self._login = (account.user, account.password) if account.user and not token else None
        self._clock = clock
        self._table_checks: dict[str, _TableCheck] = {}
        # What a failed round has fetched is kept here, and is shown only once a round succeeds.
        self._reader = reader
        self._files: dict[str, _HeldFile] = {}
        self._shown_reader = copy.copy(reader)
        self._shown_files: dict[str, _HeldFile] = {}

    @property
    def interval_s(self) -> float:
        suggested_s = self._shown_reader.interval_s or DEFAULT_INTERVAL_S
        return min(max(suggested_s, _SHORTEST_INTERVAL_S), _LONGEST_INTERVAL_S)

    def fetch(self) -> bool:
        tables = [name for name in self._clients if self._reader.is_only_a_site_table(name)]
        others = [name for name in self._clients if name not in tables]
        for name in others:
            self._fetch_file(name)
        # After the values, which may name a new version.
        for name in filter(self._is_table_due, tables):
            self._fetch_file(name)
            self._note_table_check(name)
        for name in filter(self._reader.is_only_a_site_table, others):
            self._note_table_check(name)

        has_changed = _digests(self._files) != _digests(self._shown_files)
        self._shown_reader, self._shown_files = copy.copy(self._reader), dict(self._files)
        return has_changed

    def content(self, now_s: float | None = None) -> FeedContent:
        return self._shown_reader.content(now_s)

    def save(self) -> bytes:
        """Values are not saved, so their validators must not be: "not modified" would leave none."""
        reader = self._shown_reader
        files = {name: file for name, file in self._shown_files.items() if not reader.has_values(name)}
        return _SAVED.dump(_SnapshotFeedState(self._identity, files, reader.save().decode()))

    def restore(self, saved: bytes) -> None:
        state = _SAVED.load(saved)
        if state.identity != self._identity:
            raise FeedError("the saved state is from other addresses")
        self._reader.restore(state.reader.encode())
        self._files = state.files
        self._shown_reader, self._shown_files = copy.copy(self._reader), dict(self._files)

    def _is_table_due(self, name: str) -> bool:
        last = self._table_checks.get(name)
        lacking = self._reader.lacking_table_versions(name)
        if last is None or lacking - last.lacking_versions:
            return True
        return self._clock() - last.at_s >= (OUTDATED_TABLE_INTERVAL_S if lacking else TABLE_INTERVAL_S)

    def _note_table_check(self, name: str) -> None:
        self._table_checks[name] = _TableCheck(self._clock(), self._reader.lacking_table_versions(name))

    def _fetch_file(self, name: str) -> None:
        conditions = self._files[name].conditions if name in self._files else {}
        request = self._clients[name].stream(
            "GET",
            headers=self._headers | conditions,
            auth=self._login,
            also_accept=[HTTPStatus.NOT_MODIFIED],
        )
        with request as response:
            if response.status_code == HTTPStatus.NOT_MODIFIED:
                if not conditions:
                    raise TryLaterError(f"the server at {name} answered 304 to a first request")
                return
            body = Body(response, name)
            try:
                self._reader.read(body.stream, name)
            except FeedError as error:
                raise TryLaterError(f"the reply from {error}") from None
            new_conditions = {
                condition: value
                for validator, condition in _CONDITION_BY_VALIDATOR.items()
                if (value := response.headers.get(validator)) and fits_a_header(value)
            }
            self._files[name] = _HeldFile(new_conditions, body.digest)


def _digests(files: dict[str, _HeldFile]) -> dict[str, str]:
    return {name: file.digest for name, file in files.items()}
