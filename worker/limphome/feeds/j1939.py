"""Raw J1939 DM1 bytes, as `{vehicle_id, time, dm1, [source_address, location]}`."""

import re
from typing import Any

from limphome.feeds.findings import Findings, Lamp, Sighting, j1939_code, lamp_alone, lamp_of
from limphome.feeds.records import Record

_MAX_BYTES = 1785  # of J1939's transport protocol
_NO_FAULT = (b"\0\0\0", b"\xff\xff\xff")
_LAMP_ON = 1
_BETWEEN_BYTES = re.compile(r"0[xX]|[,:-]")


def read(message: Record, found: Findings) -> None:
    found.records += 1
    vehicle_id, time = message.id("vehicle_id"), message.time("time")
    if message.has("location"):
        with found.apart():
            found.position(vehicle_id, time, message.fields["location"])
    # Each control unit sends its own DM1, and a sound gearbox must not clear the engine's fault.
    unit = message.whole("source_address") if message.has("source_address") else 0
    found.report(vehicle_id, time, f"j1939 {unit}", _sightings(_payload(message)), complete=True)


def _payload(message: Record) -> bytes:
    value: Any = message.fields.get("dm1")
    try:
        data = bytes(value) if isinstance(value, list) else bytes.fromhex(_BETWEEN_BYTES.sub(" ", value))
    except (TypeError, ValueError):
        raise message.error("dm1", "must be hexadecimal bytes, such as 04 FF 6E 00 00 01 FF FF") from None
    left_over = data[len(data) - (len(data) - 2) % 4 :]
    if not 6 <= len(data) <= _MAX_BYTES or (len(data) != 8 and left_over.strip(b"\xff")):
        raise message.error("dm1", f"has {len(data)} bytes: it needs 2 for the lamps and 4 for each fault")
    return data


def _sightings(data: bytes) -> list[Sighting]:
    protect, amber, red, malfunction = (data[0] >> shift & 3 == _LAMP_ON for shift in (0, 2, 4, 6))
    lamp = lamp_of(red, amber, protect, malfunction)
    faults = (data[at : at + 4] for at in range(2, len(data) - 3, 4))
    return [_sighting(fault, lamp) for fault in faults if fault[:3] not in _NO_FAULT] or lamp_alone(lamp)


def _sighting(fault: bytes, lamp: Lamp | None) -> Sighting:
    low, middle, high, count = fault
    if count >> 7:
        description = "The SPN is in one of three old layouts, which the bytes do not tell apart"
        return Sighting(f"DM1_{fault[:3].hex().upper()}", lamp, description)
    return Sighting(j1939_code(low + (middle << 8) + (high >> 5 << 16), high & 31), lamp)
