"""What is remembered of one vehicle's faults, so that a repeated fault is one alarm.

For each fault of each source the latest word wins, whatever the order of arrival. At equal times the
graver word does. All times are the vehicle's own, in seconds since 1970.
"""

from typing import Literal, NamedTuple

from pydantic import BaseModel, ValidationError

from limphome.feeds.findings import MAX_FAULTS, Report, Sighting
from limphome.messages.errors import MessageError, Reason

FORGET_AFTER_S = 7 * 24 * 3600
"""Some feeds never say that a fault has ended. One that nobody mentions must not hide new ones for ever."""

_MAX_WORDS = 2 * MAX_FAULTS
_LAMP_ORDER = (None, "off", "amber", "red")


class Word(NamedTuple):
    time_s: float
    fault: Sighting | None  # None: it has ended


class OpenAlarm(NamedTuple):
    alarm_id: str
    fault: Sighting


class Memory(BaseModel):
    format: Literal[1] = 1
    words: dict[str, dict[str, Word]] = {}  # by source, then code
    listed_s: dict[str, float] = {}  # when each source last listed all its faults
    stale_s: float = 0  # nothing up to this time counts
    alarm: OpenAlarm | None = None
    told_s: float = 0  # the time of the last alarm or `cleared`

    @classmethod
    def from_json(cls, stored: bytes) -> "Memory":
        try:
            return cls.model_validate_json(stored)
        except ValidationError:
            text = "the store holds this vehicle's faults in a newer format: upgrade limphome"
            raise MessageError(Reason.UNSUPPORTED_VERSION, text) from None

    def active(self) -> list[Sighting]:
        return [word.fault for words in self.words.values() for word in words.values() if word.fault]

    def note(self, report: Report, time_s: float) -> None:
        if time_s <= self.stale_s or time_s < self.listed_s.get(report.source, 0):
            return
        words = self.words.setdefault(report.source, {})
        if report.complete:
            self.listed_s[report.source] = time_s
        for fault in report.active:
            words[fault.code] = _after_sighting(words.get(fault.code), time_s, fault)
        for code in list(words) if report.complete else report.ended:
            if code not in words or words[code].time_s < time_s:
                words[code] = Word(time_s, None)

    def note_cleared(self, time_s: float) -> None:
        """Someone else, such as the workshop, has sent `cleared`. That closes the alarm."""
        if time_s > self.told_s:
            self.alarm, self.told_s = None, time_s
            self._forget(time_s)

    def age(self, now_s: float) -> None:
        was_active = bool(self.active())
        times = sorted(word.time_s for words in self.words.values() for word in words.values())
        self._forget(max([now_s - FORGET_AFTER_S, *times[-_MAX_WORDS - 1 : -_MAX_WORDS]]))
        if was_active and not self.active():
            self.alarm = None

    def _forget(self, until_s: float) -> None:
        self.stale_s = max(self.stale_s, until_s)
        self.listed_s = {source: time_s for source, time_s in self.listed_s.items() if time_s > until_s}
        self.words = {
            source: kept
            for source, words in self.words.items()
            if (kept := {code: word for code, word in words.items() if self._matters(source, word)})
        }

    def _matters(self, source: str, word: Word) -> bool:
        return word.time_s > self.stale_s and bool(word.fault or word.time_s > self.listed_s.get(source, 0))


def _after_sighting(last: Word | None, time_s: float, fault: Sighting) -> Word:
    if last and last.time_s > time_s:
        return last
    if last and last.fault:
        milder = _LAMP_ORDER.index(fault.lamp) < _LAMP_ORDER.index(last.fault.lamp)
        if fault.lamp is None or (milder and last.time_s == time_s):
            fault = fault._replace(lamp=last.fault.lamp)
    return Word(time_s, fault)
