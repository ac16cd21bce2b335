"""The monitor's HTTP server: one request a connection, and a thread for each."""

import socket
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

from limphome.connections import Connections
from limphome.messages.errors import LimphomeError

MAX_CONNECTIONS = 32
CLIENT_TIMEOUT_S = 10

Respond = Callable[[str], tuple[HTTPStatus, str, bytes]]
"""From a path to the status, the content type and the body."""


def serve_in_background(host: str, port: int, respond: Respond) -> None:
    try:
        server = MonitorServer((host, port), respond)
    except OSError as error:
        raise LimphomeError(
            f"cannot listen on {host}:{port} ({error.strerror}): "
            "check LIMPHOME_MONITOR_HOST, and give each process its own LIMPHOME_MONITOR_PORT"
        ) from None
    threading.Thread(target=server.serve_forever, name="monitor", daemon=True).start()


class _Client(NamedTuple):
    connection: socket.socket

    def drop(self) -> None:
        # This wakes the connection's thread, which then closes the socket.
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_RDWR)

    def turn_away(self) -> None:
        self.drop()


class MonitorServer(ThreadingHTTPServer):
    request_queue_size = 2048

    def __init__(
        self, address: tuple[str, int], respond: Respond, timeout_s: float = CLIENT_TIMEOUT_S
    ) -> None:
        self.respond = respond
        self.client_timeout_s = timeout_s
        self.connections = Connections("monitor", MAX_CONNECTIONS)
        super().__init__(address, _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        client = _Client(request)
        is_admitted = self.connections.admit(client)
        self.connections.start_waiting(client, "a request", self.client_timeout_s)
        return is_admitted

    def shutdown_request(self, request: Any) -> None:
        self.connections.forget(_Client(request))
        super().shutdown_request(request)

    def service_actions(self) -> None:
        self.connections.drop_overdue()

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A client that has gone is worth no traceback.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: MonitorServer

    def do_GET(self) -> None:
        client = _Client(self.request)
        connections = self.server.connections
        connections.stop_waiting(client)
        status, content_type, body = self.server.respond(self.path.partition("?")[0])
        connections.start_waiting(client, "the client to read", self.server.client_timeout_s)
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Probes come every few seconds, and are not worth logging."""
