"""The site with the `traffic` and `workshop` updates that are in force."""

import dataclasses
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Records
from limphome.model.roads import RoadState, live_roads
from limphome.model.traffic import FlowReading, LiveFlows, live_flows
from limphome.model.workshops import WORKSHOP
from limphome.site.routing import usual_roads_of
from limphome.site.site import Site, Workshop
from limphome.stages.clock import week_clock
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.state import Reading, State
from limphome.stages.wording import some_of


class WorkshopColumns(NamedTuple):
    """The workshops in arrays, so that an alarm visits none of them one by one."""

    table: Records  # of WORKSHOP, with what no alarm changes
    is_available: Bools
    can_tow: Bools
    tow_dispatch_h: Floats
    repairs_anything: Bools
    with_skill: dict[str, list[int]]

    @classmethod
    def of(cls, shops: tuple[Workshop, ...]) -> "WorkshopColumns":
        table = np.zeros(len(shops), WORKSHOP)
        for name in ("node", "wait_h", "repair_h", "breakdown_repair_h"):
            table[name] = [getattr(shop, name) for shop in shops]
        with_skill = defaultdict(list)
        for index, shop in enumerate(shops):
            for skill in shop.skills:
                with_skill[skill].append(index)
        return cls(
            table=table,
            is_available=np.array([shop.available for shop in shops], bool),
            can_tow=np.array([shop.can_tow for shop in shops], bool),
            tow_dispatch_h=np.array([shop.tow_dispatch_h for shop in shops], np.float64),
            repairs_anything=np.array([not shop.skills for shop in shops], bool),
            with_skill=dict(with_skill),
        )

    def have_skill(self, skill: str | None) -> Bools:
        if not skill:
            return np.ones(len(self.table), bool)
        has_skill = self.repairs_anything.copy()
        has_skill[self.with_skill.get(skill.strip().casefold(), [])] = True
        return has_skill


class LiveSite(NamedTuple):
    roads: RoadState
    flows: LiveFlows
    workshops: tuple[Workshop, ...]
    columns: WorkshopColumns
    of_link: dict[int, list[Reading]]
    of_workshop: dict[int, list[Reading]]
    readings: list[Reading]
    far_ahead: list[Reading]  # not used, because their dates may be wrong
    unmatched: list[Reading]  # not used, because this version of the site lacks their links or workshops


def live_site(site: Site, state: State, now_s: float) -> LiveSite:
    # Both times are rounded to the readings' own, so alarms that see the same readings share the work.
    expiries_s = _expiries_s(state)
    unconfirmed_s = _unconfirmed_times_s(state)
    return _live_between(
        site,
        state,
        since_s=expiries_s[bisect_right(expiries_s, now_s) - 1],
        far_ahead_s=unconfirmed_s[bisect_left(unconfirmed_s, now_s + FAR_AHEAD_S)],
    )


def closure_note(live: LiveSite) -> str:
    """The end of a sentence that says why something cannot be reached."""
    closed = [reading.key for reading in live.readings if reading.field == "closed" and reading.value]
    return f" while these links are closed: {some_of(closed)}" if closed else ""


@lru_cache(maxsize=8)
def _expiries_s(state: State) -> list[float]:
    return sorted({-inf, *(reading.until_s for reading in state.readings if reading.until_s is not None)})


@lru_cache(maxsize=8)
def _unconfirmed_times_s(state: State) -> list[float]:
    return sorted({inf, *(reading.time_s for reading in state.readings if not reading.is_confirmed)})


@lru_cache(maxsize=2)
def _live_between(site: Site, state: State, since_s: float, far_ahead_s: float) -> LiveSite:
    latest_by_slot = {}
    far_ahead = []
    for reading in state.readings:
        if reading.time_s < far_ahead_s or reading.is_confirmed:
            latest_by_slot[reading.slot] = reading
        else:
            far_ahead.append(reading)

    find_links = _remembered_links(site)
    of_link = defaultdict(list)
    of_workshop = defaultdict(list)
    readings = []
    unmatched = []
    for reading in latest_by_slot.values():
        if not reading.in_force(since_s):
            continue
        if reading.type == "traffic" and (links := find_links(reading.key)):
            readings.append(reading)
            for link in links:
                of_link[link].append(reading)
        elif reading.type == "workshop" and (workshop := site.find_workshop(reading.key)) is not None:
            readings.append(reading)
            of_workshop[workshop].append(reading)
        else:
            unmatched.append(reading)

    by_field = defaultdict(list)
    for link, on_link in sorted(of_link.items()):
        for reading in on_link:
            by_field[reading.field].append((link, reading))
    closed = tuple(link for link, reading in by_field["closed"] if reading.value)
    speeds_kmh = tuple((link, float(reading.value)) for link, reading in by_field["speed_kmh"])
    flows = [_flow_reading(site, link, reading) for link, reading in by_field["flow"]]
    workshops = tuple(_updated(shop, of_workshop.get(index, [])) for index, shop in enumerate(site.workshops))
    return LiveSite(
        roads=live_roads(usual_roads_of(site), closed, speeds_kmh),
        flows=live_flows(site.network, flows, site.settings.traffic_fade_h),
        workshops=workshops,
        columns=WorkshopColumns.of(workshops),
        of_link=dict(of_link),
        of_workshop=dict(of_workshop),
        readings=readings,
        far_ahead=far_ahead,
        unmatched=unmatched,
    )


def _flow_reading(site: Site, link: int, reading: Reading) -> FlowReading:
    return FlowReading(
        link=link,
        flow_vph=reading.value,
        taken=week_clock(reading.time_s, site.settings.zone),
        until_h=(reading.until_s or inf) / 3600,
    )


@lru_cache(maxsize=1)
def _remembered_links(site: Site) -> Callable[[str], tuple[int, ...]]:
    """One state differs from the last in a few readings, but all are looked up again."""
    return cache(site.find_links)


def _updated(workshop: Workshop, readings: list[Reading]) -> Workshop:
    changes: dict[str, Any] = {reading.field: reading.value for reading in readings}
    return dataclasses.replace(workshop, **changes) if changes else workshop
