"""What is still to be posted. It lives in the store, so a sender can die at any moment."""

import hashlib
from datetime import UTC, datetime
from typing import NamedTuple

import structlog

from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.events import streams_by_kind
from limphome.pipeline.store.streams import id_order

log = structlog.get_logger()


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
        published = datetime.fromtimestamp(id_order(self.entry_id)[0] / 1000, UTC)
        timestamp = published.isoformat(timespec="milliseconds").replace("+00:00", "Z")
        return f'{{"type":"{self.kind}","timestamp":"{timestamp}","data":'.encode() + self.data + b"}"


class Outbox:
    def __init__(self, store: Store) -> None:
        self._store = store

    def take(self) -> Delivery | None:
        """The delivery that is due first. It comes due again when its lease ends."""
        expired, *found = self._store.script("webhook_take")
        if expired:
            log.error("messages expired before the webhook could deliver them", count=expired)
        if not found:
            return None
        name, kind, entry_id, data, attempt = found
        return Delivery(name.decode(), kind.decode(), entry_id.decode(), data, attempt)

    def renew(self, delivery: Delivery) -> None:
        self._settle(delivery, "sending", self._store.settings.lease_s)

    def finish(self, delivery: Delivery) -> None:
        self._settle(delivery, "delivered", 0)

    def postpone(self, delivery: Delivery, wait_s: float) -> None:
        self._settle(delivery, "failed", wait_s)

    def _settle(self, delivery: Delivery, outcome: str, wait_s: float) -> None:
        stream = streams_by_kind(self._store.keys)[delivery.kind]
        wait_ms = round(wait_s * 1000)
        self._store.script("webhook_settle", delivery.name, stream, delivery.entry_id, outcome, wait_ms)
