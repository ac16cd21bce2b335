"""Samsara's webhook signature: HMAC-SHA256 of `v1:<timestamp>:<body>`, in hex."""

import hmac
import re
import time

from starlette.datastructures import Headers

from limphome.messages.errors import LimphomeError
from limphome.pipeline.settings import Settings, decode_key
from limphome.web.problems import RefusedError

REPLAY_WINDOW_S = 300


def samsara_key(settings: Settings) -> bytes | None:
    if settings.samsara_webhook_secret is None:
        return None
    if key := decode_key(settings.samsara_webhook_secret.get_secret_value()):
        return key
    raise LimphomeError("LIMPHOME_SAMSARA_WEBHOOK_SECRET must be the webhook's secret key, in base64")


def check_headers(headers: Headers) -> None:
    """What can be refused before the body is read."""
    timestamp = headers.get("x-samsara-timestamp", "")
    if not re.fullmatch(r"[0-9]{1,20}", timestamp) or "x-samsara-signature" not in headers:
        raise _refusal("send X-Samsara-Signature and X-Samsara-Timestamp (seconds since 1970), or the token")
    if abs(time.time() - int(timestamp)) > REPLAY_WINDOW_S:
        raise _refusal(f"X-Samsara-Timestamp is over {REPLAY_WINDOW_S} s from the gateway's clock")


def check_signature(key: bytes, headers: Headers, body: bytes) -> None:
    signed = f"v1:{headers['x-samsara-timestamp']}:".encode() + body
    expected = f"v1={hmac.digest(key, signed, 'sha256').hex()}"
    if not hmac.compare_digest(headers["x-samsara-signature"].encode("latin-1"), expected.encode()):
        raise _refusal("X-Samsara-Signature is wrong: check LIMPHOME_SAMSARA_WEBHOOK_SECRET")


def _refusal(text: str) -> RefusedError:
    return RefusedError(401, "bad_signature", text, headers={"WWW-Authenticate": "Bearer"})
