"""Samsara's `/fleet/vehicles/stats/feed`. The cursor is its `endCursor`."""

from dataclasses import replace

from limphome.feeds.polling.authorised import AuthorisedClient
from limphome.feeds.polling.client import Account, Page, retry_if_unreadable
from limphome.feeds.polling.samsara_clocks import SamsaraClocks

_PATH = "/fleet/vehicles/stats/feed"
_START = "start"  # with no cursor, the feed gives each vehicle's last reading


class SamsaraFeed:
    interval_s = 10.0

    def __init__(self, account: Account) -> None:
        # The address may be that of the whole feed, and the clocks have another path.
        self._server = AuthorisedClient(replace(account, url=account.url.rstrip("/").removesuffix(_PATH)))
        self.clocks = SamsaraClocks(self._server, account.driver_rules)

    def first_cursor(self) -> str:
        return _START

    def fetch(self, cursor: str) -> Page:
        parameters = {"types": "faultCodes,gps"}
        if cursor != _START:
            parameters["after"] = cursor
        body = self._server.get(_PATH, parameters).body
        with retry_if_unreadable():
            pagination = body.child("pagination")
            end_cursor = pagination.fields.get("endCursor")
            if not (isinstance(end_cursor, str) and end_cursor.isprintable()):
                raise pagination.error("endCursor", "must be text")
            next_cursor = end_cursor or cursor
            has_more = next_cursor != cursor and bool(pagination.flag("hasNextPage"))
            return Page(body.fields, next_cursor=next_cursor, has_more=has_more)
