import click

from limphome.feeds.traffic.formats import FORMATS as TRAFFIC_FORMATS
from limphome.messages.errors import LimphomeError
from limphome.pipeline.connect.poller import Poller, account_of
from limphome.pipeline.connect.telematics_source import TELEMATICS_FEEDS
from limphome.pipeline.connect.traffic.source import feed_name
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.observe.monitor import Monitor
from limphome.pipeline.retry import START_PATIENCE_S
from limphome.pipeline.settings import read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.connection import Store, open_store
from limphome.pipeline.store.feeds.headers import remove_feed, stored_headers

_FORMAT = click.Choice([*TELEMATICS_FEEDS, *TRAFFIC_FORMATS], case_sensitive=False)


@click.command()
@click.argument("format_name", metavar="FORMAT", type=_FORMAT)
@click.option("--once", is_flag=True, help="Exit when the feed has no more.")
@click.option(
    "--name",
    default="",
    help="Gives each of several accounts at one address its own cursor, and a traffic feed its name.",
)
@click.option("--remove", is_flag=True, help="Poll nothing, and remove this traffic feed with its events.")
def command(format_name: str, once: bool, name: str, remove: bool) -> None:
    """Pull the feed at LIMPHOME_POLL_URL into the service.

    FORMAT is rfms, samsara or geotab for telematics, and datex2, wzdx or trafikverket for traffic. The other
    LIMPHOME_POLL_* settings give the credentials: see docs/feeds.md and docs/live-traffic.md.
    """
    if remove and format_name not in TRAFFIC_FORMATS:
        raise click.UsageError(f"--remove is for traffic feeds: {', '.join(TRAFFIC_FORMATS)}")
    stop = stop_signal()
    settings = read_settings()
    configure_logs(settings.log_level, "poll")
    with open_store(settings, START_PATIENCE_S) as store:
        if remove:
            _remove(store, feed_name(format_name, name, account_of(settings)))
            return
        store.check_server()
        monitor = Monitor(store, whole_service=False)
        Poller(store, format_name, name, monitor).run(stop, once)


def _remove(store: Store, name: str) -> None:
    if not remove_feed(store, name):
        feeds = ", ".join(stored_headers(store)) or "none"
        raise LimphomeError(
            f"there is no feed {name}. The feeds are: {feeds}. Give what follows the colon as --name"
        )
    click.echo(f"Removed {name}. A poller that still runs will store it again.")
