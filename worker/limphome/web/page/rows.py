"""What the page needs to know of every open alarm. Each answer is read once, however many pages ask."""

import threading
from collections.abc import Container
from datetime import datetime

from pydantic import BaseModel, Field, ValidationError

from limphome.messages.recommendation import FaultSummary, Place, Recommendation, SiteSummary
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.open_alarms import open_alarms, vehicles_with_red_lamps, withdrawn_alarm_ids
from limphome.pipeline.store.streams import read_by_id

_READ_PAGE_SIZE = 200


class AlarmRow(BaseModel):
    alarm_id: str
    vehicle_id: str
    revision: int
    alarm_time: datetime
    time_zone: str
    fault: FaultSummary | None
    advice: str
    """The chosen plan, if there is one."""
    red_lamp: bool
    broken_down: bool
    delivery_not_planned: bool
    carries_on: bool
    """Whether the baseline is to deliver, and not the nearest workshop."""
    baseline_breakdown_probability: float
    is_chosen: bool
    chosen_by: str | None
    is_beaten: bool
    choice_failed: bool
    is_withdrawn: bool = False
    needs_decision: bool
    other_alarms: int = 0
    """How many more its truck has open."""
    planned_from: datetime = Field(exclude=True)
    issued_at: datetime = Field(exclude=True)
    truck: Place = Field(exclude=True)

    def urgency_order(self) -> tuple[bool, bool, bool, bool, float, datetime, str]:
        """What needs a decision comes first. Then it goes by the gravity, the risk and the age."""
        has_lost_its_plan = self.is_withdrawn or self.choice_failed
        return (
            not self.needs_decision,
            not self.red_lamp,
            not self.broken_down,
            not has_lost_its_plan,
            -self.baseline_breakdown_probability,
            self.alarm_time,
            self.alarm_id,
        )

    def matches(self, words: list[str]) -> bool:
        fault = (self.fault.code, self.fault.name, self.fault.description) if self.fault else ()
        text = " ".join(filter(None, (self.alarm_id, self.vehicle_id, self.advice, self.chosen_by, *fault)))
        return all(word in text.casefold() for word in words)


class _DecisionGist(BaseModel):
    id: str
    summary: str
    after_stops: int
    breakdown_probability: float


class _ChoiceGist(BaseModel):
    by: str | None
    sender: str | None
    is_beaten: bool


class _NoticeGist(BaseModel):
    code: str


class _PlacesGist(BaseModel):
    truck: Place


class _AnswerGist(BaseModel):
    """The fields of a `Recommendation` that a row needs. Reading only these is several times quicker."""

    alarm_id: str
    vehicle_id: str
    revision: int
    alarm_time: datetime
    planned_from: datetime
    issued_at: datetime
    fault: FaultSummary | None
    broken_down: bool
    site: SiteSummary
    recommended: str
    chosen: str | None = None
    choice: _ChoiceGist | None = None
    baseline: str
    decisions: list[_DecisionGist]
    places: _PlacesGist
    warnings: list[_NoticeGist]


class OpenAlarms:
    def __init__(self) -> None:
        self._rows: dict[str, AlarmRow | None] = {}  # by entry id
        self._lock = threading.Lock()

    def rows(self, store: Store) -> list[AlarmRow]:
        """The most urgent first."""
        lit_vehicles = set(vehicles_with_red_lamps(store))
        withdrawn_ids = withdrawn_alarm_ids(store)
        rows = [_as_it_stands(row, lit_vehicles, withdrawn_ids) for row in self.read_new_answers(store)]
        return sorted(rows, key=AlarmRow.urgency_order)

    def read_new_answers(self, store: Store) -> list[AlarmRow]:
        """Returns every open alarm's row, as its answer has it."""
        with self._lock:
            entry_ids = list(open_alarms(store).values())
            unread = [entry_id for entry_id in entry_ids if entry_id not in self._rows]
            for start in range(0, len(unread), _READ_PAGE_SIZE):
                self._rows |= _read_rows(store, unread[start : start + _READ_PAGE_SIZE])
            self._rows = {entry_id: self._rows[entry_id] for entry_id in entry_ids}
            return [row for row in self._rows.values() if row]


def by_truck(rows: list[AlarmRow]) -> dict[str, list[AlarmRow]]:
    """The trucks, and each one's alarms, keep the order of the rows."""
    trucks: dict[str, list[AlarmRow]] = {}
    for row in rows:
        trucks.setdefault(row.vehicle_id, []).append(row)
    return trucks


def _as_it_stands(row: AlarmRow, lit_vehicles: Container[str], withdrawn_ids: Container[str]) -> AlarmRow:
    """A row is read from an answer, which knows nothing of what came after it."""
    is_withdrawn = row.alarm_id in withdrawn_ids
    has_new_lamp = row.vehicle_id in lit_vehicles and not row.red_lamp
    if not (is_withdrawn or has_new_lamp):
        return row
    red_lamp = row.red_lamp or has_new_lamp
    changes = {
        "is_withdrawn": is_withdrawn,
        "red_lamp": red_lamp,
        "advice": "Stop as soon as it is safe" if red_lamp else "No advice is possible",
        "needs_decision": True,
    }
    return row.model_copy(update=changes)


def _read_rows(store: Store, entry_ids: list[str]) -> dict[str, AlarmRow | None]:
    """None for an answer that the retention has just removed."""
    rows: dict[str, AlarmRow | None] = dict.fromkeys(entry_ids)
    for entry in read_by_id(store, store.keys.recommendations, entry_ids):
        rows[entry.id] = _row(_gist(entry.data))
    return rows


def _gist(answer_json: bytes) -> _AnswerGist:
    try:
        return _AnswerGist.model_validate_json(answer_json)
    except ValidationError:
        # An earlier release wrote it, and only the whole model fills in what it lacks.
        return _AnswerGist.model_validate(Recommendation.model_validate_json(answer_json).model_dump())


def _row(answer: _AnswerGist) -> AlarmRow:
    decisions = {decision.id: decision for decision in answer.decisions}
    baseline = decisions[answer.baseline]
    warning_codes = {notice.code for notice in answer.warnings}
    choice = answer.choice if answer.chosen else None
    return AlarmRow(
        alarm_id=answer.alarm_id,
        vehicle_id=answer.vehicle_id,
        revision=answer.revision,
        alarm_time=answer.alarm_time,
        time_zone=answer.site.time_zone,
        fault=answer.fault,
        advice=decisions[answer.chosen or answer.recommended].summary,
        red_lamp="red_stop_lamp" in warning_codes,
        broken_down=answer.broken_down,
        delivery_not_planned="delivery_not_planned" in warning_codes,
        carries_on=baseline.after_stops > 0,
        baseline_breakdown_probability=baseline.breakdown_probability,
        is_chosen=choice is not None,
        chosen_by=(choice.by or choice.sender) if choice else None,
        is_beaten=choice is not None and choice.is_beaten,
        choice_failed="choice_failed" in warning_codes,
        needs_decision=choice is None or choice.is_beaten,
        planned_from=answer.planned_from,
        issued_at=answer.issued_at,
        truck=answer.places.truck,
    )
