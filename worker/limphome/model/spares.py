"""The spare trucks that are free, and their fastest ways to the workshops."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import remembered
from limphome.model.arrays import Floats, Ints
from limphome.model.driving import Driving, Travel, routes_from, routes_to, travel_along
from limphome.model.trees import shortest_tree

_MOST_TREES_FROM_SPARES = 16


class Spare(NamedTuple):
    number: int  # among the site's spares
    node: int
    ready_h: float  # when it sets out. Before the plan's start if it was sent earlier
    handover_h: float


class Approach(NamedTuple):
    """A spare's drive to a workshop."""

    links: Ints
    travel: Travel


@dataclass(frozen=True, eq=False)
class Spares:
    """A spare is taken to be of the truck's size. Its routes are found when they are first asked for."""

    trucks: tuple[Spare, ...]  # a plan names one by its position here
    driving: Driving  # as the truck drives once it is repaired
    workshop_nodes: tuple[int, ...]
    _approaches: dict[tuple[int, int], Approach | None] = field(default_factory=dict)

    def approach(self, spare: int, workshop: int) -> Approach | None:
        """None if it has no way there."""
        if (spare, workshop) not in self._approaches:
            links = self._route(spare, workshop)
            found = None if links is None else Approach(links, travel_along(self.driving, links))
            self._approaches[spare, workshop] = found
        return self._approaches[spare, workshop]

    def least_drives_h(self, workshop: int) -> Floats:
        """Of each spare: its drive to the workshop takes no less. inf if it is known to have no way."""
        node = self.workshop_nodes[workshop]
        if not self.is_whole_map:
            return self.driving.roads.state.least_hours(np.array(self._nodes, np.int32), node)
        if self._has_a_tree_for_each_spare:
            return np.asarray(self._drives_h[:, workshop])
        return np.asarray(routes_to(self.driving, node, self._nodes).travel["hours"])

    def least_arrivals_h(self, workshops: Ints) -> Floats:
        """At each of these workshops: no spare can be there sooner."""
        ready_h = np.array([truck.ready_h for truck in self.trucks])
        nodes = np.array(self.workshop_nodes, np.int32)[workshops]
        if not self.is_whole_map:
            least_hours = self.driving.roads.state.least_hours
            return np.asarray(
                np.min([each.ready_h + least_hours(each.node, nodes) for each in self.trucks], 0)
            )
        later_h = _soonest_h(self.driving, self._nodes, tuple((ready_h - ready_h.min()).tolist()))
        return np.asarray(ready_h.min() + self.driving.roads.plain_graph.cheapest_vertices(nodes, later_h)[1])

    def _route(self, spare: int, workshop: int) -> Ints | None:
        start, end = self._nodes[spare], self.workshop_nodes[workshop]
        if not self.is_whole_map:  # the spare may stand far outside the alarm's area
            return self.driving.roads.state.fastest_route(self.driving.costs, start, end)
        if self._has_a_tree_for_each_spare:
            return routes_from(self.driving, start, self.workshop_nodes).links(workshop)
        return routes_to(self.driving, end, self._nodes).links(spare)

    @property
    def is_whole_map(self) -> bool:
        return self.driving.live.area.is_whole_map

    @property
    def _has_a_tree_for_each_spare(self) -> bool:
        """Or else for each workshop that is asked for."""
        return len(self.trucks) <= min(len(self.workshop_nodes), _MOST_TREES_FROM_SPARES)

    @cached_property
    def _nodes(self) -> tuple[int, ...]:
        return tuple(truck.node for truck in self.trucks)

    @cached_property
    def _drives_h(self) -> Floats:
        """By spare and workshop."""
        routes = (routes_from(self.driving, node, self.workshop_nodes) for node in self._nodes)
        return np.array([each.travel["hours"] for each in routes])


@remembered(2)
def _soonest_h(driving: Driving, nodes: tuple[int, ...], set_out_h: tuple[float, ...]) -> Floats:
    """At each vertex of the plain graph, for a vehicle that no limit binds."""
    roads = driving.roads
    arcs = roads.plain_arcs_by(roads.state.callout_costs._replace(top_speed_kmh=driving.top_speed_kmh))
    bases = roads.plain_graph.first_vertices(np.array(nodes, np.int32))
    return shortest_tree(arcs.outgoing, bases, root_costs=np.array(set_out_h)).cost
