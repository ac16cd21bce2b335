"""What an ingress does with the entries that it has read: apply the updates, and admit the alarms."""

from collections.abc import Iterable, Sequence

import structlog

from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import MessageError
from limphome.messages.parse import parse_alarm, parse_update, unknown_fields
from limphome.messages.updates import VehicleUpdate
from limphome.pipeline.retry import as_message_error
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import dead_letter
from limphome.pipeline.store.snapshots import encode_reading
from limphome.pipeline.store.streams import Entry
from limphome.site.site import Site
from limphome.stages.enrich import check_vehicle_update
from limphome.stages.state import readings_of

_UNKNOWN_FIELDS_REMEMBERED = 100

log = structlog.get_logger()
_reported_fields: set[str] = set()


def apply_updates(store: Store, site: Site, entries: Sequence[Entry]) -> None:
    arguments: list[str | int] = []
    letters = {}
    for entry in entries:
        try:
            with as_message_error():
                arguments += [entry.id, "", *_readings(site, entry)]
        except MessageError as error:
            letter = letters[entry.id] = dead_letter(entry, error)
            arguments += [entry.id, letter.reason, letter.model_dump_json()]
    _log_refused(letters, store.script("apply", *arguments))


def admit_alarms(store: Store, entries: Sequence[Entry]) -> tuple[int, list[Entry]]:
    """Returns the calls to send to workers, and the entries that must be brought before any later one."""
    arguments: list[str | bytes] = []
    letters = {}
    for entry in entries:
        try:
            with as_message_error():
                alarm = parse_alarm(entry.data)
            arguments += [entry.id, "", entry.data, alarm.alarm_id, alarm.vehicle_id]
        except MessageError as error:
            letter = letters[entry.id] = dead_letter(entry, error)
            arguments += [entry.id, letter.reason, letter.model_dump_json(), "", ""]
    calls, refused, left = store.script("admit", *arguments)
    _log_refused(letters, refused)
    return calls, [
        Entry(store.keys.alarms, entry_id.decode(), dict(zip(flat[::2], flat[1::2], strict=True)))
        for entry_id, flat in left
    ]


def _readings(site: Site, entry: Entry) -> list[str | int]:
    update = parse_update(entry.data)
    vehicle_id = ""
    if isinstance(update, VehicleUpdate):
        check_vehicle_update(site, update)
        vehicle_id = update.vehicle_id
    _report_once(unknown_fields(update))
    readings = readings_of(site, update)
    pairs = ((each.slot_name, encode_reading(each)) for each in readings)
    return [vehicle_id, len(readings), *(text for pair in pairs for text in pair)]


def _report_once(fields: Iterable[str]) -> None:
    """An update has no answer to carry the warning, and a feed repeats its mistake in every message."""
    for field in fields:
        if len(_reported_fields) >= _UNKNOWN_FIELDS_REMEMBERED:
            return
        if field not in _reported_fields:
            _reported_fields.add(field)
            log.warning("updates have an unknown field, which is ignored", field=field)


def _log_refused(letters: dict[str, DeadLetter], entry_ids: Iterable[bytes]) -> None:
    for entry_id in entry_ids:
        letter = letters[entry_id.decode()]
        log.warning("dead letter", **letter.model_dump(include={"alarm_id", "reason", "message", "entry_id"}))
