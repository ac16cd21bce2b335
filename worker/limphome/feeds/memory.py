"""What is remembered of one vehicle's faults, so that a repeated fault is one alarm.

For each fault of each source the latest status wins, whatever the order of arrival. At equal times the
more severe one does. All times are the vehicle's own, in seconds since 1970.

The service stores a `Memory` as JSON, so its field names and the order of the tuples' fields must stay.
"""

from typing import Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from limphome.feeds.faults import ActiveFault
from limphome.feeds.findings import MAX_FAULTS, Report
from limphome.messages.errors import MessageError, Reason

FORGET_AFTER_S = 7 * 24 * 3600
"""Some feeds never say that a fault has ended. One that nobody mentions must not hide new ones for ever."""

_MAX_STATUSES = 2 * MAX_FAULTS
_LAMPS_MILDEST_FIRST = (None, "off", "amber", "red")


class FaultStatus(NamedTuple):
    """The latest that a source has said of one fault code."""

    time_s: float
    fault: ActiveFault | None  # None: it has ended


class OpenAlarm(NamedTuple):
    alarm_id: str
    fault: ActiveFault


class Memory(BaseModel):
    format: Literal[1] = 1
    words: dict[str, dict[str, FaultStatus]] = {}  # each fault's status, by source and then by code
    listed_s: dict[str, float] = {}  # when each source last sent a complete report
    stale_s: float = 0  # reports up to this time are ignored
    alarm: OpenAlarm | None = None
    told_s: float = 0  # the time of the last alarm or `cleared` update

    @classmethod
    def from_json(cls, stored: bytes) -> "Memory":
        try:
            return cls.model_validate_json(stored)
        except ValidationError:
            text = "the store holds this vehicle's faults in a newer format: upgrade limphome"
            raise MessageError(Reason.UNSUPPORTED_VERSION, text) from None

    def active_faults(self) -> list[ActiveFault]:
        return [status.fault for status in self._statuses() if status.fault]

    def note_report(self, report: Report, time_s: float) -> None:
        if time_s <= self.stale_s or time_s < self.listed_s.get(report.source, 0):
            return
        statuses = self.words.setdefault(report.source, {})
        if report.complete:
            self.listed_s[report.source] = time_s
        for fault in report.active:
            statuses[fault.code] = _updated_status(statuses.get(fault.code), fault, time_s)
        # A complete report ends every fault but its own, which the loop above has just brought up to date.
        ended_codes = list(statuses) if report.complete else report.ended
        for code in ended_codes:
            if code not in statuses or statuses[code].time_s < time_s:
                statuses[code] = FaultStatus(time_s, fault=None)

    def note_cleared(self, time_s: float) -> None:
        """Someone else, such as the workshop, has sent `cleared`. That closes the alarm."""
        if time_s > self.told_s:
            self.alarm = None
            self.told_s = time_s
            self._forget_until(time_s)

    def expire(self, now_s: float) -> None:
        """Forget the statuses that are too old, and the oldest of too many."""
        had_faults = bool(self.active_faults())
        until_s = now_s - FORGET_AFTER_S
        newest_first_s = sorted((status.time_s for status in self._statuses()), reverse=True)
        if len(newest_first_s) > _MAX_STATUSES:
            until_s = max(until_s, newest_first_s[_MAX_STATUSES])
        self._forget_until(until_s)
        if had_faults and not self.active_faults():
            self.alarm = None

    def _statuses(self) -> list[FaultStatus]:
        return [status for statuses in self.words.values() for status in statuses.values()]

    def _forget_until(self, until_s: float) -> None:
        self.stale_s = max(self.stale_s, until_s)
        self.listed_s = {source: time_s for source, time_s in self.listed_s.items() if time_s > until_s}
        kept_by_source = {}
        for source, statuses in self.words.items():
            kept = {code: status for code, status in statuses.items() if self._is_needed(source, status)}
            if kept:
                kept_by_source[source] = kept
        self.words = kept_by_source

    def _is_needed(self, source: str, status: FaultStatus) -> bool:
        if status.time_s <= self.stale_s:
            return False
        if status.fault:
            return True
        # An end only keeps out older reports that arrive late, and a complete report does that too.
        return status.time_s > self.listed_s.get(source, 0)


def _updated_status(known: FaultStatus | None, fault: ActiveFault, time_s: float) -> FaultStatus:
    """The status after a report of `time_s` has listed the fault as active."""
    if known and known.time_s > time_s:
        return known
    if known and known.fault:
        is_milder = _LAMPS_MILDEST_FIRST.index(fault.lamp) < _LAMPS_MILDEST_FIRST.index(known.fault.lamp)
        if fault.lamp is None or (is_milder and known.time_s == time_s):
            fault = fault._replace(lamp=known.fault.lamp)
    return FaultStatus(time_s, fault)
