"""`limphome simulate`."""

from pathlib import Path

import click
from rich.console import Console
from rich.progress import track
from rich.table import Table

from limphome.cli.answering import Answering, state_option
from limphome.cli.main import BAD_INPUT
from limphome.cli.message_files import read_messages
from limphome.cli.render import plain
from limphome.cli.site_folder import site_option
from limphome.simulation.compare import Comparison, Contest, Estimate, compare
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
    answering, errors = Answering(load_site(folder), state_files), Console(stderr=True)
    played = answering.studies(file, lambda case: Contest(case).trial(runs, seed, life_factor))
    # A pipe can be read only once, so its alarms are not counted beforehand.
    total = sum(1 for _ in read_messages(file)) if Path(file).is_file() else None
    shown = track(
        played, "Playing alarms", total, console=errors, transient=True, disable=not errors.is_terminal
    )
    if trials := list(shown):
        comparison = compare(trials)
        if as_json:
            click.echo(comparison.model_dump_json().encode())
        else:
            _print(comparison, runs)
    if answering.failed:
        raise click.exceptions.Exit(BAD_INPUT)


def _print(comparison: Comparison, runs: int) -> None:
    table = Table(box=None, pad_edge=False, padding=(0, 0, 0, 2))
    table.add_column("Policy")
    for name in ("Cost", "Public, veh-h", "Delay, h", "Breakdown %", "Late %"):
        table.add_column(name, justify="right", no_wrap=True)
    for name, result in comparison.policies.items():
        table.add_row(
            POLICIES[name],
            _interval(result.cost, 1 if result.cost.mean < 1000 else 0),
            _interval(result.public_time_loss_h, 2),
            _interval(result.mission_delay_h, 2),
            _interval(result.breakdown_probability, 1, 100),
            _interval(result.late_probability, 1, 100),
        )
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 110
    alarms = "1 alarm" if comparison.alarms == 1 else f"{comparison.alarms:,} alarms, each"
    console.print(f"{alarms} played {runs:,} times: means with 95% confidence intervals", style="bold")
    console.print(table)
    rule = POLICIES[comparison.best_simple_rule].lower()
    outcome = (
        f"limphome saves {_interval(comparison.saving, 1, 100)}% of its cost"
        if comparison.saving
        else "It costs nothing"
    )
    console.print(f"Best simple rule: {rule}. {outcome}.")
    for notice in comparison.warnings:
        console.print(plain(f"Warning: {notice.message}"), style="yellow")


def _interval(estimate: Estimate, decimals: int, scale: float = 1) -> str:
    return f"{estimate.mean * scale:,.{decimals}f} ± {estimate.margin * scale:,.{decimals}f}"
