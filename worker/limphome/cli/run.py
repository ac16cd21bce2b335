import time
from pathlib import Path

import click
import structlog

from limphome.cli.serve import checked_gateway_address, host_option, port_option
from limphome.cli.site_folder import site_option
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.runtime.local import local_service
from limphome.pipeline.settings import Settings, read_settings
from limphome.pipeline.signals import stop_signal
from limphome.pipeline.store.embedded import local_store
from limphome.pipeline.store.readings import unmatched_readings
from limphome.site.reader import load_site
from limphome.stages.enrich.unused_updates import lasting_names
from limphome.stages.wording import some_of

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
    extra_commands = []
    if gateway := checked_gateway_address(settings, serve, host, port, named_tokens_count=True):
        extra_commands.append(gateway.command_line())
    if settings.webhook_url is not None:
        _check_webhook_settings(settings)
        extra_commands.append(["webhook"])
    site = load_site(folder)
    for warning in site.warnings:
        log.warning("the site has a doubtful file", detail=warning)
    embedded = None if settings.redis_url else local_store()
    stop = stop_signal()
    with local_service(site, settings, embedded, concurrency, extra_commands) as (store, supervisor):
        if gateway:
            gateway.require_a_token(store)
        where = embedded.url if embedded else str(store.address)
        if unmatched := lasting_names(unmatched_readings(store, site)):
            log.warning(
                "readings name links or workshops that this site lacks: see `limphome load --drop-unmatched`",
                readings=some_of(unmatched, 20),
            )
        log.info("running", store=where, site=site.settings.name)
        while not stop.is_set():
            supervisor.keep_alive()
            time.sleep(_POLL_S)


def _check_webhook_settings(settings: Settings) -> None:
    """Raises now if they are wrong, or the supervisor would restart the webhook for ever."""
    from limphome.pipeline.connect.webhook.receiver import Receiver

    Receiver(settings)
