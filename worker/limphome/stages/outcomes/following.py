"""Bring an exposure up to date with the truck's positions, as far as its breakdown or its repair.

Planning again takes only the latest position, which may be from the tow or from after the repair. So the
store keeps each `breakdown` and `cleared` with the position that the truck had then.
"""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from limphome.messages.errors import MessageError
from limphome.model.arrays import Ints
from limphome.site.site import Site
from limphome.stages.enrich.locate import Position
from limphome.stages.enrich.movement import as_location
from limphome.stages.enrich.vehicle import vehicle_at
from limphome.stages.outcomes.exposure import Exposure, Milestone, TripEnd
from limphome.stages.outcomes.record import EndedBy
from limphome.stages.replan.advice import Advice
from limphome.stages.replan.trip import SLOWEST_SHARE, Trip, follow, is_at_workshop
from limphome.stages.replan.watch import Watch
from limphome.stages.state import OFF_MAP, Reading


class EndReport(NamedTuple):
    update: Reading  # a `breakdown` or a `cleared`
    position: Reading | None  # the vehicle's last until then


class Sightings(NamedTuple):
    """What is known of the vehicle."""

    readings: Sequence[Reading]
    end_reports: Sequence[EndReport]
    not_before_s: float = 0.0
    own_position: Reading | None = None  # from an alarm


def follow_exposure(
    site: Site,
    exposure: Exposure,
    watch: Watch,
    sightings: Sightings,
    *,
    until_s: float = inf,
    is_still_faulty: bool = False,
) -> None:
    """`watch` is as it was before these sightings."""
    now_s = max(watch.trip.now_s, sightings.not_before_s)
    # Before the new reports are read: a trip that has gone past one of them shows how far the truck got.
    if watch.trip.km and (exposure.end is None or watch.trip.seen_s <= exposure.end.time_s):
        exposure.add(_milestone(exposure, watch.trip, watch.advice))
    reports = _reports_since(exposure, sightings, now_s)
    if reports and (exposure.reported is None or reports[0].update.time_s < exposure.reported.time_s):
        exposure.reported = TripEnd(by=EndedBy(reports[0].update.type), time_s=reports[0].update.time_s)
    if exposure.end:
        until_s = min(until_s, exposure.end.time_s)
    readings = vehicle_at(sightings.readings, now_s).used
    positions = [each for each in _positions(readings, reports, sightings) if each.time_s <= until_s]
    if exposure.seen_leaving is None:
        _follow(site, exposure, watch, positions, may_leave=not is_still_faulty)
    has_broken_down = exposure.end is not None and exposure.end.by == EndedBy.BREAKDOWN
    last_seen_s = exposure.milestones[-1].time_s
    if has_broken_down and any(
        each.field == OFF_MAP and last_seen_s < each.time_s <= until_s for each in readings
    ):
        exposure.has_gap = True


def _reports_since(exposure: Exposure, sightings: Sightings, now_s: float) -> list[EndReport]:
    """In their order. Of two at one time, the breakdown is first."""
    reports = [
        report
        for report in sightings.end_reports
        if report.update.time_s > exposure.alarm_s
        and (report.update.type == "cleared" or report.update.is_believed(now_s))
    ]
    return sorted(reports, key=lambda report: (report.update.time_s, report.update.type != "breakdown"))


def _positions(
    readings: Sequence[Reading], reports: Sequence[EndReport], sightings: Sightings
) -> list[Reading]:
    positions = [
        report.update._replace(field="location", value=report.update.value["location"])
        for report in reports
        if report.update.type == "breakdown" and "location" in report.update.value
    ]
    positions += filter(None, [sightings.own_position, *(report.position for report in reports)])
    positions += [reading for reading in readings if reading.field == "location"]
    return sorted(positions, key=lambda position: position.time_s)


def _follow(
    site: Site, exposure: Exposure, watch: Watch, positions: Sequence[Reading], *, may_leave: bool
) -> None:
    advice, trip = watch.advice, watch.trip
    if not positions or positions[-1].time_s <= trip.seen_s:
        return
    route = advice.route_on(site)
    has_broken_down = exposure.reported is not None and exposure.reported.by == EndedBy.BREAKDOWN
    for position in positions:
        try:
            moved, has_left = follow(site, trip, advice, route, position)
        except MessageError:  # the site lacks that place
            continue
        # A reported breakdown outweighs a guess, unless the truck was seen in the workshop.
        is_doubtful = advice.broken_down or (has_broken_down and not is_at_workshop(site, trip, advice))
        if has_left and may_leave and not is_doubtful:
            arrived = _on_arrival(site, trip, moved, advice, route, position)
            if arrived.km > trip.km:
                exposure.add(_milestone(exposure, arrived, advice))
            ended_by = (
                EndedBy.ROADSIDE if advice.stands_here or advice.stopping_place_id else EndedBy.WORKSHOP
            )
            exposure.seen_leaving = TripEnd(by=ended_by, time_s=moved.seen_s - 1)
            return
        # It has not been repaired, so it did not get there by way of the workshop, as the advised route may.
        moved, _ = follow(site, trip, advice, route[: max(advice.leg_ends, default=0)], position)
        if moved.seen_s > trip.seen_s:
            exposure.add(_milestone(exposure, moved, advice))
        trip = moved


def _on_arrival(site: Site, trip: Trip, moved: Trip, advice: Advice, route: Ints, position: Reading) -> Trip:
    """At the workshop or lay-by, which the truck reached and left between two positions."""
    if advice.stands_here or not advice.leg_ends or not len(route):
        return trip
    link = int(route[advice.leg_ends[-1] - 1])
    goal = as_location(site, Position(link=link, offset_km=float(site.network.links["length_km"][link])))
    arrived, _ = follow(site, trip, advice, route, position._replace(value=goal))
    if not trip.km < arrived.km <= moved.km:
        return trip
    # `follow` allows for slow traffic at up to twice the usual time, but here the time went into the repair.
    hours = trip.hours + (arrived.hours - trip.hours) * SLOWEST_SHARE
    return arrived._replace(hours=hours, seen_s=trip.seen_s + (hours - trip.hours) * 3600)


def _milestone(exposure: Exposure, trip: Trip, advice: Advice) -> Milestone:
    start = exposure.trip_start
    return Milestone(
        time_s=trip.seen_s, km=start.km + trip.km, hours=start.hours + trip.hours, limp_kmh=advice.limp_kmh
    )
