"""Searching the closed alarms. The history has no index, so one call reads a bounded stretch of it."""

import unicodedata
from datetime import datetime, timedelta
from typing import NamedTuple

from limphome.messages.history import AlarmHistory
from limphome.messages.recommendation import Outbound
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.history import closed_alarms

MAX_EVENTS_READ = 20_000


class HistoryPage(Outbound):
    alarms: list[AlarmHistory]
    """The latest to close comes first."""
    next: str | None
    """Pass it as `before` to go on, even after an empty page. Null when all has been searched."""


class HistoryQuery(NamedTuple):
    words: tuple[str, ...] = ()  # as `folded` gives them
    vehicle_id: str | None = None
    start: datetime | None = None  # of the alarm's own time
    end: datetime | None = None  # the first moment that is left out

    def matches(self, alarm: AlarmHistory) -> bool:
        if self.vehicle_id not in (None, alarm.vehicle_id):
            return False
        if (self.start and alarm.alarm_time < self.start) or (self.end and alarm.alarm_time >= self.end):
            return False
        text = _searched_text(alarm) if self.words else ""
        return all(word in text for word in self.words)


def search_history(store: Store, query: HistoryQuery, before_id: str | None, limit: int) -> HistoryPage:
    found: list[AlarmHistory] = []
    events_read = 0
    max_ahead = timedelta(hours=store.settings.max_ahead_h)
    for alarm in closed_alarms(store, before_id):
        # No alarm is dated later than this after its closing, and the rest closed earlier still.
        if query.start and alarm.events[-1].time + max_ahead < query.start:
            break
        is_match = query.matches(alarm)
        if events_read >= MAX_EVENTS_READ or (is_match and len(found) == limit):
            return HistoryPage(alarms=found, next=before_id)
        if is_match:
            found.append(alarm)
        events_read += len(alarm.events)
        before_id = alarm.id
    return HistoryPage(alarms=found, next=None)


def _searched_text(alarm: AlarmHistory) -> str:
    texts = [alarm.alarm_id, alarm.vehicle_id, alarm.fault_code, alarm.fault_name, alarm.lamp]
    for event in alarm.events:
        texts += (event.kind, event.text, event.reason, event.by, event.sender, event.note)
    return folded(" ".join(filter(None, texts)))


def folded(text: str) -> str:
    """So that neither case nor the way in which a letter was typed matters."""
    return unicodedata.normalize("NFKC", text).casefold()
