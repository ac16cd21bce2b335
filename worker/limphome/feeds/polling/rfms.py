"""rFMS 4.0 `/vehiclestatuses`. The cursor is the next `starttime`, on the server's clock."""

from contextlib import suppress
from datetime import datetime, timedelta

import httpx

from limphome.feeds.polling.client import Account, Authorised, Page, first_time, reading_envelope, utc_second
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError
from limphome.messages.fields import parse_time

_ACCEPT = "application/json; rfms=vehiclestatuses.v4.0"


class RfmsFeed:
    interval_s = 60.0

    def __init__(self, account: Account) -> None:
        self._server = Authorised(account)

    def first_cursor(self) -> str:
        return first_time()

    def fetch(self, cursor: str) -> Page:
        body = self._server.get("/vehiclestatuses", {"datetype": "received", "starttime": cursor}, _ACCEPT)
        with reading_envelope():
            if "vehicleStatusResponse" not in body.fields:
                raise body.error("vehicleStatusResponse", "is missing")
            last = _last_received(body)
            if not body.flag("moreDataAvailable"):
                asked = body.has("requestServerDateTime") and utc_second(body.time("requestServerDateTime"))
                return Page(body.fields, max(asked or last or cursor, cursor), more=False)
        following = _next_start(cursor, last) if last else _linked_start(body) or cursor
        return Page(body.fields, max(following, cursor), more=following > cursor)


def _next_start(cursor: str, last: str) -> str:
    """The specification adds a second, which skips the rest of a second that the page has cut in two.

    So that second is asked for again, unless it filled the whole page. Repeats raise no second alarm.
    """
    return last if last > cursor else utc_second(datetime.fromisoformat(cursor) + timedelta(seconds=1))


def _last_received(body: Record) -> str | None:
    statuses = body.child("vehicleStatusResponse").fields.get("vehicleStatuses")
    for status in reversed(statuses) if isinstance(statuses, list) else ():
        if isinstance(status, dict):
            with suppress(MessageError):
                return utc_second(Record(status).time("receivedDateTime"))
    return None


def _linked_start(body: Record) -> str | None:
    """Only the link's time is used: requests go to the address in the settings and nowhere else."""
    try:
        link = httpx.URL(str(body.fields.get("moreDataAvailableLink")))
        return utc_second(parse_time(link.params.get("starttime")))
    except (ValueError, httpx.InvalidURL):
        return None
