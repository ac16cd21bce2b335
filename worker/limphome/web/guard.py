"""Access control. It runs before every route, so that a new route is protected from the start.

A program sends the token as a bearer. A browser cannot, so it is asked for HTTP Basic with the token as the
password, and then adds that to every request by itself. Since it would do so for another site's page too,
such requests are refused. With no token the Host must be loopback, which stops DNS rebinding.
"""

import base64
import hmac
import re
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limphome.http_rules import is_loopback
from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings
from limphome.web.problems import RefusedError

SAMSARA_PATH = "/v1/feeds/samsara"
_PROBE_PATHS = ("/healthz", "/readyz")
_HOST = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d*)?", re.ASCII | re.IGNORECASE)
_BASIC_CHALLENGE = 'Basic realm="limphome: any user name, and the token as password"'
# A route may set its own.
_RESPONSE_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


def token_of(settings: Settings) -> str | None:
    if settings.gateway_token is None:
        return None
    # A secret that comes from a file often ends in a line break.
    token = settings.gateway_token.get_secret_value().strip()
    if not (token and token.isascii() and token.isprintable()):
        raise LimphomeError(
            "LIMPHOME_GATEWAY_TOKEN must be printable ASCII: `openssl rand -hex 32` makes one"
        )
    return token


class Guard:
    def __init__(self, app: ASGIApp, token: str | None, samsara_signs: bool) -> None:
        self._app = app
        self._token = token
        self._samsara_signs = samsara_signs

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _RESPONSE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        refusal = self._refusal_for(scope) if scope["type"] == "http" else None
        responder = refusal.response() if refusal else self._app
        await responder(scope, receive, send_with_headers)

    def _refusal_for(self, scope: Scope) -> RefusedError | None:
        headers = Headers(scope=scope)
        has_token = self._token is not None and hmac.compare_digest(
            _offered_token(headers), self._token.encode()
        )
        if scope["path"] in _PROBE_PATHS:
            return None
        if self._samsara_signs and scope["path"] == SAMSARA_PATH and not has_token:
            # The signature covers the body, which the route reads.
            scope.setdefault("state", {})["needs_signature"] = True
            return None
        if _from_another_site(scope["method"], headers):
            return RefusedError(403, "forbidden", "another site's page may not use this gateway")
        if self._token is None and not _names_loopback(headers.get("host", "localhost")):
            text = "the Host must be localhost or a loopback address, unless LIMPHOME_GATEWAY_TOKEN is set"
            return RefusedError(403, "forbidden", text)
        if self._token is not None and not has_token:
            text = "send `Authorization: Bearer TOKEN`. In a browser, give the token as the password"
            # A script that sent a wrong bearer must not make the browser ask for a password.
            sent_a_bearer = headers.get("authorization", "").lower().startswith("bearer")
            challenge = "Bearer" if sent_a_bearer else _BASIC_CHALLENGE
            return RefusedError(401, "unauthorized", text, headers={"WWW-Authenticate": challenge})
        return None


def _offered_token(headers: Headers) -> bytes:
    scheme, _, value = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return value.strip().encode("latin-1")
    if scheme.lower() != "basic":
        return b""
    try:
        _user, _, password = base64.b64decode(value).partition(b":")
    except ValueError:
        return b""
    return password


def _from_another_site(method: str, headers: Headers) -> bool:
    if site := headers.get("sec-fetch-site"):
        follows_link = method == "GET" and headers.get("sec-fetch-dest") == "document"
        return site not in ("same-origin", "none") and not follows_link
    # Browsers send no Sec-Fetch headers over plain HTTP, except to loopback.
    if (origin := headers.get("origin")) is None:
        return False
    try:
        return urlsplit(origin).netloc.lower() != headers.get("host", "").lower()
    except ValueError:
        return True


def _names_loopback(host: str) -> bool:
    parts = _HOST.fullmatch(host)
    return parts is not None and is_loopback(parts["ipv6"] or parts["name"])
