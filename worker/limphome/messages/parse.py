"""Parse bytes or JSON values into a valid message, or raise a `MessageError` that names the field."""

import difflib
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from limphome.messages.alarm import Alarm
from limphome.messages.errors import MessageError, Reason
from limphome.messages.glimpse import glimpse
from limphome.messages.mission import stop_label, written_name
from limphome.messages.updates import ALARM_UPDATE_TYPES, Update

MAX_MESSAGE_BYTES = 1_000_000
MAX_DEPTH = 32
_MAX_PROBLEMS_SHOWN = 5
_MAX_SUGGESTIONS = 20  # each is slow, and a message can hold 100,000 fields
_MIN_SIMILARITY = 0.75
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
    if not isinstance(value, dict) or "type" not in value:
        return False
    # An alarm may have a `type` of its sender's own, and it always names a vehicle.
    may_be_an_alarm = "vehicle_id" in value and "revision" not in value
    return "alarm_id" not in value or (value["type"] in ALARM_UPDATE_TYPES and not may_be_an_alarm)


def decode_json(raw: bytes | str, max_bytes: int = MAX_MESSAGE_BYTES) -> Any:
    """Strict JSON: UTF-8, bounded in size and depth, and no field given two different values."""
    if len(raw) > max_bytes:
        raise MessageError(
            Reason.TOO_LARGE, f"the message is too large: {len(raw):,} bytes, and the limit is {max_bytes:,}"
        )
    try:
        text = raw.decode("utf-8") if isinstance(raw, bytes) else raw
        value = _DECODER.decode(text.removeprefix("\ufeff"))
    except UnicodeDecodeError as error:
        raise MessageError(Reason.INVALID_JSON, f"the message is not UTF-8 (byte {error.start})") from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise MessageError(Reason.INVALID_JSON, f"the message is not valid JSON: {error}") from None
    # Most messages have too few brackets to be deep, and no character that could be half of a pair.
    if text.count("{") + text.count("[") > MAX_DEPTH or not text.isascii() or "\\u" in text:
        _check_depth_and_text(value)
    return value


def unknown_fields(message: BaseModel, prefix: str = "") -> Iterator[str]:
    """Each field that the contract does not know, with the name that was probably meant."""
    known = type(message).model_fields
    for index, name in enumerate(message.model_extra or ()):
        suggestion = _suggestion(name, known) if index < _MAX_SUGGESTIONS else ""
        yield f"{prefix}{name[:60]}{suggestion}"
    for name, value in vars(message).items():
        if value is None:
            continue
        # These are the lists of objects. The other list, a life's samples, is too long to walk.
        parts = value if name in ("limp", "stops", "path") and value else [value]
        for part in parts:
            if isinstance(part, BaseModel):
                yield from unknown_fields(part, f"{prefix}{name}.")


def problem_text(problem: ErrorDetails) -> str:
    """pydantic's message, worded to follow a field's name."""
    return problem["msg"].removeprefix("Value error, ").replace("Input should", "must")


def _suggestion(name: str, known: Iterable[str]) -> str:
    similar = difflib.get_close_matches(name[:40].lower(), known, n=1, cutoff=_MIN_SIMILARITY)
    return f" (did you mean {similar[0]}?)" if similar else ""


def _parse(adapter: TypeAdapter[Message], raw: object) -> Message:
    if isinstance(raw, BaseModel):
        raw = raw.model_dump(exclude_unset=True)
    elif isinstance(raw, Mapping):
        raw = dict(raw)
    if isinstance(raw, bytes | str):
        value = decode_json(raw)
    else:
        _check_depth_and_text(raw)
        value = raw
    if not isinstance(value, dict):
        raise MessageError(Reason.INVALID_MESSAGE, "the message must be a JSON object")
    try:
        return adapter.validate_python(value)
    except ValidationError as error:
        problems = error.errors(include_url=False)
        raise _as_message_error(problems, value, is_update=adapter is _UPDATE) from None


def _dict_without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        counts = Counter(name for name, _ in pairs)
        for name, value in pairs:
            if counts[name] > 1 and value != fields[name]:
                raise ValueError(f"the field {name[:60]!r} is given twice, with different values")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_dict_without_conflicts)


def _check_depth_and_text(value: object, depth: int = 0) -> None:
    if isinstance(value, dict | list | tuple):
        if depth >= MAX_DEPTH:
            raise _too_deep()
        parts = [*value.keys(), *value.values()] if isinstance(value, dict) else value
        for part in parts:
            _check_depth_and_text(part, depth + 1)
    elif isinstance(value, str) and not value.isascii() and _SURROGATE.search(value):
        raise MessageError(Reason.INVALID_JSON, "the message holds text that is not valid UTF-8")


def _too_deep() -> MessageError:
    return MessageError(Reason.INVALID_JSON, f"the message is nested more than {MAX_DEPTH} levels deep")


def _as_message_error(
    problems: list[ErrorDetails], message: dict[str, Any], *, is_update: bool
) -> MessageError:
    alarm_id = glimpse(message).alarm_id
    if any(problem["loc"][-1:] == ("schema_version",) for problem in problems):
        text = f"{message['schema_version']!r:.40} is unknown: this release reads version 1"
        return MessageError(Reason.UNSUPPORTED_VERSION, text, field="schema_version", alarm_id=alarm_id)
    if not is_update and looks_like_update(message):
        text = "is missing. With its `type`, this looks like a state update sent as an alarm"
        field = "vehicle_id" if "alarm_id" in message else "alarm_id"
        return MessageError(Reason.INVALID_MESSAGE, text, field=field)

    first, *others = problems[:_MAX_PROBLEMS_SHOWN]
    text = _explanation(first) + _which_stop(first, message)
    for other in others:
        text += f"; {_field_path(other, is_update=is_update)}: {_explanation(other)}"
        text += _which_stop(other, message)
    if len(problems) > _MAX_PROBLEMS_SHOWN:
        text += f"; and {len(problems) - _MAX_PROBLEMS_SHOWN:,} more"
    field = _field_path(first, is_update=is_update)
    return MessageError(Reason.INVALID_MESSAGE, text, field=field or None, alarm_id=alarm_id)


def _which_stop(problem: ErrorDetails, message: dict[str, Any]) -> str:
    """A path counts stops from 0, so the text also names the stop as a person would."""
    for parent, index in pairwise(problem["loc"]):
        if parent == "stops" and isinstance(index, int):
            mission = message["mission"]
            stops = mission["stops"] if isinstance(mission, dict) else None
            name = written_name(stops[index]) if isinstance(stops, list) else None
            return f", in {stop_label(index, name)}"
    return ""


def _field_path(problem: ErrorDetails, *, is_update: bool) -> str:
    """The path as the sender wrote it.

    pydantic adds the tag of each union: an update's type first, and a distribution after `remaining_life`.
    """
    location = problem["loc"][1:] if is_update else problem["loc"]
    path = [str(name) for parent, name in pairwise(("", *location)) if parent != "remaining_life"]
    if problem["type"].startswith("union_tag"):
        path.append(problem["ctx"]["discriminator"].strip("'"))
    return ".".join(path)


def _explanation(problem: ErrorDetails) -> str:
    if problem["type"] in ("missing", "union_tag_not_found"):
        return "is missing"
    if problem["type"] == "union_tag_invalid":
        context = problem["ctx"]
        return f"must be one of {context['expected_tags']} (got {context['tag']!r:.60})"
    if problem["type"] in ("model_type", "model_attributes_type"):
        text = "must be a JSON object"
    else:
        text = problem_text(problem)
    if not isinstance(problem["input"], dict | list):
        text += f" (got {problem['input']!r:.60})"
    return text
