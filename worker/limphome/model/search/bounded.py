"""The search for networks with too many paths: the fastest routes, and the front between them."""

from functools import cached_property

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.delay import repaired_at
from limphome.model.driving import route_from_root, tree_from, tree_to
from limphome.model.front import spread_evenly
from limphome.model.points import single_points
from limphome.model.search.labels import ESTIMATE, VERTEX, Search, front_routes
from limphome.model.situation import Leg, Option, Situation, Strategy
from limphome.model.trees import links_to_root, offset_tree, shortest_tree

# A route takes at most this many times as long as the fastest one to the same place, plus the allowance.
DETOUR_FACTOR, DETOUR_ALLOWANCE_H = 2.0, 0.25
NEAREST_WORKSHOPS = 6
ROUTES_PER_FRONT = 12
ONWARD_LEGS = 3
KEEP_SHARE, KEEP_MARGIN_H = 0.95, 0.002


def bounded_options(situation: Situation) -> list[Option]:
    options: dict[tuple[str, int, int, bytes], Option] = {}
    for pace in range(len(situation.paces)):
        finder = _Finder(situation, pace)
        for option in finder.to_workshops() + finder.to_customer():
            options.setdefault((option.strategy, pace, option.workshop, option.links.tobytes()), option)
    return list(options.values())


class _Finder:
    def __init__(self, situation: Situation, pace: int) -> None:
        self.situation, self.pace, self.graph = situation, pace, situation.roads.graph
        self.driving, self.life, _ = situation.paces[pace]
        self.tree = tree_from(self.driving, situation.start, situation.customer)
        self.start_km, self.start_h = situation.km_and_hours(np.empty(0, np.int32), pace)
        self.exposure = self.driving.hours if self.life.in_hours else situation.roads.length_km

    def to_workshops(self) -> list[Option]:
        situation = self.situation
        fastest = {
            workshop: links
            for workshop, node in situation.usable_workshops.items()
            if node != situation.customer
            and (links := route_from_root(self.driving, self.tree, node)) is not None
        }
        if not fastest:
            return []
        workshops, table = np.array(list(fastest), np.int32), situation.workshops.table
        arrival_h = self.start_h + np.array([self.driving.hours[links].sum() for links in fastest.values()])
        finished_h = repaired_at(situation.workshops, workshops, arrival_h) + table["onward_h"][workshops]
        chosen = np.union1d(
            np.argsort(arrival_h)[:NEAREST_WORKSHOPS], np.argsort(finished_h)[:NEAREST_WORKSHOPS]
        )
        routes = [(int(workshops[at]), fastest[workshops[at]]) for at in chosen]

        finish_h = np.full(len(self.graph.node), np.inf)
        for at in np.argsort(-finished_h):
            finish_h[self.graph.vertices_at(table["node"][workshops[at]])] = finished_h[at] - arrival_h[at]
        to_go_h = offset_tree(self.graph.incoming, self.estimates["hours"].astype(float), finish_h).cost
        latest_h = self.start_h + DETOUR_FACTOR * self.tree.cost + DETOUR_ALLOWANCE_H
        for vertex, links in self._front(
            self._search(), self.estimates, finish_h, to_go_h, latest_h, ROUTES_PER_FRONT
        ):
            routes += [
                (int(w), links) for w in workshops[table["node"][workshops] == self.graph.node[vertex]]
            ]
        return [Option(situation.workshop_strategy, links, self.pace, workshop) for workshop, links in routes]

    def to_customer(self) -> list[Option]:
        customer = self.situation.customer
        if customer is None or (fastest := route_from_root(self.driving, self.tree, customer)) is None:
            return []
        if not (onward := self._onward_legs(customer, fastest)):
            return []
        finish_h = np.full(len(self.graph.node), np.inf)
        finish_h[self.graph.vertices_at(customer)] = 0
        to_go_h = tree_to(self.situation.paces[0].driving, customer).cost
        latest_h = self.start_h + DETOUR_FACTOR * to_go_h[self.situation.start] + DETOUR_ALLOWANCE_H - to_go_h
        found = self._front(self._search(), self.estimates, finish_h, to_go_h, latest_h, ROUTES_PER_FRONT)
        routes = [fastest] + [links for _, links in found]
        return [Option(Strategy.DELIVER_FIRST, links, self.pace, onward=onward) for links in routes]

    def _onward_legs(self, customer: int, delivery: Ints) -> tuple[Leg, ...]:
        shops = self.situation.usable_workshops
        roots = np.concatenate([self.graph.vertices_at(node) for node in shops.values()])
        nearest = shortest_tree(self.graph.incoming, self.driving.weights, roots)
        if nearest.cost[customer] == np.inf:
            return ()
        search = self._search(delivery)._replace(start=customer, deadline_h=np.inf)
        finish_h = np.full(len(self.graph.node), np.inf)
        finish_h[roots] = 0
        latest_h = search.start_h + DETOUR_FACTOR * nearest.cost[customer] + DETOUR_ALLOWANCE_H - nearest.cost
        estimates = self._estimate(
            self.driving.weights, search.start_h + np.zeros(len(latest_h)), latest_h >= search.start_h
        )
        found = self._front(search, estimates, finish_h, nearest.cost, latest_h, 99)[-ONWARD_LEGS:]
        routes = [links_to_root(nearest, customer)] + [links for _, links in found]
        at_node = {node: workshop for workshop, node in reversed(shops.items())}
        ends = self.situation.traffic.links["to_node"]
        return tuple(
            {
                links.tobytes(): Leg(at_node[ends[links[-1]] if len(links) else customer], links)
                for links in routes
            }.values()
        )

    @cached_property
    def estimates(self) -> Records:
        from limphome.model.driving import weights_ending_at

        return self._estimate(
            weights_ending_at(self.driving, self.situation.customer),
            self.start_h + self.tree.cost,
            np.isfinite(self.tree.cost),
        )

    def _estimate(self, weights: Floats, reached_h: Floats, wanted: np.ndarray) -> Records:
        links = np.flatnonzero(np.isfinite(weights) & wanted[self.graph.arrival])
        time_h = reached_h[self.graph.arrival[links]] - self.driving.hours[links] / 2
        points = single_points(links, self.situation.roads.length_km[links] / 2, np.maximum(time_h, 0))
        estimates = np.zeros(len(weights), ESTIMATE)
        estimates["hours"], estimates["exposure"] = np.inf, self.exposure
        public_h = self.situation.losses(points)[0]
        import dataclasses

        recovery_h = (
            dataclasses.replace(self.situation, deadline_h=0.0).delays(points, self.driving)[0]
            - points["time_h"]
        )
        ok = np.isfinite(public_h + recovery_h)
        estimates["hours"][links[ok]] = weights[links[ok]]
        estimates["public_h"][links], estimates["recovery_h"][links] = public_h, recovery_h
        return estimates

    def _search(self, after: Ints = np.empty(0, np.int32)) -> Search:
        km, hours = self.situation.km_and_hours(after, self.pace)
        step = (
            max(
                min(self.life.exposure[-1], self.exposure.sum(), 3000 if not self.life.in_hours else 50), 1e-6
            )
            / 4000
        )
        probability = np.interp(np.arange(4096) * step, self.life.exposure, self.life.probability)
        return Search(
            self.situation.start,
            hours,
            hours if self.life.in_hours else km,
            self.situation.deadline_h,
            probability,
            step,
            KEEP_SHARE,
            KEEP_MARGIN_H,
        )

    def _front(
        self,
        search: Search,
        estimates: Records,
        finish_h: Floats,
        to_go_h: Floats,
        latest_h: Floats,
        count: int,
    ) -> list[tuple[int, Ints]]:
        vertices = np.zeros(len(finish_h), VERTEX)
        vertices["finish_h"], vertices["to_go_h"], vertices["latest_h"] = (
            finish_h,
            to_go_h,
            np.where(np.isfinite(to_go_h + latest_h), latest_h, -1),
        )
        found = front_routes(self.graph.outgoing, estimates, vertices, search, 4_000_000)
        if len(found) > count:
            public_h, delay_h = np.array([route[2:] for route in found]).T
            ends = [0, len(found) - 1]
            found = [
                found[at]
                for at in ends
                + spread_evenly(public_h, delay_h, ends, list(range(1, len(found) - 1)), count - 2)
            ]
        return [route[:2] for route in found]
