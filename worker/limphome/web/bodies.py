"""Reading a request's body within limits of size and time."""

import asyncio

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limphome.messages.errors import MessageError, Reason
from limphome.web.limits import Allowance, Limits
from limphome.web.problems import RefusedError

# This much of each body is not counted, so that large bodies cannot keep an alarm out.
_SMALL_BODY_BYTES = 64_000


class BodyLimits:
    """Counts the bytes of all bodies together, each from its arrival until its request is answered."""

    def __init__(self, app: ASGIApp, limits: Limits) -> None:
        self._app = app
        self._timeout_s = limits.body_s
        text = "the gateway holds too many large bodies at the moment: try again"
        self._allowance = Allowance(limits.large_bodies_bytes, "too_many_bytes", text)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or scope["method"] != "POST":
            await self._app(scope, receive, send)
            return
        received_bytes = 0
        taken_bytes = 0

        async def receive_counted() -> Message:
            nonlocal received_bytes, taken_bytes
            message = await receive()
            received_bytes += len(message.get("body", b""))
            counted_bytes = max(received_bytes - _SMALL_BODY_BYTES, 0)
            self._allowance.take(counted_bytes - taken_bytes)
            taken_bytes = counted_bytes
            return message

        scope["state"]["body_timeout_s"] = self._timeout_s
        try:
            await self._app(scope, receive_counted, send)
        finally:
            self._allowance.give_back(taken_bytes)


async def read_body(request: Request, max_bytes: int) -> bytes:
    """Refuses as soon as the headers, or the bytes so far, show that the body is too large."""
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise _too_large(max_bytes)
    if request.headers.get("content-encoding", "identity").lower() not in ("identity", "utf-8", ""):
        raise RefusedError(415, "unsupported_encoding", "send the body with no Content-Encoding")
    timeout_s: float = request.state.body_timeout_s
    body = bytearray()
    try:
        async with asyncio.timeout(timeout_s):
            async for chunk in request.stream():
                body += chunk
                if len(body) > max_bytes:
                    raise _too_large(max_bytes)
        return bytes(body)
    except (TimeoutError, ClientDisconnect):
        text = f"the body did not arrive within {timeout_s:g} s"
        raise RefusedError(408, "request_timeout", text, headers={"Connection": "close"}) from None
    finally:
        # A refusal's traceback would keep these bytes until the garbage collector next runs.
        body.clear()


def _too_large(max_bytes: int) -> MessageError:
    return MessageError(Reason.TOO_LARGE, f"the body is too large: the limit is {max_bytes:,} bytes")
