"""Samsara's `/fleet/vehicles/stats/feed`. The cursor is its `endCursor`."""

from limphome.feeds.polling.client import Account, Authorised, Page, reading_envelope

_START = "start"  # with no cursor, the feed gives each vehicle's last reading


class SamsaraFeed:
    interval_s = 10.0

    def __init__(self, account: Account) -> None:
        self._server = Authorised(account)

    def first_cursor(self) -> str:
        return _START

    def fetch(self, cursor: str) -> Page:
        after = {} if cursor == _START else {"after": cursor}
        body = self._server.get("/fleet/vehicles/stats/feed", {"types": "faultCodes,gps", **after})
        with reading_envelope():
            pagination = body.child("pagination")
            end = pagination.fields.get("endCursor")
            if not (isinstance(end, str) and end.isprintable()):
                raise pagination.error("endCursor", "must be text")
            moved = end not in ("", cursor)
            return Page(body.fields, end or cursor, more=moved and bool(pagination.flag("hasNextPage")))
