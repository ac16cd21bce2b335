"""Keep the largest part of the network in which every link can be reached from every other."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from limphome.model.arrays import Bools, spans
from limphome.site.osm.links import Links
from limphome.site.osm.turns import LinkPath


def largest_part(links: Links, banned_paths: set[LinkPath]) -> Bools:
    """Whether each link is in it. The graph's vertices are the links, so that banned turns count."""
    if not len(links):
        return np.zeros(0, bool)
    _, link_component = connected_components(_turns(links, banned_paths), connection="strong")
    component_km = np.bincount(link_component, weights=links.lengths_km)
    component_km[np.bincount(link_component) == 1] = 0  # one link alone allows no round trip
    is_kept: Bools = (link_component == component_km.argmax()) & component_km.any()
    return is_kept


def _turns(links: Links, banned_paths: set[LinkPath]) -> csr_array:
    """A turn leads from a link that ends at a point to one that starts there."""
    by_start = np.argsort(links.starts, kind="stable").astype(np.int32)
    leaving_counts = np.bincount(links.starts, minlength=len(links.points)).astype(np.int32)
    first_leaving = np.cumsum(leaving_counts, dtype=np.int32) - leaving_counts
    turn_counts = leaving_counts[links.ends]
    onto = by_start[spans(first_leaving[links.ends], turn_counts)]
    first_turns = np.zeros(len(links) + 1, np.int32)
    np.cumsum(turn_counts, out=first_turns[1:])

    is_allowed = np.ones(len(onto))
    for link, out in (path for path in banned_paths if len(path) == 2):
        own = slice(first_turns[link], first_turns[link + 1])
        is_allowed[own] *= onto[own] != out
    turns = csr_array((is_allowed, onto, first_turns), shape=(len(links), len(links)))
    turns.eliminate_zeros()
    return turns
