"""The graph that routes are found on: the network with its rules for turning built in.

Vertex `n` is node `n`, from which every link may be taken. A link after which some turn is banned, or turns
the truck round, ends at a further vertex of its own. So does each stage of a banned path. A plain
shortest-path search then obeys the rules.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Ints, grouped, kernel, spans
from limphome.model.network import Network

_LinkPath = tuple[int, ...]


class Arcs(NamedTuple):
    """Vertex `v` has the arcs `starts[v]:starts[v + 1]`, each along a link to another vertex."""

    starts: Ints
    link: Ints
    other: Ints

    def links_of(self, vertex: int) -> Ints:
        return self.link[self.starts[vertex] : self.starts[vertex + 1]]

    def along(self, vertex: int, links: Ints) -> Ints | None:
        """The arcs of a route from `vertex`. None if it makes a banned turn."""
        arcs = _arcs_along(self, vertex, links)
        return arcs if len(arcs) == len(links) else None


@dataclass(frozen=True, eq=False)
class Graph:
    node: Ints  # of each vertex
    further: Ints  # node `n` has the further vertices `further[n]:further[n + 1]`
    arrival: Ints  # the vertex at which each link ends, if it is the first of a route
    outgoing: Arcs
    incoming: Arcs
    as_outgoing: Ints  # the index of each incoming arc among the outgoing ones
    # Of each outgoing arc: whether it turns the truck round with no room, onto its own road or onto another.
    turns_back: Bools
    is_hairpin: Bools

    @property
    def node_count(self) -> int:
        return len(self.further) - 1

    def vertices_at(self, node: int) -> Ints:
        return vertices_of(self.further, np.array([node], np.int32))

    def vertex_after(self, link: int, by_any_road: bool = False) -> int:
        vertex = int(self.arrival[link])
        return int(self.node[vertex]) if by_any_road else vertex

    def exits(self, vertex: int) -> Ints:
        return self.outgoing.links_of(vertex)


def build_graph(network: Network, *, turns_anywhere: bool = False) -> Graph:
    """With `turns_anywhere`, turning round is like any other turn. That graph is a third of the size."""
    links = network.links
    node_count = network.node_count
    turns_round = network.turns_round[:0] if turns_anywhere else network.turns_round
    paths = network.banned_paths
    first_links = np.array([path[0] for path in paths], np.int32)
    has_own_vertex = np.zeros(len(links), bool)
    has_own_vertex[np.concatenate((network.banned_turns[:, 0], turns_round[:, 0], first_links))] = True
    own_links = np.flatnonzero(has_own_vertex).astype(np.int32)
    stages = sorted({path[:count] for path in paths for count in range(2, len(path))})

    # The further vertices are numbered node by node.
    last_links = np.concatenate((own_links, np.array([stage[-1] for stage in stages], np.int32)))
    by_node = np.argsort(links["to_node"][last_links], kind="stable")
    further_nodes = links["to_node"][last_links[by_node]]
    vertices = node_count + np.argsort(by_node)
    node = np.concatenate((np.arange(node_count), further_nodes)).astype(np.int32)
    arrival = links["to_node"].copy()
    arrival[own_links] = vertices[: len(own_links)]

    leaving, leaving_starts = grouped(links["from_node"], node_count)
    exit_counts = np.diff(leaving_starts)[node]
    tail = np.repeat(np.arange(len(node), dtype=np.int32), exit_counts)
    link = leaving[spans(leaving_starts[node], exit_counts)]
    link_before = np.concatenate((np.full(node_count, -1, np.int32), last_links[by_node]))  # of each vertex

    def are_among(turns: Ints, tail: Ints, link: Ints) -> Bools:
        by_link_in, starts = grouped(turns[:, 0].astype(np.int32), len(links))
        return _are_among(starts, turns[by_link_in, 1].astype(np.int32), link_before, tail, link)

    is_allowed = ~are_among(network.banned_turns, tail, link)
    every_arc = Arcs(starts=grouped(tail, len(node))[1], link=link, other=arrival[link])
    stage_vertices = dict(zip(stages, vertices[len(own_links) :].tolist(), strict=True))
    stage_vertices |= {(path[0],): int(arrival[path[0]]) for path in paths}
    _follow_banned_paths(every_arc, is_allowed, stage_vertices, set(paths))

    tail, link, head = tail[is_allowed], link[is_allowed], every_arc.other[is_allowed]
    del every_arc  # a country's takes 150 MB
    is_round = are_among(turns_round, tail, link)
    leads_back = links["to_node"][link] == links["from_node"][link_before][tail]
    as_outgoing, incoming_starts = grouped(head, len(node))
    return Graph(
        node=node,
        further=node_count + grouped(further_nodes, node_count)[1],
        arrival=arrival,
        outgoing=Arcs(starts=grouped(tail, len(node))[1], link=link, other=head),
        incoming=Arcs(starts=incoming_starts, link=link[as_outgoing], other=tail[as_outgoing]),
        as_outgoing=as_outgoing,
        turns_back=is_round & leads_back,
        is_hairpin=is_round & ~leads_back,
    )


def _follow_banned_paths(
    arcs: Arcs, is_allowed: Bools, stage_vertices: dict[_LinkPath, int], banned: set[_LinkPath]
) -> None:
    """Lead each stage on to the next, and ban the last step. Paths may overlap, so every tail end counts."""
    for stage, vertex in stage_vertices.items():
        for arc in range(arcs.starts[vertex], arcs.starts[vertex + 1]):
            driven = (*stage, int(arcs.link[arc]))
            longest_first = [driven[skipped:] for skipped in range(len(stage))]
            if not banned.isdisjoint(longest_first):
                is_allowed[arc] = False
            elif next_stage := next((end for end in longest_first if end in stage_vertices), None):
                arcs.other[arc] = stage_vertices[next_stage]


@kernel
def _are_among(starts: Ints, links_out: Ints, link_before: Ints, tails: Ints, links: Ints) -> Bools:
    """Whether each arc makes one of the turns from link `n` onto `links_out[starts[n]:starts[n + 1]]`."""
    found = np.zeros(len(links), np.bool_)
    for arc, tail in enumerate(tails):
        link_in = link_before[tail]
        if link_in >= 0:
            for turn in range(starts[link_in], starts[link_in + 1]):
                found[arc] |= links_out[turn] == links[arc]
    return found


@kernel
def vertices_of(further: Ints, nodes: Ints) -> Ints:
    """Each node's own vertex, followed by its further ones."""
    vertices = np.empty(len(nodes) + (further[nodes + 1] - further[nodes]).sum(), np.int32)
    count = 0
    for node in nodes:
        vertices[count] = node
        count += 1
        for vertex in range(further[node], further[node + 1]):
            vertices[count] = vertex
            count += 1
    return vertices


@kernel
def _arcs_along(arcs: Arcs, vertex: int, links: Ints) -> Ints:
    """As far as the route is allowed."""
    found = np.empty(len(links), np.int32)
    for position, link in enumerate(links):
        arc = arcs.starts[vertex]
        while arc < arcs.starts[vertex + 1] and arcs.link[arc] != link:
            arc += 1
        if arc == arcs.starts[vertex + 1]:
            return found[:position]
        found[position] = arc
        vertex = arcs.other[arc]
    return found
