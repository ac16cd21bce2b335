"""The formats by name."""

from collections.abc import Callable

from limphome.feeds import geotab, j1939, rfms, samsara, traccar
from limphome.feeds.findings import Findings
from limphome.feeds.records import Record
from limphome.messages.errors import MessageError, Reason

MAX_BODY_BYTES = 20_000_000

FORMATS: dict[str, Callable[[Record, Findings], None]] = {
    "rfms": rfms.read,
    "samsara": samsara.read,
    "geotab": geotab.read,
    "traccar": traccar.read,
    "j1939": j1939.read,
}


def read_message(format_name: str, message: object, found: Findings) -> None:
    """Add a decoded message, or a list of them, to `found`. Raises if a lone message cannot be used."""
    read = FORMATS[format_name]
    if isinstance(message, list):
        # As a field with no name, so that a refusal's place is just `[3]`.
        wrapper = Record({"": message})
        found.read_each(wrapper, "", lambda record: read(record, found))
    elif isinstance(message, dict):
        read(Record(message), found)
    else:
        raise MessageError(Reason.INVALID_MESSAGE, "the message must be a JSON object, or a list of them")
