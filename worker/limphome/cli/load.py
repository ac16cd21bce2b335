from pathlib import Path

import click

from limphome.cli.render import plain
from limphome.cli.site_folder import echo_warnings, site_option
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.retry import START_PATIENCE_S
from limphome.pipeline.settings import read_settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.sites import publish_site
from limphome.site.reader import load_site


@click.command()
@site_option
def command(folder: Path) -> None:
    """Publish a site to Redis. A running service switches to it between one alarm and the next."""
    settings = read_settings()
    configure_logs(settings.log_level, "load")
    site = load_site(folder)
    echo_warnings(site)
    with open_store(settings, START_PATIENCE_S) as store:
        publish_site(store, site)
    click.echo(f"Loaded {plain(site.settings.name)}, version {site.version}")
