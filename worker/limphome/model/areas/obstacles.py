"""Where a main road is of no use, so that the way round may well take minor ones."""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.hierarchy import Hierarchy
from limphome.model.arrays import Bools, Bytes, Floats, Ints, lean_kernel
from limphome.model.graph import Arcs
from limphome.model.roads import RoadState
from limphome.model.rules import Bans, LinkSet

_JAMMED_SHARE = 0.5  # of the usual speed
_LIMITED, _JAMMED, _CLOSED = 1, 2, 3


class _Links(NamedTuple):
    level: Bytes
    closed: Bools
    has_live_speeds: bool
    speed_kmh: Floats
    usual_speed_kmh: Floats
    rules_of_link: Ints
    is_limited: Bools  # by each set of rules


def nodes_at_obstacles(nodes: Ints, roads: RoadState, hierarchy: Hierarchy, avoided_by_tows: LinkSet) -> Ints:
    """Those of `nodes` where a main road is closed, then where one is jammed, then where it has a limit."""
    rules = roads.map.rules
    # The levels already lead round the roads that are closed to all trucks.
    usual_access = rules.access(Bans(), is_strict=roads.network.is_strict)
    links = _Links(
        level=hierarchy.level,
        closed=roads.closed,
        has_live_speeds=roads.speed_kmh is not roads.map.speed_kmh,
        speed_kmh=roads.speed_kmh,
        usual_speed_kmh=roads.map.speed_kmh,
        rules_of_link=rules.of_link,
        is_limited=(roads.access != usual_access) | avoided_by_tows.by_rules,
    )
    worst = np.zeros(len(nodes), np.uint8)
    _fill_worst(worst, nodes, roads.map.graph.outgoing, links)
    return np.concatenate([nodes[worst == kind] for kind in (_CLOSED, _JAMMED, _LIMITED)])


@lean_kernel
def _fill_worst(worst: Bytes, nodes: Ints, arcs: Arcs, links: _Links) -> None:
    for index, node in enumerate(nodes):
        for arc in range(arcs.starts[node], arcs.starts[node + 1]):
            link = arcs.link[arc]
            if not links.level[link]:
                continue
            if links.closed[link]:
                worst[index] = _CLOSED
            elif (
                links.has_live_speeds and links.speed_kmh[link] < _JAMMED_SHARE * links.usual_speed_kmh[link]
            ):
                worst[index] = max(worst[index], _JAMMED)
            elif links.is_limited[links.rules_of_link[link]]:
                worst[index] = max(worst[index], _LIMITED)
