from collections import Counter
from collections.abc import Iterator

import click

from limphome.cli.main import BAD_INPUT
from limphome.cli.message_files import read_messages
from limphome.cli.render import plain
from limphome.messages.errors import MessageError
from limphome.messages.parse import decode_json, parse_alarm, parse_update
from limphome.pipeline.keys import Keys
from limphome.pipeline.store import open_store
from limphome.pipeline.streams import append


@click.command()
@click.argument("file")
def command(file: str) -> None:
    """Write the alarms and updates in FILE to their streams, in order.

    FILE is JSON, JSON Lines or `-`. A bad message is reported, and the others are still sent.
    """
    counts: Counter[str] = Counter()
    with open_store() as store:
        append(store, _routed(file, store.keys, counts))
    click.echo(f"Sent {counts[store.keys.alarms]} alarm(s) and {counts[store.keys.state]} update(s)")
    if counts["bad"]:
        raise SystemExit(BAD_INPUT)


def _routed(file: str, keys: Keys, counts: Counter[str]) -> Iterator[tuple[str, bytes]]:
    for where, raw in read_messages(file):
        try:
            stream = _stream_for(raw, keys)
        except MessageError as error:
            counts["bad"] += 1
            click.echo(plain(f"error: {where}: {error}"), err=True)
        else:
            counts[stream] += 1
            yield stream, raw


def _stream_for(raw: bytes, keys: Keys) -> str:
    value = decode_json(raw)
    if isinstance(value, dict) and "type" in value and "alarm_id" not in value:
        parse_update(value)
        return keys.state
    parse_alarm(value)
    return keys.alarms
