"""rFMS 4.0 `/vehiclestatuses`. The cursor is the next `starttime`, on the server's clock."""

from datetime import UTC, datetime, timedelta

import httpx

from limphome.feeds.polling.authorised import AuthorisedClient
from limphome.feeds.polling.client import (
    FIRST_LOOK_BACK,
    Account,
    Page,
    first_start_time,
    retry_if_unreadable,
    utc_text,
)
from limphome.feeds.records import Record

_ACCEPT = "application/json; rfms=vehiclestatuses.v4.0"
_SECOND = timedelta(seconds=1)
_CLOCK_SLACK = timedelta(minutes=1)


class RfmsFeed:
    interval_s = 60.0
    clocks = None  # rFMS 4 has no remaining times

    def __init__(self, account: Account) -> None:
        self._server = AuthorisedClient(account)

    def first_cursor(self) -> str:
        return first_start_time()

    def fetch(self, cursor: str) -> Page:
        reply = self._server.get("/vehiclestatuses", {"datetype": "received", "starttime": cursor}, _ACCEPT)
        body = reply.body._replace(is_utc=True)
        with retry_if_unreadable():
            if "vehicleStatusResponse" not in body.fields:
                raise body.error("vehicleStatusResponse", "is missing")
            has_more = bool(body.flag("moreDataAvailable"))
        start = datetime.fromisoformat(cursor)
        request_time = body.time_or_none("requestServerDateTime")
        now = _agreed_time(request_time, reply.server_time)

        if start > now + _CLOCK_SLACK:
            notice = "the cursor was ahead of the server's clock: reading the last hour again"
            return Page(body.fields, utc_text(now - FIRST_LOOK_BACK), has_more=True, notice=notice)
        if not has_more and request_time and request_time <= now + _CLOCK_SLACK:
            return Page(body.fields, utc_text(max(start, min(request_time, now))), has_more=False)
        return _page_by_statuses(body, start, now, has_more=has_more)


def _agreed_time(request_time: datetime | None, header_time: datetime | None) -> datetime:
    """The middle one of the reply's two clocks and ours, so that one wrong clock does not count."""
    server_times = [time for time in (request_time, header_time) if time]
    if len(server_times) == 1:
        return min(server_times[0], datetime.now(UTC))
    times = sorted([*server_times, datetime.now(UTC)])
    return times[len(times) // 2]


def _page_by_statuses(body: Record, start: datetime, now: datetime, *, has_more: bool) -> Page:
    """The specification goes on a second after the last status, whose date may be wrong.

    That also skips the rest of a second which the page has cut in two. So the next page starts with the
    earlier of the last two statuses. Repeats raise no second alarm.
    """
    statuses = body.peek_each("vehicleStatusResponse", "vehicleStatuses")
    times = [status._replace(is_utc=True).time_or_none("receivedDateTime") for status in statuses]
    times = times or [_linked_start(body)]
    possible_times = [time for time in times if time and start <= time <= now + _SECOND]
    next_start = min(possible_times[-2:], default=start)
    if next_start >= start + _SECOND:
        return Page(body.fields, utc_text(next_start), has_more=has_more)
    if not (has_more and statuses and start < now):
        return Page(body.fields, utc_text(start), has_more=False)

    # Asking from the same second would only give this page again.
    notice = None
    if not possible_times:
        notice = "no status on a full page has a possible receivedDateTime: going on one second later"
    elif max(possible_times) < start + _SECOND:
        notice = "one second fills a whole page, and rFMS has no way to ask for the rest of it"
    return Page(body.fields, utc_text(start + _SECOND), has_more=bool(possible_times), notice=notice)


def _linked_start(body: Record) -> datetime | None:
    """Only the link's time is used: requests go to the address in the settings and nowhere else."""
    try:
        link = httpx.URL(str(body.fields.get("moreDataAvailableLink")))
    except (ValueError, httpx.InvalidURL):
        return None
    return Record(dict(link.params), is_utc=True).time_or_none("starttime")
