"""What is remembered of one vehicle's faults, so that a repeated fault is one alarm.

For each fault of each source the latest status wins, whatever the order of arrival. At equal times the
more severe one does. All times are the vehicle's own, in seconds since 1970.

The service stores a `Memory` as JSON, so its field names and the order of the tuples' fields must stay.
"""

from typing import Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from limphome.feeds.faults import RED_STOP_LAMP, UNNAMED_DTC, ActiveFault, Lamp
from limphome.feeds.findings import MAX_FAULTS, Report
from limphome.messages.errors import MessageError, Reason

FORGET_AFTER_S = 7 * 24 * 3600
"""Some feeds never say that a fault has ended. One that nobody mentions must not hide new ones for ever."""

_MAX_STATUSES = 2 * MAX_FAULTS
_LAMPS_MILDEST_FIRST = (None, "off", "amber", "red")
_LEAP_S = 3600  # a report this much later than the one before it may have a wrong date
_MOMENT_S = 0.001


class FaultStatus(NamedTuple):
    """The latest that a source has said of one fault code."""

    time_s: float
    fault: ActiveFault | None  # None: it has ended


class OpenAlarm(NamedTuple):
    alarm_id: str
    fault: ActiveFault


class Leap(NamedTuple):
    """What held before the latest report, which came long after the others and may be misdated."""

    latest_s: float
    stale_s: float


class Span(NamedTuple):
    """From a fault's first report, for as long as it was last known to stand."""

    start_s: float
    end_s: float


class Memory(BaseModel):
    format: Literal[1] = 1
    words: dict[str, dict[str, FaultStatus]] = {}  # each fault's status, by source and then by `_key`
    listed_s: dict[str, float] = {}  # when each source last sent a complete report
    stale_s: float = 0  # reports up to this time are ignored
    alarm: OpenAlarm | None = None
    told_s: float = 0  # the time of the last alarm or `cleared` update
    heard: dict[str, Span] = {}  # by code and lamp, to tell a late repeat from a late fault
    latest_s: float = 0  # the time of the latest report
    leap: Leap | None = None

    @classmethod
    def from_json(cls, stored: bytes) -> "Memory":
        try:
            return cls.model_validate_json(stored)
        except ValidationError:
            text = "the store holds this vehicle's faults in a newer format: upgrade limphome"
            raise MessageError(Reason.UNSUPPORTED_VERSION, text) from None

    def active_faults(self) -> list[ActiveFault]:
        """A source's count of faults adds nothing while one of its codes stands."""
        active = []
        for statuses in self.words.values():
            faults = [status.fault for status in statuses.values() if status.fault]
            active += [fault for fault in faults if fault.code != UNNAMED_DTC] or faults
        return active

    def note_time(self, time_s: float, now_s: float | None) -> None:
        """Call it before the reports of a time. `now_s` is the true time, if it is known.

        No clock can check a replay of an old day. There a date is found wrong by the reports that follow it.
        """
        self._note_standing_until(time_s)
        if time_s > self.latest_s:
            is_current = now_s is not None and time_s > now_s - _LEAP_S
            is_leap = time_s > self.latest_s + _LEAP_S and not is_current
            self.leap = Leap(latest_s=self.latest_s, stale_s=self.stale_s) if is_leap else None
            self.latest_s = time_s
        elif self.leap and self.leap.latest_s < time_s < self.latest_s - _LEAP_S:
            self._date_back(to_s=time_s - _MOMENT_S)
            self.stale_s = self.leap.stale_s
            self.latest_s = time_s
            self.leap = None

    def note_report(self, report: Report, time_s: float) -> None:
        if time_s <= self.stale_s or time_s < self.listed_s.get(report.source, 0):
            return
        if report.ended_record_time:
            time_s = report.ended_record_time.timestamp() + _MOMENT_S
        statuses = self.words.setdefault(report.source, {})
        if report.complete:
            self.listed_s[report.source] = time_s
        for fault in report.active:
            key = _key(fault.code, report.unit)
            statuses[key] = _updated_status(statuses.get(key), fault, time_s, report.knows_red_lamp)
        # The faults that stand at this time were brought up to date above, so they outlast an end.
        for key in _ended_keys(report, statuses):
            if key not in statuses or statuses[key].time_s < time_s:
                statuses[key] = FaultStatus(time_s, fault=None)

    def note_heard(self, fault: ActiveFault, time_s: float) -> bool:
        """False if it is no news, because the same code and lamp were known to stand at that time."""
        key = f"{fault.code} {fault.lit_lamp}"
        known = self.heard.pop(key, None)
        start_s, end_s = known or (time_s, time_s)
        self.heard[key] = Span(start_s=min(start_s, time_s), end_s=max(end_s, time_s))
        if len(self.heard) > _MAX_STATUSES:
            del self.heard[next(iter(self.heard))]  # the one that was not heard of for longest
        return self.heard[key] != known

    def holds(self, fault: ActiveFault) -> bool:
        """Whether the code stands, with this lamp or a more severe one."""
        return any(
            status.fault.code == fault.code and _rank(status.fault.lamp) >= _rank(fault.lit_lamp)
            for status in self._statuses()
            if status.fault
        )

    def note_cleared(self, time_s: float) -> None:
        """Someone else, such as the workshop, has sent `cleared`. That closes the alarm."""
        if time_s > self.told_s:
            self.alarm = None
            self.told_s = time_s
            self.leap = None
            self._note_standing_until(time_s)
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

    def _note_standing_until(self, time_s: float) -> None:
        for status in self._statuses():
            if status.fault:
                self.note_heard(status.fault, max(status.time_s, time_s))

    def _date_back(self, to_s: float) -> None:
        """A red lamp keeps its date: if that was right after all, an older report must not put it out."""
        self.listed_s = {source: min(time_s, to_s) for source, time_s in self.listed_s.items()}
        for statuses in self.words.values():
            for key, status in statuses.items():
                if not (status.fault and status.fault.lamp == "red"):
                    statuses[key] = status._replace(time_s=min(status.time_s, to_s))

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


def _key(code: str, unit: str) -> str:
    return f"{code} @{unit}" if unit else code


def _rank(lamp: Lamp | None) -> int:
    return _LAMPS_MILDEST_FIRST.index(lamp)


def _ended_keys(report: Report, statuses: dict[str, FaultStatus]) -> list[str]:
    if not report.complete:
        # A fault that was reported with no unit can be ended by any.
        return [_key(code, unit) for code in report.ended for unit in (report.unit, "")]
    return [key for key in statuses if report.knows_red_lamp or not key.startswith(RED_STOP_LAMP)]


def _updated_status(
    known: FaultStatus | None, fault: ActiveFault, time_s: float, knows_red_lamp: bool
) -> FaultStatus:
    """The status after a report of `time_s` has listed the fault as active."""
    if known and known.time_s > time_s:
        return known
    if known and known.fault:
        is_unreported = fault.lamp is None or (known.fault.lamp == "red" and not knows_red_lamp)
        is_milder_at_once = known.time_s == time_s and _rank(fault.lamp) < _rank(known.fault.lamp)
        if is_unreported or is_milder_at_once:
            fault = fault._replace(lamp=known.fault.lamp)
    return FaultStatus(time_s, fault)
