"""Whether a truck can get to a node from some workshop, and back. It looks only as far as the first one."""

from dataclasses import dataclass

import numpy as np

from limphome.model.arrays import Bools, Ints, kernel
from limphome.model.graph import Arcs
from limphome.model.road_map import RoadMap
from limphome.model.rules import LinkSet

_FIRST_ROOM_VERTICES = 50_000
_ROOM_GROWTH = 4
_NO, _YES, _NO_ROOM = range(3)


@dataclass(frozen=True, eq=False)
class ConnectedNodes:
    """It is indexed like an array with a flag for each node."""

    road_map: RoadMap
    barred: LinkSet

    def __getitem__(self, nodes: Ints | int) -> Bools:
        flags = [self._is_connected(node) for node in np.ravel(nodes).tolist()]
        return np.array(flags, bool).reshape(np.shape(nodes))

    def _is_connected(self, node: int) -> bool:
        graph = self.road_map.plain_graph
        vertices = graph.vertices_at(node)
        can_leave = self._meets_a_workshop(graph.outgoing, vertices[:1])
        return can_leave and self._meets_a_workshop(graph.incoming, vertices)

    def _meets_a_workshop(self, arcs: Arcs, starts: Ints) -> bool:
        road_map = self.road_map
        barred = self.barred.rules_of_link, self.barred.by_rules
        workshops = road_map.plain_graph.node, road_map.has_workshop
        room = _FIRST_ROOM_VERTICES
        while (found := _search(arcs, barred, workshops, road_map.slots(), starts, room)) == _NO_ROOM:
            room *= _ROOM_GROWTH
        return found == _YES


@kernel
def _search(
    arcs: Arcs,
    barred: tuple[Ints, Bools],
    workshops: tuple[Ints, Bools],
    slots: Ints,
    starts: Ints,
    room: int,
) -> int:
    rules_of_link, is_barred = barred
    node_of_vertex, has_workshop = workshops
    seen = np.empty(room + len(starts), np.int32)
    for count, start in enumerate(starts):
        seen[count] = start
        slots[start] = count
    count = len(starts)
    visited = 0
    while visited < count:
        vertex = seen[visited]
        visited += 1
        if has_workshop[node_of_vertex[vertex]]:
            return _YES
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            other = arcs.other[arc]
            if is_barred[rules_of_link[arcs.link[arc]]] or (
                slots[other] < count and seen[slots[other]] == other
            ):
                continue
            if count == len(seen):
                return _NO_ROOM
            seen[count] = other
            slots[other] = count
            count += 1
    return _NO
