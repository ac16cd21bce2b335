"""When the poller asks for the drivers' clocks, and which of them it stores. They never stop the faults."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from math import inf
from time import monotonic
from typing import NamedTuple

import structlog

from limphome.feeds.findings import Findings
from limphome.feeds.polling.client import TryLaterError
from limphome.feeds.polling.clocks import ClocksFeed, TruckClocks, driver_update
from limphome.messages.errors import LimphomeError
from limphome.pipeline.connect.vendor_messages import Inbox

_SOONEST_AGAIN_S = 30  # however many alarms come
_AFTER_FAILURE_S = 300
_AFTER_REFUSAL_S = 3600
_REPEAT_UNCHANGED_S = 1800
# After that, an answer says that it knows no hours, and does not plan by a driver who may have left.
_VALID_FOR = timedelta(hours=2)

log = structlog.get_logger()


class _Sent(NamedTuple):
    clocks: TruckClocks
    at_s: float


class DriverClocks:
    def __init__(self, feed: ClocksFeed, inbox: Inbox) -> None:
        self._feed = feed
        self._inbox = inbox
        self._due_s = -inf
        self._not_before_s = -inf
        self._urgent_vehicles: set[str] = set()
        self._sent: dict[str, _Sent] = {}  # by vehicle
        self._failures_told: set[str] = set()  # since the last good round
        self._omissions_told: set[str] = set()

    def hurry(self, vehicle_ids: Iterable[str]) -> None:
        """These have just raised an alarm."""
        self._urgent_vehicles.update(vehicle_ids)

    def take_if_due(self) -> None:
        if monotonic() < (self._not_before_s if self._urgent_vehicles else self._due_s):
            return
        self._wait(at_least_s=_SOONEST_AGAIN_S, usually_s=self._feed.interval_s)
        read_at = datetime.now(UTC)
        try:
            fetched = self._feed.fetch(self._urgent_vehicles)
        except TryLaterError as error:
            self._note_failure(str(error), wait_s=error.wait_s or _AFTER_FAILURE_S)
        except LimphomeError as error:
            self._note_failure(str(error), wait_s=_AFTER_REFUSAL_S)
        else:
            self._store(fetched.clocks, read_at)
            self._note_success(fetched.left_out)

    def _store(self, clocks: list[TruckClocks], read_at: datetime) -> None:
        oldest_s = monotonic() - _REPEAT_UNCHANGED_S
        self._sent = {
            vehicle_id: sent
            for vehicle_id, sent in self._sent.items()
            if sent.at_s > oldest_s and vehicle_id not in self._urgent_vehicles
        }
        known = {sent.clocks for sent in self._sent.values()}
        news = [each for each in clocks if not each.is_empty and each not in known]
        if news:
            updates = [driver_update(each, time=read_at, valid_until=read_at + _VALID_FOR) for each in news]
            self._inbox.store_findings(Findings(drivers=updates))
        self._sent |= {each.vehicle_id: _Sent(each, monotonic()) for each in news}
        self._urgent_vehicles.clear()
        log.debug("drivers' clocks stored", trucks=len(clocks), updates=len(news))

    def _note_success(self, left_out: set[str]) -> None:
        if self._failures_told:
            log.info("the drivers' clocks are back")
            self._failures_told.clear()
        for cause in sorted(left_out - self._omissions_told):
            log.warning("some drivers' clocks are left out", cause=cause)
        self._omissions_told |= left_out

    def _note_failure(self, cause: str, wait_s: float) -> None:
        self._wait(at_least_s=wait_s, usually_s=wait_s)
        if cause not in self._failures_told:
            self._failures_told.add(cause)
            log.warning("no drivers' clocks: going on with faults alone", cause=cause, next_try_s=wait_s)

    def _wait(self, *, at_least_s: float, usually_s: float) -> None:
        self._not_before_s = monotonic() + at_least_s
        self._due_s = monotonic() + usually_s
