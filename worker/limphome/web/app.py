"""The gateway's application: its routes behind the guard."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.responses import PlainTextResponse

from limphome.pipeline.store import Store
from limphome.web import answers
from limphome.web.backend import Backend, TheBackend
from limphome.web.guard import Guard
from limphome.web.hub import Hub
from limphome.web.problems import handle_errors

probes = APIRouter(include_in_schema=False, default_response_class=PlainTextResponse)


@probes.get("/healthz")
async def lives() -> str:
    return "ok\n"


@probes.get("/readyz")
async def is_ready(backend: TheBackend) -> str:
    await backend.check()
    return "ok\n"


ROUTERS = (answers.router, probes)


def create_app(store: Store, on_progress: Callable[[], None] = lambda: None) -> FastAPI:
    """It does not touch the store until it is served, and it starts without one."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Any]]:
        backend = Backend(store)
        hub = Hub(backend)
        watching = asyncio.create_task(hub.watch(on_progress))
        await hub.started.wait()
        yield {"backend": backend, "hub": hub}
        watching.cancel()

    app = FastAPI(
        title="limphome",
        version=version("limphome"),
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in ROUTERS:
        app.include_router(router)
    handle_errors(app)
    token, samsara_secret = store.settings.gateway_token, store.settings.samsara_webhook_secret
    app.add_middleware(
        Guard, token=token.get_secret_value().strip() if token else None, samsara_signs=bool(samsara_secret)
    )
    return app
