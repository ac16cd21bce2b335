"""The page's replies, compressed for a client that takes them so."""

import gzip

from fastapi import Request, Response


def compressed_response(request: Request, content: bytes, media_type: str = "application/json") -> Response:
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(content, media_type=media_type)
    return Response(gzip.compress(content, 1), headers={"Content-Encoding": "gzip"}, media_type=media_type)
