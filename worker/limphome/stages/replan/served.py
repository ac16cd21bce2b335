"""A trip after a `served` update, which counts where the positions have not shown the stop."""

from limphome.model.arrays import Ints
from limphome.site.site import Site
from limphome.stages.enrich.locate import Position
from limphome.stages.enrich.movement import as_location
from limphome.stages.enrich.notices import STALE_POSITION_H
from limphome.stages.replan.advice import Advice, StepKind
from limphome.stages.replan.trip import Trip
from limphome.stages.state import Reading


def position_at_reported_stop(
    site: Site, trip: Trip, advice: Advice, route: Ints, stops_left: int, report: Reading
) -> Reading | None:
    """Where the truck has been silent, the report is the best that is known of its place."""
    is_news = len(trip.stops_ahead(advice)) > stops_left
    if not is_news or not len(route) or report.time_s - trip.seen_s <= STALE_POSITION_H * 3600:
        return None
    link = int(route[_links_until_stop(advice, len(advice.stops) - stops_left) - 1])
    at_the_stop = Position(link=link, offset_km=float(site.network.links["length_km"][link]))
    return report._replace(type="position", field="location", value=as_location(site, at_the_stop))


def with_reported_stops(trip: Trip, advice: Advice, stops_left: int, report: Reading) -> Trip:
    """All but the last `stops_left` are done, so the truck is free to leave."""
    ahead = [stop.place_id or "" for stop in trip.stops_ahead(advice)]
    served = (*trip.served, *ahead[: len(ahead) - stops_left])
    return with_progress_on(
        advice, trip._replace(served=served, free_from_s=min(trip.free_from_s, report.time_s))
    )


def with_progress_on(advice: Advice, trip: Trip) -> Trip:
    """The truck has come at least as far along the advice as the last stop that it has served on the way."""
    served_count = min(trip.served_since(advice), advice.stops_before_repair)
    return trip._replace(reached=max(trip.reached, _links_until_stop(advice, served_count) - 1))


def _links_until_stop(advice: Advice, number: int) -> int:
    """`number` counts the advice's stops from 1."""
    link_count = 0
    for step in advice.steps:
        if number <= 0:
            break
        link_count += step.link_count
        number -= step.kind == StepKind.SERVE
    return link_count
