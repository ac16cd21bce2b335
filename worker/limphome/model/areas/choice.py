"""Choose an alarm's area on a large map: all roads near the truck and its stops, and main roads between."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from limphome.model.areas.area import Area, cut_area
from limphome.model.areas.growth import Extent, Targets, nodes_around
from limphome.model.areas.hierarchy import Hierarchy, Level
from limphome.model.areas.obstacles import nodes_at_obstacles
from limphome.model.arrays import NO_LINKS, Ints, sums_before
from limphome.model.network import Network
from limphome.model.recovery import repair_ends_h
from limphome.model.roads import RoadState
from limphome.model.routing import LinkCosts, link_weights
from limphome.model.rules import LinkSet
from limphome.model.tour import Stop
from limphome.model.workshops import Workshops

WHOLE_MAP_LINKS = 200_000  # a map of up to this size is planned on as a whole

AROUND_A_HALT = Extent(nodes_up_to_level=(2000, 12_000, 14_000), workshops=7)
ALONG_A_ROUTE = Extent(nodes_up_to_level=(0, 400, 900), workshops=2)
AROUND_AN_OBSTACLE = Extent(nodes_up_to_level=(300, 300, 300))
ROUTE_STEP_H = 0.12
CORRIDOR_SHARE = 0.05  # trunk roads are taken in up to this share of a drive's hours to either side
MOST_OBSTACLES = 60
FAR_WORKSHOPS = 3
FAR_WORKSHOP_GAIN_H = 0.25


class Journey(NamedTuple):
    """What an area must serve."""

    own_links: tuple[int, ...]  # where the truck may set off from
    starts: tuple[int, ...]  # the vertices of the whole map's graph at their ends
    stops: tuple[Stop, ...]
    top_speed_kmh: float
    is_towed: bool
    broken_down: bool
    workshops: Workshops
    tow_bases: Ints  # their nodes
    avoided_by_tows: LinkSet
    may_close: Ints  # links that are open now, and may be closed when a plan gets there
    kept_links: Ints  # of advice that was given before
    kept_goals: tuple[int, ...]  # the nodes of its workshop and its stopping place


def is_planned_in_areas(network: Network) -> bool:
    return len(network.links) > WHOLE_MAP_LINKS


def area_for(journey: Journey, roads: RoadState, after_repair: RoadState, hierarchy: Hierarchy) -> Area:
    """It holds the whole map's fastest route for each drive of the tour, and to the nearest workshop."""
    choice = _Choice(journey, roads, hierarchy)
    halts = choice.take_tour(after_repair)
    choice.take_earlier_advice()
    choice.take_nearest_workshop(halts[0])
    choice.take_any_nearer_workshop(halts[0])
    choice.take_nearest_tow_base(halts[0], roads.map.from_node[list(journey.own_links)].tolist())
    if journey.stops:
        choice.take_nearest_workshop(halts[-1])
        choice.take_nearest_tow_base(halts[-1], [halts[-1].node])
    for halt in halts:
        choice.take_far_workshops(halt)
    choice.take_ways_round_obstacles()
    return choice.area()


class _Halt(NamedTuple):
    """Where the truck is at first, or after a stop."""

    vertex: int
    node: int
    leaves_h: float
    next_node: int | None
    nearest_workshops: Ints  # their nodes


class _Choice:
    def __init__(self, journey: Journey, roads: RoadState, hierarchy: Hierarchy) -> None:
        self._journey = journey
        self._roads = roads
        self._hierarchy = hierarchy
        self._graph = roads.map.graph
        self._driving = roads.driving_costs(journey.top_speed_kmh)
        table = journey.workshops.table
        self._usable = np.flatnonzero(table["usable"]).astype(np.int32)
        self._usable_nodes = table["node"][self._usable]
        self._targets = Targets(repairing=np.unique(self._usable_nodes), towing=np.unique(journey.tow_bases))
        self._taken: list[Ints] = []
        self._workshop_nodes: set[int] = set()  # among those
        self._ways_taken: dict[tuple[int, int], Ints] = {}  # from a vertex to a node
        self._with_all_roads: list[Ints] = []
        self._off_main_roads: list[Ints] = []  # the nodes at which a route leaves them, or turns round

    def area(self) -> Area:
        # A truck that is cut off from every workshop still has one of each kind to be refused for.
        for targets in self._targets:
            if self._workshop_nodes.isdisjoint(targets.tolist()):
                self._take(targets[:1])
        nodes = _distinct(self._taken)
        has_all_roads = np.zeros(len(nodes), bool)
        has_all_roads[nodes.searchsorted(np.concatenate(self._with_all_roads))] = True
        return cut_area(self._roads.map, nodes, has_all_roads)

    def take_tour(self, after_repair: RoadState) -> list[_Halt]:
        journey = self._journey
        self._take_links(np.array(journey.own_links, np.int32))
        halts = []
        starts = journey.starts
        now_h = 0.0
        for stop in (*journey.stops, None):
            node = int(self._graph.node[starts[0]])
            around = self._workshops_among(self._grow(node, AROUND_A_HALT))
            halts.append(_Halt(starts[0], node, now_h, stop and stop.node, around))
            if stop is None:
                break
            for start in starts:
                route = self._take_drive(start, stop.node, after_repair)
            now_h = max(now_h + float(self._hours(route).sum()), stop.earliest_h) + stop.service_h
            starts = (stop.node,)
        if len(journey.stops) > 1:  # A workshop is used only if it has a way to every stop.
            self._take_fastest(self._driving, journey.stops[-1].node, journey.stops[0].node)
        return halts

    def take_earlier_advice(self) -> None:
        journey = self._journey
        self._take_route(journey.kept_links)
        for node in journey.kept_goals:
            self._take_fastest(self._costs_from_truck(), journey.starts[0], node)

    def take_nearest_workshop(self, halt: _Halt) -> None:
        """Whatever is closed, the area then has a way to a workshop and back, if the nearer ones have any."""
        costs = self._costs_from_truck() if halt.vertex == self._journey.starts[0] else self._driving
        for node in self._take_ways_to(self._targets.repairing, costs, halt):
            # The way back leads on to the next stop too, unless the truck's own road is shut behind it.
            if self._take_fastest(self._driving, node, halt.node) is not None or not self._journey.stops:
                return
            onward = halt.next_node
            if onward is not None and self._take_fastest(self._driving, node, onward) is not None:
                return

    def take_any_nearer_workshop(self, halt: _Halt) -> None:
        """One-way roads and closures can make another faster to reach than the one that lies nearest."""
        costs, nodes = self._costs_from_truck(), self._targets.repairing
        taken = {end: way for (start, end), way in self._ways_taken.items() if start == halt.vertex}
        hours = [link_weights(costs, way).sum() for end, way in taken.items() if end in nodes]
        rivals = nodes[self._roads.least_hours(halt.node, nodes) < min(hours, default=0.0)]
        if set(rivals.tolist()) <= taken.keys():
            return
        nearest = self._roads.nearest_of(costs, halt.vertex, rivals)
        if nearest is not None and nearest not in taken:
            self._take_fastest(costs, halt.vertex, nearest)
            self._take_fastest(self._driving, nearest, halt.node)

    def take_nearest_tow_base(self, halt: _Halt, pickup_nodes: list[int]) -> None:
        """The tow to it, and its tow truck's ways to these nodes."""
        roads = self._roads
        # A tow can take any way that the truck can drive.
        reached = (end for start, end in self._ways_taken if start == halt.vertex)
        base = next((node for node in reached if node in self._targets.towing), None)
        if base is None:
            base = next(self._take_ways_to(self._targets.towing, roads.towing_costs, halt), None)
        if base is not None:
            for node in dict.fromkeys(pickup_nodes):
                self._take_fastest(roads.callout_costs, base, node)

    def take_far_workshops(self, halt: _Halt) -> None:
        """Those that may finish clearly sooner than any in the area, as when the near ones are shut."""
        journey, nodes = self._journey, self._usable_nodes
        away_h = self._roads.least_hours(halt.node, nodes)
        finished_h = repair_ends_h(
            journey.workshops, self._usable, halt.leaves_h + away_h, journey.broken_down
        )
        if halt.next_node is not None:
            finished_h += self._roads.least_hours(nodes, halt.next_node)
        is_in_area = np.isin(nodes, list(self._workshop_nodes))
        near = np.flatnonzero(is_in_area)[np.argsort(away_h[is_in_area])]
        far = np.flatnonzero(~is_in_area)[np.argsort(finished_h[~is_in_area])]
        for index in far[:FAR_WORKSHOPS].tolist():
            as_soon = near[finished_h[near] <= finished_h[index] + FAR_WORKSHOP_GAIN_H]
            if finished_h[index] == np.inf or any(
                self._has_way(halt, node) for node in nodes[as_soon].tolist()
            ):
                return
            node = int(nodes[index])
            if self._take_fastest(self._driving, halt.vertex, node) is not None:
                self._grow(node, ALONG_A_ROUTE)
                self._take_fastest(
                    self._driving, node, halt.node if halt.next_node is None else halt.next_node
                )

    def take_ways_round_obstacles(self) -> None:
        """All roads near a main road that is closed, jammed or barred, and near a route that leaves them."""
        nodes = np.concatenate(self._taken)  # the halts' own surroundings first
        at_obstacles = nodes_at_obstacles(nodes, self._roads, self._hierarchy, self._journey.avoided_by_tows)
        closing_nodes = self._roads.map.from_node[self._journey.may_close]
        centres = np.concatenate([*self._off_main_roads, nodes[np.isin(nodes, closing_nodes)], at_obstacles])
        detailed = np.concatenate(self._with_all_roads)
        is_needed = np.arange(len(centres)) < sum(map(len, self._off_main_roads))
        is_waiting = ~np.isin(centres, detailed)
        grown = 0
        while is_waiting.any() and (grown < MOST_OBSTACLES or is_needed[is_waiting.argmax()]):
            around = self._grow(int(centres[is_waiting.argmax()]), AROUND_AN_OBSTACLE)
            is_waiting &= ~np.isin(centres, around[: max(len(around) // 2, 1)])
            grown += 1

    def _take_ways_to(self, targets: Ints, costs: LinkCosts, halt: _Halt) -> Iterator[int]:
        """To one of these workshops after another: those around the halt, and then a few of the rest."""
        for near in halt.nearest_workshops[np.isin(halt.nearest_workshops, targets)].tolist():
            if self._take_fastest(costs, halt.vertex, near) is not None:
                yield near
        rest = targets[~np.isin(targets, halt.nearest_workshops)]
        for _ in range(FAR_WORKSHOPS):
            if (far := self._roads.nearest_of(costs, halt.vertex, rest)) is None:
                return
            self._take_fastest(costs, halt.vertex, far)
            yield far
            rest = rest[rest != far]

    def _has_way(self, halt: _Halt, node: int) -> bool:
        """If so, the area then holds it."""
        is_taken = (halt.vertex, node) in self._ways_taken
        return is_taken or self._take_fastest(self._driving, halt.vertex, node) is not None

    def _take_drive(self, start: int, node: int, after_repair: RoadState) -> Ints:
        route = self._take_fastest(self._driving, start, node)
        has_other_closures = after_repair.closed is not self._roads.closed
        if (
            route is None
            or has_other_closures
            or (after_repair.barred[route] | after_repair.doubtful[route]).any()
        ):
            costs = after_repair.driving_costs(self._journey.top_speed_kmh)
            self._take_route(after_repair.fastest_route(costs, start, node))
        if route is None:
            # The way that is barred goes in, so that the answer can name what bars it.
            unhindered = self._roads.without_obstacles()
            route = unhindered.fastest_route(unhindered.callout_costs, start, node)
            self._take_route(route)
        return NO_LINKS if route is None else route

    def _take_fastest(self, costs: LinkCosts, start: int, node: int) -> Ints | None:
        route = self._roads.fastest_route(costs, start, node)
        if route is not None:
            self._ways_taken[start, node] = route
            self._take_route(route)
            arcs = self._graph.outgoing.along(start, route)
            turns_round = self._graph.turns_back[arcs] | self._graph.is_hairpin[arcs]
            self._off_main_roads.append(self._roads.map.from_node[route[turns_round]])
        return route

    def _take_route(self, links: Ints | None) -> None:
        """With the main roads beside it, as far as the workshops that would send its tow trucks."""
        if links is None or not len(links):
            return
        self._take_links(links)
        nodes = self._roads.map.from_node[links]
        self._off_main_roads.append(nodes[self._hierarchy.level[links] == Level.MINOR])
        entered_h = sums_before(self._hours(links))
        extent = ALONG_A_ROUTE._replace(least_h=CORRIDOR_SHARE * float(entered_h[-1]))
        steps_h = np.arange(ROUTE_STEP_H, entered_h[-1] - ROUTE_STEP_H, ROUTE_STEP_H)
        for position in np.unique(entered_h.searchsorted(steps_h, side="right") - 1).tolist():
            self._grow(int(nodes[position]), extent)

    def _take_links(self, links: Ints) -> None:
        self._take(self._roads.map.from_node[links])
        self._take(self._graph.node[self._graph.arrival[links]])

    def _grow(self, node: int, extent: Extent) -> Ints:
        road_map = self._roads.map
        nodes = nodes_around(
            self._hierarchy.neighbours, road_map.has_workshop, road_map.slots(), node, extent, self._targets
        )
        self._take(nodes)
        self._with_all_roads.append(nodes[: extent.nodes_up_to_level[Level.MINOR]])
        return nodes

    def _take(self, nodes: Ints) -> None:
        self._taken.append(nodes)
        self._workshop_nodes.update(self._workshops_among(nodes).tolist())

    def _workshops_among(self, nodes: Ints) -> Ints:
        return nodes[self._roads.map.has_workshop.take(nodes)]

    def _costs_from_truck(self) -> LinkCosts:
        return self._roads.towing_costs if self._journey.is_towed else self._driving

    def _hours(self, links: Ints) -> np.ndarray:
        """As usual, so that a jam does not widen the corridor."""
        return np.asarray(self._roads.map.length_km[links] / self._roads.map.speed_kmh[links])


def _distinct(groups: Iterable[Ints]) -> Ints:
    nodes = np.sort(np.concatenate(list(groups)))
    return nodes[np.diff(nodes, prepend=-1) > 0]
