"""Raw J1939 DM1 bytes, as `{vehicle_id, time, dm1, [source_address, location]}`.

A DM1 is two bytes of lamps, then four bytes for each diagnostic trouble code (DTC).
"""

import re
from contextlib import suppress
from typing import Any

from limphome.feeds.fault_records import FaultRecord
from limphome.feeds.faults import ActiveFault, Lamp, faults_for_lamp, j1939_code, lamp_from_flags
from limphome.feeds.findings import Findings
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError

_LAMP_BYTES = 2
_DTC_BYTES = 4
_CAN_FRAME_BYTES = 8
_MAX_BYTES = 1785  # of J1939's transport protocol
_NO_FAULT = (b"\0\0\0", b"\xff\xff\xff")
_BYTE_SEPARATOR = re.compile(r"0[xX]|[,:-]")

# Each lamp has two bits of the first byte.
_PROTECT_SHIFT = 0
_AMBER_SHIFT = 2
_RED_SHIFT = 4
_MALFUNCTION_SHIFT = 6
_IS_LIT_BY_BITS = {0b00: False, 0b01: True}  # the other two mean "error" and "not available"


def read(message: Record, found: Findings) -> None:
    found.records += 1
    with found.reading(_fault_record(message)):
        vehicle_id = message.id("vehicle_id")
        time = message.time("time")
        if message.has("location"):
            with found.reading(None), found.apart():
                found.add_position(vehicle_id, time, message.fields["location"])
        dm1 = _dm1_bytes(message)
        if not _has_valid_length(dm1):
            raise message.error("dm1", f"has {len(dm1)} bytes: it needs 2 for the lamps and 4 for each fault")
        found.add_report(
            vehicle_id,
            time,
            # Each control unit sends its own DM1, and a healthy gearbox must not clear the engine's fault.
            source=f"j1939 {_source_address(message)}",
            active=_active_faults(dm1),
            complete=True,
            knows_red_lamp=_is_lit(dm1[0], _RED_SHIFT) is not None,
        )


def _fault_record(message: Record) -> FaultRecord:
    lamp = None
    with suppress(MessageError):
        if dm1 := _dm1_bytes(message):
            lamp = _lamp(dm1[0])
    return FaultRecord(message.fields, message.peek_id("vehicle_id"), lamp, fault_fields=message.peek("dm1"))


def _source_address(message: Record) -> int:
    """Also as `sourceAddress`: an address that was overlooked would make all control units one."""
    for name in message.fields:
        if name.lower().replace("_", "") == "sourceaddress" and message.has(name):
            return message.integer(name)
    return 0


def _dm1_bytes(message: Record) -> bytes:
    value: Any = message.fields.get("dm1")
    try:
        return bytes(value) if isinstance(value, list) else bytes.fromhex(_BYTE_SEPARATOR.sub(" ", value))
    except (TypeError, ValueError):
        raise message.error("dm1", "must be hexadecimal bytes, such as 04 FF 6E 00 00 01 FF FF") from None


def _has_valid_length(dm1: bytes) -> bool:
    """Bytes after the last whole DTC must be padding: anything in a single frame, else FF."""
    if not _LAMP_BYTES + _DTC_BYTES <= len(dm1) <= _MAX_BYTES:
        return False
    if len(dm1) == _CAN_FRAME_BYTES:
        return True
    spare_bytes = (len(dm1) - _LAMP_BYTES) % _DTC_BYTES
    return dm1.endswith(b"\xff" * spare_bytes)


def _active_faults(dm1: bytes) -> list[ActiveFault]:
    lamp = _lamp(dm1[0])
    faults = []
    for start in range(_LAMP_BYTES, len(dm1) - _DTC_BYTES + 1, _DTC_BYTES):
        dtc = dm1[start : start + _DTC_BYTES]
        if not dtc.startswith(_NO_FAULT):
            faults.append(_decode_dtc(dtc, lamp))
    return faults or faults_for_lamp(lamp)


def _lamp(lamp_byte: int) -> Lamp | None:
    return lamp_from_flags(
        red=_is_lit(lamp_byte, _RED_SHIFT),
        amber=[_is_lit(lamp_byte, shift) for shift in (_AMBER_SHIFT, _PROTECT_SHIFT, _MALFUNCTION_SHIFT)],
    )


def _is_lit(lamp_byte: int, shift: int) -> bool | None:
    return _IS_LIT_BY_BITS.get((lamp_byte >> shift) & 0b11)


def _decode_dtc(dtc: bytes, lamp: Lamp | None) -> ActiveFault:
    """The third byte holds the SPN's top three bits and the FMI. The fourth begins with the layout bit."""
    has_old_layout = dtc[3] & 0b1000_0000
    if has_old_layout:
        description = "The SPN is in one of three old layouts, which the bytes do not tell apart"
        return ActiveFault(f"DM1_{dtc[:3].hex().upper()}", lamp=lamp, description=description)
    spn_top_bits = dtc[2] >> 5
    spn = int.from_bytes(dtc[:2], "little") + (spn_top_bits << 16)
    fmi = dtc[2] & 0b1_1111
    return ActiveFault(j1939_code(spn=spn, fmi=fmi), lamp=lamp)
