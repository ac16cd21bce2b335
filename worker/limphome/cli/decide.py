"""`limphome decide`."""

from pathlib import Path

import click

from limphome.cli.answering import FileAnswerer, state_option
from limphome.cli.geojson import print_geojson
from limphome.cli.main import BAD_INPUT
from limphome.cli.render import print_recommendation
from limphome.cli.site_folder import site_option
from limphome.cli.vendor_files import from_option
from limphome.json_lines import json_line
from limphome.site.reader import load_site
from limphome.stages.generate import SEARCHES


@click.command("decide")
@site_option
@click.argument("file")
@state_option
@from_option
@click.option("--json", "as_json", is_flag=True, help="Print one recommendation a line, not tables.")
@click.option("--geojson", is_flag=True, help="Print the routes and places as GeoJSON, for GIS tools.")
@click.option("--all", "list_all", is_flag=True, help="List every decision, not only max_decisions.")
@click.option("--search", type=click.Choice(SEARCHES), default="auto", show_default=True)
def command(
    folder: Path,
    file: str,
    state_files: tuple[str, ...],
    as_json: bool,
    geojson: bool,
    list_all: bool,
    search: str,
    format_name: str | None,
) -> None:
    """Answer the alarms in FILE (JSON, JSON Lines, or - for standard input), with no broker."""
    if as_json and geojson:
        raise click.UsageError("give --json or --geojson, not both")
    site = load_site(folder)
    answerer = FileAnswerer(site, state_files, search=search, list_all=list_all, format_name=format_name)
    answers = answerer.answers(file)
    if geojson:
        print_geojson(answers)
    elif as_json:
        for recommendation in answers:
            click.echo(json_line(recommendation.model_dump_json()))
    else:
        for recommendation in answers:
            print_recommendation(recommendation)
    if answerer.failed:
        raise click.exceptions.Exit(BAD_INPUT)
