"""The site with its feeds, and the shared updates that are in force."""

import dataclasses
import json
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from math import inf
from typing import Any, NamedTuple

import numpy as np

from limphome.messages.errors import MessageError
from limphome.messages.places import SpareLocation
from limphome.model.arrays import Bools, Floats, Ints, Records
from limphome.model.workshops import WORKSHOP
from limphome.site.site import Site, SpareTruck, Workshop
from limphome.stages.bookings import BOOKED_TYPES
from limphome.stages.dates import FAR_AHEAD_S
from limphome.stages.enrich.bays import Bookings
from limphome.stages.enrich.locate import locate_spare
from limphome.stages.state import Reading, State
from limphome.stages.traffic.live import LiveTraffic, live_traffic
from limphome.stages.traffic.readings import TRAFFIC_TYPES
from limphome.stages.traffic.told import ToldTraffic, told_traffic


class WorkshopColumns(NamedTuple):
    """The workshops in arrays, so that an alarm visits none of them one by one."""

    table: Records  # of WORKSHOP, with what no alarm changes
    is_available: Bools
    can_tow: Bools
    has_van: Bools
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
            has_van=np.array([shop.has_van for shop in shops], bool),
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


class UpdatesInForce(NamedTuple):
    told: ToldTraffic
    workshops: tuple[Workshop, ...]
    columns: WorkshopColumns
    of_workshop: dict[int, list[Reading]]
    spares: tuple[SpareTruck, ...]
    of_spare: dict[int, list[Reading]]
    bookings: Bookings
    readings: list[Reading]
    far_ahead: list[Reading]  # not used, because their dates may be wrong
    unmatched: list[Reading]  # not used, because this version of the site lacks what they are about
    zone_assumed: bool  # for the time of some reading


class LiveSite(NamedTuple):
    updates: UpdatesInForce
    traffic: LiveTraffic

    def readings_on(self, links: Ints) -> Iterator[Reading]:
        """Events too. One that lies on several of the links comes several times."""
        told = self.traffic.told
        if told.by_field:
            for link in links.tolist():
                yield from told.on_link(link)
        for number in self.traffic.events.on_route(links)[1].tolist():
            yield from told.event_readings[number : number + 1]


def live_site(site: Site, state: State, now_s: float) -> LiveSite:
    updates = updates_in_force(site, state, now_s)
    return LiveSite(updates=updates, traffic=live_traffic(site, updates.told, state.feeds, now_s))


def updates_in_force(site: Site, state: State, now_s: float) -> UpdatesInForce:
    # Both times are rounded to the readings' own, so alarms that see the same readings share the work.
    expiries_s = _expiries_s(state)
    unconfirmed_s = _unconfirmed_times_s(state)
    return _updates_between(
        site,
        state,
        since_s=expiries_s[bisect_right(expiries_s, now_s) - 1],
        far_ahead_s=unconfirmed_s[bisect_left(unconfirmed_s, now_s + FAR_AHEAD_S)],
    )


@lru_cache(maxsize=8)
def _expiries_s(state: State) -> list[float]:
    return sorted({-inf, *(reading.until_s for reading in state.readings if reading.until_s is not None)})


@lru_cache(maxsize=8)
def _unconfirmed_times_s(state: State) -> list[float]:
    return sorted({inf, *(reading.time_s for reading in state.readings if not reading.is_confirmed)})


@lru_cache(maxsize=2)
def _updates_between(site: Site, state: State, since_s: float, far_ahead_s: float) -> UpdatesInForce:
    latest_by_slot = {}
    far_ahead = []
    for reading in state.readings:
        if reading.time_s < far_ahead_s or reading.is_confirmed:
            latest_by_slot[reading.slot] = reading
        else:
            far_ahead.append(reading)

    latest = latest_by_slot.values()
    told = told_traffic(site, (reading for reading in latest if reading.type in TRAFFIC_TYPES), since_s)
    of_workshop = defaultdict(list)
    of_spare = defaultdict(list)
    readings = list(told.readings)
    unmatched = list(told.unmatched)
    booked = []
    for reading in latest:
        if reading.type in TRAFFIC_TYPES or not reading.in_force(since_s):
            continue
        if reading.type in BOOKED_TYPES:
            booked += [reading] if reading.value else []  # a cancelled one has no value
        elif reading.type == "workshop" and (workshop := site.find_workshop(reading.key)) is not None:
            readings.append(reading)
            of_workshop[workshop].append(reading)
        elif reading.type == "spare" and (spare := site.find_spare(reading.key)) is not None:
            readings.append(reading)
            of_spare[spare].append(reading)
        else:
            unmatched.append(reading)

    workshops = tuple(_updated(shop, of_workshop.get(index, [])) for index, shop in enumerate(site.workshops))
    return UpdatesInForce(
        told=told,
        workshops=workshops,
        columns=WorkshopColumns.of(workshops),
        of_workshop=dict(of_workshop),
        spares=tuple(_updated_spare(site, each, of_spare.get(at, [])) for at, each in enumerate(site.spares)),
        of_spare=dict(of_spare),
        bookings=Bookings.of(site, booked),
        readings=readings,
        far_ahead=far_ahead,
        unmatched=unmatched,
        zone_assumed=any(reading.zone_assumed for reading in (*readings, *booked)),
    )


def _updated_spare(site: Site, spare: SpareTruck, readings: list[Reading]) -> SpareTruck:
    changes: dict[str, Any] = {reading.field: reading.value for reading in readings}
    if location := changes.pop("location", None):
        changes |= _spare_at(site, location)
    return dataclasses.replace(spare, **changes) if changes else spare


def _spare_at(site: Site, location: dict[str, Any]) -> dict[str, Any]:
    """The changes that this makes. A spare that is off the map is of no use."""
    known = _known_places(site)
    key = json.dumps(location)
    if key not in known:
        if len(known) > 2 * len(site.spares):
            known.clear()
        try:
            place = locate_spare(site, SpareLocation.model_validate(location))
        except MessageError:
            place = None
        known[key] = (
            {"node": place.node, "moved_m": place.moved_m}
            if place and not place.cut_off
            else {"available": False}
        )
    return known[key]


@lru_cache(maxsize=2)
def _known_places(_site: Site) -> dict[str, dict[str, Any]]:
    """Every change of the state asks for each spare's place again, and few of them have moved."""
    return {}


def _updated(workshop: Workshop, readings: list[Reading]) -> Workshop:
    changes: dict[str, Any] = {reading.field: reading.value for reading in readings}
    return dataclasses.replace(workshop, **changes) if changes else workshop
