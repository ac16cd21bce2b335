"""What Traccar forwards as JSON: `{position, device}`, or `{event, position, device}`."""

import re

from limphome.feeds.findings import Findings, Sighting, wrong_shape
from limphome.feeds.records import Record
from limphome.messages.fault_codes import canonical_code

_CODE = re.compile(r"SPN[\s:=_-]*\d+(?:[\s,;/_-]*FMI[\s:=_-]*\d+)?|[^\s,;|]+", re.IGNORECASE)
_MAX_DTCS_CHARS = 10_000


def read(message: Record, found: Findings) -> None:
    if not any(name in message.fields for name in ("position", "event")):
        raise wrong_shape("a position or event that Traccar forwards")
    found.records += 1
    position = message.child("position")
    if not position.fields:
        return
    vehicle_id = message.child("device").id("uniqueId")
    with found.apart():
        if position.flag("valid") is not False:
            found.fix(vehicle_id, position, "fixTime", "course", "speed")
    attributes = position.child("attributes")
    # Most messages have no `dtcs` although a fault stands, so only an empty one ends it.
    if attributes.fields.get("dtcs") is not None:
        time = position.time("deviceTime" if position.has("deviceTime") else "fixTime")
        found.report(vehicle_id, time, "traccar", _sightings(attributes), complete=True)


def _sightings(attributes: Record) -> list[Sighting]:
    dtcs = attributes.fields["dtcs"]
    if (number := attributes.hint("dtcs")) is not None:
        # Its meaning depends on the device, so it must not be taken for an SPN.
        description = f"The device sent the number {number:.0f} in place of codes"
        return [Sighting("UNNAMED_DTC", None, description)] if number else []
    if not isinstance(dtcs, str) or len(dtcs) > _MAX_DTCS_CHARS:
        text = f"must be a number, or codes split by spaces in up to {_MAX_DTCS_CHARS:,} characters"
        raise attributes.error("dtcs", text)
    codes = (
        canonical_code(Record({"dtcs": code}, attributes.prefix).id("dtcs")) for code in _CODE.findall(dtcs)
    )
    # An OBD reply is padded with P0000.
    return [Sighting(code) for code in codes if code != "P0000"]
