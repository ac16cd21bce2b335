"""Whose message it is, and whether it shows a red lamp, read from one that may be broken."""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from pydantic import BaseModel

from limphome.messages.fields import MAX_ID_CHARS

_MAX_BYTES_READ = 4_000_000
_STRING_OR_INTEGER = r'"(?:[^"\\]|\\.){0,2000}"|-?[0-9]{1,256}'


class Glimpse(NamedTuple):
    alarm_id: str | None
    vehicle_id: str | None
    lamp: str | None  # `amber` or `red`
    fields: Mapping[str, Any]  # none of them is checked. Empty unless the message is a JSON object


def glimpse(raw: object) -> Glimpse:
    """`raw` is anything that the parser takes. This never raises."""
    if isinstance(raw, BaseModel):
        raw = raw.model_dump(mode="json", exclude_unset=True)
    if isinstance(raw, bytes | str):
        start = raw[:_MAX_BYTES_READ]
        try:
            raw = json.loads(start.removeprefix("\ufeff") if isinstance(start, str) else start)
        except (ValueError, RecursionError):
            raw = None
        if not isinstance(raw, Mapping):
            return _of_broken_json(start.decode(errors="replace") if isinstance(start, bytes) else start)
    fields = raw if isinstance(raw, Mapping) else {}
    fault = fields.get("fault")
    return Glimpse(
        alarm_id=_as_id(fields.get("alarm_id")),
        vehicle_id=_as_id(fields.get("vehicle_id")),
        lamp=_as_lamp(fault.get("lamp")) if isinstance(fault, Mapping) else None,
        fields=fields,
    )


def _of_broken_json(text: str) -> Glimpse:
    """It may hold several messages. An id counts only if they agree on it, and a red lamp in any counts."""
    alarm_ids = set(map(_as_id, _values(text, "alarm_id")))
    vehicle_ids = set(map(_as_id, _values(text, "vehicle_id")))
    lamps = set(map(_as_lamp, _values(text, "lamp")))
    return Glimpse(
        alarm_id=alarm_ids.pop() if len(alarm_ids) == 1 else None,
        vehicle_id=vehicle_ids.pop() if len(vehicle_ids) == 1 else None,
        lamp=next((colour for colour in ("red", "amber") if colour in lamps), None),
        fields={},
    )


def _values(text: str, name: str) -> Iterator[object]:
    for written in set(re.findall(rf'"{name}"\s{{0,100}}:\s{{0,100}}({_STRING_OR_INTEGER})', text)):
        with suppress(ValueError):
            yield json.loads(written, strict=False)


def _as_id(value: object) -> str | None:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    # Not `isinstance`, which takes a boolean for an int.
    if type(value) not in (str, int):
        return None
    return str(value)[:MAX_ID_CHARS].encode(errors="backslashreplace").decode() or None


def _as_lamp(value: object) -> str | None:
    """A misspelt lamp, such as `red_stop`, is refused, but still counts."""
    text = value.strip().lower() if isinstance(value, str) else ""
    return next((colour for colour in ("red", "amber") if text.startswith(colour)), None)
