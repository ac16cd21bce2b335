"""The gateway's copy of the named tokens. It outlasts an outage, during which none can be removed."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import structlog
from fastapi.concurrency import run_in_threadpool

from limphome.log_limit import log_limit
from limphome.pipeline.retry import StoreError
from limphome.pipeline.store.tokens import NamedToken, digest_of, read_tokens
from limphome.web.backend import Backend
from limphome.web.problems import RefusedError, refusal_for, store_unavailable

_READ_EVERY_S = 0.5

log = structlog.get_logger()


class KnownTokens:
    def __init__(self, backend: Backend) -> None:
        self.have_been_read = asyncio.Event()
        self.have_existed = False
        """It stays true: a proxy on this machine must not be let in because the last token is gone."""
        self.failure: RefusedError | None = None
        """Why the latest reading failed."""
        self._backend = backend
        self._by_digest: dict[str, NamedToken] = {}
        self._listeners: set[Callable[[], None]] = set()
        self._reading = asyncio.Lock()
        self._reading_began_at = 0.0

    def find(self, token: bytes) -> NamedToken | None:
        return self._by_digest.get(digest_of(token))

    async def read_forever(self) -> None:
        """Until it is cancelled."""
        while True:
            await self.read()
            await asyncio.sleep(_READ_EVERY_S)

    async def read(self) -> None:
        """Requests that wait together share one reading, which begins after the last of them came."""
        asked_at = time.monotonic()
        async with self._reading:
            if self._reading_began_at <= asked_at:
                self._reading_began_at = time.monotonic()
                self.failure = await self._try_to_read()

    @contextmanager
    def on_change(self, listener: Callable[[], None]) -> Iterator[None]:
        self._listeners.add(listener)
        try:
            yield
        finally:
            self._listeners.discard(listener)

    async def _try_to_read(self) -> RefusedError | None:
        try:
            self._keep(await self._backend.call(read_tokens))
        except RefusedError as refusal:
            return refusal
        except StoreError as error:
            return refusal_for(await run_in_threadpool(self._backend.store.trouble_of, error))
        except Exception:
            # If the readings ended here, a removed token would work for ever.
            if log_limit.allows(event := "the tokens could not be read"):
                log.exception(event)
            return store_unavailable()
        return None

    def _keep(self, by_digest: dict[str, NamedToken]) -> None:
        if by_digest != self._by_digest:
            self._by_digest = by_digest
            self.have_existed = True
            log.info("named tokens are in force", count=len(by_digest))
            for listener in list(self._listeners):
                listener()
        self.have_been_read.set()
