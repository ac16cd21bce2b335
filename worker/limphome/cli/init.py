"""`limphome init`: write the example sites, as a start."""

import shlex
from pathlib import Path

import click

from limphome.cli.example import PRICED, write_example
from limphome.messages.errors import LimphomeError


@click.command("init")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
def command(folder: Path) -> None:
    """Write the E4 example into DIR. It overwrites nothing.

    DIR gets the paper's site, two alarms and some updates.
    DIR/priced gets the same roads with a fleet's prices, and a tour.
    """
    try:
        write_example(folder)
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror
        raise LimphomeError(f"cannot write to {folder}: {cause}") from None
    priced = folder / PRICED
    click.echo(f"Wrote the E4 example to {folder}. The prices and faults.csv hold placeholders.")
    click.echo("A tour of three stops, with a fleet's prices:")
    _suggest_commands(priced, priced / "tour.json")
    click.echo("The paper's case, in which the fleet pays only for delay:")
    _suggest_commands(folder, folder / "case1.json")


def _suggest_commands(site: Path, alarm: Path) -> None:
    click.echo(f"  limphome check --site {shlex.quote(str(site))}")
    click.echo(f"  limphome decide --site {shlex.quote(str(site))} {shlex.quote(str(alarm))}")
