from contextlib import suppress

import click
from pydantic import ValidationError

from limphome.cli.dead_letters import describe
from limphome.cli.render import print_recommendation
from limphome.json_lines import json_line
from limphome.messages.dead_letter import DeadLetter
from limphome.messages.recommendation import Recommendation
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.streams import Entry, last_entry_id, position_before_last, read_after
from limphome.pipeline.store.trouble import Outage

_WAIT_S = 2


@click.command()
@click.option("--json", "as_json", is_flag=True, help="One recommendation a line.")
@click.option("--last", "-n", type=click.IntRange(0, 10**9), default=10, help="Start this many back (10).")
@click.option("--follow/--no-follow", default=True, help="Wait for more, until Ctrl-C (the default).")
def command(as_json: bool, last: int, follow: bool) -> None:
    """Follow the recommendations. New dead letters are reported on standard error."""
    with open_store() as store, suppress(KeyboardInterrupt):
        configure_logs(store.settings.log_level, "tail")
        keys = store.keys
        positions = {
            keys.recommendations: position_before_last(store, keys.recommendations, last),
            keys.dead_letters: last_entry_id(store, keys.dead_letters),
        }
        while (entries := _read(store, positions, follow)) or follow:
            for entry in entries:
                positions[entry.stream] = entry.id
                if entry.stream == keys.dead_letters:
                    click.echo(
                        f"dead letter {describe(entry.id, DeadLetter.model_validate_json(entry.data))}",
                        err=True,
                    )
                else:
                    _show(entry, as_json)


def _read(store: Store, positions: dict[str, str], follow: bool) -> list[Entry]:
    if follow:
        return Outage(store).retry(lambda: read_after(store, positions, _WAIT_S))
    return read_after(store, positions)


def _show(entry: Entry, as_json: bool) -> None:
    if as_json:
        click.echo(json_line(entry.data))
        return
    try:
        print_recommendation(Recommendation.model_validate_json(entry.data))
    except ValidationError:
        click.echo(f"error: entry {entry.id} is not a recommendation that this release can show", err=True)
