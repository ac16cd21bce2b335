"""Bytes or JSON values in; a valid message or a `MessageError` that names the field out."""

import difflib
import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.messages.fields import MAX_ID_CHARS
from limphome.messages.updates import Update

MAX_MESSAGE_BYTES = 1_000_000
MAX_DEPTH = 32
_MAX_PROBLEMS_SHOWN = 5
_MAX_GUESSES = 20  # each is slow, and a message can hold 100,000 fields
_SURROGATE = re.compile("[\ud800-\udfff]")

Message = TypeVar("Message")
_ALARM = TypeAdapter(Alarm)
_UPDATE: TypeAdapter[Update] = TypeAdapter(Update)


def parse_alarm(raw: object) -> Alarm:
    """`raw` is JSON as bytes or text, or an already decoded value."""
    return _parse(_ALARM, raw)


def parse_update(raw: object) -> Update:
    return _parse(_UPDATE, raw)


def looks_like_update(value: object) -> bool:
    return isinstance(value, dict) and "type" in value and "alarm_id" not in value


def decode_json(raw: bytes | str, max_bytes: int = MAX_MESSAGE_BYTES) -> Any:
    """Strict JSON: UTF-8, bounded in size and depth, and no field given two different values."""
    if len(raw) > max_bytes:
        raise MessageError(
            Reason.TOO_LARGE, f"the message is too large: {len(raw):,} bytes, and the limit is {max_bytes:,}"
        )
    try:
        text = raw.decode("utf-8") if isinstance(raw, bytes) else raw
        value = json.loads(text.removeprefix("\ufeff"), object_pairs_hook=_unambiguous)
    except UnicodeDecodeError as error:
        raise MessageError(Reason.INVALID_JSON, f"the message is not UTF-8 (byte {error.start})") from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise MessageError(Reason.INVALID_JSON, f"the message is not valid JSON: {error}") from None
    return _checked(value)


def unknown_fields(message: BaseModel, prefix: str = "") -> Iterator[str]:
    """Each field that the contract does not know, with the name that was probably meant."""
    known = type(message).model_fields
    for number, name in enumerate(message.model_extra or ()):
        meant = difflib.get_close_matches(name[:40].lower(), known, 1, 0.75) if number < _MAX_GUESSES else []
        yield f"{prefix}{name[:60]}" + (f" (did you mean {meant[0]}?)" if meant else "")
    for name in known:
        value = getattr(message, name)
        for part in value if name == "limp" and value else [value]:
            if isinstance(part, BaseModel):
                yield from unknown_fields(part, f"{prefix}{name}.")


def _parse(adapter: TypeAdapter[Message], raw: object) -> Message:
    if isinstance(raw, BaseModel):
        raw = raw.model_dump(exclude_unset=True)
    elif isinstance(raw, Mapping):
        raw = dict(raw)
    value = decode_json(raw) if isinstance(raw, bytes | str) else _checked(raw)
    if not isinstance(value, dict):
        raise MessageError(Reason.INVALID_MESSAGE, "the message must be a JSON object")
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        raise _refusal(error.errors(include_url=False), value, tags=int(adapter is _UPDATE)) from None


def _unambiguous(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        counts = Counter(name for name, _ in pairs)
        for name, value in pairs:
            if counts[name] > 1 and value != fields[name]:
                raise ValueError(f"the field {name[:60]!r} is given twice, with different values")
    return fields


def _checked(value: Any, depth: int = 0) -> Any:
    if isinstance(value, dict | list | tuple):
        if depth >= MAX_DEPTH:
            raise _too_deep()
        for part in (*value, *value.values()) if isinstance(value, dict) else value:
            _checked(part, depth + 1)
    elif isinstance(value, str) and not value.isascii() and _SURROGATE.search(value):
        raise MessageError(Reason.INVALID_JSON, "the message holds text that is not valid UTF-8")
    return value


def _too_deep() -> MessageError:
    return MessageError(Reason.INVALID_JSON, f"the message is nested more than {MAX_DEPTH} levels deep")


def _refusal(problems: list[ErrorDetails], value: dict[str, Any], tags: int) -> MessageError:
    alarm_id = value.get("alarm_id")
    alarm_id = str(alarm_id)[:MAX_ID_CHARS] if type(alarm_id) in (str, int) else None
    if any(problem["loc"][-1:] == ("schema_version",) for problem in problems):
        text = f"{value['schema_version']!r:.40} is unknown: this release reads version 1"
        return MessageError(Reason.UNSUPPORTED_VERSION, text, field="schema_version", alarm_id=alarm_id)
    if not tags and looks_like_update(value):
        text = "is missing. With its `type`, this looks like a state update sent as an alarm"
        return MessageError(Reason.INVALID_MESSAGE, text, field="alarm_id")
    (field, text), *others = (_describe(problem, tags) for problem in problems[:_MAX_PROBLEMS_SHOWN])
    text = "; ".join([text, *(f"{name}: {what}" for name, what in others)])
    return MessageError(Reason.INVALID_MESSAGE, text, field=field or None, alarm_id=alarm_id)


def _describe(problem: ErrorDetails, tags: int) -> tuple[str, str]:
    # pydantic puts a union's tag into the path, which the sender never wrote.
    steps = problem["loc"][tags:]
    path = [str(step) for before, step in pairwise(("", *steps)) if before != "remaining_life"]
    context = problem.get("ctx", {})
    if problem["type"].startswith("union_tag"):
        tag = context["discriminator"].strip("'")
        found = "tag" in context
        text = f"must be one of {context['expected_tags']} (got {context['tag']!r:.60})" if found else ""
        return ".".join([*path, tag]), text or "is missing"
    if problem["type"] == "missing":
        return ".".join(path), "is missing"
    text = problem["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if problem["type"] in ("model_type", "model_attributes_type"):
        text = "must be a JSON object"
    if not isinstance(problem["input"], dict | list):
        text += f" (got {problem['input']!r:.60})"
    return ".".join(path), text
