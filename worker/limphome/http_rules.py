"""What the gateway, the webhook and the pollers must judge alike."""

from collections.abc import Mapping
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from ipaddress import ip_address

_LONGEST_WAIT_S = 3600


def is_loopback(host: str) -> bool:
    """Judged by the text alone: what a name resolves to is in the hands of whoever owns it."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def retry_after_s(headers: Mapping[str, str]) -> float | None:
    """Seconds, which Samsara sends with decimals, or a date, which counts from the server's own clock."""
    text = headers.get("Retry-After", "")
    try:
        wait_s = float(text)
    except ValueError:
        try:
            now = parsedate_to_datetime(headers["Date"]) if "Date" in headers else datetime.now(UTC)
            wait_s = (parsedate_to_datetime(text) - now).total_seconds()
        except (TypeError, ValueError, OverflowError):
            return None
    return min(wait_s, _LONGEST_WAIT_S) if wait_s > 0 else None
