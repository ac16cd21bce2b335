"""The graph that routes are found on: the network with its turn restrictions built in.

Vertex `n` is node `n`, from which every link may be taken. A link with banned turns ends at a further
vertex of its own, which lacks those exits. So a plain shortest-path search obeys the restrictions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Ints
from limphome.model.network import Network


class Arcs(NamedTuple):
    """Vertex `v` has the arcs `starts[v]:starts[v + 1]`, each along a link to another vertex."""

    starts: Ints
    link: Ints
    other: Ints


@dataclass(frozen=True, eq=False)
class Graph:
    node_count: int
    node: Ints  # of each vertex
    arrival: Ints  # the vertex at which each link ends
    outgoing: Arcs
    incoming: Arcs

    def vertices_at(self, node: int) -> Ints:
        further = np.flatnonzero(self.node[self.node_count :] == node) + self.node_count
        return np.concatenate(([node], further)).astype(np.int32)

    def exits(self, vertex: int) -> Ints:
        return self.outgoing.link[self.outgoing.starts[vertex] : self.outgoing.starts[vertex + 1]]


def build_graph(network: Network) -> Graph:
    links, node_count = network.links, network.node_count
    banned = {(link_in, link_out) for link_in, link_out in network.banned_turns.tolist()}
    restricted = np.array(sorted({link_in for link_in, _ in banned}), np.int32)
    node = np.concatenate((np.arange(node_count), links["to_node"][restricted])).astype(np.int32)
    arrival = links["to_node"].copy()
    arrival[restricted] = np.arange(node_count, len(node))

    tail, link = links["from_node"], np.arange(len(links))
    free = _arcs(tail, link, arrival, node_count)
    allowed = [
        (vertex, exit_link)
        for vertex, link_in in enumerate(restricted.tolist(), node_count)
        for exit_link in free.link[free.starts[node[vertex]] : free.starts[node[vertex] + 1]].tolist()
        if (link_in, exit_link) not in banned
    ]
    further = np.array(allowed, np.int32).reshape(-1, 2)
    tail, link = np.concatenate((tail, further[:, 0])), np.concatenate((link, further[:, 1]))
    head = arrival[link]
    return Graph(
        node_count, node, arrival, _arcs(tail, link, head, len(node)), _arcs(head, link, tail, len(node))
    )


def _arcs(vertex: np.ndarray, link: np.ndarray, other: np.ndarray, vertex_count: int) -> Arcs:
    order = np.argsort(vertex, kind="stable")
    starts = np.searchsorted(vertex[order], np.arange(vertex_count + 1))
    return Arcs(starts.astype(np.int32), link[order].astype(np.int32), other[order].astype(np.int32))
