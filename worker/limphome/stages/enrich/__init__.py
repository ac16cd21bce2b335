"""Stage 1: join an alarm with the site and the live state."""

from collections.abc import Sequence
from datetime import timedelta

from limphome.messages.alarm import Alarm
from limphome.model.amounts import PriceList
from limphome.model.plan import ORDINARY
from limphome.model.rescue import plan_rescue
from limphome.model.situation import Situation
from limphome.model.tour import Stop, Tour
from limphome.model.traffic import Traffic
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.clock import in_zone, week_clock
from limphome.stages.enrich.case import Case
from limphome.stages.enrich.complete import CompletedAlarm, Progress, complete
from limphome.stages.enrich.live import live_site
from limphome.stages.enrich.locate import check_vehicle_update, locate_customer, locate_truck
from limphome.stages.enrich.modes import driving_modes
from limphome.stages.enrich.notices import alarm_notices, deadline_notices, place_notices
from limphome.stages.enrich.workshops import survey_workshops
from limphome.stages.state import Reading, State

__all__ = ["Case", "Progress", "check_vehicle_update", "enrich"]


def enrich(
    site: Site, alarm: Alarm, state: State, vehicle: Sequence[Reading] = (), progress: Progress | None = None
) -> Case:
    """`vehicle` holds this vehicle's readings. Raises `MessageError` if the alarm cannot be answered."""
    with red_lamp.stop_warning_on_refusal(alarm):
        return _case(site, alarm, state, complete(site, alarm, vehicle, progress))


def _case(site: Site, alarm: Alarm, state: State, completed: CompletedAlarm) -> Case:
    settings = site.settings
    truck = locate_truck(site, completed.location)
    stops: tuple[Stop, ...] = ()
    deadline = customer_moved_m = None
    if completed.mission:
        customer, customer_moved_m = locate_customer(site, completed.mission.customer)
        deadline = in_zone(completed.mission.deadline, settings.zone)
        stops = (Stop(node=customer, deadline_h=(deadline - completed.start) / timedelta(hours=1)),)

    live = live_site(site, state, completed.now_s)
    roads = live.roads
    modes = driving_modes(roads, alarm.vehicle, completed)
    workshop_nodes = tuple(shop.node for shop in site.workshops)
    tour = Tour(stops=stops, driving=modes[ORDINARY].driving, workshop_nodes=workshop_nodes)
    survey = survey_workshops(site, live, completed, tour)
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
        rescue=plan_rescue(roads, survey.tow_services, stopping_nodes),
        whole_tow=settings.towing_loss == "whole_tow",
        workshops=survey.workshops,
        stopping_nodes=stopping_nodes,
        link=int(truck.link),
        offset_km=float(truck.offset_km),
        modes=modes,
        tour=tour,
        prices=PriceList(public_hour=settings.public_hour_cost, delay_hour=settings.delay_hour_cost),
        must_stop_within_km=settings.red_lamp_max_km if red_lamp.is_lit(alarm) else None,
    )
    notices = [
        *alarm_notices(site, alarm, completed, live),
        *place_notices(completed, truck, customer_moved_m),
        *(notice for stop in stops for notice in deadline_notices(stop.deadline_h)),
    ]
    return Case(
        site=site,
        alarm=alarm,
        completed=completed,
        live=live,
        situation=situation,
        deadline=deadline,
        truck_moved_m=truck.moved_m,
        customer_moved_m=customer_moved_m,
        workshop_status=survey.status,
        notices=notices,
    )
