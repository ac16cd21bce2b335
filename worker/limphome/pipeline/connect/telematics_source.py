"""A telematics feed as the poller's source.

A page and its cursor are stored together, so a restart skips and repeats nothing.
"""

import hashlib
from collections.abc import Callable
from typing import NamedTuple

import structlog

from limphome.feeds.findings import Findings
from limphome.feeds.formats import read_message
from limphome.feeds.polling.client import Account, Feed
from limphome.feeds.polling.geotab import GeotabFeed
from limphome.feeds.polling.rfms import RfmsFeed
from limphome.feeds.polling.samsara import SamsaraFeed
from limphome.pipeline.connect.driver_clocks import DriverClocks
from limphome.pipeline.connect.repeated_warnings import RepeatedWarnings
from limphome.pipeline.connect.vendor_messages import CursorMove, CursorMovedError, Inbox, StoredMessages
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.store.connection import Store

TELEMATICS_FEEDS: dict[str, Callable[[Account], Feed]] = {
    "rfms": RfmsFeed,
    "samsara": SamsaraFeed,
    "geotab": GeotabFeed,
}

log = structlog.get_logger()


class _FetchedPage(NamedTuple):
    found: Findings
    move: CursorMove
    has_more: bool


class TelematicsSource:
    def __init__(self, store: Store, format_name: str, name: str, account: Account, monitor: Monitor) -> None:
        self._format_name = format_name
        self._warnings = RepeatedWarnings()
        self._unstored_page: _FetchedPage | None = None
        self._feed = TELEMATICS_FEEDS[format_name](account)
        self.interval_s = store.settings.poll_interval_s or self._feed.interval_s
        self._inbox = Inbox(store, monitor.loading)
        self._clocks = None
        if self._feed.clocks and store.settings.poll_driver_rules != "off":
            self._clocks = DriverClocks(self._feed.clocks, self._inbox)
        # The credentials are left out, so that new ones go on from the same place.
        identity = repr((account.url.rstrip("/"), account.database, name))
        self.cursor_name = f"{format_name}:{hashlib.sha256(identity.encode()).hexdigest()[:16]}"

    def between_rounds(self) -> None:
        """Its messages are matched to the site as they are applied, so a new site needs nothing here."""

    def take(self) -> bool:
        """True if there is more to take at once."""
        # A page waits here while the store cannot take it: asking again would use up the vendor's rate limit.
        page = self._unstored_page = self._unstored_page or self._fetch_page()
        try:
            stored = self._inbox.store_findings(page.found, page.move)
        except CursorMovedError:
            self._unstored_page = None
            return True
        self._unstored_page = None
        self._log_stored(stored)
        if self._clocks:
            self._clocks.hurry(stored.alarmed_vehicles)
            if not page.has_more:  # faults go first
                self._clocks.take_if_due()
        return page.has_more

    def _fetch_page(self) -> _FetchedPage:
        cursor = self._inbox.cursor(self.cursor_name)
        found = Findings()
        if not cursor:
            # Stored before the first request, so that a restart does not move the start.
            move = CursorMove(feed=self.cursor_name, old="", new=self._feed.first_cursor())
            return _FetchedPage(found, move, has_more=True)
        page = self._feed.fetch(cursor)
        if page.notice:
            self._warnings.log("records may have been missed", kind=page.notice, cause=page.notice)
        with found.apart():
            read_message(self._format_name, page.message, found)
        move = CursorMove(feed=self.cursor_name, old=cursor, new=page.next_cursor)
        return _FetchedPage(found, move, has_more=page.has_more)

    def _log_stored(self, stored: StoredMessages) -> None:
        for where, error in stored.refused:
            self._warnings.log(
                "record refused",
                kind=error.field or error.reason,
                where=where,
                reason=error.reason,
                message=error.message,
                refused_on_page=len(stored.refused),
            )
        log_page = log.info if stored.alarm_ids else log.debug
        counts = {"records": stored.records, "updates": stored.updates, "refused": len(stored.refused)}
        log_page("page stored", alarm_ids=stored.alarm_ids, **counts)
