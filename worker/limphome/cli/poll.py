import click

from limphome.pipeline.connect.poller import Poller
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import START_PATIENCE_S
from limphome.pipeline.settings import read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.connection import open_store


@click.command()
@click.argument(
    "format_name", metavar="FORMAT", type=click.Choice(["rfms", "samsara", "geotab"], case_sensitive=False)
)
@click.option("--once", is_flag=True, help="Exit when the feed has no more.")
@click.option("--name", default="", help="Gives each of several accounts at one address its own cursor.")
def command(format_name: str, once: bool, name: str) -> None:
    """Pull the feed at LIMPHOME_POLL_URL into the streams. FORMAT is rfms, samsara or geotab.

    The other LIMPHOME_POLL_* settings give the credentials: see docs/feeds.md.
    """
    stop = stop_signal()
    settings = read_settings()
    configure_logs(settings.log_level, "poll")
    with open_store(settings, START_PATIENCE_S) as store:
        store.check_server()
        monitor = Monitor(store, whole_service=False)
        Poller(store, format_name, name, monitor).run(stop, once)
