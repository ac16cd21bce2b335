from collections import Counter
from collections.abc import Iterator

import click

from limphome.cli.main import BAD_INPUT
from limphome.cli.message_files import read_messages
from limphome.cli.render import plain
from limphome.cli.vendor_files import from_option, read_vendor_file
from limphome.feeds.findings import RefusedRecord
from limphome.messages.errors import MessageError
from limphome.messages.glimpse import glimpse
from limphome.messages.parse import decode_json, looks_like_update, parse_alarm, parse_update
from limphome.pipeline.connect.vendor_messages import Inbox
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.keys import Keys
from limphome.pipeline.store.refusals import heed_red_lamps
from limphome.pipeline.store.streams import append


@click.command()
@click.argument("file")
@from_option
def command(file: str, format_name: str | None) -> None:
    """Write the alarms and updates in FILE to their streams, in order.

    FILE is JSON, JSON Lines or `-`. A bad message is reported, and the others are still sent.
    """
    counts: Counter[str] = Counter()
    with open_store() as store:
        configure_logs(store.settings.log_level, "send")
        if format_name:
            _send_vendor_file(store, format_name, file, counts)
        else:
            append(store, _messages_with_streams(file, store, counts))
    click.echo(f"Sent {counts[store.keys.alarms]} alarm(s) and {counts[store.keys.state]} update(s)")
    if counts["bad"]:
        raise SystemExit(BAD_INPUT)


def _send_vendor_file(store: Store, format_name: str, file: str, counts: Counter[str]) -> None:
    keys = store.keys
    inbox = Inbox(store)
    found, others = read_vendor_file(format_name, file)
    _report_refused(counts, found.refused)
    inbox.store_refusals(format_name, found.refused)
    updates = ((keys.state, update.model_dump_json(exclude_unset=True)) for _, update in others)
    counts[keys.state] += len(append(store, updates))
    # A vehicle at a time, so that a large file does not hold up the store.
    for part in found.by_vehicle():
        stored = inbox.store_findings(part)
        counts.update({keys.alarms: len(stored.alarm_ids), keys.state: stored.updates})
        _report_refused(counts, stored.refused)


def _report_refused(counts: Counter[str], refused: list[RefusedRecord]) -> None:
    for where, error in refused:
        counts["bad"] += 1
        click.echo(plain(f"error: {where}: {error}"), err=True)


def _messages_with_streams(file: str, store: Store, counts: Counter[str]) -> Iterator[tuple[str, bytes]]:
    red_alarms: dict[str | None, bytes] = {}  # the last of each vehicle
    for where, raw in read_messages(file):
        try:
            stream = _stream_for(raw, store.keys)
        except MessageError as error:
            own_red = red_alarms.get(glimpse(raw).vehicle_id)
            heed_red_lamps(store, [(raw, error)], accepted=[own_red] if own_red else [])
            _report_refused(counts, [RefusedRecord(where, error)])
        else:
            counts[stream] += 1
            if stream == store.keys.alarms and (shown := glimpse(raw)).lamp == "red":
                red_alarms[shown.vehicle_id] = raw
            yield stream, raw


def _stream_for(raw: bytes, keys: Keys) -> str:
    value = decode_json(raw)
    if looks_like_update(value):
        parse_update(value)
        return keys.state
    parse_alarm(value)
    return keys.alarms
