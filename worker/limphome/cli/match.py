"""`limphome match`."""

import json
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import click

from limphome.cli.main import BAD_INPUT
from limphome.cli.matched import Matched, Unmatched, matched_feed, matched_update
from limphome.cli.matched_map import feature_collection
from limphome.cli.message_files import read_messages
from limphome.cli.render import plain
from limphome.cli.site_folder import echo_warnings, site_option
from limphome.feeds.traffic.content import FeedContent
from limphome.feeds.traffic.formats import FORMATS
from limphome.json_lines import json_line
from limphome.messages.errors import LimphomeError, MessageError
from limphome.site.reader import load_site
from limphome.site.site import Site
from limphome.stages.wording import some_of

_LISTED_OF_A_COMMON_CAUSE = 5


@click.command("match")
@site_option
@click.argument("files", nargs=-1, required=True, metavar="FILE...")
@click.option(
    "--from",
    "format_name",
    type=click.Choice(list(FORMATS), case_sensitive=False),
    help="The files are of a feed in this format, and not limphome's own updates.",
)
@click.option(
    "--geojson", is_flag=True, help="Print what matched and what did not as GeoJSON, for GIS tools."
)
def command(folder: Path, files: tuple[str, ...], format_name: str | None, geojson: bool) -> None:
    """Print the traffic updates that FILE gives on this site, by link_id. The rest goes to standard error."""
    site = load_site(folder)
    echo_warnings(site)
    if format_name:
        results = list(matched_feed(site, _read_feed(format_name, files), now_s=time.time()))
    else:
        results = [result for path in files for result in _own_updates(site, path)]
    matched = [result for result in results if isinstance(result, Matched)]
    unmatched = [result for result in results if isinstance(result, Unmatched)]
    if geojson:
        click.echo(json.dumps(feature_collection(site, matched, unmatched)))
    else:
        for result in matched:
            for update in result.updates(site):
                click.echo(json_line(json.dumps(update, ensure_ascii=False)))
    _report(site, matched, unmatched)
    if any(result.is_error for result in unmatched):
        raise click.exceptions.Exit(BAD_INPUT)


def _read_feed(format_name: str, paths: tuple[str, ...]) -> FeedContent:
    reader = FORMATS[format_name]()
    for path in paths:
        try:
            with click.open_file(path, "rb") as file:
                reader.read(file, "standard input" if path == "-" else path)
        except OSError as error:
            raise LimphomeError(f"{path}: {error.strerror}") from None
    return reader.content()


def _own_updates(site: Site, path: str) -> Iterator[Matched | Unmatched]:
    is_empty = True
    for where, raw in read_messages(path):
        is_empty = False
        if (
            raw.lstrip().startswith((b"<", b"\x1f\x8b"))
            or b'"FeatureCollection"' in raw
            or b'"RESPONSE"' in raw
        ):
            raise LimphomeError(f"{path} looks like a feed: give --from {' or '.join(FORMATS)}")
        try:
            yield matched_update(site, where, raw)
        except MessageError as error:
            yield Unmatched(source=where, cause=error.reason, text=error.message, is_error=True)
    if is_empty:
        raise LimphomeError(f"{path} holds no update")


def _report(site: Site, matched: list[Matched], unmatched: list[Unmatched]) -> None:
    lines = []
    counts: Counter[str] = Counter()
    for result in unmatched:
        counts[result.cause] += 1
        if not result.is_common or counts[result.cause] <= _LISTED_OF_A_COMMON_CAUSE:
            lines.append(f"{'error: ' if result.is_error else ''}{result.source}: {result.text}")
    lines += dict.fromkeys(
        f"warning: {each.source}: {text}" for each in matched for text in _doubts(site, each)
    )
    sources = {result.source for result in matched}
    causes = ", ".join(f"{count:,} {cause.replace('_', ' ')}" for cause, count in counts.most_common())
    lines.append(f"{len(sources):,} matched, {len(unmatched):,} did not" + (f": {causes}" if causes else ""))
    for line in lines:
        click.echo(plain(line), err=True)


def _doubts(site: Site, result: Matched) -> Iterator[str]:
    if result.is_partial:
        yield "only a part of it lies on the site's roads."
    if result.has_one_side_of_a_two_way_row(site):
        yield "it is for one direction, but its link_id stands for both."
    if result.unknown_fields:
        yield f"unknown fields were not used: {some_of(result.unknown_fields)}"
