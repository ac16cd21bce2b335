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
    first_time,
    reading_envelope,
)
from limphome.feeds.records import Record
from limphome.messages.errors import LimphomeError, MessageError

_RESULTS_LIMIT = 5000
_ENTITIES_KEPT = 50_000
_REFERENCES = {"diagnostic": "Diagnostic", "failureMode": "FailureMode"}
_EXCEPTION = re.compile(r"[A-Za-z]{1,60}Exception")
_HOST = re.compile(r"[A-Za-z0-9.-]{1,253}(:\d{1,5})?")


class GeotabFeed:
    interval_s = 10.0

    def __init__(self, account: Account) -> None:
        if not (account.user and account.password and account.database):
            raise LimphomeError("set LIMPHOME_POLL_USER, LIMPHOME_POLL_PASSWORD and LIMPHOME_POLL_DATABASE")
        self._account = account
        self._front = self._server = Client(account.url)
        self._session: dict[str, Any] = {}
        self._entities: dict[tuple[str, str], dict[str, Any]] = {}

    def first_cursor(self) -> str:
        return json.dumps({"FaultData": {"search": {"fromDate": first_time()}}, "DeviceStatusInfo": {}})

    def fetch(self, cursor: str) -> Page:
        starts = json.loads(cursor)
        with reading_envelope():
            # Faults first, so that the positions are at least as new.
            faults = [self._resolved(fault) for fault in self._feed("FaultData", starts)]
            positions = self._feed("DeviceStatusInfo", starts)
        following = json.dumps(starts)
        more = following != cursor and (bool(faults) or len(positions) >= _RESULTS_LIMIT)
        return Page([*positions, *faults], following, more)

    def _feed(self, type_name: str, starts: dict[str, object]) -> list[Any]:
        """The next entities of a type. It moves that type's start past them."""
        asked: Any = starts[type_name]
        result = self._call("GetFeed", typeName=type_name, resultsLimit=_RESULTS_LIMIT, **asked).child(
            "result"
        )
        if not isinstance(entities := result.fields.get("data"), list):
            raise result.error("data", "must be a list")
        starts[type_name] = {"fromVersion": result.id("toVersion")}
        return entities

    def _resolved(self, fault: object) -> object:
        """With its references replaced by their entities, which hold the SPN and the FMI."""
        if not isinstance(fault, dict):
            return fault
        for name, type_name in _REFERENCES.items():
            try:
                entity_id = reference(Record(fault), name).id("id")
            except MessageError:
                continue  # the format's reader reports it
            if entity := self._entity(type_name, entity_id):
                fault[name] = entity
        return fault

    def _entity(self, type_name: str, entity_id: str) -> dict[str, Any]:
        if (type_name, entity_id) not in self._entities:
            if len(self._entities) >= _ENTITIES_KEPT:
                self._entities.clear()
            found = self._call("Get", typeName=type_name, search={"id": entity_id}).fields.get("result")
            known = isinstance(found, list) and found and isinstance(found[0], dict) and found[0]
            self._entities[type_name, entity_id] = known or {}
        return self._entities[type_name, entity_id]

    def _call(self, method: str, **parameters: object) -> Record:
        if self._session:
            with suppress(CredentialsError):
                return _post(self._server, method, {**parameters, "credentials": self._session})
        self._sign_in()
        return _post(self._server, method, {**parameters, "credentials": self._session})

    def _sign_in(self) -> None:
        account = self._account
        login = {"userName": account.user, "password": account.password, "database": account.database}
        result = _post(self._front, "Authenticate", login).child("result")
        # The database may live on another of Geotab's servers. That one gets the session, never the password.
        host = result.id("path") if result.has("path") else "ThisServer"
        if not _HOST.fullmatch(host):
            raise result.error("path", "must be a host name")
        elsewhere = f"{self._front.url.scheme}://{host}"
        self._server = self._front if host == "ThisServer" else Client(elsewhere)
        self._session = result.child("credentials").fields


def _post(server: Client, method: str, parameters: object) -> Record:
    """Geotab reports its errors with the status 200."""
    reply = server.request("POST", "/apiv1", json={"method": method, "params": parameters})
    if not reply.body.has("error"):
        return reply.body
    names = _EXCEPTION.findall(_error_names(reply.body.child("error")))
    if "InvalidUserException" in names:
        raise CredentialsError(
            "Geotab refused LIMPHOME_POLL_USER, LIMPHOME_POLL_PASSWORD or LIMPHOME_POLL_DATABASE"
        )
    raise TryLaterError(
        f"Geotab answered {method} with {names[0] if names else 'an error'}", reply.retry_after_s
    )


def _error_names(error: Record) -> str:
    listed = error.fields.get("errors")
    inner = (
        [each.get("name") for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
    )
    return str([error.child("data").remark("type"), *inner])
