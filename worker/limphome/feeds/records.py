"""One JSON object of a vendor's message, read field by field so that each error names its field."""

from datetime import UTC, datetime
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import Field, TypeAdapter, ValidationError

from limphome.messages.errors import MessageError, Reason
from limphome.messages.fields import Id, NotBoolean, Time
from limphome.messages.parse import problem_text

Value = TypeVar("Value")

_ID = TypeAdapter[str](Id)
_TIME = TypeAdapter[datetime](Time)
_NUMBER = TypeAdapter[float](Annotated[float, Field(allow_inf_nan=False), NotBoolean])
_INTEGER = TypeAdapter[int](Annotated[int, Field(ge=0, lt=2**32), NotBoolean])
_FLAG = TypeAdapter(bool)
_MAX_TEXT_CHARS = 200


class Record(NamedTuple):
    """A null or blank field counts as absent, and an absent object as an empty one."""

    fields: dict[str, Any]
    prefix: str = ""  # what errors put before a field's name, such as `data.fault.`
    is_utc: bool = False  # True if the format says that a time with no offset is in UTC

    def has(self, name: str) -> bool:
        return self.fields.get(name) not in (None, "")

    def child(self, name: str) -> "Record":
        value = self.fields[name] if self.has(name) else {}
        if not isinstance(value, dict):
            raise self.error(name, "must be a JSON object")
        return self._replace(fields=value, prefix=f"{self.prefix}{name}.")

    def peek(self, *path: str) -> object:
        """The value at a path of fields, or None. Like the other `peek` methods, it never raises."""
        value: object = self.fields
        for name in path:
            value = value.get(name) if isinstance(value, dict) else None
        return value

    def peek_id(self, *path: str) -> str | None:
        return _valid_or_none(_ID, self.peek(*path))

    def peek_flag(self, *path: str) -> bool | None:
        return _valid_or_none(_FLAG, self.peek(*path))

    def peek_each(self, *path: str) -> list["Record"]:
        """The objects at a path that holds a list or one object."""
        value = self.peek(*path)
        items = value if isinstance(value, list) else [value]
        return [Record(item) for item in items if isinstance(item, dict)]

    def id(self, name: str) -> str:
        return self._read(name, _ID)

    def time(self, name: str) -> datetime:
        time = self._read(name, _TIME)
        return time.replace(tzinfo=UTC) if self.is_utc and time.tzinfo is None else time

    def time_or_none(self, name: str) -> datetime | None:
        """For a time that is not worth refusing the record over."""
        try:
            return self.time(name)
        except MessageError:
            return None

    def number(self, name: str) -> float:
        return self._read(name, _NUMBER)

    def integer(self, name: str) -> int:
        return self._read(name, _INTEGER)

    def flag(self, name: str) -> bool | None:
        return self._read(name, _FLAG) if self.has(name) else None

    def number_or_none(self, name: str) -> float | None:
        """For a number that is not worth refusing the record over."""
        try:
            return self.number(name)
        except MessageError:
            return None

    def text(self, *names: str) -> str | None:
        """The text in these fields, joined and cut short. A field that holds no text is skipped."""
        values = [self.fields.get(name) for name in names]
        joined = ": ".join(value for value in values if isinstance(value, str) and value)
        # JSON can hold half a surrogate pair, which could not be written as UTF-8.
        valid_text = joined[:_MAX_TEXT_CHARS].encode(errors="replace").decode()
        return valid_text or None

    def error(self, name: str, text: str) -> MessageError:
        return MessageError(Reason.INVALID_MESSAGE, text, field=self.prefix + name)

    def _read(self, name: str, adapter: TypeAdapter[Value]) -> Value:
        if not self.has(name):
            raise self.error(name, "is missing")
        try:
            return adapter.validate_python(self.fields[name])
        except ValidationError as error:
            text = problem_text(error.errors()[0])
            raise self.error(name, f"{text} (got {self.fields[name]!r:.60})") from None


def _valid_or_none(adapter: TypeAdapter[Value], value: object) -> Value | None:
    try:
        return adapter.validate_python(value)
    except ValidationError:
        return None
