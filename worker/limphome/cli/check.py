"""`limphome check`: read a site, and report what it holds and what is wrong."""

from collections.abc import Iterable
from pathlib import Path

import click

from limphome.cli.render import plain
from limphome.cli.site_folder import site_option
from limphome.site.problems import SiteError
from limphome.site.reader import load_site
from limphome.site.survey import assumptions, contents


@click.command("check")
@site_option
def command(folder: Path) -> None:
    """Read a site, and report what it holds, what is assumed, and every problem with its file and row."""
    try:
        site = load_site(folder)
    except SiteError as error:
        _section("Warnings", error.warnings)
        raise
    _section(
        f"{site.settings.name} (version {site.version})", (f"{key:<12}{text}" for key, text in contents(site))
    )
    _section("Assumed", assumptions(site))
    _section("Warnings", site.warnings)
    click.echo("OK: the site can be used.")


def _section(title: str, lines: Iterable[str]) -> None:
    if body := "".join(f"  {plain(line)}\n" for line in lines):
        click.echo(f"{plain(title)}\n{body}")
