"""The one rule that turns what vendors say into alarms and updates, for `decide` and for the service."""

import hashlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from limphome.feeds.faults import ActiveFault
from limphome.feeds.findings import Findings, RefusedRecord, Report
from limphome.feeds.memory import Memory, OpenAlarm
from limphome.feeds.severity import Severity, counts_as_fault, severity
from limphome.messages.alarm import Alarm, Fault
from limphome.messages.errors import MessageError, Reason
from limphome.messages.fields import MAX_ID_CHARS
from limphome.messages.places import Location
from limphome.messages.updates import ClearedUpdate, PositionUpdate, VehicleUpdate
from limphome.site.site import Site
from limphome.stages.clock import at_second
from limphome.stages.dates import epoch_s
from limphome.stages.wording import some_of

_MERGE_WITHIN_S = 60  # a more severe fault this soon after another replaces an alarm that is not yet sent
_FRESH_FIX_S = 300
_MIN_MESSAGE_GAP_S = 0.001
_MAX_VEHICLE_ID_CHARS = MAX_ID_CHARS - 32  # leaves room for the time in an alarm's id


class Messages(NamedTuple):
    """Each with the place that it came from. The updates must be written before the alarms."""

    updates: list[tuple[str, VehicleUpdate]]
    alarms: list[tuple[str, Alarm]]
    too_late: list[RefusedRecord]  # faults that never raised an alarm, because later reports had come first


def translate(
    site: Site, found: Findings, memories: Mapping[str, Memory], now_s: float | None = None
) -> Messages:
    """It changes `memories`, which must hold the vehicle of each report. Only the service knows `now_s`."""
    events_by_vehicle: dict[str, list[Report | ClearedUpdate]] = defaultdict(list)
    for report in found.reports:
        events_by_vehicle[report.vehicle_id].append(report)
    for _, clearing in found.clearings:
        if clearing.vehicle_id in events_by_vehicle:
            events_by_vehicle[clearing.vehicle_id].append(clearing)
    fixes_by_vehicle = defaultdict(list)
    for position in found.positions:
        fixes_by_vehicle[position.update.vehicle_id].append(position.update)

    def alarm_time_s(placed_alarm: tuple[str, Alarm]) -> float:
        _, alarm = placed_alarm
        return epoch_s(alarm.time, site.settings.zone)

    drivers = [("the drivers' clocks", update) for update in found.drivers]
    messages = Messages(updates=[*found.positions, *found.clearings, *drivers], alarms=[], too_late=[])
    for vehicle_id, events in events_by_vehicle.items():
        translator = _VehicleTranslator(site, memories[vehicle_id], fixes_by_vehicle[vehicle_id])
        translator.apply(events, now_s)
        messages.updates.extend(translator.messages.updates)
        messages.alarms.extend(translator.messages.alarms)
        messages.too_late.extend(translator.messages.too_late)
    messages.alarms.sort(key=alarm_time_s)
    return messages


def as_json(message: Alarm | VehicleUpdate) -> str:
    """Without nulls: an alarm whose `mission` is null would not take the cached one."""
    return message.model_dump_json(exclude_none=True)


class _VehicleTranslator:
    """Keeps a vehicle's one alarm on its most severe fault, and collects the messages that say so."""

    def __init__(self, site: Site, memory: Memory, fixes: Sequence[PositionUpdate]) -> None:
        self._site = site
        self._memory = memory
        self._fixes = sorted(fixes, key=self._time_s)
        self._severity = cache(partial(severity, site.faults))
        self.messages = Messages(updates=[], alarms=[], too_late=[])

    def apply(self, events: Iterable[Report | ClearedUpdate], now_s: float | None) -> None:
        """Events are taken in time order. Those of one time give one message at most."""
        in_time_order = sorted(events, key=self._time_s)
        for time_s, simultaneous in groupby(in_time_order, key=self._time_s):
            self._memory.note_time(time_s, now_s)
            self._memory.expire(time_s)
            last_report = None
            for event in simultaneous:
                if isinstance(event, ClearedUpdate):
                    self._memory.note_cleared(time_s)
                else:
                    self._note_report(self._with_real_faults_only(event), time_s)
                    last_report = event
            if last_report and time_s > self._memory.stale_s:
                self._update_alarm(last_report)

    def _note_report(self, report: Report, time_s: float) -> None:
        """A new fault that a later report overrules is refused aloud, since its date may be wrong."""
        self._memory.note_report(report, time_s)
        news = [fault for fault in report.active if self._memory.note_heard(fault, time_s)]
        if overruled_codes := [fault.code for fault in news if not self._memory.holds(fault)]:
            text = (
                f"{some_of(overruled_codes)} raised no alarm: its time, {report.time.isoformat()}, is before "
                "a report or a `cleared` update that overrules it. If it still stands, a clock is wrong"
            )
            error = MessageError(Reason.OUTDATED_ALARM, text, field="time")
            self.messages.too_late.append(report.refusal(error))

    def _with_real_faults_only(self, report: Report) -> Report:
        """What does not count as a fault may be one that has turned milder, so it counts as ended."""
        active = []
        ended = list(report.ended)
        for fault in report.active:
            if counts_as_fault(self._site.faults, fault):
                active.append(fault)
            else:
                ended.append(fault.code)
        return report._replace(active=tuple(active), ended=tuple(ended))

    def _update_alarm(self, report: Report) -> None:
        active = self._memory.active_faults()
        alarm = self._memory.alarm
        if not active:
            if alarm:
                self._clear_alarm(report)
            return

        def rank(fault: ActiveFault) -> tuple[Severity, bool, str]:
            # Among equally severe faults the alarm stays on the one it has, to spare a revision.
            is_in_alarm = alarm is not None and fault.code == alarm.fault.code
            return self._severity(fault), is_in_alarm, fault.code

        worst = max(active, key=rank)
        if alarm is None or worst.code != alarm.fault.code or worst.lit_lamp != alarm.fault.lit_lamp:
            self._raise_alarm(report, worst)

    def _clear_alarm(self, report: Report) -> None:
        self._memory.alarm = None
        time = self._take_message_time(report)
        update = ClearedUpdate(type="cleared", vehicle_id=report.vehicle_id, time=time)
        self.messages.updates.append((report.where, update))

    def _raise_alarm(self, report: Report, fault: ActiveFault) -> None:
        """A first alarm, or the open one again for another fault or lamp."""
        previous = self._memory.alarm
        previous_time_s = self._memory.told_s
        time = self._take_message_time(report)
        time_s = self._memory.told_s

        is_more_severe = previous is not None and self._severity(fault) > self._severity(previous.fault)
        if is_more_severe and self.messages.alarms and time_s - previous_time_s <= _MERGE_WITHIN_S:
            self.messages.alarms.pop()

        alarm_id = previous.alarm_id if previous else _new_alarm_id(report.vehicle_id, time_s)
        self._memory.alarm = OpenAlarm(alarm_id, fault)
        alarm = Alarm(
            alarm_id=alarm_id,
            vehicle_id=report.vehicle_id,
            time=time,
            location=self._location_at(time_s),
            fault=Fault.model_validate(
                {"code": fault.code[:MAX_ID_CHARS], "lamp": fault.lit_lamp, "description": fault.description}
            ),
        )
        self.messages.alarms.append((report.where, alarm))

    def _take_message_time(self, report: Report) -> datetime:
        """The report's time, moved just past the last message's if need be: an older one would be refused."""
        report_s = self._time_s(report)
        earliest_s = round(self._memory.told_s + _MIN_MESSAGE_GAP_S, 6)
        if report_s >= earliest_s:
            self._memory.told_s = report_s
            return report.time
        self._memory.told_s = earliest_s
        return at_second(earliest_s, self._site.settings.zone)

    def _location_at(self, time_s: float) -> Location | None:
        """Where the truck was then. The cache keeps only the last fix, which may be from much later."""
        fix = self._fix_at(time_s)
        if fix is None:
            return None
        return fix.location.model_copy(update={"time": fix.location.time or fix.time})

    def _fix_at(self, time_s: float) -> PositionUpdate | None:
        """The last fix up to that time if it is fresh, else the nearest in time."""
        if not self._fixes:
            return None
        next_index = bisect_right(self._fixes, time_s, key=self._time_s)
        if next_index == 0:
            return self._fixes[0]
        before = self._fixes[next_index - 1]
        age_s = time_s - self._time_s(before)
        if age_s <= _FRESH_FIX_S:
            return before
        if next_index == len(self._fixes):
            return None  # the cache has this one, or a newer one
        after = self._fixes[next_index]
        return before if age_s <= self._time_s(after) - time_s else after

    def _time_s(self, event: Report | VehicleUpdate) -> float:
        return epoch_s(event.time, self._site.settings.zone)


def _new_alarm_id(vehicle_id: str, time_s: float) -> str:
    """The same for whoever reads the same messages."""
    if len(vehicle_id) > _MAX_VEHICLE_ID_CHARS:
        vehicle_id = hashlib.sha256(vehicle_id.encode()).hexdigest()[:32]
    time = datetime.fromtimestamp(time_s, UTC)
    milliseconds = time.microsecond // 1000
    fraction = f".{milliseconds:03}" if milliseconds else ""
    return f"{vehicle_id}-{time:%Y%m%dT%H%M%S}{fraction}Z"
