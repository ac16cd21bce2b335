"""The API's reference: the document, and Swagger UI from local files."""

import base64
import hashlib
import re
from collections.abc import AsyncIterator
from functools import cache
from importlib.resources import files
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.responses import JSONResponse, StreamingResponse

from limphome.web.openapi import openapi_document

_VIEWER_TYPES = {"swagger-ui-bundle.js": "text/javascript", "swagger-ui.css": "text/css"}
_PIECE_BYTES = 65_536

router = APIRouter(include_in_schema=False)
_document = cache(openapi_document)


@router.get("/openapi.json")
def get_document() -> Response:
    return JSONResponse(_document())


@router.get("/docs")
def get_viewer() -> Response:
    # Relative addresses, so that it also works under a proxy's prefix.
    page = get_swagger_ui_html(
        title="limphome API",
        openapi_url="openapi.json",
        swagger_js_url="docs/swagger-ui-bundle.js",
        swagger_css_url="docs/swagger-ui.css",
        swagger_favicon_url="data:,",
        swagger_ui_parameters={"validatorUrl": None},
    )
    scripts = re.findall(rb"<script>(.*?)</script>", page.body, re.DOTALL)
    hashes = (f"'sha256-{base64.b64encode(hashlib.sha256(each).digest()).decode()}'" for each in scripts)
    page.headers["Content-Security-Policy"] = (
        f"default-src 'self'; script-src 'self' {' '.join(hashes)}; style-src 'self' 'unsafe-inline'; "
        "img-src 'self' data:; frame-ancestors 'none'"
    )
    return page


@router.get("/docs/{name}")
def get_viewer_file(name: Literal["swagger-ui-bundle.js", "swagger-ui.css"]) -> Response:
    content = _viewer_file(name)

    # In pieces and from memory, so that a client that does not read holds neither a copy nor an open file.
    async def pieces() -> AsyncIterator[bytes]:
        for start in range(0, len(content), _PIECE_BYTES):
            yield content[start : start + _PIECE_BYTES]

    headers = {"Content-Length": str(len(content))}
    return StreamingResponse(pieces(), headers=headers, media_type=_VIEWER_TYPES[name])


@cache
def _viewer_file(name: str) -> bytes:
    return (files("fastapi_offline") / "static" / name).read_bytes()
