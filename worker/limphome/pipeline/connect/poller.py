"""Pulls a feed. A page and its cursor are stored together, so a restart skips and repeats nothing."""

import hashlib
import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import structlog
from pydantic import SecretStr

from limphome.feeds.findings import Findings
from limphome.feeds.formats import read_message
from limphome.feeds.polling.client import Account, Feed, TryLaterError
from limphome.feeds.polling.geotab import GeotabFeed
from limphome.feeds.polling.rfms import RfmsFeed
from limphome.feeds.polling.samsara import SamsaraFeed
from limphome.messages.errors import LimphomeError
from limphome.pipeline.connect.vendor_messages import CursorMove, CursorMovedError, Inbox, StoredMessages
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import OUTAGES
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.trouble import Outage

_FEEDS: dict[str, Callable[[Account], Feed]] = {
    "rfms": RfmsFeed,
    "samsara": SamsaraFeed,
    "geotab": GeotabFeed,
}
_LONGEST_PAUSE_S = 300
_MAX_FAILURES_WITH_ONCE = 8
_STOP_CHECK_S = 0.1
_REMINDER_S = 300

log = structlog.get_logger()


class _FetchedPage(NamedTuple):
    found: Findings
    move: CursorMove
    has_more: bool


class _Warnings:
    """A feed repeats its trouble on every page. Each kind is logged at once, and then only now and again."""

    def __init__(self) -> None:
        self._next_at_s: dict[tuple[str, str], float] = {}

    def log(self, event: str, *, kind: str, **details: object) -> None:
        if time.monotonic() >= self._next_at_s.get((event, kind), 0):
            self._next_at_s[event, kind] = time.monotonic() + _REMINDER_S
            log.warning(event, **details)


class Poller:
    def __init__(self, store: Store, format_name: str, name: str, monitor: Monitor) -> None:
        self._store = store
        account = _account(store.settings)
        self._format_name = format_name
        self._monitor = monitor
        self._warnings = _Warnings()
        self._unstored_page: _FetchedPage | None = None
        self._feed = _FEEDS[format_name](account)
        self._interval_s = store.settings.poll_interval_s or self._feed.interval_s
        self._inbox = Inbox(store, monitor.loading_site)
        # The credentials are left out, so that new ones go on from the same place.
        identity = repr((account.url.rstrip("/"), account.database, name))
        self._cursor_name = f"{format_name}:{hashlib.sha256(identity.encode()).hexdigest()[:16]}"

    def run(self, stop: threading.Event, once: bool) -> None:
        """Until `stop` is set or, with `once`, until the feed has no more."""
        outage = Outage(self._store)
        failures = 0
        log.info("poller started", format=self._format_name, cursor=self._cursor_name)
        while not stop.is_set():
            self._monitor.note_progress()
            try:
                more = self._take_page()
            except OUTAGES as error:
                if once:
                    raise
                outage.wait(error)
            except TryLaterError as error:
                failures += 1
                if once and failures >= _MAX_FAILURES_WITH_ONCE:
                    raise LimphomeError(f"gave up after {failures} tries: {error}") from None
                wait_s = error.wait_s or self._back_off_s(failures)
                cause = str(error)
                self._warnings.log("the feed is unavailable: waiting", kind=cause, cause=cause, wait_s=wait_s)
                self._monitor.note_problem(f"the feed is unavailable: {cause}")
                self._pause(wait_s, stop)
            else:
                outage.end()
                if failures > 1:
                    log.info("the feed is back", failed_tries=failures)
                self._monitor.note_problem(None)
                failures = 0
                if once and not more:
                    break
                self._pause(0 if more else self._interval_s, stop)
        log.info("poller stopped")

    def _take_page(self) -> bool:
        """True if there is more to take at once."""
        # A page waits here while the store cannot take it: asking again would use up the vendor's rate limit.
        page = self._unstored_page = self._unstored_page or self._fetch_page()
        try:
            self._log_stored(self._inbox.store_findings(page.found, page.move))
            has_more = page.has_more
        except CursorMovedError:
            has_more = True
        self._unstored_page = None
        return has_more

    def _fetch_page(self) -> _FetchedPage:
        cursor = self._inbox.cursor(self._cursor_name)
        found = Findings()
        if not cursor:
            # Stored before the first request, so that a restart does not move the start.
            move = CursorMove(feed=self._cursor_name, old="", new=self._feed.first_cursor())
            return _FetchedPage(found, move, has_more=True)
        page = self._feed.fetch(cursor)
        if page.notice:
            self._warnings.log("records may have been missed", kind=page.notice, cause=page.notice)
        with found.apart():
            read_message(self._format_name, page.message, found)
        move = CursorMove(feed=self._cursor_name, old=cursor, new=page.next_cursor)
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

    def _back_off_s(self, failures: int) -> float:
        first_pause_s = min(self._interval_s, 1)
        doublings = min(failures - 1, 20)
        return min(first_pause_s * 2.0**doublings, _LONGEST_PAUSE_S)

    def _pause(self, seconds: float, stop: threading.Event) -> None:
        end = time.monotonic() + seconds
        while not stop.is_set() and (left_s := end - time.monotonic()) > 0:
            self._monitor.note_progress()
            time.sleep(min(left_s, _STOP_CHECK_S))


def _account(settings: Settings) -> Account:
    return Account(
        url=_secret_text(settings.poll_url),
        token=_secret_text(settings.poll_token),
        user=_secret_text(settings.poll_user),
        password=_secret_text(settings.poll_password),
        token_url=_secret_text(settings.poll_token_url),
        scope=settings.poll_scope or "",
        database=settings.poll_database or "",
    )


def _secret_text(secret: SecretStr | None) -> str:
    """A secret that was read from a file often ends in a line break."""
    return secret.get_secret_value().strip("\r\n") if secret else ""
