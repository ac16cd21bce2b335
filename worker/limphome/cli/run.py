import time

import click
import structlog

from limphome.pipeline.embedded import local_store
from limphome.pipeline.local import local_service
from limphome.pipeline.logs import configure_logs
from limphome.pipeline.settings import read_settings
from limphome.pipeline.supervisor import stop_signal
from limphome.site.reader import load_site

_POLL_S = 0.1

log = structlog.get_logger()


@click.command()
@click.option("--site", "folder", required=True, metavar="DIR", help="The site's folder.")
@click.option("--concurrency", type=click.IntRange(1, 1024), help="Worker processes. Default: one a core.")
def command(folder: str, concurrency: int | None) -> None:
    """Run the whole service on this machine, until Ctrl-C or SIGTERM.

    Unless LIMPHOME_REDIS_URL is set, it starts an embedded store in your data folder.
    """
    settings = read_settings()
    configure_logs(settings.log_level, "run")
    site = load_site(folder)
    for warning in site.warnings:
        log.warning("the site has a doubtful file", detail=warning)
    embedded = None if settings.redis_url else local_store()
    stop = stop_signal()
    with local_service(site, settings, embedded, concurrency) as (store, supervisor):
        where = embedded.url if embedded else str(store.address)
        log.info("running", store=where, site=site.settings.name)
        while not stop.is_set():
            supervisor.keep_alive()
            time.sleep(_POLL_S)
