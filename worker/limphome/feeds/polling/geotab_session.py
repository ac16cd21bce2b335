"""Calls to MyGeotab's API, with the sign-in that they need."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from limphome.feeds.polling.client import Account, Client, CredentialsError, TryLaterError
from limphome.feeds.records import Record
from limphome.messages.errors import LimphomeError

_EXCEPTION = re.compile(r"[A-Za-z]{1,60}Exception")
_REFUSAL = re.compile("Security|Permission|Unauthorized")
_HOST = re.compile(r"[A-Za-z0-9.-]{1,253}(:\d{1,5})?")


class _SignInAgainError(TryLaterError):
    """The database is starting, perhaps on another server."""


class BadArgumentError(TryLaterError):
    """Geotab finds fault with the request itself."""


class NotAllowedError(TryLaterError):
    """The user's clearance does not cover the call."""


class GeotabSession:
    def __init__(self, account: Account) -> None:
        if not (account.user and account.password and account.database):
            raise LimphomeError("set LIMPHOME_POLL_USER, LIMPHOME_POLL_PASSWORD and LIMPHOME_POLL_DATABASE")
        self._account = account
        self._login_server = Client(account.url)
        self._data_server = self._login_server
        self._session: dict[str, Any] = {}

    def call(self, method: str, parameters: Mapping[str, object], timeout_s: float | None = None) -> Record:
        if self._session:
            # A session that has expired is replaced below.
            with suppress(CredentialsError, _SignInAgainError):
                return _post(
                    self._data_server, method, {**parameters, "credentials": self._session}, timeout_s
                )
        self._sign_in()
        return _post(self._data_server, method, {**parameters, "credentials": self._session}, timeout_s)

    def _sign_in(self) -> None:
        self._session = {}
        account = self._account
        login = {"userName": account.user, "password": account.password, "database": account.database}
        result = _post(self._login_server, "Authenticate", login).child("result")
        # The database may live on another of Geotab's servers. That one gets the session, never the password.
        host = result.id("path") if result.has("path") else "ThisServer"
        if not _HOST.fullmatch(host):
            raise result.error("path", "must be a host name")
        if host == "ThisServer":
            self._data_server = self._login_server
        else:
            self._data_server = Client(f"{self._login_server.url.scheme}://{host}")
        self._session = result.child("credentials").fields


def _post(server: Client, method: str, parameters: object, timeout_s: float | None = None) -> Record:
    """Geotab reports its errors with the status 200."""
    reply = server.request(
        "POST", "/apiv1", json={"method": method, "params": parameters}, timeout_s=timeout_s
    )
    if not reply.body.has("error"):
        return reply.body
    error = reply.body.child("error")
    names = _exception_names(error)
    if "InvalidUserException" in names:
        raise CredentialsError(
            "Geotab refused LIMPHOME_POLL_USER, LIMPHOME_POLL_PASSWORD or LIMPHOME_POLL_DATABASE"
        )
    answered = f"Geotab answered {method} with {names[0] if names else 'an error'}"
    if "DbUnavailableException" in names:
        texts = " ".join(each.text("message") or "" for each in [error, *error.peek_each("errors")])
        if "UnknownDatabase" in texts:
            raise LimphomeError(f"{answered}: it knows no database by the name in LIMPHOME_POLL_DATABASE")
        if "Initializing" in texts:
            raise _SignInAgainError(f"{answered}: the database is starting")
    if "ArgumentException" in names:
        raise BadArgumentError(answered)
    if any(_REFUSAL.search(name) for name in names):
        raise NotAllowedError(answered)
    raise TryLaterError(answered, wait_s=reply.rate_limit_wait_s if "OverLimitException" in names else None)


def _exception_names(error: Record) -> list[str]:
    """Only the names, since the rest of an error may quote a credential."""
    candidates: list[object] = [error.child("data").text("type")]
    inner_errors = error.fields.get("errors")
    if isinstance(inner_errors, list):
        candidates += [inner.get("name") for inner in inner_errors if isinstance(inner, dict)]
    return _EXCEPTION.findall(str(candidates))
