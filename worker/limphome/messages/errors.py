"""The errors that bad input raises. Anything else that escapes is a bug."""

from enum import StrEnum


class Reason(StrEnum):
    """Why a message could not be used: the `reason` of its dead letter."""

    TOO_LARGE = "too_large"
    INVALID_JSON = "invalid_json"
    INVALID_MESSAGE = "invalid_message"
    UNSUPPORTED_VERSION = "unsupported_version"
    UNKNOWN_REFERENCE = "unknown_reference"
    INVALID_LOCATION = "invalid_location"
    CONFLICTING_ALARM = "conflicting_alarm"
    OUTDATED_ALARM = "outdated_alarm"
    FUTURE_TIME = "future_time"
    NO_POSITION = "no_position"
    UNKNOWN_FAULT = "unknown_fault"
    NO_WORKSHOP = "no_workshop"
    NO_TOW = "no_tow"
    NO_ROUTE = "no_route"
    ALARM_NOT_OPEN = "alarm_not_open"
    OUTDATED_CHOICE = "outdated_choice"
    FORBIDDEN_CHOICE = "forbidden_choice"
    IMPOSSIBLE_CHOICE = "impossible_choice"
    ALREADY_BOOKED = "already_booked"
    TOO_MANY_PATHS = "too_many_paths"
    TOO_MANY_ATTEMPTS = "too_many_attempts"
    INTERNAL_ERROR = "internal_error"


class LimphomeError(Exception):
    """Input or a setting that cannot be used. The text names the file, row or field."""


class MessageError(LimphomeError):
    """An alarm or update that cannot be used. Trying it again unchanged will not help."""

    def __init__(
        self, reason: str, message: str, *, field: str | None = None, alarm_id: str | None = None
    ) -> None:
        self.reason = str(reason)
        self.field = field
        self.alarm_id = alarm_id
        self.message = f"{field}: {message}" if field else message
        super().__init__(self.message)
