"""The roads of an area for one truck, and the memory of what was worked out on them."""

from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from typing import Any, cast

from limphome.model.areas.area import Area, AreaGraph, whole_area
from limphome.model.arrays import Bools, Floats, Function, Ints
from limphome.model.last_resorts import RANK_H
from limphome.model.network import Network
from limphome.model.roads import RoadState
from limphome.model.routing import LinkCosts, arc_ranks, link_weights
from limphome.model.rules import Bans
from limphome.model.trees import BothWays

VERTICES_REMEMBERED = 2_400_000  # in all the results of one kind


@dataclass(frozen=True, eq=False)
class LiveArea:
    """An area in one state of the roads. What is worked out on it goes when it goes."""

    state: RoadState  # with no bans
    area: Area
    results: dict[str, dict[Hashable, Any]] = field(default_factory=lambda: defaultdict(dict))

    def recall(self, kind: str, key: Hashable, most: int, work_out: Callable[[], Any]) -> Any:
        """The `most` results of each kind that were used last are kept."""
        results = self.results[kind]
        results[key] = result = results.pop(key) if key in results else work_out()
        if len(results) > most:
            del results[next(iter(results))]
        return result

    def under(self, bans: Bans, towed_as: "AreaRoads | None" = None) -> "AreaRoads":
        """With `towed_as`, the truck's tows take the routes of those roads, where they can."""
        return AreaRoads(
            live=self,
            key=bans,
            state=self.recall("state", bans, 32, lambda: self.state.under(bans)),
            towed_as=towed_as,
        )


@lru_cache(maxsize=3)
def whole_map(state: RoadState) -> LiveArea:
    return LiveArea(state, whole_area(state.map))


def remembered(most: int, vertices: int | None = VERTICES_REMEMBERED) -> Callable[[Function], Function]:
    """Like `lru_cache`, for a function whose first argument has a `live` area and a `key` within it.

    Where a result is as large as the area, a large area keeps only as many as hold `vertices` in all.
    """

    def decorate(function: Function) -> Function:
        @wraps(function)
        def remembering(roads: Any, *arguments: Hashable, **named: Hashable) -> Any:
            room = most if vertices is None else vertices // len(roads.live.area.graph.node_vertex)
            return roads.live.recall(
                function.__qualname__,
                (roads.key, arguments, *named.items()),
                min(max(room, 2), most),
                lambda: function(roads, *arguments, **named),
            )

        return cast(Function, remembering)

    return decorate


@dataclass(frozen=True, eq=False)
class AreaRoads:
    live: LiveArea
    key: Bans
    state: RoadState
    towed_as: "AreaRoads | None"

    @property
    def network(self) -> Network:
        return self.state.network

    @property
    def graph(self) -> AreaGraph:
        return self.live.area.graph

    @property
    def plain_graph(self) -> AreaGraph:
        return self.live.area.plain_graph

    @property
    def length_km(self) -> Floats:
        """Of each link of the map, like the next three."""
        return self.state.map.length_km

    @property
    def speed_kmh(self) -> Floats:
        return self.state.speed_kmh

    @property
    def towing_speed_kmh(self) -> Floats:
        return self.state.towing_speed_kmh

    @property
    def is_side_street(self) -> Bools:
        return self.state.map.is_side_street

    @remembered(8)
    def arc_ranks(self) -> Ints:
        """Of the last resorts on each outgoing arc of `graph`."""
        return arc_ranks(self.state.turns, self.graph.arc_on_map, self.graph.tail_on_map)

    def arcs_by(self, costs: LinkCosts) -> BothWays:
        """With the last resorts, which the costs of the trees therefore hold too."""
        return self.graph.both_ways(self.arc_weights(costs) + RANK_H * self.arc_ranks())

    def arc_weights(self, costs: LinkCosts) -> Floats:
        return link_weights(costs, self.graph.links).take(self.graph.row)

    def plain_arcs_by(self, costs: LinkCosts) -> BothWays:
        graph = self.plain_graph
        return graph.both_ways(link_weights(costs, graph.links).take(graph.row))
