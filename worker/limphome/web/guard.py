"""Access control. It runs before every route, so that a new route is protected from the start.

A program sends its token as a bearer. A browser cannot, so it is asked for HTTP Basic with the token as the
password, and then adds that to every request by itself.
"""

import asyncio
import base64
import hmac
import re
from collections.abc import Callable

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.tokens import TOKEN_PREFIX, Role
from limphome.web import other_sites
from limphome.web.known_tokens import KnownTokens
from limphome.web.problems import RefusedError
from limphome.web.roles import UNRESTRICTED, Caller, roles_for

SAMSARA_PATH = "/v1/feeds/samsara"
_PROBE_PATHS = ("/healthz", "/readyz")
# They let the page say that the store is away. The event stream sends no data until the tokens are read.
_PATHS_WITHOUT_DATA = re.compile(r"/|/page/files/.+|/page/tiles|/openapi\.json|/docs(/.+)?|/v1/events")
_BASIC_CHALLENGE = 'Basic realm="limphome: any user name, and the token as password"'
# A route may set its own.
_RESPONSE_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_UNNAMED = Caller(name=None, role=UNRESTRICTED)
_SAMSARA = Caller(name=None, role=Role.FEED)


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
    """Gives a route `request.state.caller`, or refuses the request."""

    def __init__(self, app: ASGIApp, token: str | None, samsara_signs: bool, on_loopback: bool) -> None:
        self._app = app
        self._single_token = token
        self._samsara_signs = samsara_signs
        self._may_be_open = on_loopback and token is None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _RESPONSE_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] != "http" or scope["path"] in _PROBE_PATHS:
            await self._app(scope, receive, send_with_headers)
            return
        tokens: KnownTokens = scope["state"]["tokens"]
        offered = _offered_token(Headers(scope=scope))
        try:
            caller = scope["state"]["caller"] = await self._admit(scope, offered, tokens)
        except RefusedError as refusal:
            await refusal.response()(scope, receive, send_with_headers)
            return
        response = _Revocable(send_with_headers, lambda: self._identify(offered, tokens) == caller)
        with tokens.on_change(response.end_if_revoked):
            await response.run(self._app, scope, receive)

    async def _admit(self, scope: Scope, offered: bytes, tokens: KnownTokens) -> Caller:
        method, path, headers = scope["method"], scope["path"], Headers(scope=scope)
        caller = self._identify(offered, tokens)
        may_be_new = caller is None and _looks_named(offered)
        may_be_closed = self._is_open(tokens) and not tokens.have_been_read.is_set()
        if may_be_new or may_be_closed:
            await tokens.read()
            caller = self._identify(offered, tokens)

        has_right_token = caller is not None and caller.may_use(method, path) and not self._is_open(tokens)
        if self._samsara_signs and path == SAMSARA_PATH and not has_right_token:
            # The signature covers the body, which the route reads.
            scope["state"]["needs_signature"] = True
            return _SAMSARA
        other_sites.check_origin(method, headers)
        if caller is None:
            # A sender takes a 401 as final, so one whose token could not be checked is told to try again.
            raise tokens.failure.copy() if may_be_new and tokens.failure else _unauthorized(headers)
        if self._is_open(tokens):
            other_sites.check_host_is_loopback(headers)
            if tokens.failure and not tokens.have_been_read.is_set():
                if not _PATHS_WITHOUT_DATA.fullmatch(path):
                    raise tokens.failure.copy()
                scope["state"]["awaits_tokens"] = True
        if not caller.may_use(method, path):
            raise _forbidden(caller, roles_for(method, path))
        other_sites.check_write_from_page(method, path, headers)
        return caller

    def _identify(self, offered: bytes, tokens: KnownTokens) -> Caller | None:
        if self._single_token is not None and hmac.compare_digest(offered, self._single_token.encode()):
            return _UNNAMED
        if named := tokens.find(offered):
            return Caller(name=named.name, role=named.role if named.role in list(Role) else "unknown")
        # A removed token is refused even by a gateway that asks for none.
        return _UNNAMED if self._is_open(tokens) and not _looks_named(offered) else None

    def _is_open(self, tokens: KnownTokens) -> bool:
        return self._may_be_open and not tokens.have_existed


class _Revocable:
    """A response that, if it is an event stream, ends when its caller is no longer let in."""

    def __init__(self, send: Send, is_let_in: Callable[[], bool]) -> None:
        self._send = send
        self._is_let_in = is_let_in
        self._is_streaming = False
        self._is_revoked = False
        self._deadline = asyncio.timeout(None)

    async def run(self, app: ASGIApp, scope: Scope, receive: Receive) -> None:
        try:
            async with self._deadline:
                await app(scope, receive, self._pass_on)
        except TimeoutError:
            if not self._is_revoked:
                raise
        if self._is_revoked:
            await self._send({"type": "http.response.body", "body": b""})

    def end_if_revoked(self) -> None:
        if self._is_streaming and not self._is_let_in():
            self._is_streaming = False
            self._is_revoked = True
            self._deadline.reschedule(0)

    async def _pass_on(self, message: Message) -> None:
        if self._is_revoked:
            return
        if message["type"] == "http.response.start":
            await self._send(message)
            media_type = Headers(raw=message["headers"]).get("content-type", "")
            self._is_streaming = media_type.startswith("text/event-stream")
            self.end_if_revoked()
        else:
            self._is_streaming &= message.get("more_body", False)
            await self._send(message)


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
    # A pasted password often has a space at one end.
    return password.strip()


def _looks_named(token: bytes) -> bool:
    return token.startswith(TOKEN_PREFIX.encode())


def _unauthorized(headers: Headers) -> RefusedError:
    text = "send `Authorization: Bearer TOKEN`. In a browser, give the token as the password"
    # A script that sent a wrong bearer must not make the browser ask for a password.
    sent_a_bearer = headers.get("authorization", "").lower().startswith("bearer")
    challenge = "Bearer" if sent_a_bearer else _BASIC_CHALLENGE
    return RefusedError(401, "unauthorized", text, headers={"WWW-Authenticate": challenge})


def _forbidden(caller: Caller, roles: tuple[Role, ...]) -> RefusedError:
    if not roles:
        return RefusedError(403, "forbidden", "no role may use this method and path: check both")
    text = f"this needs the role {' or '.join(roles)}, and the token's role is {caller.role}"
    return RefusedError(403, "forbidden", text)
