"""One connection to the gateway. uvicorn limits only the pause between requests, so this adds the rest."""

import asyncio
from enum import StrEnum
from typing import Any

import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from limphome.connections import Connections
from limphome.web.limits import Limits
from limphome.web.problems import RefusedError


class _Awaited(StrEnum):
    HEADERS = "a request's headers"
    BODY = "a request's body"
    READING = "the client to read"
    NEXT_REQUEST = "the next request"


def _too_many_connections() -> bytes:
    response = RefusedError(503, "too_many_connections", "the gateway is busy: try again").response()
    headers = [*response.raw_headers, (b"connection", b"close")]
    lines = [b"HTTP/1.1 503 Service Unavailable", *(b"%s: %s" % header for header in headers)]
    return b"\r\n".join([*lines, b"", response.body])


_TOO_MANY_CONNECTIONS = _too_many_connections()


def limited_protocol(connections: Connections, limits: Limits) -> type[asyncio.Protocol]:
    """uvicorn wants a class, and gives it no arguments of ours."""

    class Protocol(_LimitedProtocol):
        def __init__(self, **arguments: Any) -> None:
            super().__init__(connections, limits, **arguments)

    return Protocol


class _LimitedProtocol(H11Protocol):
    """Tells `Connections` whenever it becomes the client's turn. More bytes do not extend a wait."""

    def __init__(self, connections: Connections, limits: Limits, **arguments: Any) -> None:
        super().__init__(**arguments)
        self._all_connections = connections
        self._limits = limits
        self._awaited: _Awaited | None = None
        self._request_awaited: object = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        # Any unsent byte then pauses writing. Below the usual mark, it could hold up a close for ever.
        transport.set_write_buffer_limits(high=0)
        if self._all_connections.admit(self):
            self._note_whose_turn()

    def connection_lost(self, exc: Exception | None) -> None:
        self._all_connections.forget(self)
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        self._note_whose_turn()

    def on_response_complete(self) -> None:
        super().on_response_complete()
        self._note_whose_turn()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._note_whose_turn()

    def resume_writing(self) -> None:
        super().resume_writing()
        self._note_whose_turn()

    def drop(self) -> None:
        self.transport.abort()

    def turn_away(self) -> None:
        is_unanswered = self.conn.our_state in (h11.IDLE, h11.SEND_RESPONSE)
        if is_unanswered and not self.transport.is_closing():
            self.transport.write(_TOO_MANY_CONNECTIONS)
        self.drop()

    def _note_whose_turn(self) -> None:
        awaited = self._now_awaited()
        if awaited == self._awaited and self.cycle is self._request_awaited:
            return
        self._awaited = awaited
        self._request_awaited = self.cycle
        if awaited is None:
            self._all_connections.stop_waiting(self)
        else:
            self._all_connections.start_waiting(self, awaited, self._timeout_s(awaited))

    def _now_awaited(self) -> _Awaited | None:
        """None while the gateway is at work, or an event stream has nothing to send."""
        if self.flow.write_paused:
            return _Awaited.READING
        if self.conn.their_state is h11.SEND_BODY:
            return _Awaited.BODY
        if self.conn.their_state is not h11.IDLE:
            return None
        unparsed_bytes, _ = self.conn.trailing_data
        return _Awaited.HEADERS if unparsed_bytes or self.cycle is None else _Awaited.NEXT_REQUEST

    def _timeout_s(self, awaited: _Awaited) -> float:
        # The extra second lets a route answer 408 first, and uvicorn close an idle connection gently.
        match awaited:
            case _Awaited.HEADERS:
                return self._limits.headers_s
            case _Awaited.BODY:
                return self._limits.body_s + 1
            case _Awaited.READING:
                return self._limits.reading_s
            case _Awaited.NEXT_REQUEST:
                return self._limits.idle_s + 1
