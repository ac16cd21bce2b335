"""How long a server asks to be left alone, and what time it thinks it is."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from limphome.http_rules import LONGEST_WAIT_S, retry_after_s
from limphome.messages.fields import parse_time

_RESET_HEADERS = ("X-Rate-Limit-Reset", "X-RateLimit-Reset")
# No wait is 30 years long, and no time in seconds since 1970 is 30,000 years away.
_LEAST_EPOCH_S = 1e9
_LEAST_EPOCH_MS = 1e12


def rate_limit_wait_s(headers: Mapping[str, str]) -> float | None:
    """The longer of `Retry-After` and the time until the rate limit is reset."""
    now = server_time(headers) or datetime.now(UTC)
    waits_s = [_seconds_until_reset(headers[name], now) for name in _RESET_HEADERS if name in headers]
    wait_s = max([retry_after_s(headers) or 0, *waits_s])
    return min(wait_s, LONGEST_WAIT_S) or None


def server_time(headers: Mapping[str, str]) -> datetime | None:
    return _read_time(headers.get("Date", ""))


def _seconds_until_reset(text: str, now: datetime) -> float:
    """The header may hold a wait, a time since 1970 or a date, which their size and form tell apart."""
    try:
        number = float(text)
    except ValueError:
        reset = _read_time(text)
        return (reset - now).total_seconds() if reset else 0
    if number >= _LEAST_EPOCH_MS:
        return number / 1000 - now.timestamp()
    if number >= _LEAST_EPOCH_S:
        return number - now.timestamp()
    return number if number > 0 else 0


def _read_time(text: str) -> datetime | None:
    for parse in (parsedate_to_datetime, parse_time):
        with suppress(ValueError, OverflowError):
            time = parse(text)
            return time if time.tzinfo else time.replace(tzinfo=UTC)
    return None
