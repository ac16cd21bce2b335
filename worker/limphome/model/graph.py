"""The graph that routes are found on: the network with its turn restrictions built in.

Vertex `n` is node `n`, from which every link may be taken. A link with banned turns ends at a further
vertex of its own, which lacks those exits. So a plain shortest-path search obeys the restrictions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.model.network import Network


class Arcs(NamedTuple):
    """Vertex `v` has the arcs `starts[v]:starts[v + 1]`, each along a link to another vertex."""

    starts: Ints
    link: Ints
    other: Ints

    def links_of(self, vertex: int) -> Ints:
        return self.link[self.starts[vertex] : self.starts[vertex + 1]]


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

    def least_at_nodes(self, value_at_vertex: Floats) -> Floats:
        least = value_at_vertex[: self.node_count].copy()
        np.minimum.at(least, self.node[self.node_count :], value_at_vertex[self.node_count :])
        return least

    def exits(self, vertex: int) -> Ints:
        return self.outgoing.links_of(vertex)


def build_graph(network: Network) -> Graph:
    links = network.links
    node_count = network.node_count
    banned = {(link_in, link_out) for link_in, link_out in network.banned_turns.tolist()}
    restricted = np.array(sorted({link_in for link_in, _ in banned}), np.int32)
    node = np.concatenate((np.arange(node_count), links["to_node"][restricted])).astype(np.int32)
    arrival = links["to_node"].copy()
    arrival[restricted] = np.arange(node_count, len(node))

    every_link = np.arange(len(links))
    from_nodes = _arcs(links["from_node"], every_link, arrival, node_count)
    further_tails, further_links = [], []
    for vertex, link_in in enumerate(restricted.tolist(), node_count):
        for link_out in from_nodes.links_of(node[vertex]).tolist():
            if (link_in, link_out) not in banned:
                further_tails.append(vertex)
                further_links.append(link_out)

    tail = np.concatenate((links["from_node"], np.array(further_tails, np.int32)))
    link: Ints = np.concatenate((every_link, np.array(further_links, np.int32)))
    head = arrival[link]
    return Graph(
        node_count=node_count,
        node=node,
        arrival=arrival,
        outgoing=_arcs(tail, link, head, len(node)),
        incoming=_arcs(head, link, tail, len(node)),
    )


def _arcs(vertex: np.ndarray, link: np.ndarray, other: np.ndarray, vertex_count: int) -> Arcs:
    order = np.argsort(vertex, kind="stable")
    starts = np.searchsorted(vertex[order], np.arange(vertex_count + 1))
    return Arcs(
        starts=starts.astype(np.int32), link=link[order].astype(np.int32), other=other[order].astype(np.int32)
    )
