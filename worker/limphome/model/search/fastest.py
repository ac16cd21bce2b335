"""The itineraries that are made of fastest routes, with the repair after any number of stops."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.driver import Clocks, Driver
from limphome.model.driving import route_from_root, routes_avoiding, travel_along, tree_from
from limphome.model.recovery import after_drive, after_stand, pauses_by_workshop_h, repair_ends_h
from limphome.model.search.estimates import finishing_costs, least_breakdown_cost
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, WorkshopRoute
from limphome.model.trees import Paths


class Departure(NamedTuple):
    """The truck as it leaves its last served stop, or at first the end of its own link."""

    to_stops: tuple[Ints, ...]  # its drives so far
    time_h: float
    exposure: float
    clocks: Clocks  # the driver's

    @property
    def stops_served(self) -> int:
        return len(self.to_stops)


class WorkshopChoice(NamedTuple):
    """The fastest route from one departure to each workshop, that does not touch the next stop."""

    departure: Departure
    workshops: Ints  # those that have such a route. The rest is by their position here
    paths: Paths
    path_index: Ints
    arrival_h: Floats
    at_next_stop_h: Floats  # after the repair. With no stop left, when the repair ends
    least_cost: Floats  # no plan by that route costs less, unless it has a spare
    failed_there: Floats  # the chance of a breakdown by the workshop
    paused_before_h: Floats  # the driver's pauses on the way there, which are in `arrival_h`
    paused_after_h: Floats  # and on from there, which are in `at_next_stop_h`

    def promising(self, most: int) -> Ints:
        """Indices of the nearest, and of those that finish first."""
        nearest = np.argsort(self.arrival_h)[:most]
        return np.union1d(nearest, np.argsort(self.at_next_stop_h)[:most]).astype(np.int32)

    def route(self, index: int) -> WorkshopRoute:
        return WorkshopRoute(int(self.workshops[index]), self.paths.at(self.path_index[index]))

    def itineraries(self, indices: Ints) -> list[Itinerary]:
        return [Itinerary(self.departure.to_stops, self.route(index)) for index in indices.tolist()]


def first_departure(situation: Situation, mode: int) -> Departure:
    travel = situation.travel_from_truck(np.empty(0, np.int32), mode)
    exposure = travel.hours if situation.modes[mode].life.in_hours else travel.km
    clocks, paused_h = after_drive(*situation.driver, 0.0, travel.hours)
    return Departure(to_stops=(), time_h=travel.hours + paused_h, exposure=exposure, clocks=clocks)


def departure_after(situation: Situation, mode: int, before: Departure, to_stop: Ints) -> Departure:
    stop = situation.tour.stops[before.stops_served]
    travel = travel_along(situation.modes[mode].driving, to_stop)
    rules = situation.driver.rules
    clocks, paused_h = after_drive(rules, before.clocks, before.time_h, travel.hours)
    arrival_h = before.time_h + travel.hours + paused_h
    leaves_h = max(arrival_h, stop.earliest_h) + stop.service_h
    return Departure(
        to_stops=(*before.to_stops, to_stop),
        time_h=leaves_h,
        clocks=after_stand(rules, clocks, arrival_h, leaves_h),
        exposure=before.exposure + (travel.hours if situation.modes[mode].life.in_hours else travel.km),
    )


def workshop_choices(situation: Situation, mode: int) -> list[WorkshopChoice]:
    """After no stop, one stop, and so on, as far as the truck can drive its tour."""
    driving, life, _ = situation.modes[mode]
    choices = []
    departure = first_departure(situation, mode)
    failed = 0.0
    lost = 0.0  # the least that the breakdowns so far cost
    while True:
        served = departure.stops_served
        next_stop = situation.stop_node(served)
        tree = tree_from(driving, situation.start_after(served), next_stop)
        routes = routes_avoiding(driving, situation.start_after(served), next_stop, situation.usable_nodes)
        has_route = np.isfinite(routes.travel["hours"]) & (situation.usable_nodes != next_stop)
        workshops = situation.usable[has_route]
        hours, km = routes.travel["hours"][has_route], routes.travel["km"][has_route]
        least_if_broken = _least_cost_of_a_breakdown(situation, served, departure.time_h if served else 0.0)
        paused_before_h, paused_after_h = _pauses_h(situation, departure, workshops, hours)
        arrival_h = departure.time_h + hours + paused_before_h
        at_next_stop_h = hours_at_next_stop(situation, served, workshops, arrival_h) + paused_after_h
        failed_there = life.failed_by(departure.exposure + (hours if life.in_hours else km))
        with np.errstate(invalid="ignore"):  # a workshop that never finishes gets no bound, and no trial
            least_cost = (
                lost
                + (failed_there - failed) * least_if_broken
                + (1 - failed_there) * finishing_costs(situation, situation.prices, served, at_next_stop_h)
            )
        choices.append(
            WorkshopChoice(
                departure=departure,
                workshops=workshops,
                paths=routes.paths,
                path_index=np.flatnonzero(has_route).astype(np.int32),
                arrival_h=arrival_h,
                at_next_stop_h=at_next_stop_h,
                least_cost=least_cost,
                failed_there=failed_there,
                paused_before_h=paused_before_h,
                paused_after_h=paused_after_h,
            )
        )
        if next_stop is None or (to_stop := route_from_root(driving, tree, next_stop)) is None:
            return choices
        departure = departure_after(situation, mode, departure, to_stop)
        failed_at_stop = float(life.failed_by(np.array(departure.exposure)))
        lost += (failed_at_stop - failed) * least_if_broken
        failed = failed_at_stop


def _pauses_h(
    situation: Situation, departure: Departure, workshops: Ints, there_h: Floats
) -> tuple[Floats, Floats]:
    if not situation.driver.has_limits:
        return np.zeros(len(workshops)), np.zeros(len(workshops))
    driver = Driver(rules=situation.driver.rules, clocks=departure.clocks)
    onward_h = situation.tour.hours_from_workshops(departure.stops_served)[workshops]
    return pauses_by_workshop_h(driver, departure.time_h, situation.workshops, workshops, there_h, onward_h)


def tours_baseline(situation: Situation, choices: list[WorkshopChoice]) -> Itinerary | None:
    """Every stop of a tour and then the nearest workshop, all by the fastest routes.

    A single delivery has no such plan of its own: as in the paper, it always takes the best way on.
    """
    last = choices[-1]
    stop_count = len(situation.tour.stops)
    if stop_count < 2 or last.departure.stops_served < stop_count or not len(last.workshops):
        return None
    return Itinerary(last.departure.to_stops, last.route(int(last.arrival_h.argmin())))


def hours_at_next_stop(
    situation: Situation, served: int, workshops: Ints, arrival_h: Floats, broken_down: bool = False
) -> Floats:
    repaired_h = repair_ends_h(situation.workshops, workshops, arrival_h, broken_down)
    return np.asarray(repaired_h + situation.tour.hours_from_workshops(served)[workshops])


def _least_cost_of_a_breakdown(situation: Situation, served: int, time_h: float) -> float:
    """As if the truck were at the best workshop at once, and its driver needed no pause."""
    workshops = situation.usable
    arrival_h = np.full(len(workshops), time_h)
    soonest_h = hours_at_next_stop(situation, served, workshops, arrival_h, broken_down=True).min(
        keepdims=True
    )
    timed_cost = float(finishing_costs(situation, situation.prices, served, soonest_h)[0])
    return least_breakdown_cost(situation.prices) + timed_cost
