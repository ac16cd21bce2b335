"""The search for networks with too many paths: the fastest routes, and the front between them.

It only proposes. Every route that it finds gets the same exact evaluation as in the exhaustive search.
"""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.delay import repaired_at
from limphome.model.driving import route_from_root, tree_from, tree_to, weights_ending_at
from limphome.model.front import spread_evenly
from limphome.model.search.estimates import estimate_links
from limphome.model.search.labels import Fineness, Found, Search, front_routes
from limphome.model.situation import NO_LINKS, Leg, Option, Situation, Strategy
from limphome.model.trees import links_to_root, offset_tree

# A route takes at most twice as long as the fastest one to the same place, plus an allowance.
# The way from the customer to a workshop delays no delivery, so its allowance is greater.
DETOUR_FACTOR, ALLOWANCE_H, ONWARD_ALLOWANCE_H = 2.0, 0.25, 1.0
_LIFE_STEPS = 4096
_FARTHEST_KM, _LONGEST_H = 3000.0, 50.0


class Effort(NamedTuple):
    workshops: int = 6  # the fastest route to this many of the nearest, and of those that finish first
    routes: int = 12  # of each strategy's front
    onward_legs: int = 5
    fineness: Fineness = Fineness()


def bounded_options(situation: Situation, effort: Effort | None = None) -> list[Option]:
    options: dict[tuple[Strategy, int, int, bytes], Option] = {}
    for pace in range(len(situation.paces)):
        finder = _Finder(situation, pace, effort or Effort())
        for option in finder.to_workshops() + finder.to_customer():
            options.setdefault((option.strategy, pace, option.workshop, option.links.tobytes()), option)
    return list(options.values())


class _Finder:
    """The search at one pace."""

    def __init__(self, situation: Situation, pace_index: int, effort: Effort) -> None:
        self.situation, self.pace_index, self.effort = situation, pace_index, effort
        self.graph, self.pace = situation.roads.graph, situation.paces[pace_index]
        self.driving, self.workshop_nodes = self.pace.driving, situation.usable_workshops
        self.fastest = tree_from(self.driving, situation.start, situation.customer)
        self.search = self._search_after(NO_LINKS, situation.start, situation.deadline_h)
        self.weights = weights_ending_at(self.driving, situation.customer)
        self.estimates = estimate_links(
            situation, self.pace, self.weights, self.search.start_h + self.fastest.cost
        )

    def to_workshops(self) -> list[Option]:
        situation, most = self.situation, self.effort.workshops
        routes = [
            (workshop, links)
            for workshop, node in self.workshop_nodes.items()
            if node != situation.customer
            and (links := route_from_root(self.driving, self.fastest, node)) is not None
        ]
        if not routes:
            return []
        workshops = np.array([workshop for workshop, _ in routes], np.int32)
        arrival_h = self.search.start_h + np.array([self.driving.hours[links].sum() for _, links in routes])
        finished_h = repaired_at(situation.workshops, workshops, arrival_h)
        finished_h += situation.workshops.table["onward_h"][workshops]
        routes = [
            routes[at] for at in np.union1d(np.argsort(arrival_h)[:most], np.argsort(finished_h)[:most])
        ]

        finish_h = self._finishing(dict(zip(workshops.tolist(), finished_h - arrival_h, strict=True)))
        to_go_h = offset_tree(self.graph.incoming, self.weights, finish_h).cost
        latest_h = self.search.start_h + DETOUR_FACTOR * self.fastest.cost + ALLOWANCE_H
        for route in self._front(finish_h, to_go_h, latest_h):
            routes += [(workshop, route.links) for workshop in self._workshops_at(route.vertex)]
        return [Option(situation.workshop_strategy, links, self.pace_index, shop) for shop, links in routes]

    def to_customer(self) -> list[Option]:
        customer = self.situation.customer
        if customer is None or (fastest := route_from_root(self.driving, self.fastest, customer)) is None:
            return []
        to_go_h = tree_to(self.driving, customer).cost
        if not (onward := self._onward_legs(customer, fastest, to_go_h)):
            return []
        finish_h = np.full(len(self.graph.node), np.inf)
        finish_h[self.graph.vertices_at(customer)] = 0
        longest_h = DETOUR_FACTOR * to_go_h[self.search.start] + ALLOWANCE_H
        found = self._front(finish_h, to_go_h, self.search.start_h + longest_h - to_go_h)
        routes = [fastest, *(route.links for route in found)]
        return [Option(Strategy.DELIVER_FIRST, links, self.pace_index, onward=onward) for links in routes]

    def _onward_legs(self, customer: int, delivery: Ints, to_customer_h: Floats) -> tuple[Leg, ...]:
        """The fastest way on to a workshop, and the safest ones after a delivery with no detour."""
        nearest = tree_to(self.driving, *self.workshop_nodes.values())
        if nearest.cost[customer] == np.inf:
            return ()
        search = self._search_after(delivery, customer, deadline_h=np.inf)
        longest_h = DETOUR_FACTOR * nearest.cost[customer] + ONWARD_ALLOWANCE_H
        # The time back to the customer stands in for the time from there, which would take another tree.
        reached_h = search.start_h + np.minimum(to_customer_h, longest_h)
        reached_h[to_customer_h + nearest.cost > 2 * longest_h] = np.inf
        estimates = estimate_links(self.situation, self.pace, self.driving.weights, reached_h)
        finish_h = self._finishing(dict.fromkeys(self.workshop_nodes, 0.0))
        latest_h = search.start_h + longest_h - nearest.cost
        found = front_routes(self.graph.outgoing, estimates, search, finish_h, nearest.cost, latest_h)

        safest = sorted(found, key=lambda route: route.public_h)[: self.effort.onward_legs]
        legs = {}
        for links in (links_to_root(nearest, customer), *(route.links for route in safest)):
            end = self.graph.arrival[links[-1]] if len(links) else customer
            legs[links.tobytes()] = Leg(self._workshops_at(end)[0], links)
        return tuple(legs.values())

    def _front(self, finish_h: Floats, to_go_h: Floats, latest_h: Floats) -> list[Found]:
        found = front_routes(self.graph.outgoing, self.estimates, self.search, finish_h, to_go_h, latest_h)
        if len(found) <= self.effort.routes:
            return found
        public_h, delay_h = np.array([(route.public_h, route.delay_h) for route in found]).T
        ends = [0, int(public_h.argmin())]
        on_front = public_h <= np.minimum.accumulate(public_h)
        rest = [at for at in np.flatnonzero(on_front).tolist() if at not in ends]
        kept = ends + spread_evenly(public_h, delay_h, ends, rest, self.effort.routes - len(ends))
        return [found[at] for at in [*kept, *np.flatnonzero(~on_front)][: self.effort.routes]]

    def _finishing(self, hours_by_workshop: dict[int, float]) -> Floats:
        finish_h = np.full(len(self.graph.node), np.inf)
        for workshop, hours in hours_by_workshop.items():
            np.minimum.at(finish_h, self.graph.vertices_at(self.workshop_nodes[workshop]), hours)
        return finish_h

    def _workshops_at(self, vertex: int) -> list[int]:
        return [workshop for workshop, node in self.workshop_nodes.items() if node == self.graph.node[vertex]]

    def _search_after(self, links: Ints, start: int, deadline_h: float) -> Search:
        life = self.pace.life
        km, hours = self.situation.km_and_hours(links, self.pace_index)
        step = (
            float(np.clip(life.exposure[-1], 1e-6, _LONGEST_H if life.in_hours else _FARTHEST_KM))
            / _LIFE_STEPS
        )
        probability = np.interp(np.arange(_LIFE_STEPS + 2) * step, life.exposure, life.probability)
        return Search(
            start, hours, hours if life.in_hours else km, deadline_h, probability, step, self.effort.fineness
        )
