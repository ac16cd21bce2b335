import json
from collections.abc import Callable, Iterator

import click

from limphome.cli.render import plain
from limphome.json_lines import json_line
from limphome.messages.dead_letter import DeadLetter
from limphome.messages.errors import LimphomeError
from limphome.messages.glimpse import glimpse
from limphome.messages.parse import looks_like_update
from limphome.messages.updates import ALARM_UPDATE_TYPES
from limphome.pipeline.connect.vendor_letters import holds_vendor_record
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.dead_letters import list_dead_letters, replay


@click.group()
def command() -> None:
    """List or replay what could not be used."""


def _with_filters(function: Callable[..., None]) -> Callable[..., None]:
    function = click.option("--reason", help="Only those with this reason, such as no_position.")(function)
    return click.argument("ids", nargs=-1)(function)


@command.command("list")
@_with_filters
@click.option("--json", "as_json", is_flag=True, help="One dead letter a line, with its payload.")
def list_command(ids: tuple[str, ...], reason: str | None, as_json: bool) -> None:
    """List the dead letters, oldest first. IDS are those of dead letters, alarms or vehicles."""
    shown = 0
    with open_store() as store:
        for letter_id, letter in _chosen(store, ids, reason):
            shown += 1
            click.echo(
                json_line(json.dumps({"id": letter_id, **letter.model_dump()}))
                if as_json
                else describe(letter_id, letter)
            )
    if not shown:
        click.echo("No dead letters", err=True)


@command.command("replay")
@_with_filters
def replay_command(ids: tuple[str, ...], reason: str | None) -> None:
    """Send dead letters through again: those with these IDS, as for `list`, or else all.

    Each leaves the list. One whose cause is not cured comes back.
    """
    with open_store() as store:
        letters = dict(_chosen(store, ids, reason))
        # Updates go first, since an alarm may have failed for the lack of one.
        in_order = sorted(letters, key=lambda letter_id: letters[letter_id].stream != store.keys.state)
        known = {name for letter_id, letter in letters.items() for name in _ids_of(letter_id, letter)}
        if missing := [name for name in ids if name not in known]:
            raise LimphomeError(f"no dead letter has the id {missing[0]!r}: see `limphome dead-letters list`")
        of_vendors = {letter_id for letter_id in letters if holds_vendor_record(letters[letter_id])}
        # A dispatcher was told that these were refused, and has acted on that since.
        of_dispatchers = {each for each in letters if each not in ids and _is_a_dispatchers(letters[each])}
        left_alone = of_vendors | of_dispatchers
        replayable = [letter_id for letter_id in in_order if letter_id not in left_alone]
        replayed = sum(replay(store, letter_id, letters[letter_id]) for letter_id in replayable)
    click.echo(f"Replayed {replayed} dead letter(s)")
    if kept := len(of_dispatchers):
        click.echo(f"Kept {kept} with a choice or a close: give a letter's own id to send it again", err=True)
    if kept := len(of_vendors):
        click.echo(
            f"Kept {kept} with a vendor's record: correct it, and use `limphome send --from`", err=True
        )


def describe(letter_id: str, letter: DeadLetter) -> str:
    about = [f"vehicle {letter.vehicle_id}"] if letter.vehicle_id else []
    if letter.lamp:
        about.append(f"{letter.lamp} lamp")
    ending = f" [{', '.join(about)}]" if about else ""
    return plain(f"{letter_id}  {letter.alarm_id or '-'}  {letter.reason}: {letter.message}{ending}")


def _is_a_dispatchers(letter: DeadLetter) -> bool:
    fields = dict(glimpse(letter.payload).fields)
    return looks_like_update(fields) and fields["type"] in ALARM_UPDATE_TYPES


def _ids_of(letter_id: str, letter: DeadLetter) -> tuple[str | None, ...]:
    return letter_id, letter.alarm_id, letter.vehicle_id


def _chosen(store: Store, ids: tuple[str, ...], reason: str | None) -> Iterator[tuple[str, DeadLetter]]:
    for letter_id, letter in list_dead_letters(store):
        matches_reason = reason is None or letter.reason == reason
        matches_ids = not ids or any(name in ids for name in _ids_of(letter_id, letter))
        if matches_reason and matches_ids:
            yield letter_id, letter
