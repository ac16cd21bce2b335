"""`--from`: a file of a vendor's messages, which may hold limphome's own updates as well."""

import click

from limphome.cli.message_files import MAX_FILE_BYTES, read_messages
from limphome.feeds.findings import Findings, ReportedPosition
from limphome.feeds.formats import FORMATS, read_message
from limphome.messages.parse import decode_json, parse_update
from limphome.messages.updates import ClearedUpdate, PositionUpdate, Update

from_option = click.option(
    "--from",
    "format_name",
    type=click.Choice(list(FORMATS), case_sensitive=False),
    help="FILE holds messages in this telematics format.",
)


def read_vendor_file(format_name: str, path: str) -> tuple[Findings, list[tuple[str, Update]]]:
    """What the file says of faults and positions, and its other updates."""
    found = Findings()
    other_updates: list[tuple[str, Update]] = []
    for where, raw in read_messages(path):
        found.origin = where
        with found.apart():
            message = decode_json(raw, max_bytes=MAX_FILE_BYTES)
            is_own_update = isinstance(message, dict) and "type" in message
            if not is_own_update:
                read_message(format_name, message, found)
                continue
            update = parse_update(raw)
            if isinstance(update, PositionUpdate):
                found.positions.append(ReportedPosition(where, update))
            elif isinstance(update, ClearedUpdate):
                found.clearings.append((where, update))
            else:
                other_updates.append((where, update))
    return found, other_updates
