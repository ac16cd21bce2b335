"""Stage 1: join an alarm with the site and the live state."""

from collections.abc import Collection, Sequence

from limphome.messages.alarm import Alarm
from limphome.model.driver import UNLIMITED
from limphome.model.driving import driving_on
from limphome.model.plan import ORDINARY
from limphome.model.rescue.planning import plan_rescue
from limphome.model.rules import Bans
from limphome.model.situation import Situation
from limphome.model.tour import Tour
from limphome.model.traffic import Traffic
from limphome.site.site import Site
from limphome.stages.clock import week_clock
from limphome.stages.dates import refuse_later_position
from limphome.stages.enrich.area import EarlierAdvice, TruckBans, roads_of_alarm
from limphome.stages.enrich.case import Case
from limphome.stages.enrich.closures import closure_note
from limphome.stages.enrich.complete import CompletedAlarm, Progress, complete
from limphome.stages.enrich.events import EventChoice
from limphome.stages.enrich.hours import HoursLeft, hours_notices, reported_hours
from limphome.stages.enrich.limits import (
    TimedLimits,
    bans_during,
    exceeded_by,
    roads_open_to,
    shared_tow_bans,
)
from limphome.stages.enrich.live import live_site
from limphome.stages.enrich.locate import locate_truck
from limphome.stages.enrich.modes import driving_modes, top_speed_kmh
from limphome.stages.enrich.notices import alarm_notices, mission_notices, position_notices
from limphome.stages.enrich.obstacles import limit_note
from limphome.stages.enrich.prices import prices_for
from limphome.stages.enrich.setting_off import facing_its_stop, ways_to_set_off
from limphome.stages.enrich.stop_limit import km_left_to_stop
from limphome.stages.enrich.stops import place_mission, within_reach
from limphome.stages.enrich.timing import NO_WINDOWS, driving_windows, unavoidable_limits
from limphome.stages.enrich.unused_updates import unused_update_notices
from limphome.stages.enrich.vans_and_spares import spares_for, vans_for
from limphome.stages.enrich.vehicle import vehicle_at
from limphome.stages.enrich.workshops import survey_workshops, tow_services, without_those_cut_off
from limphome.stages.state import Reading, State
from limphome.stages.wording import Words

__all__ = ["Case", "EarlierAdvice", "Progress", "enrich"]

_MOST_REFINEMENTS = 2


def enrich(
    site: Site,
    alarm: Alarm,
    state: State,
    vehicle: Sequence[Reading] = (),
    progress: Progress | None = None,
    not_before_s: float = 0.0,
    earlier: EarlierAdvice | None = None,
) -> Case:
    """Raises `MessageError` if the alarm cannot be answered.

    `vehicle` holds this vehicle's readings. `not_before_s` is the time that the plan's clock has reached
    without any message, as `dates.clock_at_least_s` gives it.
    """
    refuse_later_position(alarm, site.settings.zone)
    completed = complete(site, alarm, vehicle, progress, not_before_s)
    earlier = earlier or EarlierAdvice()
    hours = _hours_at_the_start(site, alarm, vehicle, completed, progress)
    case = _case(site, alarm, state, completed, hours, earlier)
    for _ in range(_MOST_REFINEMENTS):
        if (events := case.events.refined(case.situation, completed.vehicle)) is None:
            break
        case = _case(site, alarm, state, completed, hours, earlier, events)
    if unavoidable := unavoidable_limits(site, case.situation, case.timed):
        return _case(site, alarm, state, completed, hours, earlier, case.events, also_barring=unavoidable)
    return case


def _hours_at_the_start(
    site: Site, alarm: Alarm, vehicle: Sequence[Reading], completed: CompletedAlarm, progress: Progress | None
) -> HoursLeft | None:
    if progress:
        hours = progress.driver
    elif alarm.driver is None and not vehicle:
        return None
    else:
        used, _ = vehicle_at([each for each in vehicle if each.field == "driver"], completed.now_s)
        hours = reported_hours(alarm, used, site.settings.zone, completed.now_s, takes_later=False)
    return hours.unseen_until(completed.start.timestamp()) if hours else None


def _case(
    site: Site,
    alarm: Alarm,
    state: State,
    completed: CompletedAlarm,
    hours: HoursLeft | None,
    earlier: EarlierAdvice,
    events: EventChoice | None = None,
    also_barring: Collection[int] = (),
) -> Case:
    """`also_barring` are timed limits that no route is to pass, though they do not hold all the time."""
    settings = site.settings
    words = Words(zone=settings.zone, today=completed.start, currency=settings.currency, units=settings.units)
    exceeded = exceeded_by(site, completed.vehicle)
    timed = TimedLimits(site, exceeded.at_times, completed.start)
    open_roads = roads_open_to(site, completed.vehicle)
    located = locate_truck(site, completed.location, open_roads.barred if open_roads else None)
    mission = place_mission(site, completed.mission, open_roads, completed.stops_served)
    stops = tuple(stop.in_hours_from(completed.start) for stop in mission.stops)
    live = live_site(site, state, completed.now_s)
    survey = survey_workshops(site, live, alarm, completed)
    driver = hours.driver_from(completed.start.timestamp()) if hours else UNLIMITED
    is_towed = completed.broken_down or completed.is_under_red_lamp

    bans = bans_after_repair = Bans(barred=exceeded.always, local=exceeded.unless_local)
    windows = NO_WINDOWS
    if timed.numbers or live.traffic.events.events:
        windows = driving_windows(
            site,
            located.link,
            stops,
            survey.workshops,
            driver,
            is_towed=is_towed,
            broken_down=completed.broken_down,
        )
    events = events or EventChoice.first(
        live.traffic, completed.start.timestamp(), completed.vehicle, windows
    )
    if timed.numbers:
        barring = [*timed.holding_throughout(windows.whole), *also_barring]
        bans, bans_after_repair = (bans_during(site, exceeded, timed, window, barring) for window in windows)
    tow_bans = shared_tow_bans(site, completed.vehicle, completed.start)
    binding = {*exceeded.always, *timed.barring_now()}
    ways_off = ways_to_set_off(site, located, completed, binding, open_roads, words, has_stops=bool(stops))
    truck_bans = TruckBans(before_repair=bans, after_repair=bans_after_repair, shared_tows=tow_bans)
    roads, roads_after_repair = roads_of_alarm(
        site, live, events.roads(), completed, survey, truck_bans, ways_off, stops, earlier
    )

    modes = driving_modes(roads, completed)
    workshop_nodes = live.updates.columns.table["node"].copy()
    is_in_area = roads.graph.first_vertices(workshop_nodes) >= 0
    survey = survey.only(is_in_area)
    tour = Tour(
        stops=stops,
        driving=driving_on(roads_after_repair, top_speed_kmh(completed)),
        workshop_nodes=tuple(workshop_nodes.tolist()),
    )
    way_off = ways_off[0]
    if len(ways_off) > 1:
        way_off = facing_its_stop(ways_off, modes[ORDINARY].driving, stops[0].node)
    located, truck = way_off.facing, way_off.position
    start = roads.graph.vertex_after(truck.link, way_off.by_any_road)

    def why_no_way(from_nodes: list[int], to_node: int) -> str:
        return limit_note(site, roads, bans.barred, from_nodes, [to_node]) or closure_note(
            events, roads, words
        )

    mission = within_reach(mission, tour, survey.workshops.table["usable"], start, is_towed, why_no_way)
    tour = tour.first(len(mission.stops))
    survey = without_those_cut_off(survey, tour, roads.graph.node_at(start))

    stopping_nodes = tuple(place.node for place in site.stopping_places)
    traffic = Traffic(
        links=site.network.links,
        speed_kmh=roads.speed_kmh,
        towing_speed_kmh=roads.towing_speed_kmh,
        profiles=site.network.profiles,
        live=live.traffic.flows,
        narrowings=live.traffic.narrowings,
        clock=week_clock(completed.start.timestamp(), settings.zone),
    )
    situation = Situation(
        roads=roads,
        traffic=traffic,
        rescue=plan_rescue(roads, tow_services(live.updates.columns, survey, is_in_area), stopping_nodes),
        whole_tow=settings.towing_loss == "whole_tow",
        workshops=survey.workshops,
        stopping_nodes=stopping_nodes,
        link=int(truck.link),
        offset_km=float(truck.offset_km),
        modes=modes,
        tour=tour,
        prices=prices_for(settings, completed, has_stops=bool(mission.stops)),
        must_stop_within_km=km_left_to_stop(site, alarm, completed, located),
        broken_down=completed.broken_down,
        leaves_by_any_road=way_off.by_any_road,
        vans=vans_for(completed.fault_row, live.updates.columns, survey),
        spares=spares_for(alarm, live.updates, tour, completed.start.timestamp()),
        driver=driver,
    )
    notices = [
        *alarm_notices(site, alarm, completed, live, words),
        *([way_off.notice] if way_off.notice else []),
        *position_notices(alarm, completed, located, words),
        *unused_update_notices(site, completed, live),
        *mission_notices(site, completed, mission, words),
        *hours_notices(hours, completed.start.timestamp()),
    ]
    return Case(
        site=site,
        alarm=alarm,
        completed=completed,
        live=live,
        situation=situation,
        stops=mission.stops,
        unplanned=mission.unplanned,
        truck_moved_m=truck.moved_m,
        workshop_status=survey.status(),
        words=words,
        notices=notices,
        exceeded=exceeded,
        timed=timed,
        events=events,
        barring=bans.barred,
        hours=hours,
    )
