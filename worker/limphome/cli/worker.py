import click

from limphome.pipeline.runtime.services import run_worker


@click.command()
@click.option("--concurrency", type=click.IntRange(1, 1024), help="Worker processes. Default: one a core.")
def command(concurrency: int | None) -> None:
    """Evaluate alarms. Run any number, on any machine that reaches the store."""
    raise SystemExit(run_worker(concurrency))
