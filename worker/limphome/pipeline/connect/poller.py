"""The loop that pulls a feed, whatever its kind: its pace, its back-off and its health."""

import threading
import time
from contextlib import suppress
from typing import Protocol

import structlog
from pydantic import SecretStr

from limphome.feeds.polling.client import Account, TryLaterError
from limphome.feeds.polling.clocks import Rules
from limphome.messages.errors import LimphomeError
from limphome.pipeline.connect.repeated_warnings import RepeatedWarnings
from limphome.pipeline.connect.telematics_source import TELEMATICS_FEEDS, TelematicsSource
from limphome.pipeline.connect.traffic.source import TrafficSource
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import OUTAGES
from limphome.pipeline.settings import Settings
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.trouble import Outage

_LONGEST_PAUSE_S = 300
_MAX_FAILURES_WITH_ONCE = 8
_STOP_CHECK_S = 0.1
_BETWEEN_ROUNDS_EVERY_S = 0.5

log = structlog.get_logger()


class Source(Protocol):
    cursor_name: str

    @property
    def interval_s(self) -> float: ...

    def take(self) -> bool:
        """Fetch once, and store that with the cursor. True if there is more to take at once."""

    def between_rounds(self) -> None:
        """Called now and again while the poller waits. It asks the feed nothing."""


class Poller:
    def __init__(self, store: Store, format_name: str, name: str, monitor: Monitor) -> None:
        self._store = store
        self._format_name = format_name
        self._monitor = monitor
        self._warnings = RepeatedWarnings()
        kind = TelematicsSource if format_name in TELEMATICS_FEEDS else TrafficSource
        self._source: Source = kind(store, format_name, name, account_of(store.settings), monitor)

    def run(self, stop: threading.Event, once: bool) -> None:
        """Until `stop` is set or, with `once`, until the feed has no more."""
        outage = Outage(self._store)
        failures = 0
        log.info("poller started", format=self._format_name, cursor=self._source.cursor_name)
        while not stop.is_set():
            self._monitor.note_progress()
            try:
                more = self._source.take()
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
                self._pause(0 if more else self._source.interval_s, stop)
        log.info("poller stopped")

    def _back_off_s(self, failures: int) -> float:
        first_pause_s = min(self._source.interval_s, 1)
        doublings = min(failures - 1, 20)
        return min(first_pause_s * 2.0**doublings, _LONGEST_PAUSE_S)

    def _pause(self, seconds: float, stop: threading.Event) -> None:
        end = time.monotonic() + seconds
        called_at = 0.0
        while not stop.is_set() and (left_s := end - time.monotonic()) > 0:
            self._monitor.note_progress()
            if time.monotonic() - called_at >= _BETWEEN_ROUNDS_EVERY_S:
                called_at = time.monotonic()
                with suppress(*OUTAGES):  # the next round reports it
                    self._source.between_rounds()
            time.sleep(min(left_s, _STOP_CHECK_S))


def account_of(settings: Settings) -> Account:
    rules_by_setting: dict[str, Rules] = {"eu": "eu", "us": "us"}
    return Account(
        url=_secret_text(settings.poll_url),
        token=_secret_text(settings.poll_token),
        user=_secret_text(settings.poll_user),
        password=_secret_text(settings.poll_password),
        token_url=_secret_text(settings.poll_token_url),
        scope=settings.poll_scope or "",
        database=settings.poll_database or "",
        driver_rules=rules_by_setting.get(settings.poll_driver_rules),
    )


def _secret_text(secret: SecretStr | None) -> str:
    """A secret that was read from a file often ends in a line break."""
    return secret.get_secret_value().strip("\r\n") if secret else ""
