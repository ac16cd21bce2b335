"""rFMS 4.0 `/vehiclestatuses`. The cursor is the next `starttime`, on the server's clock."""

from contextlib import suppress
from datetime import datetime, timedelta

import httpx

from limphome.feeds.polling.client import (
    Account,
    AuthorisedClient,
    Page,
    first_start_time,
    retry_if_unreadable,
    utc_text,
)
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError
from limphome.messages.fields import parse_time

_ACCEPT = "application/json; rfms=vehiclestatuses.v4.0"


class RfmsFeed:
    interval_s = 60.0

    def __init__(self, account: Account) -> None:
        self._server = AuthorisedClient(account)

    def first_cursor(self) -> str:
        return first_start_time()

    def fetch(self, cursor: str) -> Page:
        body = self._server.get("/vehiclestatuses", {"datetype": "received", "starttime": cursor}, _ACCEPT)
        with retry_if_unreadable():
            if "vehicleStatusResponse" not in body.fields:
                raise body.error("vehicleStatusResponse", "is missing")
            last_received = _last_received(body)
            if not body.flag("moreDataAvailable"):
                next_start = _request_time(body) or last_received or cursor
                return Page(body.fields, next_cursor=max(next_start, cursor), has_more=False)
        if last_received:
            next_start = _start_after(cursor, last_received)
        elif linked_start := _linked_start(body):
            next_start = linked_start
        else:
            next_start = cursor
        return Page(body.fields, next_cursor=max(next_start, cursor), has_more=next_start > cursor)


def _start_after(cursor: str, last_received: str) -> str:
    """The specification adds a second, which skips the rest of a second that the page has cut in two.

    So that second is asked for again, unless it filled the whole page. Repeats raise no second alarm.
    """
    if last_received > cursor:
        return last_received
    return utc_text(datetime.fromisoformat(cursor) + timedelta(seconds=1))


def _request_time(body: Record) -> str | None:
    if not body.has("requestServerDateTime"):
        return None
    return utc_text(body.time("requestServerDateTime"))


def _last_received(body: Record) -> str | None:
    statuses = body.child("vehicleStatusResponse").fields.get("vehicleStatuses")
    if not isinstance(statuses, list):
        return None
    for status in reversed(statuses):
        if isinstance(status, dict):
            with suppress(MessageError):
                return utc_text(Record(status).time("receivedDateTime"))
    return None


def _linked_start(body: Record) -> str | None:
    """Only the link's time is used: requests go to the address in the settings and nowhere else."""
    try:
        link = httpx.URL(str(body.fields.get("moreDataAvailableLink")))
        return utc_text(parse_time(link.params.get("starttime")))
    except (ValueError, httpx.InvalidURL):
        return None
