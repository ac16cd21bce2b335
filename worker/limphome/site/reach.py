"""Which nodes are good places for a customer or a workshop."""

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Ints, Records
from limphome.model.network import LinkFlag
from limphome.site.road_classes import CLASSES, class_of
from limphome.site.roads import NodeFlag

# A part this large, next to the largest, is a network of its own: an island, say.
_MAIN_PART_SHARE = 0.2


def classify_nodes(links: Records, node_count: int, road_types: list[str]) -> tuple[NDArray[np.uint8], Ints]:
    """The `NodeFlag`s of each node, and the size of each main part of the network."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    def touched(which: Bools | slice) -> Bools:
        nodes = np.zeros(node_count, bool)
        nodes[links["from_node"][which]] = nodes[links["to_node"][which]] = True
        return nodes

    open_to_trucks = links["flags"] & LinkFlag.NO_TRUCKS == 0
    ends = links["from_node"][open_to_trucks], links["to_node"][open_to_trucks]
    graph = csr_array((np.ones(len(ends[0]), bool), ends), shape=(node_count, node_count))
    _, part = connected_components(graph, connection="strong")
    sizes = np.bincount(part)
    is_main = sizes >= max(2, _MAIN_PART_SHARE * sizes.max())

    is_motorway = np.array([class_of(name) is CLASSES["motorway"] for name in road_types])[links["road_type"]]
    has_two_way_road = graph.multiply(graph.T).sum(axis=1) > 0
    carriageway = touched(is_motorway) & ~touched(open_to_trucks & ~is_motorway) & ~has_two_way_road

    flags = np.zeros(node_count, np.uint8)
    flags[~is_main[part]] |= NodeFlag.CUT_OFF.value
    flags[carriageway] |= NodeFlag.CARRIAGEWAY.value
    flags[~touched(slice(None))] |= NodeFlag.NO_ROAD.value
    return flags, sizes[is_main].astype(np.int32)
