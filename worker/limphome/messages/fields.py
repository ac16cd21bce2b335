"""Field types that all inbound messages share, with their limits."""

import re
from datetime import UTC, datetime
from numbers import Integral
from typing import Annotated, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MAX_ID_CHARS = 256
MAX_HOURS = 24 * 366
MAX_PRICE = 1e9
# A receiver that misses a GPS week rollover reports a date 7,168 days early, and an unset clock 1970 or 2000.
EARLIEST_YEAR = 2015
LATEST_YEAR = 2099
_MAX_EXACT_FLOAT = 2**53  # from here on a float may have lost an id's last digits

_TIME = re.compile(
    r"(?P<date>(?P<year>\d{4})-\d\d-\d\d)[T ]"
    r"(?P<hour>\d\d?):(?P<minutes_and_seconds>\d\d(?::\d\d(?:[.,]\d+)?)?)"
    r" ?(?P<offset>Z|UTC|[+-]\d\d(?::?[0-5]\d)?)?",
    re.IGNORECASE | re.ASCII,
)


class Inbound(BaseModel):
    """Unknown fields are kept, so that the answer can warn about them."""

    model_config = ConfigDict(extra="allow", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def parse_time(value: object) -> datetime:
    """Read RFC 3339, also with a space for the T, any number of decimals, or no offset."""
    if isinstance(value, datetime):
        moment = value
    elif isinstance(value, str) and (parts := _TIME.fullmatch(value.strip())):
        hour = parts["hour"].zfill(2)
        minutes_and_seconds = parts["minutes_and_seconds"].replace(":60", ":59")  # a leap second
        offset = (parts["offset"] or "").upper().replace("UTC", "Z")
        moment = datetime.fromisoformat(f"{parts['date']}T{hour}:{minutes_and_seconds}{offset}")
    else:
        raise ValueError("must be an RFC 3339 date and time, such as 2026-03-10T10:00:00+01:00")
    if moment.year < EARLIEST_YEAR:
        raise ValueError(f"is before {EARLIEST_YEAR}, which suggests a GPS week rollover or an unset clock")
    if moment.year > LATEST_YEAR:
        raise ValueError(f"is after {LATEST_YEAR}, which suggests a wrong clock")
    return moment


def _parse_end_time(value: object) -> datetime:
    """Senders write a far year, such as 9999, for "until further notice"."""
    parts = _TIME.fullmatch(value.strip()) if isinstance(value, str) else None
    if parts and int(parts["year"]) > LATEST_YEAR:
        return datetime(LATEST_YEAR, 12, 31, tzinfo=UTC)
    return parse_time(value)


def _parse_start_time(value: object) -> datetime:
    """Roadworks and their limits can have stood for many years."""
    parts = _TIME.fullmatch(value.strip()) if isinstance(value, str) else None
    if parts and int(parts["year"]) < EARLIEST_YEAR:
        return datetime(EARLIEST_YEAR, 1, 1, tzinfo=UTC)
    return parse_time(value)


def _as_id(value: object) -> object:
    if isinstance(value, float) and value.is_integer() and abs(value) < _MAX_EXACT_FLOAT:
        value = int(value)
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, str) and not value.strip():
        raise ValueError("must not be blank")
    return value


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _as_version(value: object) -> object:
    if value in ("1", "1.0", None):
        return 1
    return _not_boolean(value)


NotBoolean = BeforeValidator(_not_boolean)
AnyCase = BeforeValidator(lower_case)

Id = Annotated[
    str,
    Field(min_length=1, max_length=MAX_ID_CHARS),
    BeforeValidator(_as_id, json_schema_input_type=Annotated[str, Field(min_length=1)] | int),
]
Time = Annotated[datetime, BeforeValidator(parse_time)]
StartTime = Annotated[datetime, BeforeValidator(_parse_start_time)]
EndTime = Annotated[datetime, BeforeValidator(_parse_end_time)]
Hours = Annotated[float, Field(ge=0, le=MAX_HOURS), NotBoolean]
Speed = Annotated[float, Field(ge=1, le=300), NotBoolean]
Price = Annotated[float, Field(ge=0, le=MAX_PRICE), NotBoolean]
SchemaVersion = Annotated[Literal[1], BeforeValidator(_as_version)]
