"""HTTP rules that the gateway, the webhook and the pollers share."""

from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address

LONGEST_WAIT_S = 3600


def is_loopback(host: str) -> bool:
    """No name is looked up, since its owner could point it anywhere."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def retry_after_s(headers: Mapping[str, str]) -> float | None:
    """`Retry-After` holds seconds, which Samsara sends with decimals, or a date."""
    text = headers.get("Retry-After", "")
    try:
        wait_s = float(text)
    except ValueError:
        wait_s = _seconds_until(text, headers)
    return min(wait_s, LONGEST_WAIT_S) if wait_s > 0 else None


def _seconds_until(date: str, headers: Mapping[str, str]) -> float:
    """By the server's own clock, if it sent it. Zero if a date cannot be read."""
    try:
        now = parsedate_to_datetime(headers["Date"]) if "Date" in headers else datetime.now(UTC)
        return (parsedate_to_datetime(date) - now).total_seconds()
    except (TypeError, ValueError, OverflowError):
        return 0
