import click

from limphome.pipeline.runtime.services import run_ingress


@click.command()
def command() -> None:
    """Move alarms and updates from the streams to the workers. Run one or more."""
    run_ingress()
