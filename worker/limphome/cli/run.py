import time
from pathlib import Path

import click
import structlog

from limphome.cli.serve import gateway_command, host_option, port_option
from limphome.cli.site_folder import site_option
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.runtime.local import local_service
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.embedded import local_store
from limphome.site.reader import load_site

_POLL_S = 0.1

log = structlog.get_logger()


@click.command()
@site_option
@click.option("--concurrency", type=click.IntRange(1, 1024), help="Worker processes. Default: one a core.")
@click.option("--serve", is_flag=True, help="Also serve the HTTP gateway and the dispatcher's page.")
@host_option
@port_option
def command(folder: Path, concurrency: int | None, serve: bool, host: str, port: int) -> None:
    """Run the whole service on this machine, until Ctrl-C or SIGTERM.

    Unless LIMPHOME_REDIS_URL is set, it starts an embedded store in your data folder.
    If LIMPHOME_WEBHOOK_URL is set, it posts the answers there.
    """
    settings = read_settings()
    configure_logs(settings.log_level, "run")
    also = [*gateway_command(settings, serve, host, port), *_webhook(settings)]
    site = load_site(folder)
    for warning in site.warnings:
        log.warning("the site has a doubtful file", detail=warning)
    embedded = None if settings.redis_url else local_store()
    stop = stop_signal()
    with local_service(site, settings, embedded, concurrency, also) as (store, supervisor):
        where = embedded.url if embedded else str(store.address)
        log.info("running", store=where, site=site.settings.name)
        while not stop.is_set():
            supervisor.keep_alive()
            time.sleep(_POLL_S)


def _webhook(settings: Settings) -> list[list[str]]:
    """The same for the webhook as `gateway_command` for the gateway."""
    if settings.webhook_url is None:
        return []
    from limphome.pipeline.connect.webhook.receiver import Receiver

    Receiver(settings)
    return [["webhook"]]
