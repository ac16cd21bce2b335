"""HTTP for the pollers. No error here quotes an address, a header or a body: each may hold a secret."""

import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from http import HTTPStatus
from typing import Any, NamedTuple, Protocol

import httpx

from limphome.feeds.records import Record
from limphome.http_rules import is_loopback, retry_after_s
from limphome.messages.errors import LimphomeError, MessageError

MAX_PAGE_BYTES = 100_000_000
_TIMEOUT = httpx.Timeout(50, connect=10)
_FIRST_LOOK_BACK = timedelta(hours=1)


@dataclass(frozen=True)
class Account:
    """The `LIMPHOME_POLL_*` settings."""

    url: str = field(repr=False)
    token: str = field(default="", repr=False)
    user: str = field(default="", repr=False)
    password: str = field(default="", repr=False)
    token_url: str = field(default="", repr=False)
    database: str = ""


class Page(NamedTuple):
    message: object  # in the feed's format
    next_cursor: str
    has_more: bool


class Feed(Protocol):
    interval_s: float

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
    body: Record
    retry_after_s: float | None


class Client:
    """Requests to one address. It follows no redirect, which could take the credentials elsewhere."""

    def __init__(self, url: str, setting: str = "LIMPHOME_POLL_URL") -> None:
        self.url = _checked_url(url, setting)
        self._setting = setting
        self._http = httpx.Client(timeout=_TIMEOUT, trust_env=not is_loopback(self.url.host))

    def request(self, method: str, path: str = "", **options: Any) -> JsonReply:
        """`path` is added to the address, unless that ends with it."""
        base = self.url.path.rstrip("/")
        url = self.url if base.endswith(path) else self.url.copy_with(path=base + path)
        if parameters := options.pop("params", None):
            url = url.copy_merge_params(parameters)
        try:
            with self._http.stream(method, url, **options) as response:
                wait_s = retry_after_s(response.headers)
                self._raise_for_status(response.status_code, wait_s)
                return JsonReply(body=_json_body(response), retry_after_s=wait_s)
        except httpx.HTTPError as error:
            cause = "its certificate is not trusted" if "CERTIFICATE" in str(error) else type(error).__name__
            raise TryLaterError(f"the request to {self._setting} failed: {cause}") from None

    def _raise_for_status(self, status: int, wait_s: float | None) -> None:
        answered = f"the server at {self._setting} answered {status}"
        if status in (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.REQUEST_TIMEOUT) or status >= 500:
            raise TryLaterError(answered, wait_s)
        if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            raise CredentialsError(f"{answered}: the LIMPHOME_POLL_* credentials are wrong or have expired")
        if status != HTTPStatus.OK:
            raise LimphomeError(
                f"{answered}: check that setting and the credentials. "
                "If the cursor is too old for the server, a new --name starts afresh"
            )


class AuthorisedClient:
    """GET with a fixed token, with a user and password, or with OAuth 2 client credentials."""

    def __init__(self, account: Account) -> None:
        if not account.token and not (account.user and account.password):
            raise LimphomeError("set LIMPHOME_POLL_TOKEN, or LIMPHOME_POLL_USER and LIMPHOME_POLL_PASSWORD")
        if not _fits_a_header(account.token):
            raise LimphomeError("LIMPHOME_POLL_TOKEN holds a character that no token has")
        self._client = Client(account.url)
        self._token_server = None
        if account.token_url:
            self._token_server = Client(account.token_url, setting="LIMPHOME_POLL_TOKEN_URL")
        self._token = account.token.removeprefix("Bearer ")
        self._login = (account.user, account.password)

    def get(self, path: str, parameters: dict[str, str], accept: str = "application/json") -> Record:
        if self._token_server:
            if self._token:
                # A token that has expired is replaced below.
                with suppress(CredentialsError):
                    return self._get(path, parameters, accept)
            self._token = self._new_token(self._token_server)
        return self._get(path, parameters, accept)

    def _get(self, path: str, parameters: dict[str, str], accept: str) -> Record:
        headers = {"Accept": accept}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        login = None if self._token else self._login
        return self._client.request("GET", path, params=parameters, headers=headers, auth=login).body

    def _new_token(self, token_server: Client) -> str:
        reply = token_server.request("POST", data={"grant_type": "client_credentials"}, auth=self._login)
        token = reply.body.fields.get("access_token")
        if not (token and isinstance(token, str) and _fits_a_header(token)):
            raise LimphomeError("the server at LIMPHOME_POLL_TOKEN_URL sent no usable access_token")
        return token


@contextmanager
def retry_if_unreadable() -> Iterator[None]:
    """Around the reading of a page's cursor: a page with no usable one is asked for again."""
    try:
        yield
    except MessageError as error:
        raise TryLaterError(f"the reply has no usable {error.field}") from None


def first_start_time() -> str:
    """Where a new feed starts. Older faults that still stand are repeated by the vehicle."""
    return utc_text(datetime.now(UTC) - _FIRST_LOOK_BACK)


def utc_text(time: datetime) -> str:
    """To the second. Such texts sort as their times do."""
    if time.tzinfo:
        time = time.astimezone(UTC)
    return time.strftime("%Y-%m-%dT%H:%M:%SZ")


def _json_body(response: httpx.Response) -> Record:
    body = bytearray()
    for chunk in response.iter_bytes():
        body += chunk
        if len(body) > MAX_PAGE_BYTES:
            raise TryLaterError(f"the page is larger than {MAX_PAGE_BYTES:,} bytes")
    try:
        value = json.loads(body.decode("utf-8-sig", "surrogateescape"))
    except (ValueError, RecursionError):
        value = None
    if not isinstance(value, dict):
        raise TryLaterError("the reply is not a whole JSON object")
    return Record(value)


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


def _fits_a_header(token: str) -> bool:
    return token.isascii() and token.isprintable()
