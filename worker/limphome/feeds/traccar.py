"""What Traccar forwards as JSON: `{position, device}`, or `{event, position, device}`."""

import re

from limphome.feeds.faults import ActiveFault
from limphome.feeds.findings import Findings, GpsFieldNames, wrong_format
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_GPS_FIELDS = GpsFieldNames(time="fixTime", heading="course", speed="speed")
# `SPN 110 FMI 0` is one code despite its spaces. Any other ends at a separator.
_CODE = re.compile(r"SPN[\s:=_-]*\d+(?:[\s,;/_-]*FMI[\s:=_-]*\d+)?|[^\s,;|]+", re.IGNORECASE)
_MAX_DTCS_CHARS = 10_000
_OBD_PADDING = "P0000"


def read(message: Record, found: Findings) -> None:
    if not any(name in message.fields for name in ("position", "event")):
        raise wrong_format("a position or event that Traccar forwards")
    found.records += 1
    position = message.child("position")
    if not position.fields:
        return
    vehicle_id = message.child("device").id("uniqueId")
    with found.apart():
        if position.flag("valid") is not False:
            found.add_gps_fix(vehicle_id, position, _GPS_FIELDS)
    attributes = position.child("attributes")
    # Most messages have no `dtcs` although a fault stands, so only an empty one ends it.
    if attributes.fields.get("dtcs") is not None:
        time = position.time("deviceTime" if position.has("deviceTime") else "fixTime")
        found.add_report(vehicle_id, time, source="traccar", active=_active_faults(attributes), complete=True)


def _active_faults(attributes: Record) -> list[ActiveFault]:
    dtcs = attributes.fields["dtcs"]
    number = attributes.number_or_none("dtcs")
    if number == 0:
        return []
    if number is not None:
        # Its meaning depends on the device, so it must not be taken for an SPN.
        description = f"The device sent the number {number:.0f} in place of codes"
        return [ActiveFault("UNNAMED_DTC", description=description)]
    if not isinstance(dtcs, str) or len(dtcs) > _MAX_DTCS_CHARS:
        text = f"must be a number, or codes split by spaces in up to {_MAX_DTCS_CHARS:,} characters"
        raise attributes.error("dtcs", text)
    faults = []
    for written in _CODE.findall(dtcs):
        # Read as a field of its own, so that an error names `dtcs`.
        field = Record({"dtcs": written}, prefix=attributes.prefix)
        code = canonical_code(field.id("dtcs"))
        if code != _OBD_PADDING:
            faults.append(ActiveFault(code))
    return faults
