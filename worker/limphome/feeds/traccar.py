"""What Traccar forwards as JSON: `{position, device}`, or `{event, position, device}`."""

import re

from limphome.feeds.fault_records import FaultRecord
from limphome.feeds.faults import UNNAMED_DTC, ActiveFault
from limphome.feeds.findings import Findings, GpsFieldNames, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="fixTime", heading="course", speed="speed")
# `SPN 110 FMI 0` is one code despite its spaces. Any other ends at a separator.
_CODE = re.compile(r"SPN[\s:=_-]*\d+(?:[\s,;/_-]*FMI[\s:=_-]*\d+)?|[^\s,;|]+", re.IGNORECASE)
_MAX_DTCS_CHARS = 10_000
_OBD_PADDING = "P0000"
_PACKED_CODE = re.compile(r"[0-9A-F]{4}", re.IGNORECASE)
_OBD_LETTERS = "PCBU"  # by the top two bits of a code's two bytes

# Teltonika's count and Queclink's. Some other devices put theirs in `dtcs`.
_COUNT_FIELDS = ("faultCount", "dtcsNumber")
_FAULT_FIELDS = ("dtcs", "dtcsCodes", *_COUNT_FIELDS)


def read(message: Record, found: Findings) -> None:
    if not any(name in message.fields for name in ("position", "event")):
        raise wrong_format(message, "a position or event that Traccar forwards")
    found.records += 1
    fault_record = _fault_record(message)
    with found.reading(fault_record):
        position = message.child("position")
        if not position.fields:
            return
        vehicle_id = message.child("device").id("uniqueId")
        with found.reading(None), found.apart():
            if position.flag("valid") is not False:
                found.add_gps_fix(vehicle_id, position, _GPS_FIELDS)
        if fault_record:
            _read_faults(found, vehicle_id, position)


def _fault_record(message: Record) -> FaultRecord | None:
    """None for the many positions that say nothing of faults, although one may stand."""
    attributes = message.peek("position", "attributes") or {}
    fault_fields = [attributes]
    if isinstance(attributes, dict):
        fault_fields = [attributes.get(name) for name in _FAULT_FIELDS]
    if all(value is None for value in fault_fields):
        return None
    return FaultRecord(message.fields, message.peek_id("device", "uniqueId"), fault_fields=fault_fields)


def _read_faults(found: Findings, vehicle_id: str, position: Record) -> None:
    attributes = position.child("attributes")
    # Ruptela's `archive` marks a stored code. Other protocols mean a true reading that was sent late.
    if attributes.peek_flag("archive") and position.text("protocol") in ("ruptela", None):
        return
    time = position.time("deviceTime" if position.has("deviceTime") else "fixTime")
    codes = [code for code in _written_codes(attributes) + _packed_codes(attributes) if code != _OBD_PADDING]
    count = _fault_count(attributes)
    if codes:
        active = [ActiveFault(code) for code in codes]
        # Some devices send one code a position, so a lone code is the whole list only if a count says so.
        complete = len(codes) > 1 if count is None else len(codes) >= count > 0
    elif count:
        active = [
            ActiveFault(UNNAMED_DTC, description=f"The device sent the number {count:.0f}, and no code")
        ]
        complete = False
    else:
        active = []
        # Queclink's spelling. A tracker that has lost the bus knows nothing.
        complete = attributes.peek_flag("odbConnect") is not False
    found.add_report(vehicle_id, time, source="traccar", active=active, complete=complete)


def _fault_count(attributes: Record) -> float | None:
    for name in _COUNT_FIELDS:
        if attributes.peek(name) is not None:
            return attributes.integer(name)
    return attributes.number_or_none("dtcs")


def _written_codes(attributes: Record) -> list[str]:
    dtcs = attributes.peek("dtcs")
    # A number is a count, or has a meaning of the device's own. It must not be taken for an SPN.
    if dtcs is None or attributes.number_or_none("dtcs") is not None:
        return []
    if not isinstance(dtcs, str) or len(dtcs) > _MAX_DTCS_CHARS:
        text = f"must be a number, or codes split by spaces in up to {_MAX_DTCS_CHARS:,} characters"
        raise attributes.error("dtcs", text)
    # Each is read as a field of its own, so that an error names `dtcs`.
    fields = [Record({"dtcs": written}, prefix=attributes.prefix) for written in _CODE.findall(dtcs)]
    return [canonical_code(field.id("dtcs")) for field in fields]


def _packed_codes(attributes: Record) -> list[str]:
    """Queclink sends OBD's own two bytes for each code, in hexadecimal with nothing between."""
    if not attributes.has("dtcsCodes"):
        return []
    packed = attributes.fields["dtcsCodes"]
    if not isinstance(packed, str) or _PACKED_CODE.sub("", packed).strip():
        raise attributes.error("dtcsCodes", "must be text with four hexadecimal digits for each code")
    numbers = [int(digits, 16) for digits in _PACKED_CODE.findall(packed)]
    return [f"{_OBD_LETTERS[number >> 14]}{number & 0x3FFF:04X}" for number in numbers]
