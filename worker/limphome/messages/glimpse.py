"""Whose message it is, and whether it shows a red lamp, read from one that may be broken."""

import json
import re
from collections.abc import Mapping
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
    return Glimpse(
        alarm_id=_as_id(_only_value(text, "alarm_id")),
        vehicle_id=_as_id(_only_value(text, "vehicle_id")),
        lamp=_as_lamp(_only_value(text, "lamp")),
        fields={},
    )


def _only_value(text: str, name: str) -> object:
    """None if the text gives it several values, as it may then hold several trucks' messages."""
    values = set(re.findall(rf'"{name}"\s{{0,100}}:\s{{0,100}}({_STRING_OR_INTEGER})', text))
    try:
        return json.loads(values.pop(), strict=False) if len(values) == 1 else None
    except ValueError:
        return None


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
