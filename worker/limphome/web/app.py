"""The gateway's application: its routes behind the guard."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.responses import PlainTextResponse

from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.store.causes import NO_SITE
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.trouble import find_trouble
from limphome.web import answers, hand_over, history, posts, reference
from limphome.web.backend import Backend, TheBackend
from limphome.web.bodies import BodyLimits
from limphome.web.guard import Guard, token_of
from limphome.web.hub import Hub
from limphome.web.known_tokens import KnownTokens
from limphome.web.limits import Limits
from limphome.web.page import router as page
from limphome.web.page.desk import read_ahead_forever
from limphome.web.problems import handle_errors, refusal_for
from limphome.web.samsara import samsara_key

probes = APIRouter(include_in_schema=False, default_response_class=PlainTextResponse)


@probes.get("/healthz")
async def is_alive() -> str:
    return "ok\n"


@probes.get("/readyz")
async def is_ready(backend: TheBackend) -> str:
    trouble = await backend.call(find_trouble)
    # With no site, as with no worker, the gateway still takes alarms and they wait.
    if trouble and trouble != NO_SITE:
        raise refusal_for(trouble)
    return "ok\n"


ROUTERS = (
    page.router,
    posts.router,
    reference.router,
    answers.router,
    hand_over.router,
    history.router,
    probes,
)


def create_app(
    store: Store, limits: Limits, on_progress: Callable[[], None] = lambda: None, *, on_loopback: bool = False
) -> FastAPI:
    """It does not touch the store until it is served, and it starts without one.

    Only `on_loopback` does it ever answer without a token.
    """
    key = samsara_key(store.settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
        backend = Backend(store)
        hub = Hub(backend)
        reading = asyncio.create_task(hub.read_forever(on_progress))
        tokens = KnownTokens(backend)
        reading_tokens = asyncio.create_task(tokens.read_forever())
        await hub.started.wait()
        inbox = Inbox(store)
        reading_ahead = asyncio.create_task(read_ahead_forever(backend, hub, inbox))
        yield {"backend": backend, "hub": hub, "tokens": tokens, "inbox": inbox, "samsara_key": key}
        reading_ahead.cancel()
        reading.cancel()
        reading_tokens.cancel()

    app = FastAPI(lifespan=lifespan, openapi_url=None, redirect_slashes=False)
    for router in ROUTERS:
        app.include_router(router)
    handle_errors(app, store)
    app.state.event_streams = answers.stream_allowance(limits)
    app.state.exports = history.export_allowance(limits)
    app.add_middleware(BodyLimits, limits=limits)
    app.add_middleware(
        Guard, token=token_of(store.settings), samsara_signs=key is not None, on_loopback=on_loopback
    )
    return app
