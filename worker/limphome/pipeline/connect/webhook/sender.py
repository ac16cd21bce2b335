"""The webhook's process. It posts one message at a time, and one that fails holds up no other."""

import asyncio
import math
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus

import httpx
import structlog
from redis.exceptions import RedisError

from limphome.pipeline.connect.webhook.outbox import Delivery, Outbox
from limphome.pipeline.connect.webhook.pacing import pause_s, retry_wait_s
from limphome.pipeline.connect.webhook.receiver import PostResult, Receiver
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import OUTAGES, RENEWALS_PER_LEASE, START_PATIENCE_S
from limphome.pipeline.settings import read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.trouble import Outage

_POLL_S = 0.1

log = structlog.get_logger()


def run_webhook() -> None:
    stop = stop_signal()
    settings = read_settings()
    configure_logs(settings.log_level, "webhook")
    receiver = Receiver(settings)
    if receiver.is_unencrypted:
        log.warning("LIMPHOME_WEBHOOK_URL is not https: anyone on the way can read the trucks' positions")
    with open_store(settings, START_PATIENCE_S) as store:
        monitor = Monitor(store, whole_service=False)
        asyncio.run(Sender(store, receiver).run(stop, monitor.note_progress))


class Sender:
    def __init__(self, store: Store, receiver: Receiver) -> None:
        self._store = store
        self._outbox = Outbox(store)
        self._receiver = receiver
        self._renew_every_s = store.settings.lease_s / RENEWALS_PER_LEASE
        self._failures_in_a_row = 0
        self._resume_at = 0.0

    async def run(self, stop: threading.Event, on_progress: Callable[[], None]) -> None:
        """Until `stop` is set. An attempt that has begun is finished."""
        outage = Outage(self._store)
        async with self._receiver.client() as client:
            log.info("webhook started", host=self._receiver.host)
            while not stop.is_set():
                on_progress()
                try:
                    await self._deliver_next(client)
                    outage.end()
                except OUTAGES as error:
                    outage.wait(error)
        log.info("webhook stopped")

    async def _deliver_next(self, client: httpx.AsyncClient) -> None:
        is_paused = time.monotonic() < self._resume_at
        delivery = None if is_paused else self._outbox.take()
        if delivery is None:
            await asyncio.sleep(_POLL_S)
            return
        result = await self._post(client, delivery)
        if result.accepted:
            self._failures_in_a_row = 0
            self._outbox.finish(delivery)
        else:
            self._fail(delivery, result)

    async def _post(self, client: httpx.AsyncClient, delivery: Delivery) -> PostResult:
        posting = asyncio.create_task(self._receiver.post(client, delivery.message_id, delivery.body))
        while True:
            await asyncio.wait([posting], timeout=self._renew_every_s)
            if posting.done():
                return posting.result()
            with suppress(RedisError):
                self._outbox.renew(delivery)

    def _fail(self, delivery: Delivery, result: PostResult) -> None:
        self._failures_in_a_row += 1
        self._resume_at = time.monotonic() + pause_s(result, self._failures_in_a_row)
        wait_s = retry_wait_s(result, delivery.attempt)
        log.warning(
            "the webhook failed: it will be tried again",
            cause=result.cause,
            webhook_id=delivery.message_id,
            entry=delivery.name,
            attempt=delivery.attempt,
            wait_s=round(wait_s, 1),
        )
        if result.status == HTTPStatus.GONE:
            self._resume_at = math.inf
            log.error("the receiver is gone (410): messages wait until `limphome webhook` is restarted")
        self._outbox.postpone(delivery, wait_s)
