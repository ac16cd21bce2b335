"""Requests that carry an account's credentials, and sign in again when a token expires."""

from contextlib import suppress
from math import inf
from time import monotonic

from limphome.feeds.polling.client import Account, Client, CredentialsError, JsonReply, fits_a_header
from limphome.feeds.polling.sign_in import sign_in_for
from limphome.messages.errors import LimphomeError

_RENEW_AFTER_SHARE = 0.9  # of a token's lifetime: servers differ in how they refuse an expired one


class AuthorisedClient:
    """GET with a fixed token, with a user and password, or with a token from signing in."""

    def __init__(self, account: Account) -> None:
        if not account.token and not (account.user and account.password):
            raise LimphomeError("set LIMPHOME_POLL_TOKEN, or LIMPHOME_POLL_USER and LIMPHOME_POLL_PASSWORD")
        if not fits_a_header(account.token):
            raise LimphomeError("LIMPHOME_POLL_TOKEN holds a character that no token has")
        self._client = Client(account.url)
        self.host = self._client.url.host
        self._sign_in = sign_in_for(account) if account.token_url else None
        self._token = account.token.removeprefix("Bearer ")
        self._renew_at_s = inf
        self._login = (account.user, account.password)

    def get(
        self,
        path: str,
        parameters: dict[str, str],
        accept: str = "application/json",
        timeout_s: float | None = None,
    ) -> JsonReply:
        if self._sign_in:
            if self._token and monotonic() < self._renew_at_s:
                # A token that has expired early is replaced below.
                with suppress(CredentialsError):
                    return self._get(path, parameters, accept, timeout_s)
            self._token, lifetime_s = self._sign_in.new_token()
            self._renew_at_s = monotonic() + lifetime_s * _RENEW_AFTER_SHARE
        return self._get(path, parameters, accept, timeout_s)

    def _get(self, path: str, parameters: dict[str, str], accept: str, timeout_s: float | None) -> JsonReply:
        headers = {"Accept": accept}
        if self._token:
            headers["Authorization"] = f"Bearer {self._token}"
        login = None if self._token else self._login
        return self._client.request(
            "GET", path, params=parameters, headers=headers, auth=login, timeout_s=timeout_s
        )
