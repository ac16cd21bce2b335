"""What the answer says about the inputs that it rests on."""

from collections.abc import Iterable
from itertools import chain, islice

import numpy as np

from limphome.messages.recommendation import DriverHours, Inputs, Source, UsedUpdate
from limphome.messages.updates import TrafficUpdate
from limphome.model.arrays import joined
from limphome.model.plan import Plan, driven_links
from limphome.model.score import ScoredPlan
from limphome.stages.clock import at_second
from limphome.stages.enrich import Case
from limphome.stages.select.traffic import traffic_basis
from limphome.stages.state import Reading
from limphome.stages.traffic.readings import EVENT, TRAFFIC_TYPES, subject_of

MAX_LISTED_UPDATES = 100


def readings_touching(case: Case, plans: list[Plan]) -> list[Reading]:
    """Those of the workshops and the spares, and those on the routes of these plans."""
    live = case.live
    on_routes: Iterable[Reading] = ()
    if live.traffic.told.readings:
        links = case.situation.from_truck(joined([driven_links(plan.steps) for plan in plans]))
        on_routes = live.readings_on(np.unique(links))
    of_spares = live.updates.of_spare.values() if case.stops else ()
    return _distinct(chain(*live.updates.of_workshop.values(), *of_spares, on_routes))


def inputs_of(case: Case, touching: list[Reading], pick: ScoredPlan) -> Inputs:
    completed = case.completed
    touching_first = _distinct(
        chain(touching[:MAX_LISTED_UPDATES], islice(case.live.updates.readings, MAX_LISTED_UPDATES))
    )
    return Inputs(
        site_version=case.site.version,
        location=completed.location_source,
        mission=completed.mission_source,
        remaining_life=completed.life_source,
        survived_km=round(completed.survived_km, 3),
        stops_served=completed.stops_served,
        updates=[_as_used(case, reading) for reading in touching_first[:MAX_LISTED_UPDATES]],
        updates_in_force=len(case.live.updates.readings),
        traffic=traffic_basis(case, pick),
        driver=_driver_hours(case),
    )


def _driver_hours(case: Case) -> DriverHours | None:
    if case.hours is None:
        return None
    clocks, reported_s = case.situation.driver.clocks, case.hours.reported_s
    return DriverHours(
        rules=case.hours.rules_name,
        until_break_h=round(clocks.until_break_h, 4),
        driving_left_h=round(clocks.driving_left_h, 4),
        duty_left_h=round(clocks.window_ends_h, 4),
        source=Source(
            source=case.hours.origin,
            time=at_second(reported_s, case.site.settings.zone),
            age_h=round((case.completed.now_s - reported_s) / 3600, 4),
        ),
    )


def _distinct(readings: Iterable[Reading]) -> list[Reading]:
    return list({reading.slot: reading for reading in readings}.values())


def _as_used(case: Case, reading: Reading) -> UsedUpdate:
    value = reading.value
    if reading.type == EVENT:
        value = {name: value[name] for name in TrafficUpdate.FIELDS if name in value}
    return UsedUpdate(
        type="traffic" if reading.type in TRAFFIC_TYPES else reading.type,
        id=subject_of(reading),
        field=reading.field,
        value=value,
        time=at_second(reading.time_s, case.site.settings.zone),
    )
