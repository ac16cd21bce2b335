"""`limphome simulate`."""

from collections.abc import Iterable
from pathlib import Path

import click
from rich.console import Console
from rich.progress import track

from limphome.cli.answering import FileAnswerer, state_option
from limphome.cli.main import BAD_INPUT
from limphome.cli.message_files import read_messages
from limphome.cli.render.comparison import print_comparison
from limphome.cli.site_folder import site_option
from limphome.json_lines import json_line
from limphome.simulation.compare import Contest, Trial, compare
from limphome.site.reader import load_site

MAX_RUNS = 100_000


def _plausible_factor(_context: click.Context, _option: click.Parameter, factor: float) -> float:
    if not 0.01 <= factor <= 100:  # a FloatRange would let nan through
        raise click.BadParameter("must be between 0.01 and 100")
    return factor


@click.command("simulate")
@site_option
@click.argument("file")
@state_option
@click.option(
    "--runs", type=click.IntRange(100, MAX_RUNS), default=10_000, show_default=True, help="Draws an alarm."
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option(
    "--life-factor",
    default=1.0,
    callback=_plausible_factor,
    help="The true life as a multiple of the alarm's: 0.7 is 30% shorter than limphome is told.",
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON, not a table.")
def command(
    folder: Path,
    file: str,
    state_files: tuple[str, ...],
    runs: int,
    seed: int,
    life_factor: float,
    as_json: bool,
) -> None:
    """Play the alarms in FILE out many times, and compare limphome with simple rules."""
    site = load_site(folder)
    answerer = FileAnswerer(site, state_files)
    played = answerer.studies(file, lambda case: Contest(case).trial(runs, seed, life_factor))
    if trials := list(_with_progress_bar(played, file)):
        comparison = compare(trials)
        if as_json:
            click.echo(json_line(comparison.model_dump_json()))
        else:
            print_comparison(comparison, runs, site.settings.currency)
    if answerer.failed:
        raise click.exceptions.Exit(BAD_INPUT)


def _with_progress_bar(trials: Iterable[Trial], file: str) -> Iterable[Trial]:
    # A pipe can be read only once, so its alarms are not counted beforehand.
    total = sum(1 for _ in read_messages(file)) if Path(file).is_file() else None
    stderr = Console(stderr=True)
    return track(
        trials, "Playing alarms", total=total, console=stderr, transient=True, disable=not stderr.is_terminal
    )
