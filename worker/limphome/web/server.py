"""Listening and serving."""

import errno
import logging
import signal
import socket

import structlog
import uvicorn
from starlette.types import ASGIApp

from limphome.connections import Connections
from limphome.http_rules import is_loopback
from limphome.log_limit import log_limit
from limphome.messages.errors import LimphomeError
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import StoreError
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.signals import on_stop_signal
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.tokens import read_tokens
from limphome.web.app import create_app
from limphome.web.connection import limited_protocol
from limphome.web.guard import token_of
from limphome.web.limits import Limits, claim_open_files
from limphome.web.samsara import samsara_key

_SHUTDOWN_GRACE_S = 5
_SHORTEST_GOOD_TOKEN = 16
_ACCEPTED_AT_ONCE = 8
_LISTEN_QUEUE_LENGTH = 2048
_TICKS_PER_TIMEOUT_CHECK = 5  # uvicorn ticks ten times a second

log = structlog.get_logger()


def require_a_token(store: Store, host: str) -> None:
    """Refuses an address that other machines could reach, unless there is a token of either kind."""
    if not _needs_named_token(store.settings, host):
        return
    try:
        if not read_tokens(store):
            raise LimphomeError(_token_needed(host))
    except StoreError as error:
        raise LimphomeError(
            f"{_token_needed(host)}. The named tokens could not be read: {store.explain(error)}"
        ) from None


def _needs_named_token(settings: Settings, host: str) -> bool:
    return token_of(settings) is None and not is_loopback(host.strip("[]"))


def _token_needed(host: str) -> str:
    return (
        f"--host {host!r} is not loopback, so it needs a token: make one with `limphome token add`, "
        "or set LIMPHOME_GATEWAY_TOKEN, for example to the output of `openssl rand -hex 32`"
    )


def listen(settings: Settings, host: str, port: int, *, named_tokens_count: bool = False) -> socket.socket:
    """Refuses unusable secrets, and an address that other machines could reach while there is no token.

    With `named_tokens_count`, the caller leaves the second check to `require_a_token`.
    """
    samsara_key(settings)
    host = host.strip("[]")
    if _needs_named_token(settings, host) and not named_tokens_count:
        raise LimphomeError(_token_needed(host))
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise LimphomeError(
                f"port {port} is in use, perhaps by another limphome: stop that, or choose another --port"
            ) from None
        raise LimphomeError(
            f"cannot listen on {host!r}, port {port}: check --host and --port ({error})"
        ) from None


class _Server(uvicorn.Server):
    def __init__(self, app: ASGIApp, limits: Limits) -> None:
        self._connections = Connections("gateway", limits.connections)
        config = uvicorn.Config(
            app,
            loop="asyncio",
            http=limited_protocol(self._connections, limits),
            backlog=_ACCEPTED_AT_ONCE,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=limits.idle_s,
            timeout_graceful_shutdown=_SHUTDOWN_GRACE_S,
        )
        super().__init__(config)

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        # asyncio accepts `backlog` connections before any is counted, so that number must be small or they
        # could use up the open files. It also makes it the length of the system's queue, which must be long.
        for listener in sockets or []:
            listener.listen(_LISTEN_QUEUE_LENGTH)

    async def on_tick(self, counter: int) -> bool:
        if counter % _TICKS_PER_TIMEOUT_CHECK == 0:
            self._connections.drop_overdue()
        return await super().on_tick(counter)


def serve(host: str, port: int, limits: Limits) -> None:
    """Until Ctrl-C or SIGTERM."""
    settings = read_settings()
    configure_logs(settings.log_level, "gateway")
    # Both log a line for each broken request or connection.
    for library in ("uvicorn.error", "asyncio"):
        logging.getLogger(library).addFilter(log_limit)
    limits = claim_open_files(limits)
    store = Store(settings)
    require_a_token(store, host)
    with listen(settings, host, port, named_tokens_count=True) as listener:
        if settings.gateway_token and len(settings.gateway_token) < _SHORTEST_GOOD_TOKEN:
            log.warning("LIMPHOME_GATEWAY_TOKEN is short enough to guess: `openssl rand -hex 32` makes one")
        on_progress = Monitor(store, whole_service=False).note_progress
        app = create_app(store, limits, on_progress, on_loopback=is_loopback(host.strip("[]")))
        server = _Server(app, limits)
        # uvicorn raises the signal again after its shutdown, which would otherwise set the exit status.
        on_stop_signal(lambda: server.handle_exit(signal.SIGTERM, None))
        log.info(
            "gateway started",
            url=_url(listener),
            store=str(store.address),
            max_connections=limits.connections,
            max_event_streams=limits.event_streams,
        )
        server.run([listener])
    log.info("gateway stopped")


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
