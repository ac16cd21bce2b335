"""HTTP's `Retry-After`."""

import re
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime


def retry_after_s(text: str) -> float | None:
    """The wait that the header asks for, as seconds or as a date. None if it is neither."""
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]*)?", text.strip()):
        return float(text)
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return max(0, (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds())
