"""One attempt to post a message, signed by the Standard Webhooks convention."""

import asyncio
from datetime import UTC, datetime
from importlib.metadata import version
from typing import NamedTuple

import httpx
from standardwebhooks import Webhook

from limphome.http_rules import is_loopback, retry_after_s
from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings, decode_key

TIMEOUT_S = 15
_SHORTEST_KEY_BYTES = 24
_MAKE_A_SECRET = "`echo whsec_$(openssl rand -base64 32)` makes one"


class PostResult(NamedTuple):
    status: int | None
    """None when there was no answer."""
    cause: str
    retry_after_s: float = 0

    @property
    def accepted(self) -> bool:
        return self.status is not None and 200 <= self.status < 300


class Receiver:
    """No error or log repeats the URL, which often holds a secret of its own."""

    def __init__(self, settings: Settings) -> None:
        self._url = _url(settings)
        self._signers = _signers(settings)
        self.host = self._url.host
        self.is_unencrypted = self._url.scheme == "http" and not is_loopback(self.host)

    def client(self) -> httpx.AsyncClient:
        try:
            return httpx.AsyncClient(
                headers={"User-Agent": f"limphome/{version('limphome')}"},
                follow_redirects=False,
                timeout=None,
                # A transport of its own bypasses any proxy, which could not reach this machine's loopback.
                transport=httpx.AsyncHTTPTransport() if is_loopback(self.host) else None,
            )
        except (OSError, ValueError, ImportError) as error:
            raise LimphomeError(
                f"check SSL_CERT_FILE and the proxy settings ({type(error).__name__})"
            ) from None

    async def post(self, client: httpx.AsyncClient, message_id: str, body: bytes) -> PostResult:
        now = datetime.now(UTC)
        headers = {
            "Content-Type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": " ".join(signer.sign(message_id, now, body) for signer in self._signers),
        }
        try:
            # One deadline for the whole attempt, and the answer's body is never read.
            async with (
                asyncio.timeout(TIMEOUT_S),
                client.stream("POST", self._url, content=body, headers=headers) as response,
            ):
                hint = ": redirects are not followed" if response.is_redirect else ""
                cause = f"HTTP {response.status_code}{hint}"
                return PostResult(response.status_code, cause, retry_after_s(response.headers) or 0)
        except TimeoutError:
            return PostResult(None, f"no answer within {TIMEOUT_S} s")
        except httpx.ConnectError as error:
            return PostResult(None, f"cannot connect: {error}")
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            return PostResult(None, type(error).__name__)


def _url(settings: Settings) -> httpx.URL:
    if settings.webhook_url is None:
        raise LimphomeError("set LIMPHOME_WEBHOOK_URL to the address that is to receive the answers")
    try:
        url = httpx.URL(settings.webhook_url.get_secret_value().strip())
        if url.scheme in ("http", "https") and url.host and 0 < (url.port or 1) < 65_536:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise LimphomeError("LIMPHOME_WEBHOOK_URL must be an address such as https://example.com/limphome")


def _signers(settings: Settings) -> list[Webhook]:
    secrets = settings.webhook_secret.get_secret_value().split() if settings.webhook_secret else []
    if not secrets:
        raise LimphomeError(f"LIMPHOME_WEBHOOK_URL needs LIMPHOME_WEBHOOK_SECRET: {_MAKE_A_SECRET}")
    keys = [decode_key(secret.removeprefix("whsec_")) for secret in secrets]
    if any(len(key) < _SHORTEST_KEY_BYTES for key in keys):
        raise LimphomeError(
            f"LIMPHOME_WEBHOOK_SECRET must be whsec_ and at least {_SHORTEST_KEY_BYTES} bytes in base64: "
            + _MAKE_A_SECRET
        )
    return [Webhook(key) for key in keys]
