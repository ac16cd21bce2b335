"""Keep the largest part of the network in which every link can be reached from every other."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from limphome.site.osm.links import Link
from limphome.site.osm.turns import Turn


def largest_part(links: Sequence[Link], banned: set[Turn]) -> list[int]:
    """Indices into `links`. The graph's vertices are the links, so that banned turns count."""
    if not links:
        return []
    nodes: dict[str, int] = {}
    starts = [nodes.setdefault(link.start, len(nodes)) for link in links]
    ends = [nodes.setdefault(link.end, len(nodes)) for link in links]
    count, shape = len(links), (len(links), len(nodes))
    enters, leaves = (csr_array((np.ones(count), (np.arange(count), at)), shape) for at in (ends, starts))
    turns = enters @ leaves.T
    if banned:
        turns -= csr_array((np.ones(len(banned)), tuple(np.array(list(banned)).T)), turns.shape)
        turns.eliminate_zeros()
    _, parts = connected_components(turns, connection="strong")
    lengths_km = np.bincount(parts, weights=[link.length_km for link in links]) * (np.bincount(parts) > 1)
    return np.flatnonzero(parts == lengths_km.argmax()).tolist() if lengths_km.any() else []
