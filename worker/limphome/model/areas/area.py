"""Cut an area's graphs out of the whole map's.

Nodes and links keep the map's numbers everywhere. Only vertices and rows are numbered within an area.
A link's row is its place among the area's links, and indexes whatever is worked out for each of them.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, kernel
from limphome.model.graph import Arcs, Graph, vertices_of
from limphome.model.road_map import RoadMap
from limphome.model.trees import BothWays, WeightedArcs


@dataclass(frozen=True, eq=False)
class AreaGraph:
    """Like `Graph`, its first vertices are its nodes. Their arcs are its first, one for each row."""

    nodes: Ints  # ascending
    node_vertex: Ints  # of each vertex: the first vertex at its node
    further: Ints
    outgoing: Arcs
    incoming: Arcs
    as_outgoing: Ints
    row: Ints  # of each outgoing arc, like the next two
    arc_on_map: Ints
    tail_on_map: Ints
    from_node: Ints  # of each link of the map

    @cached_property
    def links(self) -> Ints:
        """Of each row."""
        return self.outgoing.link[: self.outgoing.starts[len(self.nodes)]]

    @cached_property
    def arrival(self) -> Ints:
        """Of each row: the vertex at which its link ends, if it is the first of a route."""
        return self.outgoing.other[: len(self.links)]

    def rows_of(self, links: Ints) -> Ints:
        """-1 for a link outside the area."""
        return _rows_of(self.nodes, self.outgoing, self.from_node, np.ascontiguousarray(links))

    def row_of(self, link: int) -> int:
        return int(self.rows_of(np.array([link], np.int32))[0])

    def first_vertices(self, nodes: Ints) -> Ints:
        """From which every link of each node may be taken. -1 for a node outside the area."""
        return _first_vertices(self.nodes, nodes)

    def first_vertex(self, node: int) -> int:
        return int(self.first_vertices(np.array([node], np.int32))[0])

    def vertices_at(self, *nodes: int) -> Ints:
        """The nodes must be in the area."""
        return vertices_of(self.further, self.first_vertices(np.array(nodes, np.int32)))

    def vertex_after(self, link: int, by_any_road: bool = False) -> int:
        vertex = int(self.arrival[self.row_of(link)])
        return int(self.node_vertex[vertex]) if by_any_road else vertex

    def node_at(self, vertex: int) -> int:
        return int(self.nodes[self.node_vertex[vertex]])

    def cheapest_vertices(self, nodes: Ints, costs: Floats) -> tuple[Ints, Floats]:
        """Of each node, with their costs. -1 and inf where it has none with a finite cost."""
        return _cheapest_vertices(self.first_vertices(nodes), self.further, costs)

    def both_ways(self, arc_weights: Floats) -> BothWays:
        """From the weights of the outgoing arcs."""
        return BothWays(
            outgoing=WeightedArcs(self.outgoing, arc_weights),
            incoming=WeightedArcs(self.incoming, arc_weights.take(self.as_outgoing)),
        )


@dataclass(frozen=True, eq=False)
class Area:
    graph: AreaGraph
    plain_graph: AreaGraph  # with the same nodes and rows
    is_whole_map: bool


def cut_area(road_map: RoadMap, nodes: Ints, has_all_roads: Bools) -> Area:
    """These nodes, which ascend, and the links between them.

    Where minor roads are left out, so is turning round: a way round the block may be among them.
    """
    return Area(
        graph=_cut(road_map, road_map.graph, nodes, has_all_roads),
        plain_graph=_cut(road_map, road_map.plain_graph, nodes, has_all_roads),
        is_whole_map=len(nodes) == road_map.graph.node_count and bool(has_all_roads.all()),
    )


@lru_cache(maxsize=2)
def whole_area(road_map: RoadMap) -> Area:
    node_count = road_map.graph.node_count
    return cut_area(road_map, np.arange(node_count, dtype=np.int32), np.ones(node_count, bool))


def _cut(road_map: RoadMap, whole: Graph, nodes: Ints, may_turn_round: Bools) -> AreaGraph:
    slots = road_map.slots()
    vertices, node_vertex, further = _kept_vertices(whole.further, whole.incoming, whole.node, nodes, slots)
    outgoing, row, arc_on_map, tail_on_map = _kept_arcs(
        whole.outgoing, (whole.turns_back, whole.is_hairpin), vertices, node_vertex, may_turn_round, slots
    )
    incoming, as_outgoing = _reversed(outgoing)
    return AreaGraph(
        nodes=nodes,
        node_vertex=node_vertex,
        further=further,
        outgoing=outgoing,
        incoming=incoming,
        as_outgoing=as_outgoing,
        row=row,
        arc_on_map=arc_on_map,
        tail_on_map=tail_on_map,
        from_node=road_map.from_node,
    )


@kernel
def _kept_vertices(
    further: Ints, incoming: Arcs, node_of_vertex: Ints, nodes: Ints, slots: Ints
) -> tuple[Ints, Ints, Ints]:
    """The nodes, and the further vertices that a link from one of them leads to.

    Returns them as the map numbers them, and the area's `node_vertex` and `further`.
    """
    room = len(nodes) + (further[nodes + 1] - further[nodes]).sum()
    vertices = np.empty(room, np.int32)
    node_vertex = np.empty(room, np.int32)
    kept_further = np.empty(len(nodes) + 1, np.int32)
    for index, node in enumerate(nodes):
        vertices[index] = node
        node_vertex[index] = slots[node] = index
    count = len(nodes)
    for index, node in enumerate(nodes):
        kept_further[index] = count
        for vertex in range(further[node], further[node + 1]):
            if incoming.starts[vertex] == incoming.starts[vertex + 1]:
                continue
            before = node_of_vertex[incoming.other[incoming.starts[vertex]]]
            if slots[before] < len(nodes) and nodes[slots[before]] == before:
                vertices[count] = vertex
                node_vertex[count] = index
                slots[vertex] = count
                count += 1
    kept_further[-1] = count
    return vertices[:count], node_vertex[:count], kept_further


@kernel
def _kept_arcs(
    whole: Arcs,
    turns_round: tuple[Bools, Bools],
    vertices: Ints,
    node_vertex: Ints,
    may_turn_round: Bools,
    slots: Ints,
) -> tuple[Arcs, Ints, Ints, Ints]:
    """The outgoing arcs, and of each its row, its number on the map and the map's vertex that it leaves."""
    room = (whole.starts[vertices + 1] - whole.starts[vertices]).sum()
    starts = np.zeros(len(vertices) + 1, np.int32)
    link = np.empty(room, np.int32)
    other = np.empty_like(link)
    row = np.empty_like(link)
    arc_on_map = np.empty_like(link)
    tail_on_map = np.empty_like(link)
    count = 0
    for index, vertex in enumerate(vertices):
        first_vertex = node_vertex[index]
        for arc in range(whole.starts[vertex], whole.starts[vertex + 1]):
            head = slots[whole.other[arc]]
            if head >= len(vertices) or vertices[head] != whole.other[arc]:
                continue
            if not may_turn_round[first_vertex] and (turns_round[0][arc] or turns_round[1][arc]):
                continue
            link[count] = whole.link[arc]
            other[count] = head
            arc_on_map[count] = arc
            tail_on_map[count] = vertex
            own_row = starts[first_vertex]
            while link[own_row] != link[count]:
                own_row += 1
            row[count] = own_row
            count += 1
        starts[index + 1] = count
    return Arcs(starts, link[:count], other[:count]), row[:count], arc_on_map[:count], tail_on_map[:count]


@kernel
def _reversed(outgoing: Arcs) -> tuple[Arcs, Ints]:
    """The incoming arcs, and the index of each among the outgoing ones."""
    starts = np.zeros(len(outgoing.starts), np.int32)
    for head in outgoing.other:
        starts[head + 1] += 1
    for vertex in range(1, len(starts)):
        starts[vertex] += starts[vertex - 1]
    free = starts.copy()
    link = np.empty_like(outgoing.link)
    other = np.empty_like(link)
    as_outgoing = np.empty_like(link)
    for tail in range(len(starts) - 1):
        for arc in range(outgoing.starts[tail], outgoing.starts[tail + 1]):
            position = free[outgoing.other[arc]]
            free[outgoing.other[arc]] += 1
            link[position] = outgoing.link[arc]
            other[position] = tail
            as_outgoing[position] = arc
    return Arcs(starts, link, other), as_outgoing


@kernel
def _first_vertex(area_nodes: Ints, node: int) -> int:
    if node < len(area_nodes) and area_nodes[node] == node:  # as in every area that is a whole map
        return node
    index = np.searchsorted(area_nodes, node)
    return int(index if index < len(area_nodes) and area_nodes[index] == node else -1)


@kernel
def _first_vertices(area_nodes: Ints, nodes: Ints) -> Ints:
    vertices = np.empty(len(nodes), np.int32)
    for index, node in enumerate(nodes):
        vertices[index] = _first_vertex(area_nodes, node)
    return vertices


@kernel
def _rows_of(area_nodes: Ints, arcs: Arcs, from_node: Ints, links: Ints) -> Ints:
    rows = np.full(len(links), -1, np.int32)
    for index, link in enumerate(links):
        vertex = _first_vertex(area_nodes, from_node[link])
        if vertex >= 0:
            for row in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
                if arcs.link[row] == link:
                    rows[index] = row
    return rows


@kernel
def _cheapest_vertices(first_vertices: Ints, further: Ints, costs: Floats) -> tuple[Ints, Floats]:
    cheapest = np.full(len(first_vertices), -1, np.int32)
    least = np.full(len(first_vertices), np.inf)
    for index, first in enumerate(first_vertices):
        if first < 0:
            continue
        for offset in range(further[first + 1] - further[first] + 1):
            vertex = further[first] + offset - 1 if offset else first
            if costs[vertex] < least[index]:
                cheapest[index] = vertex
                least[index] = costs[vertex]
    return cheapest, least
