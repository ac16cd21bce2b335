"""Keep the largest part of the network in which every link can be reached from every other."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from limphome.site.osm.links import Link
from limphome.site.osm.turns import LinkPath


def largest_part(links: Sequence[Link], banned_paths: set[LinkPath]) -> list[int]:
    """Indices into `links`. The graph's vertices are the links, so that banned turns count."""
    if not links:
        return []
    nodes: dict[str, int] = {}
    starts = [nodes.setdefault(link.start, len(nodes)) for link in links]
    ends = [nodes.setdefault(link.end, len(nodes)) for link in links]

    def links_by_node(link_nodes: list[int]) -> csr_array:
        """A matrix with a 1 where a link meets its node."""
        positions = (np.arange(len(links)), link_nodes)
        return csr_array((np.ones(len(links)), positions), shape=(len(links), len(nodes)))

    # A turn leads from a link that ends at a node to one that starts there.
    turns = links_by_node(ends) @ links_by_node(starts).T
    if banned := {path for path in banned_paths if len(path) == 2}:
        links_in, links_out = np.array(list(banned)).T
        turns -= csr_array((np.ones(len(banned)), (links_in, links_out)), shape=turns.shape)
        turns.eliminate_zeros()

    _, link_component = connected_components(turns, connection="strong")
    component_km = np.bincount(link_component, weights=[link.length_km for link in links])
    component_km[np.bincount(link_component) == 1] = 0  # one link alone allows no round trip
    if not component_km.any():
        return []
    return np.flatnonzero(link_component == component_km.argmax()).tolist()
