"""Set up the label search for one drive: from a departure to the next stop, or to any workshop."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Floats, Ints, Records
from limphome.model.driving import (
    least_km_to,
    least_km_to_nearest,
    travel_along,
    tree_from,
    tree_to,
    tree_to_nearest,
)
from limphome.model.front import spread_evenly
from limphome.model.graph import vertices_of
from limphome.model.last_resorts import hours_of
from limphome.model.recovery import after_drive, bay_waits_h
from limphome.model.search.estimates import (
    distance_costs,
    estimate_links,
    finishing_costs,
    finishing_costs_with_repair,
    least_breakdown_cost,
)
from limphome.model.search.fastest import Departure, WorkshopChoice, hours_at_next_stop
from limphome.model.search.labels import (
    END,
    Bounds,
    Curve,
    Destination,
    EstimatedRoute,
    Junctions,
    Margins,
    Origin,
    Stakes,
    destination,
    front_routes,
)
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, WorkshopRoute
from limphome.model.workshops import doors_open_h

# The front is searched as far as a public hour that is worth this many times its price.
PUBLIC_PRICE_FACTOR = 10.0
_LIFE_STEPS = 4096
_FARTHEST_KM = 3000.0
_LONGEST_H = 50.0
_TIME_STEP_H = 0.02
_TIME_STEPS = 2400
_ENDLESS_COST = 1e12  # finite, so that it can be weighed by a chance of 0


class _Estimates(NamedTuple):
    start_h: float
    rows: Records


class Detours:
    """In one driving mode. Each list of routes begins with those that are most worth a trial."""

    def __init__(self, situation: Situation, mode: int, margins: Margins, reuse_within_h: float) -> None:
        """Drives that start within `reuse_within_h` of each other share their estimates of the links."""
        self._situation = situation
        self._graph = situation.roads.graph
        self._mode = situation.modes[mode]
        self._prices = situation.prices.for_the_front
        self._margins = margins
        self._reuse_within_h = reuse_within_h
        self._estimates: _Estimates | None = None
        life = self._mode.life
        horizon = float(np.clip(life.exposure[-1], 1e-6, _LONGEST_H if life.in_hours else _FARTHEST_KM))
        step = horizon / _LIFE_STEPS
        failed = life.failed_by(np.arange(_LIFE_STEPS + 2, dtype=np.float64) * step)
        self._failed = Curve(start=0.0, steps_per_unit=1 / step, values=np.append(failed, failed[-1]))

    def to_workshops(self, departure: Departure, fastest: WorkshopChoice) -> list[WorkshopRoute]:
        """`fastest` is from the same place, though the truck may have come there by other roads."""
        situation = self._situation
        driving = self._mode.driving
        served = departure.stops_served
        arrival_h = fastest.arrival_h + departure.time_h - fastest.departure.time_h
        end_vertices, ends = self._workshop_ends(served, fastest, arrival_h)
        if not len(ends):
            return []
        next_stop = situation.stop_node(served)
        nodes = tuple(situation.usable_nodes.tolist())
        # Two bounds from trees that are there already: by the nearest workshop, and by the next stop.
        to_nearest = tree_to_nearest(driving, nodes).cost
        to_stop = to_nearest
        least_stay_h = 0.0
        if next_stop is not None:
            to_stop = tree_to(driving, next_stop).cost
            least_stay_h = float((ends["to_go_h"] - hours_of(to_stop[end_vertices])).min())
        goal = destination(
            Bounds(
                to_end=to_nearest,
                after_end_h=float(ends["to_go_h"].min()),
                to_stop=to_stop,
                beside_h=least_stay_h if least_stay_h > 0 else -np.inf,
                to_end_km=least_km_to_nearest(driving, nodes) if self._prices.beyond_delay else np.empty(0),
            ),
            end_vertices=end_vertices,
            ends=ends,
            dead_ends=NO_LINKS if next_stop is None else self._graph.vertices_at(next_stop),
        )
        return [
            WorkshopRoute(workshop, route.links)
            for route in self._search(departure, goal, self._stakes(departure))
            for workshop in situation.usable[
                situation.usable_nodes == self._graph.node_at(route.vertex)
            ].tolist()
        ]

    def _workshop_ends(self, served: int, fastest: WorkshopChoice, arrival_h: Floats) -> tuple[Ints, Records]:
        """The vertices at which a route may end, and an END for each."""
        situation, graph = self._situation, self._graph
        workshops = fastest.workshops
        at_next_stop_h = hours_at_next_stop(situation, served, workshops, arrival_h) + fastest.paused_after_h
        finishing = np.argsort(at_next_stop_h)[: np.isfinite(at_next_stop_h).sum()]
        # Of several workshops at one node, the first to finish stands for all.
        nodes, firsts = np.unique(situation.workshops.table["node"][workshops[finishing]], return_index=True)
        chosen = finishing[firsts]
        ends = np.empty(len(chosen), END)
        ends["not_before_h"] = at_next_stop_h[chosen]
        # A later arrival costs nothing while the truck would only have waited for the doors or a bay.
        let_in_h = doors_open_h(situation.workshops, workshops[chosen], arrival_h[chosen])
        let_in_h += bay_waits_h(situation.workshops, workshops[chosen], arrival_h[chosen])
        # The search counts driving alone, so each route is given the pauses of the fastest.
        ends["to_go_h"] = ends["not_before_h"] - let_in_h + fastest.paused_before_h[chosen]
        ends["onward_cost"] = self._onward_costs(served)[workshops[chosen]]
        first_vertices = graph.first_vertices(nodes)
        vertex_counts = 1 + graph.further[first_vertices + 1] - graph.further[first_vertices]
        return vertices_of(graph.further, first_vertices), np.repeat(ends, vertex_counts)

    def to_next_stop(self, departure: Departure, rest: Itinerary) -> list[Ints]:
        """For a truck that goes on from there as it does in `rest`."""
        situation = self._situation
        driving = self._mode.driving
        served = departure.stops_served
        node = situation.tour.stops[served].node
        end_vertices = self._graph.vertices_at(node)
        to_stop = tree_to(driving, node).cost
        goal = destination(
            Bounds(
                to_end=to_stop,
                after_end_h=0.0,
                to_stop=to_stop,
                beside_h=-np.inf,
                to_end_km=least_km_to(driving, node) if self._prices.beyond_delay else np.empty(0),
            ),
            end_vertices=end_vertices,
            ends=np.zeros(len(end_vertices), END),
            dead_ends=end_vertices,
        )
        later = [
            travel_along(driving, links) for links in (*rest.to_stops[served + 1 :], rest.to_workshop.links)
        ]
        drive_h = travel_along(driving, rest.to_stops[served]).hours
        _, paused_h = after_drive(situation.driver.rules, departure.clocks, departure.time_h, drive_h)
        unbroken_costs = finishing_costs_with_repair(
            situation,
            self._prices,
            served,
            _times_h(departure) + paused_h,
            repair_after_stops=len(rest.to_stops),
            workshop=rest.to_workshop.workshop,
            drive_to_workshop_h=later[-1].hours,
        )
        stakes = self._stakes(departure)._replace(
            unbroken_cost=_time_curve(departure, unbroken_costs),
            later_exposure=float(sum(each.hours if self._mode.life.in_hours else each.km for each in later)),
        )
        return [route.links for route in self._search(departure, goal, stakes)]

    def _search(self, departure: Departure, goal: Destination, stakes: Stakes) -> list[EstimatedRoute]:
        origin = Origin(
            vertex=self._situation.start_after(departure.stops_served),
            time_h=departure.time_h,
            exposure=departure.exposure,
        )
        estimates = self._estimates_for(departure)
        graph = self._graph
        junctions = Junctions(graph.outgoing, graph.row, self._situation.roads.arc_ranks(), graph.node_vertex)
        found = front_routes(junctions, estimates, origin, goal, stakes, self._margins)
        return _most_worth_a_trial_first(found, self._prices.public_hour, stakes.hour_price)

    def _estimates_for(self, departure: Departure) -> Records:
        known = self._estimates
        if known is None or abs(departure.time_h - known.start_h) > self._reuse_within_h:
            situation = self._situation
            served = departure.stops_served
            tree = tree_from(self._mode.driving, situation.start_after(served), situation.stop_node(served))
            rows = estimate_links(situation, self._mode, departure.time_h, tree)
            known = self._estimates = _Estimates(start_h=departure.time_h, rows=rows)
        return known.rows

    def _stakes(self, departure: Departure) -> Stakes:
        situation, prices = self._situation, self._prices
        served = departure.stops_served
        timed_cost = _time_curve(departure, finishing_costs(situation, prices, served, _times_h(departure)))
        hour_price = prices.of_an_hour
        top_speed_kmh = self._mode.driving.highest_speed_kmh()
        return Stakes(
            failed=self._failed,
            unbroken_cost=timed_cost,
            broken_cost=timed_cost,
            onward_h=np.ascontiguousarray(situation.tour.hours_from_workshops(served)),
            onward_cost=self._onward_costs(served),
            later_exposure=0.0,
            least_exposure_per_km=1 / top_speed_kmh if self._mode.life.in_hours else 1.0,
            least_breakdown_cost=least_breakdown_cost(prices),
            km_price=prices.of("truck_km"),
            hour_price=hour_price,
            highest_public_price=PUBLIC_PRICE_FACTOR * (prices.public_hour or hour_price),
        )

    def _onward_costs(self, served: int) -> Floats:
        """Of the drive from each workshop to the next stop."""
        tour = self._situation.tour
        if served == len(tour.stops):
            return np.zeros(len(tour.workshop_nodes))
        onward = tour.timetable.from_workshop[served]
        return distance_costs(self._prices, onward["km"], onward["side_street_km"])


def _times_h(departure: Departure) -> Floats:
    return departure.time_h + _TIME_STEP_H * np.arange(_TIME_STEPS, dtype=np.float64)


def _time_curve(departure: Departure, costs: Floats) -> Curve:
    return Curve(
        start=departure.time_h, steps_per_unit=1 / _TIME_STEP_H, values=np.minimum(costs, _ENDLESS_COST)
    )


def _most_worth_a_trial_first(
    found: list[EstimatedRoute], public_price: float, hour_price: float
) -> list[EstimatedRoute]:
    """The cheapest in all, the two ends of the front, the rest of it spread evenly, and then the others."""
    if not found:
        return found
    public_h = np.array([route.public_h for route in found])
    fleet_cost = np.array([route.fleet_cost for route in found])
    by_cost = np.argsort(fleet_cost + public_price * public_h, kind="stable").tolist()
    first = list(dict.fromkeys([by_cost[0], 0, int(public_h.argmin())]))
    on_front = np.flatnonzero(public_h <= np.minimum.accumulate(public_h)).tolist()
    between = [index for index in on_front if index not in first]
    spread = spread_evenly(public_h, fleet_cost / hour_price, first, between, max(len(between) - 1, 0))
    return [found[index] for index in dict.fromkeys([*first, *spread, *between, *by_cost])]
