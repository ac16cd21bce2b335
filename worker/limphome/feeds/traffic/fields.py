"""Numbers, times and texts as feeds write them. A bad one skips its record."""

import math
from datetime import datetime, tzinfo

from limphome.feeds.records import Record
from limphome.feeds.traffic.skipping import invalid

MAX_SPEED_KMH = 250
MAX_LANES = 30
_MAX_ID_CHARS = 200
_MAX_DESCRIPTION_CHARS = 200


def number(text: str, field: str, least: float = 0, most: float = math.inf) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise invalid(field, "must be a number", text)
    if not least <= value <= most:
        raise invalid(field, f"must be from {least:g} to {most:g}", text)
    return value


def lane_count(text: str, field: str) -> int | None:
    return round(number(text, field, most=MAX_LANES)) if text else None


def speed_limit_kmh(text: str, field: str) -> float | None:
    """Some feeds write 0 for no limit."""
    return (number(text, field, most=MAX_SPEED_KMH) or None) if text else None


def time_s(text: str, field: str, zone: tzinfo | None) -> float:
    """`zone` is for a time with no offset."""
    try:
        time = datetime.fromisoformat(text.upper())
        if ":" not in text:
            raise invalid(field, "has no time of day", text)
        if not time.tzinfo and not zone:
            raise invalid(field, "has no UTC offset", text)
        return time.replace(tzinfo=time.tzinfo or zone).timestamp()
    except (ValueError, OverflowError):
        raise invalid(field, "must be a time such as 2026-03-10T10:00:00Z", text) from None


def time_s_or_none(text: str, field: str, zone: tzinfo | None) -> float | None:
    return time_s(text, field, zone) if text else None


def checked_id(text: str, field: str = "id") -> str:
    if not text or len(text) > _MAX_ID_CHARS or not text.isprintable():
        raise invalid(field, f"must have 1 to {_MAX_ID_CHARS} printable characters", text)
    return text


def short_text(text: str) -> str:
    """One printable line."""
    line = " ".join(text[: 10 * _MAX_DESCRIPTION_CHARS].split())[:_MAX_DESCRIPTION_CHARS]
    return "".join(filter(str.isprintable, line))


def field_text(record: Record, *path: str) -> str:
    """A JSON value as text, so that JSON and XML are read alike. An absent one is empty."""
    value = record.peek(*path)
    if isinstance(value, dict | list):
        raise invalid(".".join(path), "must be a single value", value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)  # an id of 7.0 is 7
    return "" if value is None else str(value).strip()


def as_list(value: object) -> list[object]:
    """Converters write a list of one as its only item."""
    if value is None or value == "":
        return []
    return value if isinstance(value, list) else [value]


def as_record(value: object, field: str) -> Record:
    if not isinstance(value, dict):
        raise invalid(field, "must be an object", value)
    return Record(value)


def records_in(record: Record, field: str) -> list[Record]:
    return [as_record(item, field) for item in as_list(record.peek(field))]
