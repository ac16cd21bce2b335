"""The whole map's roads, at their present speeds and under one truck's limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from math import inf

import numpy as np

from limphome.model.arrays import NO_LINKS, Bools, Bytes, Floats, Ints
from limphome.model.graph import vertices_of
from limphome.model.network import LinkFlag, Network
from limphome.model.road_map import RoadMap
from limphome.model.routing import Landmarks, LinkCosts, Turns, arc_ranks, fastest_route
from limphome.model.rules import Access, Bans, LinkSet

# An hour on a road for local trucks only counts as this many when a route is chosen, but not in its risks.
LOCAL_ONLY_PENALTY = 5.0


@dataclass(frozen=True, eq=False)
class RoadState:
    network: Network
    map: RoadMap
    landmarks: Landmarks
    speed_kmh: Floats
    towing_speed_kmh: Floats
    closed: Bools
    closed_links: Ints
    access: Bytes  # by each set of rules

    def under(self, bans: Bans) -> "RoadState":
        """These roads, which have no bans yet, for a truck that has some."""
        if not any(bans):
            return self
        return replace(self, access=self.map.rules.access(bans, is_strict=self.network.is_strict))

    def without_obstacles(self) -> "RoadState":
        """At their live speeds, but with nothing closed and no limits."""
        closed = self.map.never_closed
        return replace(self, closed=closed, closed_links=NO_LINKS, access=np.zeros_like(self.access))

    @cached_property
    def barred(self) -> LinkSet:
        return self._with_access(Access.BARRED)

    @cached_property
    def local(self) -> LinkSet:
        return self._with_access(Access.LOCAL)

    @cached_property
    def doubtful(self) -> LinkSet:
        return self._with_access(Access.DOUBTFUL)

    @cached_property
    def undrivable(self) -> LinkSet:
        """Unless the network is strict, a tow may still take the links that are closed to trucks."""
        rules = self.map.rules
        return rules.links(self.barred.by_rules | rules.with_flags(LinkFlag.NO_TRUCKS))

    @cached_property
    def turns(self) -> Turns:
        return Turns.of(self.map.graph, self.closed, self.map.rules.of_link, self.access)

    def driving_costs(self, top_speed_kmh: float) -> LinkCosts:
        flagged = self.map.rules.with_flags(LinkFlag.LOCAL_TRUCKS_ONLY | LinkFlag.DISCOURAGED)
        factors = np.where(self.local.by_rules | flagged, LOCAL_ONLY_PENALTY, 1.0)
        factors[self.undrivable.by_rules] = inf
        return self.callout_costs._replace(top_speed_kmh=float(top_speed_kmh), factor_by_rules=factors)

    @cached_property
    def towing_costs(self) -> LinkCosts:
        factors = np.where(self.barred.by_rules, inf, 1.0)
        return self.callout_costs._replace(speed_kmh=self.towing_speed_kmh, factor_by_rules=factors)

    @cached_property
    def callout_costs(self) -> LinkCosts:
        """Of a tow truck on its own, which no limit binds."""
        return LinkCosts(
            length_km=self.map.length_km,
            speed_kmh=self.speed_kmh,
            top_speed_kmh=inf,
            closed=self.closed,
            rules_of_link=self.map.rules.of_link,
            factor_by_rules=np.ones(len(self.access)),
        )

    def fastest_route(self, costs: LinkCosts, start: int, node: int) -> Ints | None:
        """From `start`, which is a vertex of the whole map's graph. None if there is no way."""
        ends = self.map.graph.vertices_at(node)
        return fastest_route(self.turns, costs, self.landmarks, self.map.slots(), start, ends)

    def nearest_of(self, costs: LinkCosts, start: int, nodes: Ints) -> int | None:
        """The node with the fastest route from `start`. None if there is no way to any."""
        if not len(nodes):
            return None
        graph = self.map.graph
        no_bounds = self.landmarks[:, :0]  # they would lead towards one of the nodes
        ends = vertices_of(graph.further, nodes)
        route = fastest_route(self.turns, costs, no_bounds, self.map.slots(), start, ends)
        return None if route is None else int(graph.node[graph.arrival[route[-1]] if len(route) else start])

    def rank_of(self, arc: int) -> int:
        """Of the last resorts on an outgoing arc of the whole map's graph."""
        arcs = np.array([arc], np.int32)
        tails = self.map.graph.outgoing.starts.searchsorted(arcs, side="right").astype(np.int32) - 1
        return int(arc_ranks(self.turns, arcs, tails)[0])

    def least_hours(self, from_nodes: Ints | int, to_nodes: Ints | int) -> Floats:
        """No route between them takes less."""
        gains_h = self.landmarks[to_nodes] - self.landmarks[from_nodes]
        return np.asarray(gains_h.max(axis=-1, initial=0.0), np.float64)

    def _with_access(self, access: Access) -> LinkSet:
        return self.map.rules.links(self.access & access.value > 0)


def usual_roads(network: Network, road_map: RoadMap, landmarks: Landmarks) -> RoadState:
    return RoadState(
        network=network,
        map=road_map,
        landmarks=landmarks,
        speed_kmh=road_map.speed_kmh,
        towing_speed_kmh=road_map.towing_speed_kmh,
        closed=road_map.never_closed,
        closed_links=NO_LINKS,
        access=road_map.rules.access(Bans(), is_strict=network.is_strict),
    )


def live_roads(
    usual: RoadState, closed: tuple[int, ...], speeds_kmh: tuple[tuple[int, float], ...]
) -> RoadState:
    """The roads with some links closed, and some (link, speed) no faster than that speed.

    The same arguments soon again give the same object, and with it all that was worked out on it.
    """
    return _at_speeds(usual, speeds_kmh)(closed) if closed or speeds_kmh else usual


@lru_cache(maxsize=1)  # so that a closure copies no speeds, and no old speeds stay in memory
def _at_speeds(
    usual: RoadState, speeds_kmh: tuple[tuple[int, float], ...]
) -> Callable[[tuple[int, ...]], RoadState]:
    links = np.array([link for link, _ in speeds_kmh], np.int32)
    live_kmh = np.array([speed_kmh for _, speed_kmh in speeds_kmh])
    slowed = replace(
        usual,
        speed_kmh=_lowered(usual.speed_kmh, links, live_kmh),
        towing_speed_kmh=_lowered(usual.towing_speed_kmh, links, live_kmh),
    )
    # An alarm may have other closures before its repair, after it, and for its tows.
    return lru_cache(maxsize=3)(partial(with_closed, slowed))


def with_closed(roads: RoadState, closed: tuple[int, ...]) -> RoadState:
    if not closed:
        return roads
    is_closed = np.zeros(len(roads.closed), bool)
    is_closed[list(closed)] = True
    return replace(roads, closed=is_closed, closed_links=np.array(closed, np.int32))


def _lowered(usual_kmh: Floats, links: Ints, live_kmh: Floats) -> Floats:
    if (live_kmh >= usual_kmh[links]).all():
        return usual_kmh
    speed_kmh = usual_kmh.copy()
    np.minimum.at(speed_kmh, links, live_kmh)
    return speed_kmh
