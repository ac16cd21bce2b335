"""What an ingress does with the entries that it has read: apply the updates, and admit the alarms."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import structlog

from limphome.log_limit import log_limit
from limphome.messages.alarm import Alarm
from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import MessageError, Reason
from limphome.messages.glimpse import glimpse
from limphome.messages.parse import parse_alarm, parse_update, unknown_fields
from limphome.messages.updates import AlarmUpdate, BreakdownUpdate, Update, VehicleUpdate
from limphome.pipeline.ingress.plain_traffic import PlainTrafficReader
from limphome.pipeline.retry import as_message_error
from limphome.pipeline.store.connection import Store
from limphome.pipeline.store.dead_letters import as_script_argument, dead_letter
from limphome.pipeline.store.red_lamps import lamp_argument
from limphome.pipeline.store.scripts import to_text
from limphome.pipeline.store.snapshots import encode_reading
from limphome.pipeline.store.streams import Entry, read_by_id
from limphome.site.site import Site
from limphome.stages.arrivals import read_update
from limphome.stages.dates import epoch_s, refuse_if_ahead
from limphome.stages.red_lamp import is_lit
from limphome.stages.state import Reading, readings_of

_UNKNOWN_FIELDS_REMEMBERED = 100
_LOGGED_FIELDS = {"alarm_id", "vehicle_id", "lamp", "reason", "message", "entry_id"}

log = structlog.get_logger()
_reported_fields: set[str] = set()


class Admission(NamedTuple):
    answer_tasks_needed: int
    remaining: list[Entry]
    """Entries that could not be admitted yet, because the first of them was not among those given."""


@dataclass
class _UpdatePage:
    """The arguments of lua/apply.lua."""

    applied_ids: list[str] = field(default_factory=list)
    refused: list[dict[str, object]] = field(default_factory=list)
    vehicle_readings: list[dict[str, str | None]] = field(default_factory=list)
    alarm_updates: list[dict[str, object]] = field(default_factory=list)
    shared_slots: list[str] = field(default_factory=list)
    shared_texts: list[str] = field(default_factory=list)


def apply_updates(store: Store, site: Site, entries: Sequence[Entry]) -> int:
    """All of them become one change of state. Returns how many `answer` tasks to send."""
    now_s = store.now_s()
    page = _UpdatePage()
    latest_time_s = now_s + 3600 * store.settings.max_ahead_h
    plain_traffic = PlainTrafficReader(site, latest_time_s, slots=page.shared_slots, texts=page.shared_texts)
    letters = {}
    for entry in entries:
        try:
            with as_message_error():
                if plain_traffic.add(entry):
                    page.applied_ids.append(entry.id)
                elif isinstance(update := _parsed(store, site, entry, now_s), AlarmUpdate):
                    letters[entry.id] = _add_alarm_update(page, entry, update)
                else:
                    _add_update(page, site, entry, update)
        except MessageError as error:
            letters[entry.id] = dead_letter(entry, error)
            letter = as_script_argument(letters[entry.id], is_update=True)
            page.refused.append({"entry_id": entry.id, "dead_letter": letter})
    page.vehicle_readings.sort(key=_order_of_events)
    reply = store.script("apply", **vars(page))
    if ended_ids := set(reply.get("ended_ids", ())):
        return apply_updates(store, site, [entry for entry in entries if entry.id not in ended_ids])
    _log_dead_letters(letters[entry_id] for entry_id in reply["rejected_ids"])
    return int(reply["answer_tasks_needed"])


def admit_alarms(store: Store, site: Site, entries: Sequence[Entry]) -> Admission:
    now_s = store.now_s() if entries else 0.0
    alarms = {}
    letters = {}
    for entry in entries:
        argument: dict[str, object] = {}
        try:
            with as_message_error():
                argument["lamp"] = lamp_argument(store, site, glimpse(entry.data), entry.arrived_s)
                alarm = parse_alarm(entry.data)
                refuse_if_ahead(alarm, site.settings.zone, now_s, store.settings.max_ahead_h)
                argument.update(alarm_id=alarm.alarm_id, vehicle_id=alarm.vehicle_id)
                argument["payload"] = to_text(entry.data)
                if alarm.broken_down:
                    argument["breakdown"] = encode_reading(_breakdown_in(site, alarm), entry.arrived_s)
                if not is_lit(alarm):
                    argument["not_red_at_s"] = repr(epoch_s(alarm.time, site.settings.zone))
        except MessageError as error:
            letters[entry.id] = dead_letter(entry, error)
            argument["dead_letter"] = as_script_argument(letters[entry.id])
        alarms[entry.id] = argument
    reply = store.script("admit", entries=alarms)
    _log_dead_letters(letters[entry_id] for entry_id in reply["rejected_ids"])
    return Admission(
        answer_tasks_needed=reply["answer_tasks_needed"],
        remaining=_read_alarm_entries(store, reply["remaining_ids"]),
    )


def _breakdown_in(site: Site, alarm: Alarm) -> Reading:
    """For the outcomes of the truck's earlier alarms."""
    update = BreakdownUpdate(
        type="breakdown", vehicle_id=alarm.vehicle_id, time=alarm.time, location=alarm.location
    )
    return readings_of(site, update)[0]


def _order_of_events(reading: dict[str, str | None]) -> tuple[float, int]:
    """So that a breakdown finds the position that went before it, and a `cleared` finds both."""
    time_text = (reading["stored"] or "").partition(",")[0]
    update_type = (reading["slot"] or "").partition(" ")[0]
    return float(time_text), {"breakdown": 1, "cleared": 2}.get(update_type, 0)


def _parsed(store: Store, site: Site, entry: Entry, now_s: float) -> Update:
    update = parse_update(entry.data)
    refuse_if_ahead(update, site.settings.zone, now_s, store.settings.max_ahead_h)
    _report_once(unknown_fields(update))
    return update


def _add_alarm_update(page: _UpdatePage, entry: Entry, update: AlarmUpdate) -> DeadLetter:
    """Returns the dead letter that it becomes if the store does not know its alarm."""
    text = f"there is no alarm {update.alarm_id!r}: it has had no answer so far, or has expired"
    letter = dead_letter(entry, MessageError(Reason.ALARM_NOT_OPEN, text, field="alarm_id"))
    page.alarm_updates.append(
        {
            "entry_id": entry.id,
            "alarm_id": update.alarm_id,
            "data": to_text(entry.data),
            "sender": entry.sender,
            "dead_letter": as_script_argument(letter, is_update=True),
        }
    )
    return letter


def _add_update(page: _UpdatePage, site: Site, entry: Entry, update: Update) -> None:
    """It may add readings and still raise, if only the update's position is refused."""
    readings, refusal = read_update(site, update)
    arrived_s = entry.arrived_s
    slots = [each.slot_name for each in readings]
    texts = [encode_reading(each, arrived_s) for each in readings]
    if isinstance(update, VehicleUpdate):
        page.vehicle_readings += (
            {"vehicle_id": update.vehicle_id, "slot": slot, "stored": text, "sender": entry.sender}
            for slot, text in zip(slots, texts, strict=True)
        )
    else:
        page.shared_slots += slots
        page.shared_texts += texts
    if refusal:
        raise refusal
    page.applied_ids.append(entry.id)


def _read_alarm_entries(store: Store, entry_ids: Sequence[str]) -> list[Entry]:
    """One that was deleted from the stream comes with no fields, and so becomes a dead letter."""
    stream = store.keys.alarms
    fields_by_id = {entry.id: entry.fields for entry in read_by_id(store, stream, entry_ids)}
    return [
        Entry(stream=stream, id=entry_id, fields=fields_by_id.get(entry_id, {})) for entry_id in entry_ids
    ]


def _report_once(fields: Iterable[str]) -> None:
    """An update has no answer to carry the warning, and a feed repeats its mistake in every message."""
    for name in fields:
        if len(_reported_fields) >= _UNKNOWN_FIELDS_REMEMBERED:
            return
        if name not in _reported_fields:
            _reported_fields.add(name)
            log.warning("updates have an unknown field, which is ignored", field=name)


def _log_dead_letters(letters: Iterable[DeadLetter]) -> None:
    for letter in letters:
        # A feed can repeat its mistake thousands of times a second. Each is in the stream all the same.
        if letter.lamp == "red" or log_limit.allows(f"dead letter ({letter.reason})"):
            log.warning("dead letter", **letter.model_dump(include=_LOGGED_FIELDS))
