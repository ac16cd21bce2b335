"""The store as routes see it: blocking calls run in threads, and a store that hangs is noticed quickly."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Concatenate, ParamSpec, TypeVar

from fastapi import Depends, Request
from fastapi.concurrency import run_in_threadpool

from limphome.messages.errors import LimphomeError
from limphome.pipeline.store.connection import Store
from limphome.web.problems import RefusedError, store_unavailable

_CHECK_TIMEOUT_S = 2
_CHECK_THREADS = 4

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class Backend:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._checks = ThreadPoolExecutor(_CHECK_THREADS, "check")
        self._latest_check: asyncio.Task[None] | None = None

    async def check(self) -> None:
        """Requests that come together share one check. A queue of them would make the store seem hung."""
        if self._latest_check is None or self._latest_check.done():
            self._latest_check = asyncio.create_task(self._check())
        await asyncio.shield(self._latest_check)

    async def _check(self) -> None:
        try:
            async with asyncio.timeout(_CHECK_TIMEOUT_S):
                await asyncio.wrap_future(self._checks.submit(self.store.check))
        except TimeoutError:
            raise store_unavailable() from None
        except LimphomeError as error:
            raise RefusedError(503, "not_ready", str(error)) from None

    async def call(
        self,
        function: Callable[Concatenate[Store, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        """Run `function(store, ...)`. Only the check has a deadline, so a write is never left running."""
        await self.check()
        return await run_in_threadpool(function, self.store, *args, **kwargs)


async def _backend_of(request: Request) -> Backend:
    backend: Backend = request.state.backend
    return backend


TheBackend = Annotated[Backend, Depends(_backend_of)]
