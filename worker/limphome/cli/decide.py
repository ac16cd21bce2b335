"""`limphome decide`."""

from pathlib import Path

import click

from limphome.cli.answering import Answering, site_option, state_option
from limphome.cli.main import BAD_INPUT
from limphome.cli.render import print_recommendation
from limphome.site.reader import load_site
from limphome.steps.generate import SEARCHES


@click.command("decide")
@site_option
@click.argument("file")
@state_option
@click.option("--json", "as_json", is_flag=True, help="Print one recommendation a line, not tables.")
@click.option("--all", "list_all", is_flag=True, help="List every decision, not only max_decisions.")
@click.option("--search", type=click.Choice(SEARCHES), default="auto", show_default=True)
def command(
    folder: Path, file: str, state_files: tuple[str, ...], as_json: bool, list_all: bool, search: str
) -> None:
    """Answer the alarms in FILE (JSON, JSON Lines, or - for standard input), with no broker."""
    answering = Answering(load_site(folder), state_files, search, list_all)
    for recommendation in answering.answers(file):
        if as_json:
            click.echo(recommendation.model_dump_json().encode())
        else:
            print_recommendation(recommendation)
    if answering.failed:
        raise click.exceptions.Exit(BAD_INPUT)
