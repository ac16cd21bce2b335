"""Listening and serving."""

import errno
import signal
import socket

import structlog
import uvicorn

from limphome.http_rules import is_loopback
from limphome.messages.errors import LimphomeError
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.signals import on_stop_signal
from limphome.pipeline.store.connection import Store
from limphome.web.app import create_app
from limphome.web.guard import token_of
from limphome.web.samsara import samsara_key

_SHUTDOWN_GRACE_S = 5
_SHORTEST_GOOD_TOKEN = 16
# Longer than the 60 s for which common proxies keep an idle connection, so that they close it first.
_KEEP_ALIVE_S = 75

log = structlog.get_logger()


def listen(settings: Settings, host: str, port: int) -> socket.socket:
    """Refuses unusable secrets, and an address that other machines could reach while there is no token."""
    samsara_key(settings)
    host = host.strip("[]")
    if token_of(settings) is None and not is_loopback(host):
        raise LimphomeError(
            f"--host {host!r} is not loopback, so it needs a token: set LIMPHOME_GATEWAY_TOKEN, "
            "for example to the output of `openssl rand -hex 32`"
        )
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


def serve(host: str, port: int) -> None:
    """Until Ctrl-C or SIGTERM."""
    settings = read_settings()
    configure_logs(settings.log_level, "gateway")
    store = Store(settings)
    with listen(settings, host, port) as listener:
        if settings.gateway_token and len(settings.gateway_token) < _SHORTEST_GOOD_TOKEN:
            log.warning("LIMPHOME_GATEWAY_TOKEN is short enough to guess: `openssl rand -hex 32` makes one")
        config = uvicorn.Config(
            create_app(store, Monitor(store, whole_service=False).note_progress),
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_keep_alive=_KEEP_ALIVE_S,
            timeout_graceful_shutdown=_SHUTDOWN_GRACE_S,
        )
        server = uvicorn.Server(config)
        # uvicorn raises the signal again after its shutdown, which would otherwise set the exit status.
        on_stop_signal(lambda: server.handle_exit(signal.SIGTERM, None))
        log.info("gateway started", url=_url(listener), store=str(store.address))
        server.run([listener])
    log.info("gateway stopped")


def _url(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
