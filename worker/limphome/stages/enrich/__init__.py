"""Stage 1: join an alarm with the site and the live state."""

from collections.abc import Sequence
from datetime import timedelta

from limphome.messages.alarm import Alarm
from limphome.model.queue import Traffic
from limphome.model.rescue import plan_rescue
from limphome.model.situation import Situation
from limphome.site.site import Site
from limphome.stages import red_lamp
from limphome.stages.clock import in_zone, week_clock
from limphome.stages.enrich.case import Case, Moved
from limphome.stages.enrich.complete import Completed, Progress, complete
from limphome.stages.enrich.live import live_site
from limphome.stages.enrich.locate import check_vehicle_update, locate_customer, locate_truck
from limphome.stages.enrich.notices import alarm_notices, deadline_notices, place_notices
from limphome.stages.enrich.paces import paces_of
from limphome.stages.enrich.workshops import choose_workshops
from limphome.stages.state import Reading, State

__all__ = ["Case", "Progress", "check_vehicle_update", "enrich"]


def enrich(
    site: Site, alarm: Alarm, state: State, vehicle: Sequence[Reading] = (), progress: Progress | None = None
) -> Case:
    """`vehicle` holds this vehicle's readings. Raises `MessageError` if the alarm cannot be answered."""
    with red_lamp.heading_any_refusal(alarm):
        return _case(site, alarm, state, complete(site, alarm, vehicle, progress))


def _case(site: Site, alarm: Alarm, state: State, job: Completed) -> Case:
    settings = site.settings
    truck = locate_truck(site, job.location)
    customer, customer_moved_m = locate_customer(site, job.mission.customer) if job.mission else (None, None)
    deadline = in_zone(job.mission.deadline, settings.zone) if job.mission else None
    deadline_h = (deadline - job.start) / timedelta(hours=1) if deadline else 0.0

    live = live_site(site, state, job.now_s)
    roads, network, stop_nodes = live.roads, site.network, tuple(stop.node for stop in site.stopping_places)
    paces = paces_of(roads, alarm.vehicle, job)
    choice = choose_workshops(site, live, job, paces[0].driving, customer)
    clock = week_clock(job.start.timestamp(), settings.zone)
    situation = Situation(
        roads=roads,
        traffic=Traffic(
            network.links, roads.speed_kmh, roads.towing_speed_kmh, network.profiles, live.flows, clock
        ),
        rescue=plan_rescue(roads, choice.tows, stop_nodes),
        whole_tow=settings.towing_loss == "whole_tow",
        workshops=choice.workshops,
        stop_nodes=stop_nodes,
        link=int(truck.link),
        offset_km=float(truck.offset_km),
        paces=paces,
        customer=customer,
        deadline_h=deadline_h,
        must_stop_within_km=settings.red_lamp_max_km if red_lamp.is_lit(alarm) else None,
    )
    notices = [*alarm_notices(site, alarm, job, live), *place_notices(job, truck, customer_moved_m)]
    notices += deadline_notices(deadline_h)
    moved = Moved(truck.moved_m, customer_moved_m)
    return Case(site, alarm, job, live, situation, job.start, deadline, moved, choice.status, notices)
