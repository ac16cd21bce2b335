"""Reading a request's body within limits of size and time."""

import asyncio

from fastapi import Request
from starlette.requests import ClientDisconnect

from limphome.messages.errors import MessageError, Reason
from limphome.web.problems import RefusedError

_TIMEOUT_S = 60


async def read_body(request: Request, max_bytes: int) -> bytes:
    """Refuses as soon as the headers, or the bytes so far, show that the body is too large."""
    too_large = MessageError(Reason.TOO_LARGE, f"the body is too large: the limit is {max_bytes:,} bytes")
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise too_large
    if request.headers.get("content-encoding", "identity").lower() not in ("identity", "utf-8", ""):
        raise RefusedError(415, "unsupported_encoding", "send the body with no Content-Encoding")
    body = bytearray()
    try:
        async with asyncio.timeout(_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > max_bytes:
                    raise too_large
    except (TimeoutError, ClientDisconnect):
        text = f"the body did not arrive within {_TIMEOUT_S} s"
        raise RefusedError(408, "request_timeout", text, headers={"Connection": "close"}) from None
    return bytes(body)
