"""Whether a message is about one vehicle, even if it is broken or in a vendor's format."""

import re
import zlib
from collections.abc import Iterator
from contextlib import suppress

from limphome.messages.glimpse import glimpse

_GZIP_START = b"\x1f\x8b"
_MAX_UNPACKED_BYTES = 20_000_000
# These have ids of their own, which may equal a vehicle's. A booking may name its vehicle besides.
_TYPES_ABOUT_OTHER_THINGS = ("traffic", "workshop", "spare", "booking", "choice", "close")
_ESCAPE = re.compile(r"\\(?:u([0-9a-fA-F]{4})|(.))", re.DOTALL)
_ESCAPED_LETTERS = {"n": "\n", "r": "\r", "t": "\t"}
# A vendor's record is JSON in a string of its dead letter's payload, which may be quoted once more.
_ESCAPE_DEPTH = 3
_QUOTES = "\"'“”‘’"
_SEPARATORS = _QUOTES + r",;|\t\r\n<>=&{}\[\]"
_THEN_A_VALUE = rf"[{_QUOTES}]?\s{{0,20}}[:=>]\s{{0,20}}"
_VEHICLE_KEY = rf"(?<![a-z])(?i:vehicle[_ -]?id|vin|uniqueId){_THEN_A_VALUE}"
# As Samsara and Geotab name one. A VIN may stand beside it.
_VEHICLE_OBJECT = rf"(?:vehicle|device){_THEN_A_VALUE}(?:\{{[^{{}}]{{0,500}}?[{_QUOTES}]id{_THEN_A_VALUE})?"
_NAMES_A_VEHICLE = re.compile(rf"{_VEHICLE_KEY}(?!null|None)[{_QUOTES}]?[^{_SEPARATORS}\s]")
_HAS_FIELDS = re.compile(r'[",;|\t<]')


class VehicleMatcher:
    def __init__(self, vehicle_id: str) -> None:
        self._vehicle_id = vehicle_id
        self._id_bytes = vehicle_id.encode()
        self._has_other_spellings = re.fullmatch(r"[\w .:-]+", vehicle_id, re.ASCII) is None
        name = re.escape(vehicle_id)
        field_end = rf" {{0,20}}(?:$|[{_SEPARATORS}])"
        self._after_key = re.compile(rf"(?:{_VEHICLE_KEY}|{_VEHICLE_OBJECT})[{_QUOTES}]?{name}{field_end}")
        self._as_field = re.compile(rf"(?:^|[{_SEPARATORS}]|[{_QUOTES}]:) {{0,20}}{name}{field_end}")
        self._as_word = re.compile(rf"(?<![^\s(=:]){name}[.:)!?]?(?!\S)")

    def is_in(self, message: bytes) -> bool:
        """A sound message has the vehicle as `vehicle_id`. In any other, the id must stand as a whole."""
        if not self._may_be_in(message):
            return False
        shown = glimpse(message)
        if shown.fields and shown.vehicle_id is not None:
            return shown.vehicle_id == self._vehicle_id
        if shown.fields.get("type") in _TYPES_ABOUT_OTHER_THINGS and not names_any_vehicle(message):
            return False
        return any(self._is_in_text(text) for text in _decodings(message))

    def _may_be_in(self, message: bytes) -> bool:
        """A quick look, which rules out nearly every message."""
        if self._id_bytes in message or b"\\u" in message or b"\0" in message:
            return True
        if message.startswith(_GZIP_START):
            return True
        return self._has_other_spellings and (b"\\" in message or not message.isascii())

    def _is_in_text(self, text: str) -> bool:
        readings = [each for each in _unescapings(text) if self._vehicle_id in each]
        if any(self._after_key.search(each) for each in readings):
            return True
        if any(_NAMES_A_VEHICLE.search(each) for each in readings):
            return False
        return any(
            (self._as_field if _HAS_FIELDS.search(each) else self._as_word).search(each) for each in readings
        )


def names_any_vehicle(message: bytes) -> bool:
    return any(_NAMES_A_VEHICLE.search(each) for text in _decodings(message) for each in _unescapings(text))


def _decodings(message: bytes) -> Iterator[str]:
    if message.startswith(_GZIP_START):
        with suppress(zlib.error):
            message = zlib.decompressobj(wbits=31).decompress(message, _MAX_UNPACKED_BYTES)
    wide = ("utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be") if b"\0" in message else ()
    for encoding in ("utf-8", *wide):
        yield message.decode(encoding, errors="replace").removeprefix("\ufeff")
    try:
        message.decode()
    except UnicodeDecodeError:
        yield message.decode("cp1252", errors="replace")


def _unescapings(text: str) -> Iterator[str]:
    """The text, and then with one more layer of JSON's escapes undone each time."""
    yield text
    for _ in range(_ESCAPE_DEPTH):
        if "\\" not in text:
            return
        text = _ESCAPE.sub(_unescaped, text)
        # This joins the halves of surrogate pairs.
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        yield text


def _unescaped(escape: re.Match[str]) -> str:
    code, letter = escape.groups()
    return chr(int(code, 16)) if code else _ESCAPED_LETTERS.get(letter, letter)
