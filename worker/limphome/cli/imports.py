"""`limphome import osm`, `limphome import counts` and `limphome import volumes`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

from limphome.cli.render import plain
from limphome.messages.errors import LimphomeError
from limphome.site.counts.importer import CountedRoads, CountsResult, import_counts
from limphome.site.counts.layouts import Layout

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.group("import")
def command() -> None:
    """Make a site from OpenStreetMap, or add traffic counts or daily volumes."""


@command.command()
@click.argument("files", metavar="FILE...", type=_FILE, nargs=-1, required=True)
@click.option("--out", type=_FOLDER, required=True, help="The site folder to make or to update.")
@click.option("--time-zone", required=True, metavar="ZONE", help="The roads' zone, such as Europe/Lisbon.")
@click.option("--workshops", type=_FILE, help="A CSV or .xlsx file with workshop_id or name, lat and lon.")
@click.option("--overwrite", is_flag=True, help="Replace files that you have edited, keeping .bak copies.")
@click.option("--box", metavar="WEST,SOUTH,EAST,NORTH", help="Import only what is in this box, in degrees.")
@click.option("--polygon", type=_FILE, help="Import only what is in this GeoJSON or .poly file's area.")
def osm(
    files: tuple[Path, ...],
    out: Path,
    time_zone: str,
    workshops: Path | None,
    overwrite: bool,
    box: str | None,
    polygon: Path | None,
) -> None:
    """Make a site from OpenStreetMap extracts (.osm.pbf or .osm), which may overlap."""
    from limphome.site.osm import importer, report

    if box is not None and polygon:
        raise click.UsageError("give either --box or --polygon")
    area = importer.Area.of_file(polygon) if polygon else None
    if box is not None:
        area = importer.Area.of_box(box)
    with _progress_bars() as show:
        result = importer.import_osm(
            files, out, time_zone, sheet=workshops, overwrite=overwrite, area=area, on_share=show
        )
    click.echo(plain(f"Imported {click.format_filename(out)} from data {importer.ATTRIBUTION}"))
    for line in report.summary(result):
        click.echo(f"  {line.topic:<11}{line.text}")
    _warn(report.warnings(result))


@contextmanager
def _progress_bars() -> Iterator[Callable[[str, float | None], None]]:
    """A bar for each stage, and nothing on a pipe. A bar whose share is not known pulses, with no figure."""
    console = Console(stderr=True)
    bars = Progress(
        TextColumn("{task.description}"),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    tasks: dict[str, TaskID] = {}

    def show(stage: str, share: float | None) -> None:
        if stage not in tasks:
            for earlier in tasks.values():
                bars.update(earlier, total=1, completed=1)
            tasks[stage] = bars.add_task(stage, total=None)
        if share is not None:
            bars.update(tasks[stage], total=1, completed=share)

    with bars:
        yield show


def _parse_where(_context: click.Context, _option: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in text for text in texts):
        raise click.BadParameter("write it as COLUMN=VALUE, such as direction=W")
    return dict(text.split("=", 1) for text in texts)


@command.command()
@click.argument("file", type=_FILE)
@click.option("--site", type=_FOLDER, required=True, help="The site whose traffic.csv gets the profiles.")
@click.option("--link", default="", metavar="ID", help="The link that was counted.")
@click.option(
    "--facility-type", default="", metavar="TYPE", help="Use the counts for every link of this type."
)
@click.option(
    "--lanes", type=click.IntRange(1, 30), help="The lanes counted, to scale to the type's other widths."
)
@click.option("--time-column", multiple=True, metavar="NAME", help="Give it twice for a date and a time.")
@click.option("--count-column", metavar="NAME", help="The vehicles in each interval, in one direction.")
@click.option("--day-first/--month-first", default=None, help="For dates that can be read both ways.")
@click.option("--year-first", is_flag=True, help="For dates such as 260313, with a year of two digits.")
@click.option(
    "--where", multiple=True, callback=_parse_where, metavar="COLUMN=VALUE", help="Use only these rows."
)
@click.option("--overwrite", is_flag=True, help="Replace these roads' rows even if they are not a guess.")
def counts(
    file: Path,
    site: Path,
    link: str,
    facility_type: str,
    lanes: int | None,
    time_column: tuple[str, ...],
    count_column: str | None,
    day_first: bool | None,
    year_first: bool,
    where: dict[str, str],
    overwrite: bool,
) -> None:
    """Turn traffic counts into a weekday and a weekend profile."""
    if bool(link.strip()) == bool(facility_type.strip()):
        raise click.UsageError("give either --link or --facility-type")
    if link and lanes:
        raise click.UsageError("--lanes goes with --facility-type")
    if year_first and day_first is not None:
        raise click.UsageError("give only one of --day-first, --month-first and --year-first")
    layout = Layout(
        time_columns=time_column,
        count_column=count_column,
        day_first=day_first,
        year_first=year_first,
        where=where,
    )
    target = CountedRoads(link_id=link, facility_type=facility_type, lanes=lanes)
    result = import_counts(file, site, target, layout, overwrite=overwrite)
    _print_counts_summary(result)
    _warn(result.warnings)


def _print_counts_summary(result: CountsResult) -> None:
    profile = result.profile
    click.echo(
        f"Read {profile.used_count:,} counts of {profile.interval // timedelta(minutes=1)} minutes, "
        f"each timed at its {'end' if result.timed_at_end else 'start'}; "
        f"left out {profile.missing_count:,} missing and merged {profile.repeated_count:,} repeated."
    )
    for days, flows_vph in profile.flows_vph.items():
        hour = max(flows_vph, key=flows_vph.__getitem__)
        click.echo(f"  {days}  busiest from {hour:02}:00, with {flows_vph[hour]:,.0f} veh/h")
    click.echo(f"Wrote the profiles to traffic.csv, for {result.link_count:,} of the site's links.")


@command.command()
@click.argument("file", type=_FILE)
@click.option("--site", type=_FOLDER, required=True, help="The site whose link_volumes.csv gets the volumes.")
@click.option("--volume-column", metavar="NAME", help="The vehicles a day, as a mean over the year.")
@click.option("--lat-column", metavar="NAME", help="The latitude, in degrees.")
@click.option("--lon-column", metavar="NAME", help="The longitude, in degrees.")
@click.option("--road-column", metavar="NAME", help="The road's number or name.")
@click.option(
    "--direction-column", metavar="NAME", help="Such as N or eastbound, for volumes of one direction."
)
@click.option(
    "--where", multiple=True, callback=_parse_where, metavar="COLUMN=VALUE", help="Use only these rows."
)
@click.option(
    "--geojson",
    type=click.Path(dir_okay=False, writable=True, path_type=Path),
    help="Also write the stations and their links to this file, to check on a map.",
)
@click.option(
    "--overwrite", is_flag=True, help="Scale hourly counts too, and replace volumes written by hand."
)
def volumes(
    file: Path,
    site: Path,
    volume_column: str | None,
    lat_column: str | None,
    lon_column: str | None,
    road_column: str | None,
    direction_column: str | None,
    where: dict[str, str],
    geojson: Path | None,
    overwrite: bool,
) -> None:
    """Put published daily volumes in place of guessed traffic.

    FILE is BASt's or Caltrans's, or any table or GeoJSON with coordinates and vehicles a day.
    """
    from limphome.site.volumes import any_layout, importer, report

    if geojson and geojson.exists() and geojson.samefile(file):
        raise click.UsageError("--geojson would overwrite FILE. Give it another name")
    if geojson and not geojson.parent.is_dir():
        raise click.UsageError(f"--geojson: there is no folder {click.format_filename(geojson.parent)}")
    layout = any_layout.Layout(
        volume_column=volume_column,
        lat_column=lat_column,
        lon_column=lon_column,
        road_column=road_column,
        direction_column=direction_column,
        where=where,
    )
    result = importer.import_volumes(file, site, layout, overwrite=overwrite)
    click.echo(plain(f"Imported {click.format_filename(file)} into {click.format_filename(site)}"))
    for line in report.summary(result):
        click.echo(plain(f"  {line.topic:<10}{line.text}"))
    _warn(map(plain, report.warnings(result)))
    if geojson:
        try:
            with geojson.open("w", encoding="utf-8") as output:
                output.writelines(report.geojson_lines(result))
        except OSError as error:
            raise LimphomeError(f"the site has the volumes, but {geojson}: {error.strerror}") from None


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        click.echo(f"warning: {warning}", err=True)
