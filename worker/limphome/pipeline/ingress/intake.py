"""What an ingress does with the entries that it has read: apply the updates, and admit the alarms."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import structlog

from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm, parse_update, unknown_fields
from limphome.messages.updates import VehicleUpdate
from limphome.pipeline.retry import as_message_error
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import as_script_argument, dead_letter
from limphome.pipeline.store.scripts import to_text
from limphome.pipeline.store.snapshots import encode_reading
from limphome.pipeline.store.streams import Entry, read_by_id
from limphome.site.site import Site
from limphome.stages.enrich import check_vehicle_update
from limphome.stages.state import readings_of

_UNKNOWN_FIELDS_REMEMBERED = 100

log = structlog.get_logger()
_reported_fields: set[str] = set()


class Admission(NamedTuple):
    answer_tasks_needed: int
    remaining: list[Entry]
    """Entries that could not be admitted yet, because the first of them was not among those given."""


def apply_updates(store: Store, site: Site, entries: Sequence[Entry]) -> None:
    updates = []
    letters = {}
    for entry in entries:
        try:
            with as_message_error():
                updates.append(_update_argument(site, entry))
        except MessageError as error:
            letters[entry.id] = dead_letter(entry, error)
            updates.append({"entry_id": entry.id, "dead_letter": as_script_argument(letters[entry.id])})
    reply = store.script("apply", updates=updates)
    _log_dead_letters(letters[entry_id] for entry_id in reply["rejected_ids"])


def admit_alarms(store: Store, entries: Sequence[Entry]) -> Admission:
    alarms = {}
    letters = {}
    for entry in entries:
        try:
            with as_message_error():
                alarms[entry.id] = _alarm_argument(entry)
        except MessageError as error:
            letters[entry.id] = dead_letter(entry, error)
            alarms[entry.id] = {"dead_letter": as_script_argument(letters[entry.id])}
    reply = store.script("admit", entries=alarms)
    _log_dead_letters(letters[entry_id] for entry_id in reply["rejected_ids"])
    return Admission(
        answer_tasks_needed=reply["answer_tasks_needed"],
        remaining=_read_alarm_entries(store, reply["remaining_ids"]),
    )


def _update_argument(site: Site, entry: Entry) -> dict[str, object]:
    update = parse_update(entry.data)
    vehicle_id = None
    if isinstance(update, VehicleUpdate):
        check_vehicle_update(site, update)
        vehicle_id = update.vehicle_id
    _report_once(unknown_fields(update))
    readings = [
        {"slot": each.slot_name, "stored": encode_reading(each)} for each in readings_of(site, update)
    ]
    return {"entry_id": entry.id, "vehicle_id": vehicle_id, "readings": readings}


def _alarm_argument(entry: Entry) -> dict[str, object]:
    alarm = parse_alarm(entry.data)
    return {"alarm_id": alarm.alarm_id, "vehicle_id": alarm.vehicle_id, "payload": to_text(entry.data)}


def _read_alarm_entries(store: Store, entry_ids: Sequence[str]) -> list[Entry]:
    """One that was deleted from the stream comes with no fields, and so becomes a dead letter."""
    stream = store.keys.alarms
    fields_by_id = {entry.id: entry.fields for entry in read_by_id(store, stream, entry_ids)}
    return [
        Entry(stream=stream, id=entry_id, fields=fields_by_id.get(entry_id, {})) for entry_id in entry_ids
    ]


def _report_once(fields: Iterable[str]) -> None:
    """An update has no answer to carry the warning, and a feed repeats its mistake in every message."""
    for field in fields:
        if len(_reported_fields) >= _UNKNOWN_FIELDS_REMEMBERED:
            return
        if field not in _reported_fields:
            _reported_fields.add(field)
            log.warning("updates have an unknown field, which is ignored", field=field)


def _log_dead_letters(letters: Iterable[DeadLetter]) -> None:
    for letter in letters:
        log.warning("dead letter", **letter.model_dump(include={"alarm_id", "reason", "message", "entry_id"}))
