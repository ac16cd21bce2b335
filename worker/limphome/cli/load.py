import click

from limphome.cli.render import plain
from limphome.pipeline.retry import START_PATIENCE_S
from limphome.pipeline.sites import publish_site
from limphome.pipeline.store import open_store
from limphome.site.reader import load_site


@click.command()
@click.option("--site", "folder", required=True, metavar="DIR", help="The site's folder.")
def command(folder: str) -> None:
    """Publish a site to Redis. A running service switches to it between one alarm and the next."""
    site = load_site(folder)
    for warning in site.warnings:
        click.echo(plain(f"warning: {warning}"), err=True)
    with open_store(patience_s=START_PATIENCE_S) as store:
        publish_site(store, site)
    click.echo(f"Loaded {plain(site.settings.name)}, version {site.version}")
