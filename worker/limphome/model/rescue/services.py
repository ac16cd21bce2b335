"""Who tows, and where they pick a truck up."""

from typing import NamedTuple

import numpy as np

from limphome.model.areas.roads import AreaRoads
from limphome.model.arrays import Floats, Ints, grouped, kernel
from limphome.model.graph import vertices_of


class TowServices(NamedTuple):
    """Service `s` takes the truck to `workshops[s]`, with a tow truck from the base of the same index."""

    workshops: tuple[int, ...]
    workshop_nodes: tuple[int, ...]
    base_nodes: tuple[int, ...]
    dispatch_h: tuple[float, ...]  # of each base
    from_any_base: bool = False  # then every service may call on every base

    def bases_of(self, service: int) -> slice:
        return slice(None) if self.from_any_base else slice(service, service + 1)


class Pickups(NamedTuple):
    """Where tow trucks reach and leave each row: the area's links, and then the site's stopping places."""

    # Row `r` is entered from any of `entry_vertex[entry_starts[r]:entry_starts[r + 1]]`, of the plain graph.
    entry_vertex: Ints
    entry_starts: Ints
    exit_vertex: Ints  # of each row. -1 for a stopping place outside the area
    # The rows `exiting_row[exiting_starts[v]:exiting_starts[v + 1]]` are left by vertex `v`.
    exiting_row: Ints
    exiting_starts: Ints


def pickups_in(roads: AreaRoads, stopping_nodes: tuple[int, ...]) -> Pickups:
    """A link is entered by any of its arcs, and a stopping place at any vertex of its node."""
    plain = roads.plain_graph
    place_vertices = plain.first_vertices(np.array(stopping_nodes, np.int32))
    places = np.flatnonzero(place_vertices >= 0)
    inside = place_vertices[places]
    vertex_counts = 1 + plain.further[inside + 1] - plain.further[inside]
    tails = np.repeat(np.arange(len(plain.node_vertex), dtype=np.int32), np.diff(plain.outgoing.starts))
    entry_vertex = np.concatenate((tails, vertices_of(plain.further, inside)))
    entry_row: Ints = np.concatenate((plain.row, np.repeat(len(plain.links) + places, vertex_counts)))
    exit_vertex = np.concatenate((roads.graph.arrival, place_vertices))
    by_row, entry_starts = grouped(entry_row, len(exit_vertex))
    exiting_row, exiting_starts = grouped(exit_vertex + 1, len(roads.graph.node_vertex) + 1)
    return Pickups(
        entry_vertex=entry_vertex[by_row],
        entry_starts=entry_starts,
        exit_vertex=exit_vertex,
        exiting_row=exiting_row,
        exiting_starts=exiting_starts[1:],
    )


@kernel
def callouts_h(pickups: Pickups, rows: Ints, hours_at_vertex: Floats) -> Floats:
    hours = np.full(len(rows), np.inf)
    for index, row in enumerate(rows):
        for entry in range(pickups.entry_starts[row], pickups.entry_starts[row + 1]):
            hours[index] = min(hours[index], hours_at_vertex[pickups.entry_vertex[entry]])
    return hours
