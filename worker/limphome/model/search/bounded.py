"""The search for networks with too many paths: the fastest routes, and the front between them.

It only proposes. Every route that it finds gets the same exact evaluation as in the exhaustive search.
"""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import NO_LINKS, Floats, Ints
from limphome.model.driving import route_from_root, tree_from, tree_to, weights_ending_at
from limphome.model.front import spread_evenly
from limphome.model.recovery import repaired_at
from limphome.model.search.estimates import estimate_links
from limphome.model.search.labels import EstimatedRoute, Goal, Margins, Origin, front_routes
from limphome.model.search.routes import FoundRoutes, WorkshopRoute
from limphome.model.situation import Situation
from limphome.model.trees import links_to_root, offset_tree

# A route takes at most twice as long as the fastest one to the same place, plus an allowance.
# The way from the customer to a workshop delays no delivery, so its allowance is greater.
DETOUR_FACTOR = 2.0
ALLOWANCE_H = 0.25
ONWARD_ALLOWANCE_H = 1.0
_LIFE_STEPS = 4096
_FARTHEST_KM = 3000.0
_LONGEST_H = 50.0


class Effort(NamedTuple):
    workshops: int = 6  # the fastest route to this many of the nearest, and of those that finish first
    routes: int = 12  # of each strategy's front
    onward_routes: int = 5
    margins: Margins = Margins()


def bounded_routes(situation: Situation, mode: int, effort: Effort | None = None) -> FoundRoutes:
    search = _Search(situation, mode, effort or Effort())
    to_workshops = {(route.workshop, route.links.tobytes()): route for route in search.to_workshops()}
    to_customer, from_customer = search.by_the_customer()
    return FoundRoutes(
        to_workshops=list(to_workshops.values()),
        to_customer=list({links.tobytes(): links for links in to_customer}.values()),
        from_customer=from_customer,
    )


class _Search:
    """In one driving mode."""

    def __init__(self, situation: Situation, mode: int, effort: Effort) -> None:
        self.situation = situation
        self.mode = mode
        self.effort = effort
        self.graph = situation.roads.graph
        self.driving = situation.modes[mode].driving
        self.workshop_nodes = situation.usable_workshops
        self.customer = situation.next_stop_node
        self.fastest = tree_from(self.driving, situation.start, self.customer)
        deadline_h = situation.tour.stops[0].deadline_h if situation.tour.stops else 0.0
        self.origin = self._origin_after(NO_LINKS, situation.start, deadline_h)
        self.weights = weights_ending_at(self.driving, self.customer)
        reached_h = self.origin.time_h + self.fastest.cost
        self.estimates = estimate_links(situation, situation.modes[mode], self.weights, reached_h)

    def to_workshops(self) -> list[WorkshopRoute]:
        fastest = [
            WorkshopRoute(workshop, links)
            for workshop, node in self.workshop_nodes.items()
            if node != self.customer
            and (links := route_from_root(self.driving, self.fastest, node)) is not None
        ]
        if not fastest:
            return []
        arrival_h = self.origin.time_h + np.array(
            [self.driving.hours[route.links].sum() for route in fastest]
        )
        workshops = [route.workshop for route in fastest]
        finished_h = np.array(list(map(self._finished_h, workshops, arrival_h)))
        most = self.effort.workshops
        promising = np.union1d(np.argsort(arrival_h)[:most], np.argsort(finished_h)[:most])
        routes = [fastest[index] for index in promising]

        finish_h = self._at_workshops(dict(zip(workshops, finished_h - arrival_h, strict=True)))
        goal = Goal(
            finish_h=finish_h,
            to_go_h=offset_tree(self.graph.incoming, self.weights, finish_h).cost,
            latest_h=self.origin.time_h + DETOUR_FACTOR * self.fastest.cost + ALLOWANCE_H,
        )
        for route in self._front(goal):
            routes += [WorkshopRoute(workshop, route.links) for workshop in self._workshops_at(route.vertex)]
        return routes

    def by_the_customer(self) -> tuple[list[Ints], list[WorkshopRoute]]:
        """The routes to the customer, and those from there to a workshop."""
        customer = self.customer
        if customer is None or (fastest := route_from_root(self.driving, self.fastest, customer)) is None:
            return [], []
        to_go_h = tree_to(self.driving, customer).cost
        onward = self._from_customer(customer, fastest, to_go_h)
        if not onward:
            return [], []
        finish_h = np.full(len(self.graph.node), np.inf)
        finish_h[self.graph.vertices_at(customer)] = 0
        longest_h = DETOUR_FACTOR * to_go_h[self.origin.vertex] + ALLOWANCE_H
        goal = Goal(finish_h=finish_h, to_go_h=to_go_h, latest_h=self.origin.time_h + longest_h - to_go_h)
        return [fastest, *(route.links for route in self._front(goal))], onward

    def _from_customer(self, customer: int, delivery: Ints, to_customer_h: Floats) -> list[WorkshopRoute]:
        """The fastest way on to a workshop, and the safest ones after a delivery with no detour."""
        nearest = tree_to(self.driving, *self.workshop_nodes.values())
        if nearest.cost[customer] == np.inf:
            return []
        origin = self._origin_after(delivery, customer, deadline_h=np.inf)
        longest_h = DETOUR_FACTOR * nearest.cost[customer] + ONWARD_ALLOWANCE_H
        # The time back to the customer stands in for the time from there, which would take another tree.
        reached_h = origin.time_h + np.minimum(to_customer_h, longest_h)
        reached_h[to_customer_h + nearest.cost > 2 * longest_h] = np.inf
        mode = self.situation.modes[self.mode]
        estimates = estimate_links(self.situation, mode, self.driving.weights, reached_h)
        goal = Goal(
            finish_h=self._at_workshops(dict.fromkeys(self.workshop_nodes, 0.0)),
            to_go_h=nearest.cost,
            latest_h=origin.time_h + longest_h - nearest.cost,
        )
        found = front_routes(self.graph.outgoing, estimates, origin, goal, self.effort.margins)

        safest = sorted(found, key=lambda route: route.public_h)[: self.effort.onward_routes]
        distinct = {}
        for links in (links_to_root(nearest, customer), *(route.links for route in safest)):
            end = self.graph.arrival[links[-1]] if len(links) else customer
            distinct[links.tobytes()] = WorkshopRoute(self._workshops_at(end)[0], links)
        return list(distinct.values())

    def _front(self, goal: Goal) -> list[EstimatedRoute]:
        """At most `effort.routes`: the quickest, the safest, and others that are spread between them."""
        found = front_routes(self.graph.outgoing, self.estimates, self.origin, goal, self.effort.margins)
        most = self.effort.routes
        if len(found) <= most:
            return found
        public_h = np.array([route.public_h for route in found])
        delay_h = np.array([route.delay_h for route in found])
        ends = [0, int(public_h.argmin())]
        on_front = public_h <= np.minimum.accumulate(public_h)
        between = [index for index in np.flatnonzero(on_front).tolist() if index not in ends]
        kept = ends + spread_evenly(public_h, delay_h, ends, between, most - len(ends))
        kept += np.flatnonzero(~on_front).tolist()
        return [found[index] for index in kept[:most]]

    def _finished_h(self, workshop: int, arrival_h: float) -> float:
        """When a truck that arrives there unbroken has finished its mission."""
        repaired_h = repaired_at(self.situation.workshops, workshop, arrival_h)
        if self.customer is None:
            return repaired_h
        return repaired_h + float(self.situation.tour.timetable.from_workshop_h[0, workshop])

    def _at_workshops(self, hours_by_workshop: dict[int, float]) -> Floats:
        """The least of these hours at each vertex, and inf where there is no workshop."""
        hours_at_vertex = np.full(len(self.graph.node), np.inf)
        for workshop, hours in hours_by_workshop.items():
            np.minimum.at(hours_at_vertex, self.graph.vertices_at(self.workshop_nodes[workshop]), hours)
        return hours_at_vertex

    def _workshops_at(self, vertex: int) -> list[int]:
        return [workshop for workshop, node in self.workshop_nodes.items() if node == self.graph.node[vertex]]

    def _origin_after(self, links: Ints, vertex: int, deadline_h: float) -> Origin:
        life = self.situation.modes[self.mode].life
        travel = self.situation.travel_from_truck(links, self.mode)
        horizon = float(np.clip(life.exposure[-1], 1e-6, _LONGEST_H if life.in_hours else _FARTHEST_KM))
        exposure_step = horizon / _LIFE_STEPS
        return Origin(
            vertex=vertex,
            time_h=travel.hours,
            exposure=travel.hours if life.in_hours else travel.km,
            deadline_h=deadline_h,
            failed_by_step=np.interp(
                np.arange(_LIFE_STEPS + 2) * exposure_step, life.exposure, life.probability
            ),
            exposure_step=exposure_step,
        )
