"""`limphome simulate`."""

from collections.abc import Iterable
from pathlib import Path

import click
from rich.console import Console
from rich.progress import track
from rich.table import Table

from limphome.cli.answering import FileAnswerer, state_option
from limphome.cli.main import BAD_INPUT
from limphome.cli.message_files import read_messages
from limphome.cli.render import PIPED_WIDTH, plain
from limphome.cli.site_folder import site_option
from limphome.simulation.compare import Comparison, Contest, Estimate, Trial, compare
from limphome.simulation.policies import POLICIES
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
    """Play the alarms in FILE out many times, and compare limphome with four simple rules."""
    answerer = FileAnswerer(load_site(folder), state_files)
    played = answerer.studies(file, lambda case: Contest(case).trial(runs, seed, life_factor))
    if trials := list(_with_progress_bar(played, file)):
        comparison = compare(trials)
        if as_json:
            click.echo(comparison.model_dump_json().encode())
        else:
            _print_comparison(comparison, runs)
    if answerer.failed:
        raise click.exceptions.Exit(BAD_INPUT)


def _with_progress_bar(trials: Iterable[Trial], file: str) -> Iterable[Trial]:
    # A pipe can be read only once, so its alarms are not counted beforehand.
    total = sum(1 for _ in read_messages(file)) if Path(file).is_file() else None
    stderr = Console(stderr=True)
    return track(
        trials, "Playing alarms", total=total, console=stderr, transient=True, disable=not stderr.is_terminal
    )


def _print_comparison(comparison: Comparison, runs: int) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    alarms = "1 alarm" if comparison.alarms == 1 else f"{comparison.alarms:,} alarms, each"
    console.print(f"{alarms} played {runs:,} times: means with 95% confidence intervals", style="bold")
    console.print(_table(comparison))
    rule = POLICIES[comparison.best_simple_rule].lower()
    if comparison.saving:
        outcome = f"limphome saves {_percent_interval(comparison.saving)}% of its cost"
    else:
        outcome = "It costs nothing"
    console.print(f"Best simple rule: {rule}. {outcome}.")
    for notice in comparison.warnings:
        console.print(plain(f"Warning: {notice.message}"), style="yellow")


def _table(comparison: Comparison) -> Table:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 2))
    table.add_column("Policy")
    for header in ("Cost", "Public, veh-h", "Delay, h", "Breakdown %", "Late %"):
        table.add_column(header, justify="right", no_wrap=True)
    for policy, result in comparison.policies.items():
        table.add_row(
            POLICIES[policy],
            _interval(result.cost, decimals=1 if result.cost.mean < 1000 else 0),
            _interval(result.public_time_loss_h, decimals=2),
            _interval(result.mission_delay_h, decimals=2),
            _percent_interval(result.breakdown_probability),
            _percent_interval(result.late_probability),
        )
    return table


def _percent_interval(share: Estimate) -> str:
    return _interval(share, decimals=1, scale=100)


def _interval(estimate: Estimate, *, decimals: int, scale: float = 1) -> str:
    return f"{estimate.mean * scale:,.{decimals}f} ± {estimate.margin * scale:,.{decimals}f}"
