"""Dead letters for vendors' fault records that were refused before they could become alarms."""

import hashlib
import json
from collections.abc import Callable, Iterable

from limphome.feeds.fault_records import FaultRecordError
from limphome.feeds.findings import RefusedRecord
from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import Reason
from limphome.messages.glimpse import Glimpse, glimpse
from limphome.pipeline.store.dead_letters import as_script_argument, dead_letter
from limphome.pipeline.store.keys import Keys
from limphome.pipeline.store.streams import START, Entry

REPEAT_PAUSE_S = 3600
"""A truck with a wrong clock repeats its fault every few seconds. One dead letter in this time is enough."""

_NO_ENTRY = START  # such a record was never in a stream, and no entry has this id
_MAX_RECORD_CHARS = 100_000
_MAX_NAMELESS_LETTERS = 100  # a large body in the wrong format must not bury the other dead letters


def letter_arguments(
    keys: Keys, format_name: str, refused: Iterable[RefusedRecord], lamp_of: Callable[[Glimpse], object]
) -> list[object]:
    """The `refused_records` of `store_vendor_messages.lua`. A refused position makes no dead letter."""
    arguments_by_digest: dict[str, object] = {}
    nameless_letters = 0
    for where, error in refused:
        if not isinstance(error, FaultRecordError):
            continue
        is_nameless = error.record.vehicle_id is None and error.record.lamp != "red"
        if is_nameless and nameless_letters >= _MAX_NAMELESS_LETTERS:
            continue
        digest = _digest(error)
        if digest not in arguments_by_digest:
            nameless_letters += is_nameless
            entry = Entry(keys.alarms, _NO_ENTRY, {b"data": _payload(format_name, where, error)})
            letter = as_script_argument(dead_letter(entry, error))
            lamp = None
            # An outdated record's lamp is known to be out. No other's date can be trusted.
            if error.record.lamp == "red" and error.reason != Reason.OUTDATED_ALARM:
                lamp = lamp_of(glimpse(entry.data))
            arguments_by_digest[digest] = {"digest": digest, "dead_letter": letter, "lamp": lamp}
    return list(arguments_by_digest.values())


def holds_vendor_record(letter: DeadLetter) -> bool:
    """Its payload is no alarm, so it cannot be replayed."""
    return letter.entry_id == _NO_ENTRY


def _payload(format_name: str, where: str, error: FaultRecordError) -> bytes:
    """The vehicle and the lamp stand where an alarm has them. The record is text, as it may be bad JSON."""
    record = error.record
    text = record.content if isinstance(record.content, str) else json.dumps(record.content)
    payload = {
        "vehicle_id": record.vehicle_id,
        "fault": {"lamp": None if record.lamp == "off" else record.lamp},
        "format": format_name,
        "where": where,
        "record": text[:_MAX_RECORD_CHARS].encode(errors="backslashreplace").decode(),
    }
    return json.dumps(payload).encode()


def _digest(error: FaultRecordError) -> str:
    """Equal for the same faults of the same vehicle, refused for the same field."""
    record = error.record
    faults = record.fault_fields if record.vehicle_id else record.content
    identity = json.dumps([record.vehicle_id, record.lamp, faults, error.reason, error.field], sort_keys=True)
    return hashlib.sha256(identity.encode()).hexdigest()[:32]
