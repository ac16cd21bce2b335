"""`limphome check`: read a site, and report what it holds and what is wrong."""

from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import click

from limphome.cli.render import plain
from limphome.cli.site_folder import site_option
from limphome.site.hours.week import workshop_weeks
from limphome.site.osm.folder import was_imported
from limphome.site.problems import SiteError
from limphome.site.reader import load_site
from limphome.site.survey import GAINS_OF_A_NEW_IMPORT, assumptions, contents


@click.command("check")
@site_option
def command(folder: Path) -> None:
    """Read a site, and report what it holds, what is assumed, and every problem with its file and row."""
    try:
        site = load_site(folder, verify=True)
    except SiteError as error:
        _print_section("Warnings", error.warnings)
        raise
    summary = [f"{line.topic:<12}{line.text}" for line in contents(site)]
    _print_section(f"{site.settings.name} (version {site.version})", summary)
    _print_section("Opening hours", workshop_weeks(site, datetime.now(site.settings.zone).date()))
    _print_section("Assumed", assumptions(site))
    _print_section("Warnings", site.warnings)
    if was_imported(folder.expanduser()) and not site.network.is_strict:
        _print_section(
            "Imported by an earlier release. Run `limphome import osm` again to add", GAINS_OF_A_NEW_IMPORT
        )
    click.echo("OK: the site can be used.")


def _print_section(title: str, lines: Iterable[str]) -> None:
    body = "".join(f"  {plain(line)}\n" for line in lines)
    if body:
        click.echo(f"{plain(title)}\n{body}")
