"""Limits that depend on the time: when the truck may be on the road, and whether a plan meets one.

Routes keep off every limit that holds at some time in their window, if they can. The windows are only
estimates, so each plan is then checked at the times at which it passes.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limphome.model.driver import Driver
from limphome.model.passing import MAY_RUN_LATE_H, passages
from limphome.model.plan import ORDINARY, Plan
from limphome.model.recovery import after_drive, repair_ends_h
from limphome.model.search.fastest import workshop_choices
from limphome.model.situation import Situation
from limphome.model.strategies.drive import driving_plan
from limphome.model.tour import Stop
from limphome.model.workshops import Workshops
from limphome.site.geometry.globe import distance_m
from limphome.site.site import Site
from limphome.stages.enrich.limits import TimedLimits, Window, links_with

_CROW_FLIES_KMH = 35.0
_LEG_WITHOUT_COORDINATES_H = 3.0
_TO_A_WORKSHOP_H = 0.5
_TOW_H = 2.0


class Windows(NamedTuple):
    before_repair: Window
    after_repair: Window

    @property
    def whole(self) -> Window:
        return Window(0.0, self.after_repair.until_h)


NO_WINDOWS = Windows(before_repair=Window(0.0, 0.0), after_repair=Window(0.0, 0.0))


class Breach(NamedTuple):
    link: int
    limit: int  # its number


def driving_windows(
    site: Site,
    link: int,
    stops: tuple[Stop, ...],
    workshops: Workshops,
    driver: Driver,
    *,
    is_towed: bool,
    broken_down: bool,
) -> Windows:
    nodes = [int(site.network.links["to_node"][link]), *(stop.node for stop in stops)]
    legs_h = [_leg_h(site, *ends) for ends in pairwise(nodes)]

    def tour_ends_h(now_h: float) -> float:
        clocks = driver.clocks
        for leg_h, stop in zip(legs_h, stops, strict=True):
            clocks, paused_h = after_drive(driver.rules, clocks, now_h, leg_h)
            now_h = max(now_h + leg_h + paused_h, stop.earliest_h) + stop.service_h
        return now_h + _TO_A_WORKSHOP_H

    at_workshop_h = tour_ends_h(0.0) + _TOW_H * is_towed
    usable = np.flatnonzero(workshops.table["usable"]).astype(np.int32)
    first_h, last_h = (
        repair_ends_h(workshops, usable, np.full(len(usable), arrival_h), broken_down)
        for arrival_h in (0.0, at_workshop_h)
    )
    repaired_h = float(last_h[np.isfinite(last_h)].max(initial=at_workshop_h))
    return Windows(
        before_repair=Window(0.0, at_workshop_h),
        after_repair=Window(min(float(first_h.min()), repaired_h), tour_ends_h(repaired_h)),
    )


def breaches(site: Site, situation: Situation, timed: TimedLimits, plan: Plan) -> list[Breach]:
    """The timed limits that hold when the plan passes them. The truck's own link is judged apart."""
    binding = tuple(number for number in timed.numbers if not site.limits[number].except_local)
    if not binding:
        return []
    is_timed = links_with(site, binding)
    found = []
    for _, links, passed_h in passages(situation, plan, lambda links: is_timed[links].any()):
        for position in np.flatnonzero(is_timed[links]).tolist():
            link = int(links[position])
            window = Window(passed_h[position], passed_h[position + 1] + MAY_RUN_LATE_H)
            on_link = [number for number in site.limits_on(link) if number in binding]
            found += [Breach(link, number) for number in timed.holding_during(window, on_link)]
    return found


def unavoidable_limits(site: Site, situation: Situation, timed: TimedLimits) -> set[int]:
    """Those that hold on the only way to a stop, if no place of the repair in the tour gets round that."""
    tour = situation.tour
    is_timed = tour.driving.roads.state.doubtful

    def has_only_timed_ways(stop: int) -> bool:
        routes = (tour.route_from_workshop(workshop, stop) for workshop in situation.usable_workshops)
        return all(is_timed[route].any() for route in routes) or bool(
            is_timed[tour.route_from_stop_before(stop)].any()
        )

    if not timed.numbers or not any(map(has_only_timed_ways, range(len(tour.stops)))):
        return set()
    met: set[int] = set()
    for choice in workshop_choices(situation, ORDINARY):
        for itinerary in choice.itineraries(np.arange(len(choice.workshops), dtype=np.int32)):
            found = breaches(site, situation, timed, driving_plan(situation, ORDINARY, itinerary))
            if not found:
                return set()
            met.update(breach.limit for breach in found)
    return met


def _leg_h(site: Site, from_node: int, to_node: int) -> float:
    if not site.roads.geometry.usable:
        return _LEG_WITHOUT_COORDINATES_H
    apart_m = distance_m(np.array(site.node_lat_lon(from_node)), np.array(site.node_lat_lon(to_node)))
    return float(apart_m) / 1000 / _CROW_FLIES_KMH
