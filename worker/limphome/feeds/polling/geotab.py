"""MyGeotab's GetFeed for FaultData and DeviceStatusInfo. The cursor holds the version of each."""

import json
from typing import Any

from limphome.feeds.geotab import reference
from limphome.feeds.polling.client import Account, Page, first_start_time, retry_if_unreadable
from limphome.feeds.polling.geotab_clocks import GeotabClocks
from limphome.feeds.polling.geotab_session import BadArgumentError, GeotabSession
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError

_RESULTS_LIMIT = 5000
_MAX_CACHED_ENTITIES = 50_000
_TYPE_BY_REFERENCE = {"diagnostic": "Diagnostic", "failureMode": "FailureMode"}


class GeotabFeed:
    interval_s = 10.0

    def __init__(self, account: Account) -> None:
        self._session = GeotabSession(account)
        self.clocks = GeotabClocks(self._session, account.driver_rules)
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
        reply = self._session.call(
            "GetFeed", {"typeName": type_name, "resultsLimit": _RESULTS_LIMIT, **start}
        )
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
            matches = self._session.call("Get", {"typeName": type_name, "search": {"id": entity_id}}).peek(
                "result"
            )
        except BadArgumentError:
            return {}  # one record's odd id must not hold up the feed
        if isinstance(matches, list) and matches and isinstance(matches[0], dict):
            return matches[0]
        return {}
