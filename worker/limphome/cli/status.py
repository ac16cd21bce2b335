from collections.abc import Iterator

import click

from limphome.json_lines import json_line
from limphome.pipeline.observe.feed_status import FeedStatus
from limphome.pipeline.observe.status import Status, read_status
from limphome.pipeline.store.connection import open_store
from limphome.stages.wording import duration


@click.command()
@click.option("--json", "as_json", is_flag=True, help="One JSON object.")
def command(as_json: bool) -> None:
    """Show the backlog, the workers, the site and the traffic feeds."""
    with open_store() as store:
        status = read_status(store)
    click.echo(json_line(status.model_dump_json()) if as_json else _as_text(status))


def _as_text(status: Status) -> str:
    unsettled = status.alarms_waiting + status.alarms_in_flight
    state_age = status.state_age_seconds
    # A process counts only once it has a site, so before that it may well be running.
    absent = "none: start `limphome {}`" if status.site_version else "none at work until a site is loaded"
    rows = {
        "Store": status.store,
        "Site version": status.site_version or "none: run `limphome load --site DIR`",
        "Backlog": f"{status.alarms_waiting:,} waiting, {status.alarms_in_flight:,} in flight",
        "Oldest alarm": f"waiting for {_age(status.oldest_alarm_age_seconds)}" if unsettled else "none",
        "Open alarms": f"{status.alarms_open:,}, {status.replans_waiting:,} waiting to be planned again",
        "Worker processes": status.worker_processes or absent.format("worker"),
        "Ingresses": status.ingresses or absent.format("ingress"),
        "Cached state": f"{status.state_readings:,} readings, {status.updates_waiting:,} updates waiting",
        "Last update": "none" if state_age is None else f"{_age(state_age)} ago",
        "Recommendations": f"{status.totals.get('recommendations', 0):,}",
        "Dead letters": f"{status.dead_letters_kept:,}",
    }
    if status.webhooks_waiting is not None:
        expired = status.totals.get("webhooks_expired", 0)
        rows["Webhook"] = f"{status.webhooks_waiting:,} waiting, {expired:,} expired undelivered"
    if status.trouble and status.site_version:
        rows = {"NOT WORKING": status.trouble} | rows
    lines = [*rows.items(), *(row for feed in status.feeds for row in _feed_rows(feed))]
    return "\n".join(f"{name:<18}{value}" for name, value in lines)


def _feed_rows(feed: FeedStatus) -> Iterator[tuple[str, str]]:
    facts = ["cannot be read" if feed.age_seconds is None else f"heard {_age(feed.age_seconds)} ago"]
    if feed.measurement_age_seconds is not None:
        facts.append(f"newest measurement {_age(feed.measurement_age_seconds)} old")
    facts.append("nothing on the map" if feed.matched_share is None else f"{feed.matched_share:.0%} matched")
    yield "Feed", f"{feed.name}: {', '.join(facts)}"
    if feed.is_silent:
        yield (
            "  WARNING",
            "it is silent, so its readings fade: check its poller, or use `limphome poll --remove`",
        )
    for kind, counts in (("detectors", feed.detectors), ("events", feed.events)):
        if others := _by_cause(counts.unmatched | {"off_the_map": counts.off_the_map}):
            yield f"  {kind}", f"{counts.matched:,} matched; not matched: {others}"
        elif counts.matched:
            yield f"  {kind}", f"{counts.matched:,} matched"
    if feed.skipped:
        yield "  not used", _by_cause(feed.skipped)


def _by_cause(counts: dict[str, int]) -> str:
    return ", ".join(f"{cause.replace('_', ' ')} ({count:,})" for cause, count in counts.items() if count)


def _age(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds < 60 else duration(seconds / 3600)
