"""The one rule that turns what vendors say into alarms and updates, for `decide` and for the service."""

import hashlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from limphome.feeds.findings import Findings, Report, Sighting
from limphome.feeds.gravity import counts, gravity
from limphome.feeds.memory import Memory, OpenAlarm
from limphome.messages.alarm import Alarm, Fault
from limphome.messages.fields import MAX_ID_CHARS
from limphome.messages.places import Location
from limphome.messages.updates import ClearedUpdate, PositionUpdate, VehicleUpdate
from limphome.site.site import Site
from limphome.stages.clock import at_second, in_zone

_AT_ONCE_S = 60
_FRESH_FIX_S = 300
_TICK_S = 0.001
_MAX_VEHICLE_CHARS = MAX_ID_CHARS - 32


class Messages(NamedTuple):
    """Each with the place that it came from. The updates must be written before the alarms."""

    updates: list[tuple[str, VehicleUpdate]]
    alarms: list[tuple[str, Alarm]]


def translate(site: Site, found: Findings, memories: Mapping[str, Memory]) -> Messages:
    """It changes `memories`, which must hold the vehicle of each report."""
    messages = Messages([*found.positions, *found.clearings], [])
    news: dict[str, list[Report | ClearedUpdate]] = defaultdict(list)
    for report in found.reports:
        news[report.vehicle_id].append(report)
    for _, clearing in found.clearings:
        if clearing.vehicle_id in news:
            news[clearing.vehicle_id].append(clearing)
    fixes = defaultdict(list)
    for _, update in found.positions:
        fixes[update.vehicle_id].append(update)

    for vehicle_id, items in news.items():
        vehicle = _Vehicle(site, memories[vehicle_id], fixes[vehicle_id])
        vehicle.hear(items)
        messages.updates.extend(vehicle.said.updates)
        messages.alarms.extend(vehicle.said.alarms)
    messages.alarms.sort(key=lambda each: epoch_s(site, each[1].time))
    return messages


def epoch_s(site: Site, time: datetime) -> float:
    return in_zone(time, site.settings.zone).timestamp()


def as_json(message: Alarm | VehicleUpdate) -> str:
    """Without nulls: an alarm whose `mission` is null would not take the cached one."""
    return message.model_dump_json(exclude_none=True)


class _Vehicle:
    def __init__(self, site: Site, memory: Memory, fixes: Sequence[PositionUpdate]) -> None:
        self._site, self._memory = site, memory
        self._fixes = sorted(fixes, key=self._time_s)
        self._gravity = cache(partial(gravity, site.faults))
        self.said = Messages([], [])

    def hear(self, items: Iterable[Report | ClearedUpdate]) -> None:
        for time_s, together in groupby(sorted(items, key=self._time_s), self._time_s):
            self._memory.age(time_s)
            last = None
            for item in together:
                if isinstance(item, ClearedUpdate):
                    self._memory.note_cleared(time_s)
                elif time_s > self._memory.stale_s:
                    self._memory.note(self._faults_only(last := item), time_s)
            if last:
                self._follow(last)

    def _faults_only(self, report: Report) -> Report:
        """A sighting that is no fault may be one that has turned milder, so it counts as an end."""
        table = self._site.faults
        return report._replace(
            active=tuple(each for each in report.active if counts(table, each)),
            ended=(*report.ended, *(each.code for each in report.active if not counts(table, each))),
        )

    def _follow(self, report: Report) -> None:
        """Keep the vehicle's one alarm on its gravest fault."""
        memory = self._memory
        active, alarm = memory.active(), memory.alarm
        if not active:
            if alarm:
                memory.alarm = None
                update = ClearedUpdate(type="cleared", vehicle_id=report.vehicle_id, time=self._tell(report))
                self.said.updates.append((report.where, update))
            return
        told = alarm and alarm.fault.code
        worst = max(active, key=lambda each: (self._gravity(each), each.code == told, each.code))
        if not alarm or (worst.code, _lit(worst)) != (told, _lit(alarm.fault)):
            self._raise(report, worst)

    def _raise(self, report: Report, fault: Sighting) -> None:
        memory, alarms = self._memory, self.said.alarms
        before, before_s, time = memory.alarm, memory.told_s, self._tell(report)
        graver = before and self._gravity(fault) > self._gravity(before.fault)
        if graver and alarms and memory.told_s - before_s <= _AT_ONCE_S:
            alarms.pop()
        alarm_id = before.alarm_id if before else _alarm_id(report.vehicle_id, memory.told_s)
        memory.alarm = OpenAlarm(alarm_id, fault)
        alarm = Alarm(
            alarm_id=alarm_id,
            vehicle_id=report.vehicle_id,
            time=time,
            location=self._location(memory.told_s),
            fault=Fault.model_validate(
                {"code": fault.code[:MAX_ID_CHARS], "lamp": _lit(fault), "description": fault.description}
            ),
        )
        alarms.append((report.where, alarm))

    def _tell(self, report: Report) -> datetime:
        """The next message's time. It must be later than the last one's, or it would be dropped."""
        time_s = self._time_s(report)
        self._memory.told_s = max(time_s, round(self._memory.told_s + _TICK_S, 6))
        in_order = self._memory.told_s == time_s
        return report.time if in_order else at_second(self._memory.told_s, self._site.settings.zone)

    def _location(self, time_s: float) -> Location | None:
        """Where the truck was then. The cache keeps only the last fix, which may be from much later."""
        if not self._fixes:
            return None
        after = bisect_right(self._fixes, time_s, key=self._time_s)
        near = self._fixes[max(after - 1, 0) : after + 1]
        if time_s - self._time_s(near[0]) <= _FRESH_FIX_S:
            fix = near[0]
        elif len(near) == 2:
            fix = min(near, key=lambda each: abs(self._time_s(each) - time_s))
        else:
            return None  # the cache has this one, or a newer one
        return fix.location.model_copy(update={"time": fix.location.time or fix.time})

    def _time_s(self, item: Report | VehicleUpdate) -> float:
        return epoch_s(self._site, item.time)


def _lit(fault: Sighting) -> str | None:
    return None if fault.lamp == "off" else fault.lamp


def _alarm_id(vehicle_id: str, time_s: float) -> str:
    """The same for whoever reads the same messages."""
    if len(vehicle_id) > _MAX_VEHICLE_CHARS:
        vehicle_id = hashlib.sha256(vehicle_id.encode()).hexdigest()[:32]
    stamp = datetime.fromtimestamp(time_s, UTC).strftime("%Y%m%dT%H%M%S.%f")[:-3].removesuffix(".000")
    return f"{vehicle_id}-{stamp}Z"
