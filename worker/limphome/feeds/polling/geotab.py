"""MyGeotab's GetFeed for FaultData and DeviceStatusInfo. The cursor holds the version of each."""

import json
import re
from contextlib import suppress
from typing import Any

from limphome.feeds.geotab import reference
from limphome.feeds.polling.client import (
    Account,
    Client,
    CredentialsError,
    Page,
    TryLaterError,
    first_start_time,
    retry_if_unreadable,
)
from limphome.feeds.records import Record
from limphome.messages.errors import LimphomeError, MessageError

_RESULTS_LIMIT = 5000
_MAX_CACHED_ENTITIES = 50_000
_TYPE_BY_REFERENCE = {"diagnostic": "Diagnostic", "failureMode": "FailureMode"}
_EXCEPTION = re.compile(r"[A-Za-z]{1,60}Exception")
_HOST = re.compile(r"[A-Za-z0-9.-]{1,253}(:\d{1,5})?")


class _SignInAgainError(TryLaterError):
    """The database is starting, perhaps on another server."""


class _BadArgumentError(TryLaterError):
    """Geotab finds fault with the request itself."""


class GeotabFeed:
    interval_s = 10.0

    def __init__(self, account: Account) -> None:
        if not (account.user and account.password and account.database):
            raise LimphomeError("set LIMPHOME_POLL_USER, LIMPHOME_POLL_PASSWORD and LIMPHOME_POLL_DATABASE")
        self._account = account
        self._login_server = Client(account.url)
        self._data_server = self._login_server
        self._session: dict[str, Any] = {}
        self._entity_cache: dict[tuple[str, str], dict[str, Any]] = {}

    def first_cursor(self) -> str:
        return json.dumps({"FaultData": {"search": {"fromDate": first_start_time()}}, "DeviceStatusInfo": {}})

    def fetch(self, cursor: str) -> Page:
        start_by_type = json.loads(cursor)
        with retry_if_unreadable():
            # Faults first, so that the positions are at least as new.
            faults = [self._with_entities(fault) for fault in self._get_feed("FaultData", start_by_type)]
            positions = self._get_feed("DeviceStatusInfo", start_by_type)
        next_cursor = json.dumps(start_by_type)
        # A moving fleet always has new positions, so only a full page of them means a backlog.
        may_have_more = bool(faults) or len(positions) >= _RESULTS_LIMIT
        has_more = next_cursor != cursor and may_have_more
        return Page([*positions, *faults], next_cursor=next_cursor, has_more=has_more)

    def _get_feed(self, type_name: str, start_by_type: dict[str, Any]) -> list[Any]:
        """The next entities of a type. It moves that type's start past them."""
        start = start_by_type[type_name]
        reply = self._call("GetFeed", typeName=type_name, resultsLimit=_RESULTS_LIMIT, **start)
        result = reply.child("result")
        entities = result.fields.get("data")
        if not isinstance(entities, list):
            raise result.error("data", "must be a list")
        start_by_type[type_name] = {"fromVersion": result.id("toVersion")}
        return entities

    def _with_entities(self, fault: object) -> object:
        """The fault with its references replaced by their entities, which hold the SPN and the FMI."""
        if not isinstance(fault, dict):
            return fault
        for name, type_name in _TYPE_BY_REFERENCE.items():
            try:
                entity_id = reference(Record(fault), name).id("id")
            except MessageError:
                continue  # the format's reader reports it
            if entity := self._entity(type_name, entity_id):
                fault[name] = entity
        return fault

    def _entity(self, type_name: str, entity_id: str) -> dict[str, Any]:
        key = (type_name, entity_id)
        if key not in self._entity_cache:
            if len(self._entity_cache) >= _MAX_CACHED_ENTITIES:
                self._entity_cache.clear()
            self._entity_cache[key] = self._get_entity(type_name, entity_id)
        return self._entity_cache[key]

    def _get_entity(self, type_name: str, entity_id: str) -> dict[str, Any]:
        """Empty if Geotab does not know it."""
        try:
            matches = self._call("Get", typeName=type_name, search={"id": entity_id}).fields.get("result")
        except _BadArgumentError:
            return {}  # one record's odd id must not hold up the feed
        if isinstance(matches, list) and matches and isinstance(matches[0], dict):
            return matches[0]
        return {}

    def _call(self, method: str, **parameters: object) -> Record:
        if self._session:
            # A session that has expired is replaced below.
            with suppress(CredentialsError, _SignInAgainError):
                return _post(self._data_server, method, {**parameters, "credentials": self._session})
        self._sign_in()
        return _post(self._data_server, method, {**parameters, "credentials": self._session})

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


def _post(server: Client, method: str, parameters: object) -> Record:
    """Geotab reports its errors with the status 200."""
    reply = server.request("POST", "/apiv1", json={"method": method, "params": parameters})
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
        raise _BadArgumentError(answered)
    raise TryLaterError(answered, wait_s=reply.rate_limit_wait_s if "OverLimitException" in names else None)


def _exception_names(error: Record) -> list[str]:
    """Only the names, since the rest of an error may quote a credential."""
    candidates: list[object] = [error.child("data").text("type")]
    inner_errors = error.fields.get("errors")
    if isinstance(inner_errors, list):
        candidates += [inner.get("name") for inner in inner_errors if isinstance(inner, dict)]
    return _EXCEPTION.findall(str(candidates))
