"""What the live page lists: the open alarms, the most urgent first, and the dead letters."""

import threading
from collections.abc import Container
from datetime import datetime

from pydantic import BaseModel

from limphome.messages.dead_letter import DeadLetter
from limphome.messages.recommendation import FaultSummary, Recommendation
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import count_dead_letters, newest_dead_letters
from limphome.pipeline.store.open_alarms import open_alarms, vehicles_with_red_lamps, withdrawn_alarm_ids
from limphome.pipeline.store.streams import read_by_id, written_at

LETTERS_SHOWN = 50
_PAYLOAD_CHARACTERS_SHOWN = 2000
_READ_PAGE_SIZE = 200
_VEHICLES_NAMED = 3


class AlarmRow(BaseModel):
    alarm_id: str
    vehicle_id: str
    revision: int
    alarm_time: datetime
    time_zone: str
    fault: FaultSummary | None
    advice: str
    red_lamp: bool
    broken_down: bool
    delivery_not_planned: bool
    carries_on: bool
    """Whether the baseline is to deliver, and not the nearest workshop."""
    baseline_breakdown_probability: float
    is_withdrawn: bool = False

    def urgency_order(self) -> tuple[bool, bool, bool, float, datetime, str]:
        """Red lamps, breakdowns, those with no advice, the likeliest to break down, and then the oldest."""
        return (
            not self.red_lamp,
            not self.broken_down,
            not self.is_withdrawn,
            -self.baseline_breakdown_probability,
            self.alarm_time,
            self.alarm_id,
        )

    def matches(self, words: list[str]) -> bool:
        fault = (self.fault.code, self.fault.description or "") if self.fault else ()
        text = " ".join((self.alarm_id, self.vehicle_id, self.advice, *fault)).casefold()
        return all(word in text for word in words)


class AlarmListing(BaseModel):
    open: int
    red_lamps: int
    """How many vehicles have one."""
    first_red: AlarmRow | None
    red_without_advice: list[str]
    """Vehicles whose red alarm was refused, and that have no open one."""
    found: int
    """How many match the search, before the limit."""
    rows: list[AlarmRow]
    watched_revision: int | None
    """Of the alarm that the page shows. Null if that is not open."""
    is_watched_withdrawn: bool
    dead_letters: int


class ListedDeadLetter(BaseModel):
    time: datetime
    letter: DeadLetter
    cut: bool
    """Whether the payload is shortened."""


class OpenAlarms:
    """Reads each answer once, however many pages ask and however often."""

    def __init__(self) -> None:
        self._rows: dict[str, AlarmRow | None] = {}  # by entry id
        self._lock = threading.Lock()

    def listing(self, store: Store, find: str, limit: int, shown_alarm_id: str | None) -> AlarmListing:
        lit_vehicles = dict.fromkeys(vehicles_with_red_lamps(store))
        withdrawn_ids = withdrawn_alarm_ids(store)
        rows = [_as_it_stands(row, lit_vehicles, withdrawn_ids) for row in self._current_rows(store)]
        words = find.casefold().split()
        found = [row for row in rows if row.matches(words)] if words else rows
        red = [row for row in rows if row.red_lamp]
        red_vehicles = {row.vehicle_id for row in red}
        red_without_advice = [name for name in lit_vehicles if name not in red_vehicles]
        return AlarmListing(
            open=len(rows),
            red_lamps=len(red_vehicles) + len(red_without_advice),
            first_red=min(red, key=AlarmRow.urgency_order, default=None),
            red_without_advice=red_without_advice[:_VEHICLES_NAMED],
            found=len(found),
            rows=sorted(found, key=AlarmRow.urgency_order)[:limit],
            watched_revision=next((row.revision for row in rows if row.alarm_id == shown_alarm_id), None),
            is_watched_withdrawn=shown_alarm_id in withdrawn_ids,
            dead_letters=count_dead_letters(store),
        )

    def _current_rows(self, store: Store) -> list[AlarmRow]:
        with self._lock:
            entry_ids = list(open_alarms(store).values())
            unread = [entry_id for entry_id in entry_ids if entry_id not in self._rows]
            for start in range(0, len(unread), _READ_PAGE_SIZE):
                self._rows |= _read_rows(store, unread[start : start + _READ_PAGE_SIZE])
            self._rows = {entry_id: self._rows[entry_id] for entry_id in entry_ids}
            return [row for row in self._rows.values() if row]


def _as_it_stands(row: AlarmRow, lit_vehicles: Container[str], withdrawn_ids: Container[str]) -> AlarmRow:
    """A row is read from an answer, which knows nothing of what came after it."""
    is_withdrawn = row.alarm_id in withdrawn_ids
    has_new_lamp = row.vehicle_id in lit_vehicles and not row.red_lamp
    if not (is_withdrawn or has_new_lamp):
        return row
    advice = "Stop as soon as it is safe" if row.red_lamp or has_new_lamp else "No advice is possible"
    changes = {"is_withdrawn": is_withdrawn, "red_lamp": row.red_lamp or has_new_lamp, "advice": advice}
    return row.model_copy(update=changes)


def _read_rows(store: Store, entry_ids: list[str]) -> dict[str, AlarmRow | None]:
    """None for an answer that the retention has just removed."""
    rows: dict[str, AlarmRow | None] = dict.fromkeys(entry_ids)
    for entry in read_by_id(store, store.keys.recommendations, entry_ids):
        rows[entry.id] = _row(Recommendation.model_validate_json(entry.data))
    return rows


def _row(answer: Recommendation) -> AlarmRow:
    baseline = answer.decision(answer.baseline)
    return AlarmRow(
        alarm_id=answer.alarm_id,
        vehicle_id=answer.vehicle_id,
        revision=answer.revision,
        alarm_time=answer.alarm_time,
        time_zone=answer.site.time_zone,
        fault=answer.fault,
        advice=answer.decision(answer.recommended).summary,
        red_lamp=any(notice.code == "red_stop_lamp" for notice in answer.warnings),
        broken_down=answer.broken_down,
        delivery_not_planned=any(notice.code == "delivery_not_planned" for notice in answer.warnings),
        carries_on=baseline.after_stops > 0,
        baseline_breakdown_probability=baseline.breakdown_probability,
    )


def newest_letters(store: Store) -> list[ListedDeadLetter]:
    return [
        ListedDeadLetter(
            time=written_at(entry_id),
            letter=letter.model_copy(update={"payload": letter.payload[:_PAYLOAD_CHARACTERS_SHOWN]}),
            cut=len(letter.payload) > _PAYLOAD_CHARACTERS_SHOWN,
        )
        for entry_id, letter in newest_dead_letters(store, LETTERS_SHOWN)
    ]
