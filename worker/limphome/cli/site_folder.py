"""`--site`, for the commands that read a site folder."""

from pathlib import Path

import click

from limphome.cli.render import plain
from limphome.site.site import Site

site_option = click.option(
    "--site", "folder", required=True, type=click.Path(path_type=Path), metavar="DIR", help="The site folder."
)


def echo_warnings(site: Site) -> None:
    for warning in site.warnings:
        click.echo(plain(f"warning: {warning}"), err=True)
