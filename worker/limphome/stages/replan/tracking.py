"""Bring an open alarm up to date with its vehicle's updates, and enrich it from where the truck now is."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from limphome.messages.alarm import Alarm
from limphome.model.arrays import Ints
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.clock import in_zone
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.enrich import Case, EarlierAdvice, Progress, enrich
from limphome.stages.enrich.complete import complete
from limphome.stages.enrich.hours import reported_hours
from limphome.stages.enrich.limits import roads_open_to
from limphome.stages.enrich.live import live_site
from limphome.stages.enrich.stops import place_mission
from limphome.stages.enrich.vans_and_spares import spares_of_others
from limphome.stages.enrich.vehicle import latest_position, reported_breakdown, vehicle_at
from limphome.stages.replan.advice import Advice
from limphome.stages.replan.driver_hours import hours_when_it_leaves, with_hours_followed
from limphome.stages.replan.served import position_at_reported_stop, with_reported_stops
from limphome.stages.replan.trip import Trip, follow, is_at_workshop
from limphome.stages.replan.watch import Watch
from limphome.stages.state import Reading, State


class OpenAlarm(NamedTuple):
    """All that one more evaluation of it rests on."""

    site: Site
    alarm: Alarm
    state: State
    vehicle: Sequence[Reading]
    watch: Watch
    next_revision: int
    issued_at: datetime
    is_withdrawn: bool = False  # the last evaluation found that no answer is possible
    not_before_s: float = 0.0


class Tracked(NamedTuple):
    watch: Watch  # with the trip as it now stands
    route: Ints  # of its advice
    readings: list[Reading]  # the vehicle's, with the position as the trip has it
    is_over: bool  # the truck is repaired or under tow
    is_at_workshop: bool
    must_tell: bool  # of a breakdown, a red lamp or a lost spare, wherever the truck seems to be
    must_stop: bool  # it has broken down, or is under a red lamp
    has_lamp_changed: bool


def track(open_alarm: OpenAlarm) -> Tracked:
    site, alarm, watch = open_alarm.site, open_alarm.alarm, open_alarm.watch
    advice = watch.advice
    now_s = max(watch.trip.now_s, open_alarm.not_before_s)
    reported, far_ahead = vehicle_at(open_alarm.vehicle, now_s)
    breakdown = reported_breakdown(reported, since_s=in_zone(alarm.time, site.settings.zone).timestamp())
    lamps = red_lamp.lamps_among(open_alarm.vehicle)
    was_under_lamp = red_lamp.is_lit(alarm) or watch.trip.km_at_lamp is not None
    is_under_lamp = red_lamp.is_lit(alarm) or bool(lamps)

    route = advice.route_on(site)
    position = next((reading for reading in reported if reading.field == "location"), None)
    trip, is_over = follow(site, watch.trip, advice, route, latest_position(position, breakdown))
    trip = trip._replace(
        now_s=_moved_clock_s(site, open_alarm.state, watch, reported, max(now_s, trip.seen_s))
    )
    report = next((reading for reading in reported if reading.field == "served"), None)
    if report and (stops_left := _stops_left_by_report(site, alarm, reported, trip, advice)) is not None:
        if assumed := position_at_reported_stop(site, trip, advice, route, stops_left, report):
            reported = [*(reading for reading in reported if reading.field != "location"), assumed]
            trip, is_over = follow(site, trip, advice, route, assumed)
        trip = with_reported_stops(trip, advice, stops_left, report)
    if is_under_lamp != was_under_lamp:
        trip = trip._replace(km_at_lamp=trip.km if is_under_lamp else None)
    hours = reported_hours(alarm, reported, site.settings.zone, trip.now_s, takes_later=True)
    trip = with_hours_followed(site, hours, watch.trip, trip, advice)
    return Tracked(
        watch=watch._replace(trip=trip),
        route=route,
        readings=[*_as_followed(site, alarm, reported, trip), *far_ahead, *map(_without_position, lamps)],
        is_over=is_over,
        is_at_workshop=is_at_workshop(site, trip, advice, is_chosen=watch.choice is not None),
        must_tell=(breakdown is not None and not advice.broken_down)
        or (is_under_lamp and not was_under_lamp)
        or _has_lost_its_spare(open_alarm, trip),
        must_stop=is_under_lamp or breakdown is not None or advice.broken_down,
        has_lamp_changed=is_under_lamp != was_under_lamp,
    )


def case_of(open_alarm: OpenAlarm, tracked: Tracked) -> Case:
    """Raises `MessageError` if no answer is possible."""
    site, alarm = open_alarm.site, open_alarm.alarm
    progress = _progress(site, alarm, tracked.readings, tracked.watch.trip)
    hours, leaves_s = hours_when_it_leaves(
        site, tracked.watch.trip, tracked.watch.advice, must_stop=tracked.must_stop
    )
    progress = progress._replace(driver=hours, free_from_s=leaves_s)
    earlier = earlier_advice(site, tracked.watch, tracked.route)
    return enrich(site, alarm, open_alarm.state, tracked.readings, progress, earlier=earlier)


def earlier_advice(site: Site, watch: Watch, route: Ints) -> EarlierAdvice:
    return EarlierAdvice(route[watch.trip.reached :], watch.advice.goals_on(site))


def _stops_left_by_report(
    site: Site, alarm: Alarm, vehicle: Sequence[Reading], trip: Trip, advice: Advice
) -> int | None:
    """By the vehicle's `served` update. None if the trip has got farther, or the update is of other stops."""
    completed = complete(site, alarm, vehicle, Progress(trip.now_s))
    if not completed.reported_served:
        return None
    open_roads = roads_open_to(site, completed.vehicle)
    stops = place_mission(site, completed.mission, open_roads, completed.reported_served).stops
    left = [site.node_id(stop.node) for stop in stops]
    ahead = [stop.place_id for stop in trip.stops_ahead(advice)]
    return len(left) if ahead[max(len(ahead) - len(left), 0) :] == left else None


def _has_lost_its_spare(open_alarm: OpenAlarm, trip: Trip) -> bool:
    """Before the hand-over. After it, a spare that is not available is on its way with the load."""
    site, advice = open_alarm.site, open_alarm.watch.advice
    if advice.spare_id is None or trip.now_s >= advice.handed_over_s:
        return False
    updates = live_site(site, open_alarm.state, trip.now_s).updates
    spare = site.find_spare(advice.spare_id)
    is_taken = advice.spare_id in spares_of_others(updates, open_alarm.alarm.vehicle_id)
    return is_taken or spare is None or not updates.spares[spare].available


def _moved_clock_s(site: Site, state: State, watch: Watch, reported: list[Reading], now_s: float) -> float:
    """The vehicle's own readings move the plan's clock, and so do those of its roads and workshops."""
    watched = watch.watch_list.readings_in(site, live_site(site, state, now_s))
    # Even a true date must not take a replayed day to the present.
    near_times_s = (reading.time_s for reading in watched if reading.time_s < now_s + FAR_AHEAD_S)
    return max([now_s, *near_times_s, *(reading.time_s for reading in reported)])


def _without_position(lamp: Reading) -> Reading:
    """The trip has followed the truck there already."""
    return lamp._replace(value=lamp.value | {"is_own_location": False})


def _as_followed(site: Site, alarm: Alarm, vehicle: Sequence[Reading], trip: Trip) -> list[Reading]:
    """The vehicle's readings, with the position as the trip has it."""
    readings = {reading.field: reading for reading in vehicle}
    if position := readings.get("location"):
        # A truck is never put back where it was because its position has expired.
        readings["location"] = position._replace(until_s=None)
        if trip.seen_s > in_zone(alarm.time, site.settings.zone).timestamp():
            place = {name: value for name, value in trip.location.items() if name != "time"}
            readings["location"] = position._replace(time_s=trip.seen_s, until_s=None, value=place)
    return list(readings.values())


def _progress(site: Site, alarm: Alarm, vehicle: Sequence[Reading], trip: Trip) -> Progress:
    progress = Progress(
        now_s=trip.now_s,
        survived_km=trip.km,
        survived_h=trip.hours,
        free_from_s=trip.free_from_s,
        km_under_lamp=trip.km - (trip.km_at_lamp or 0.0),
    )
    if not trip.served:
        return progress
    completed = complete(site, alarm, vehicle, progress)
    stops = place_mission(site, completed.mission, roads_open_to(site, completed.vehicle)).stops
    return progress._replace(stops_served=trip.served_of([site.node_id(stop.node) for stop in stops]))
