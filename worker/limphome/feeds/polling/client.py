"""HTTP for the pollers. No error here quotes an address, a header or a body: each may hold a secret."""

import json
import socket
import ssl
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import Any, NamedTuple, Protocol

import httpx

from limphome.feeds.polling.clocks import ClocksFeed, Rules
from limphome.feeds.polling.waits import rate_limit_wait_s, server_time
from limphome.feeds.records import Record
from limphome.http_rules import is_loopback, retry_after_s
from limphome.messages.errors import LimphomeError, MessageError

MAX_PAGE_BYTES = 100_000_000
FIRST_LOOK_BACK = timedelta(hours=1)
_TIMEOUT = httpx.Timeout(50, connect=10)

# The first that is among a failure's causes names it.
_CAUSE_BY_ERROR_TYPE = {
    ssl.SSLCertVerificationError: "its certificate is not trusted",
    ssl.SSLError: "TLS could not be set up",
    socket.gaierror: "its host name could not be looked up",
    ConnectionRefusedError: "the connection was refused",
    httpx.ProxyError: "the proxy refused it",
    httpx.TimeoutException: "the server did not answer in time",
    httpx.RemoteProtocolError: "the reply broke off",
}
_CURE_BY_STATUS = {
    400: "check that setting and the credentials. If the cursor is too old, a new --name starts afresh",
    404: "that address has no such feed",
    406: "it does not offer this version of the format",
}


@dataclass(frozen=True)
class Account:
    """The `LIMPHOME_POLL_*` settings."""

    url: str = field(repr=False)
    token: str = field(default="", repr=False)
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    token_url: str = field(default="", repr=False)
    scope: str = ""
    database: str = ""
    driver_rules: Rules | None = None  # None: as the vendor says


class Page(NamedTuple):
    message: object  # in the feed's format
    next_cursor: str
    has_more: bool
    notice: str | None = None  # for the log: why records may have been missed


class Feed(Protocol):
    interval_s: float

    @property
    def clocks(self) -> ClocksFeed | None:
        """None if the format has no drivers' clocks."""

    def first_cursor(self) -> str: ...

    def fetch(self, cursor: str) -> Page: ...


class TryLaterError(Exception):
    """A failure that may pass. `wait_s` is how long the server asks to be left alone."""

    def __init__(self, cause: str, wait_s: float | None = None) -> None:
        super().__init__(cause)
        self.wait_s = wait_s


class CredentialsError(LimphomeError):
    """The server does not accept them, or no longer."""


class JsonReply(NamedTuple):
    status: int
    body: Record
    rate_limit_wait_s: float | None  # for a server that reports a rate limit in the body
    server_time: datetime | None


class Client:
    """Requests to one address. It follows no redirect, which could take the credentials elsewhere."""

    def __init__(self, url: str, setting: str = "LIMPHOME_POLL_URL") -> None:
        self.url = _checked_url(url, setting)
        self._setting = setting
        self._http = httpx.Client(timeout=_TIMEOUT, trust_env=not is_loopback(self.url.host))

    def request(
        self,
        method: str,
        path: str = "",
        *,
        also_accept: Container[int] = (),
        timeout_s: float | None = None,
        **options: Any,
    ) -> JsonReply:
        """`path` is added to the address, unless that ends with it.

        Any status but 200 raises, unless it is in `also_accept`.
        """
        base = self.url.path.rstrip("/")
        url = self.url if base.endswith(path) else self.url.copy_with(path=base + path)
        if parameters := options.pop("params", None):
            url = url.copy_merge_params(parameters)
        try:
            with self._http.stream(method, url, timeout=timeout_s or _TIMEOUT, **options) as response:
                is_refusal = response.status_code in also_accept
                if not is_refusal:
                    self._raise_for_status(response)
                body = _json_body(response)
        except httpx.HTTPError as error:
            raise TryLaterError(f"the request to {self._setting} failed: {_cause_of(error)}") from None
        if body is None and not is_refusal:
            raise TryLaterError(f"the reply from {self._setting} is not a whole JSON object")
        return JsonReply(
            status=response.status_code,
            body=body or Record({}),
            rate_limit_wait_s=rate_limit_wait_s(response.headers),
            server_time=server_time(response.headers),
        )

    @contextmanager
    def stream(
        self, method: str, *, also_accept: Container[int] = (), **options: Any
    ) -> Iterator[httpx.Response]:
        """For a body that is too large to hold. A failure while it is read raises as in `request`."""
        try:
            with self._http.stream(method, self.url, **options) as response:
                if response.status_code not in also_accept:
                    self._raise_for_status(response)
                yield response
        except httpx.HTTPError as error:
            raise TryLaterError(f"the request to {self._setting} failed: {_cause_of(error)}") from None

    def _raise_for_status(self, response: httpx.Response) -> None:
        status = response.status_code
        answered = f"the server at {self._setting} answered {status}"
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            raise TryLaterError(f"{answered}: its rate limit is used up", rate_limit_wait_s(response.headers))
        if status == HTTPStatus.REQUEST_TIMEOUT or status >= 500:
            raise TryLaterError(answered, retry_after_s(response.headers))
        if status == HTTPStatus.UNAUTHORIZED:
            raise CredentialsError(f"{answered}: the LIMPHOME_POLL_* credentials are wrong or have expired")
        if status == HTTPStatus.FORBIDDEN:
            raise CredentialsError(
                f"{answered}: the LIMPHOME_POLL_* credentials lack the permission or subscription for this "
                "feed, or are wrong"
            )
        if 300 <= status < 400:
            raise LimphomeError(f"{answered}: redirects are not followed, so give the final address")
        if status != HTTPStatus.OK:
            raise LimphomeError(f"{answered}: {_CURE_BY_STATUS.get(status, _CURE_BY_STATUS[400])}")


@contextmanager
def retry_if_unreadable() -> Iterator[None]:
    """Around the reading of a page's cursor: a page with no usable one is asked for again."""
    try:
        yield
    except MessageError as error:
        raise TryLaterError(f"the reply has no usable {error.field}") from None


def first_start_time() -> str:
    """Where a new feed starts. Older faults that still stand are repeated by the vehicle."""
    return utc_text(datetime.now(UTC) - FIRST_LOOK_BACK)


def utc_text(time: datetime) -> str:
    """To the second. Such texts sort as their times do."""
    if time.tzinfo:
        time = time.astimezone(UTC)
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def _cause_of(error: httpx.HTTPError) -> str:
    """In fixed words, since an error's own text may quote the address."""
    causes: list[BaseException] = [error]
    while (cause := causes[-1].__cause__ or causes[-1].__context__) and cause not in causes:
        causes.append(cause)
    for error_type, text in _CAUSE_BY_ERROR_TYPE.items():
        if any(isinstance(each, error_type) for each in causes):
            return text
    return type(error).__name__


def _json_body(response: httpx.Response) -> Record | None:
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > MAX_PAGE_BYTES:
            raise TryLaterError(f"the page is larger than {MAX_PAGE_BYTES:,} bytes")
    try:
        value = json.loads(body.decode("utf-8-sig", "surrogateescape"))
    except (ValueError, RecursionError):
        return None
    return Record(value) if isinstance(value, dict) else None


def _checked_url(text: str, setting: str) -> httpx.URL:
    try:
        url = httpx.URL(text)
    except httpx.InvalidURL:
        url = httpx.URL()
    if not url.host or url.scheme not in ("http", "https") or (url.port or 0) > 65_535:
        raise LimphomeError(f"set {setting} to an address that starts with https://")
    if url.userinfo:
        raise LimphomeError(f"{setting} holds credentials: use LIMPHOME_POLL_USER and LIMPHOME_POLL_PASSWORD")
    if url.scheme == "http" and not is_loopback(url.host):
        raise LimphomeError(
            f"{setting} must start with https://, or the credentials would travel unencrypted"
        )
    return url


def fits_a_header(token: str) -> bool:
    return token.isascii() and token.isprintable()
