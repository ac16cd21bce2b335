"""What is still to be posted. It lives in the store, so a sender can die at any moment."""

import hashlib
from enum import StrEnum
from typing import NamedTuple

import structlog

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.events import streams_by_kind
from limphome.pipeline.store.scripts import to_bytes
from limphome.pipeline.store.streams import written_at

log = structlog.get_logger()


class _AttemptState(StrEnum):
    SENDING = "sending"
    DELIVERED = "delivered"
    FAILED = "failed"


class Delivery(NamedTuple):
    name: str
    kind: str
    entry_id: str
    data: bytes
    attempt: int

    @property
    def message_id(self) -> str:
        """The same in every attempt. The data keeps two services' ids apart at one receiver."""
        return f"msg_{hashlib.sha256(self.name.encode() + self.data).hexdigest()[:32]}"

    @property
    def body(self) -> bytes:
        published = written_at(self.entry_id)
        timestamp = published.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return f'{{"type":"{self.kind}","timestamp":"{timestamp}","data":'.encode() + self.data + b"}"


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store

    def take(self) -> Delivery | None:
        """The delivery that is due first. It comes due again when its lease ends."""
        reply = self._store.script("webhook_take")
        if reply["expired_count"]:
            log.error("messages expired before the webhook could deliver them", count=reply["expired_count"])
        due = reply["delivery"]
        if due is None:
            return None
        return Delivery(
            name=due["name"],
            kind=due["kind"],
            entry_id=due["entry_id"],
            data=to_bytes(due["data"]),
            attempt=due["attempt"],
        )

    def renew(self, delivery: Delivery) -> None:
        self._settle(delivery, _AttemptState.SENDING, self._store.settings.lease_s)

    def finish(self, delivery: Delivery) -> None:
        self._settle(delivery, _AttemptState.DELIVERED, 0)

    def postpone(self, delivery: Delivery, wait_s: float) -> None:
        self._settle(delivery, _AttemptState.FAILED, wait_s)

    def _settle(self, delivery: Delivery, state: _AttemptState, wait_s: float) -> None:
        self._store.script(
            "webhook_settle",
            name=delivery.name,
            stream=streams_by_kind(self._store.keys)[delivery.kind],
            entry_id=delivery.entry_id,
            state=state,
            wait_ms=round(wait_s * 1000),
        )
