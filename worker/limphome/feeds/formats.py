"""The formats by name."""

import json
from collections.abc import Callable
from contextlib import suppress

from limphome.feeds import geotab, j1939, rfms, samsara, traccar
from limphome.feeds.fault_records import FaultRecord, FaultRecordError
from limphome.feeds.findings import Findings, RefusedRecord
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError, Reason

MAX_BODY_BYTES = 20_000_000

FORMATS: dict[str, Callable[[Record, Findings], None]] = {
    "rfms": rfms.read,
    "samsara": samsara.read,
    "geotab": geotab.read,
    "traccar": traccar.read,
    "j1939": j1939.read,
}


def read_message(format_name: str, message: object, found: Findings) -> None:
    """Add a decoded message, or a list of them, to `found`. Raises if a lone message cannot be used."""
    read = FORMATS[format_name]
    found.format_name = format_name
    if isinstance(message, list):
        # As a field with no name, so that a refusal's place is just `[3]`.
        wrapper = Record({"": message})
        found.read_records(wrapper, "", lambda record: read(record, found))
    elif isinstance(message, dict):
        read(Record(message), found)
    else:
        cause = MessageError(Reason.INVALID_MESSAGE, "the message must be a JSON object, or a list of them")
        raise FaultRecordError(cause, FaultRecord(message))


def refusals_of_bad_json(format_name: str, body: bytes, error: MessageError) -> list[RefusedRecord]:
    """One for each fault record that a lenient reading shows, or else one for the whole body."""
    text = body.decode("utf-8-sig", errors="replace")
    seen = Findings()
    with suppress(ValueError, RecursionError), seen.apart():
        read_message(format_name, json.loads(text), seen)
    records = {report.where: report.record for report in seen.reports}
    for where, refusal in seen.refused:
        if isinstance(refusal, FaultRecordError):
            records[where] = refusal.record
    records = records or {seen.where: FaultRecord(text)}
    return [RefusedRecord(where, FaultRecordError(error, record)) for where, record in records.items()]
