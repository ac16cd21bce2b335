"""The ways to get a bearer token that expires: OAuth 2 client credentials, and Scania's challenge."""

import base64
import hmac
import json
from math import inf
from typing import NamedTuple, Protocol

from oauthlib.oauth2 import BackendApplicationClient, OAuth2Error

from limphome.feeds.polling.client import Account, Client, CredentialsError, fits_a_header
from limphome.messages.errors import LimphomeError

_SETTING = "LIMPHOME_POLL_TOKEN_URL"
_FORM = "application/x-www-form-urlencoded"
_SCANIA_CHALLENGE_PATH = "/clientid2challenge"
_SCANIA_TOKEN_PATH = "/response2token"
_SCANIA_LIFETIME_S = 3600

_WRONG_LOGIN = "check LIMPHOME_POLL_USER and LIMPHOME_POLL_PASSWORD"
# Only these known words of a refusal are shown, since the rest may quote a credential.
_CURE_BY_OAUTH_ERROR = {
    "invalid_client": _WRONG_LOGIN,
    "invalid_grant": _WRONG_LOGIN,
    "invalid_scope": "set LIMPHOME_POLL_SCOPE to what the vendor names",
    "unauthorized_client": "ask the vendor to allow client credentials for this client",
    "unsupported_grant_type": "the server does not offer client credentials",
}
_REFUSAL_STATUSES = (400, 401, 403)


class Token(NamedTuple):
    text: str
    lifetime_s: float  # infinite if the server does not say


class SignIn(Protocol):
    def new_token(self) -> Token: ...


def sign_in_for(account: Account) -> SignIn:
    if not (account.user and account.password):
        raise LimphomeError(f"with {_SETTING}, set LIMPHOME_POLL_USER and LIMPHOME_POLL_PASSWORD")
    if account.token_url.rstrip("/").lower().endswith(_SCANIA_CHALLENGE_PATH):
        return ScaniaChallenge(account)
    return ClientCredentials(account)


class ClientCredentials:
    """oauthlib writes the request and reads the reply. `Client` carries them, and so its limits hold."""

    def __init__(self, account: Account) -> None:
        self._server = Client(account.token_url, setting=_SETTING)
        self._account = account

    def new_token(self) -> Token:
        oauth = BackendApplicationClient(self._account.user)
        reply = self._server.request(
            "POST",
            content=oauth.prepare_request_body(scope=self._account.scope or None),
            headers={"Content-Type": _FORM, "Accept": "application/json"},
            auth=(self._account.user, self._account.password),
            also_accept=_REFUSAL_STATUSES,
        )
        if reply.status in _REFUSAL_STATUSES:
            raise _refusal(reply.status, oauth_error=reply.body.text("error"))
        try:
            granted = oauth.parse_request_body_response(json.dumps(reply.body.fields))
        except (OAuth2Error, TypeError, ValueError, OverflowError):
            if oauth_error := reply.body.text("error"):
                raise _refusal(reply.status, oauth_error) from None
            raise LimphomeError(f"the server at {_SETTING} sent no usable OAuth 2 token") from None
        return Token(_checked_token(granted["access_token"]), lifetime_s=granted.get("expires_in", inf))


class ScaniaChallenge:
    """The client signs a challenge with its secret key. That is cheap, so the refresh token goes unused."""

    def __init__(self, account: Account) -> None:
        base_url, _, _ = account.token_url.rstrip("/").rpartition("/")
        self._server = Client(base_url, setting=_SETTING)
        self._client_id = account.user
        self._secret_key = _from_base64url(account.password)
        if not self._secret_key:
            raise LimphomeError("LIMPHOME_POLL_PASSWORD must be the client's secret key, as Scania shows it")

    def new_token(self) -> Token:
        challenge_text = self._post(_SCANIA_CHALLENGE_PATH, {}).get("challenge")
        challenge = _from_base64url(challenge_text) if isinstance(challenge_text, str) else b""
        if not challenge:
            raise LimphomeError(f"the server at {_SETTING} sent no usable challenge")
        signature = hmac.digest(self._secret_key, challenge, "sha256")
        response = base64.urlsafe_b64encode(signature).decode().rstrip("=")
        token = self._post(_SCANIA_TOKEN_PATH, {"Response": response}).get("token")
        return Token(_checked_token(token), lifetime_s=_SCANIA_LIFETIME_S)

    def _post(self, path: str, form: dict[str, str]) -> dict[str, object]:
        form = {"clientId": self._client_id, **form}
        reply = self._server.request("POST", path, data=form, also_accept=_REFUSAL_STATUSES)
        if reply.status in _REFUSAL_STATUSES:
            raise _refusal(reply.status, oauth_error=None)
        return reply.body.fields


def _refusal(status: int, oauth_error: str | None) -> CredentialsError:
    answered = f"the server at {_SETTING} answered {status}"
    if oauth_error in _CURE_BY_OAUTH_ERROR:
        return CredentialsError(f"{answered} with {oauth_error}: {_CURE_BY_OAUTH_ERROR[oauth_error]}")
    return CredentialsError(f"{answered}, and gave no token: {_WRONG_LOGIN}")


def _checked_token(token: object) -> str:
    if not (token and isinstance(token, str) and fits_a_header(token)):
        raise LimphomeError(f"the server at {_SETTING} sent no usable token")
    return token


def _from_base64url(text: str) -> bytes:
    """Empty if the text is not base64."""
    text = text.strip().rstrip("=")
    try:
        return base64.b64decode(text + "=" * (-len(text) % 4), altchars=b"-_", validate=True)
    except ValueError:
        return b""
