"""Stage 1: join an alarm with the site and the live state."""

from collections.abc import Sequence

from limphome.messages.alarm import Alarm
from limphome.model.plan import ORDINARY
from limphome.model.rescue import plan_rescue
from limphome.model.situation import Situation
from limphome.model.tour import Tour
from limphome.model.traffic import Traffic
from limphome.site.site import Site
from limphome.stages.clock import week_clock
from limphome.stages.dates import refuse_later_position
from limphome.stages.enrich.case import Case
from limphome.stages.enrich.complete import CompletedAlarm, Progress, complete
from limphome.stages.enrich.live import closure_note, live_site
from limphome.stages.enrich.locate import locate_truck
from limphome.stages.enrich.modes import driving_modes
from limphome.stages.enrich.notices import alarm_notices, mission_notices, position_notices
from limphome.stages.enrich.prices import prices_for
from limphome.stages.enrich.stop_limit import km_left_to_stop
from limphome.stages.enrich.stops import place_mission, within_reach
from limphome.stages.enrich.unused_updates import unused_update_notices
from limphome.stages.enrich.workshops import survey_workshops, tow_services, without_those_cut_off
from limphome.stages.state import Reading, State
from limphome.stages.wording import Words

__all__ = ["Case", "Progress", "enrich"]


def enrich(
    site: Site,
    alarm: Alarm,
    state: State,
    vehicle: Sequence[Reading] = (),
    progress: Progress | None = None,
    not_before_s: float = 0.0,
) -> Case:
    """Raises `MessageError` if the alarm cannot be answered.

    `vehicle` holds this vehicle's readings. `not_before_s` is the time that the plan's clock has reached
    without any message, as `dates.clock_at_least_s` gives it.
    """
    refuse_later_position(alarm, site.settings.zone)
    return _case(site, alarm, state, complete(site, alarm, vehicle, progress, not_before_s))


def _case(site: Site, alarm: Alarm, state: State, completed: CompletedAlarm) -> Case:
    settings = site.settings
    truck = locate_truck(site, completed.location)
    mission = place_mission(site, completed.mission, completed.stops_served)
    live = live_site(site, state, completed.now_s)
    roads = live.roads
    modes = driving_modes(roads, alarm.vehicle, completed)
    survey = survey_workshops(site, live, completed)

    tour = Tour(
        stops=tuple(stop.in_hours_from(completed.start) for stop in mission.stops),
        driving=modes[ORDINARY].driving,
        workshop_nodes=tuple(shop.node for shop in site.workshops),
    )
    is_towed = completed.broken_down or completed.is_under_red_lamp
    start = int(roads.graph.arrival[truck.link])
    usable = survey.workshops.table["usable"]
    mission = within_reach(mission, tour, usable, start, is_towed, closure_note(live))
    tour = tour.first(len(mission.stops))
    survey = without_those_cut_off(survey, tour)

    stopping_nodes = tuple(place.node for place in site.stopping_places)
    traffic = Traffic(
        links=site.network.links,
        speed_kmh=roads.speed_kmh,
        towing_speed_kmh=roads.towing_speed_kmh,
        profiles=site.network.profiles,
        live=live.flows,
        clock=week_clock(completed.start.timestamp(), settings.zone),
    )
    situation = Situation(
        roads=roads,
        traffic=traffic,
        rescue=plan_rescue(roads, tow_services(live.workshops, survey.status), stopping_nodes),
        whole_tow=settings.towing_loss == "whole_tow",
        workshops=survey.workshops,
        stopping_nodes=stopping_nodes,
        link=int(truck.link),
        offset_km=float(truck.offset_km),
        modes=modes,
        tour=tour,
        prices=prices_for(settings, completed, has_stops=bool(mission.stops)),
        must_stop_within_km=km_left_to_stop(site, alarm, completed, truck),
        broken_down=completed.broken_down,
    )
    words = Words(zone=settings.zone, today=completed.start, currency=settings.currency, units=settings.units)
    notices = [
        *alarm_notices(site, alarm, completed, live, words),
        *position_notices(alarm, completed, truck, words),
        *unused_update_notices(site, completed, live),
        *mission_notices(completed, mission, words),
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
        workshop_status=survey.status,
        words=words,
        notices=notices,
    )
