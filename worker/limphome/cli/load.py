import json
from pathlib import Path

import click

from limphome.cli.render import plain
from limphome.cli.site_folder import echo_warnings, site_option
from limphome.messages.updates import TrafficUpdate
from limphome.pipeline.observe.logs import configure_logs
from limphome.pipeline.retry import START_PATIENCE_S
from limphome.pipeline.settings import read_settings
from limphome.pipeline.store.connection import open_store
from limphome.pipeline.store.readings import drop_readings, unmatched_readings
from limphome.pipeline.store.sites import publish_site
from limphome.site.reader import load_site
from limphome.site.routing import usual_roads_of
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import BY_LINK, BY_PLACE, EVENT, subject_of

_READINGS_LISTED = 50
_KINDS = {"workshop": "workshop", "spare": "spare", BY_LINK: "link", BY_PLACE: "place on", EVENT: "event"}


@click.command()
@site_option
@click.option(
    "--drop-unmatched", is_flag=True, help="Forget the updates for links and workshops that this site lacks."
)
def command(folder: Path, drop_unmatched: bool) -> None:
    """Publish a site to Redis. A running service switches to it between one alarm and the next."""
    settings = read_settings()
    configure_logs(settings.log_level, "load")
    site = load_site(folder, verify=True)
    echo_warnings(site)
    usual_roads_of(site)  # on a country it takes many seconds, for which this machine's workers need not stop
    with open_store(settings, START_PATIENCE_S) as store:
        publish_site(store, site)
        unmatched = unmatched_readings(store, site)
        if drop_unmatched:
            drop_readings(store, unmatched)
    click.echo(f"Loaded {plain(site.settings.name)}, version {site.version}")
    if unmatched:
        _list_unmatched(unmatched, are_dropped=drop_unmatched)


def _list_unmatched(readings: list[Reading], are_dropped: bool) -> None:
    lines = [f"warning: {len(readings):,} reading(s) name a link or workshop that this site lacks:"]
    # A flow matters least, because it fades.
    for reading in sorted(readings, key=lambda each: each.field == "flow")[:_READINGS_LISTED]:
        lines.append(f"  {_KINDS[reading.type]} {subject_of(reading)}: {_what_it_says(reading)}")
    if len(readings) > _READINGS_LISTED:
        lines.append(f"  and {len(readings) - _READINGS_LISTED:,} more")
    lines.append("If one was renamed, send its updates again with the new id.")
    lines.append("They are now dropped." if are_dropped else "Answers warn of them until --drop-unmatched.")
    for line in lines:
        click.echo(plain(line), err=True)


def _what_it_says(reading: Reading) -> str:
    values = {reading.field: reading.value}
    if reading.type == EVENT:
        values = {field: reading.value[field] for field in TrafficUpdate.FIELDS if field in reading.value}
    return ", ".join(f"{field} = {json.dumps(value)}" for field, value in values.items())
