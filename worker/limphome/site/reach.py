"""Which nodes are good places for a customer or a workshop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Ints, Records
from limphome.model.network import LinkFlag
from limphome.site.road_classes import CLASSES, class_of
from limphome.site.roads import NodeFlag

# A component with this share of the largest one's nodes is a network of its own, such as an island's.
_MAIN_PART_SHARE = 0.2


class Connectivity(NamedTuple):
    node_flags: NDArray[np.uint8]  # each node's `NodeFlag`s
    main_parts: Ints  # the node count of each large strongly connected component


def classify_nodes(links: Records, node_count: int, road_types: list[str]) -> Connectivity:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    def is_end_of(chosen_links: Bools) -> Bools:
        is_end = np.zeros(node_count, bool)
        is_end[links["from_node"][chosen_links]] = True
        is_end[links["to_node"][chosen_links]] = True
        return is_end

    open_to_trucks = (links["flags"] & LinkFlag.NO_TRUCKS) == 0
    from_nodes = links["from_node"][open_to_trucks]
    to_nodes = links["to_node"][open_to_trucks]
    edges = np.ones(len(from_nodes), bool)
    graph = csr_array((edges, (from_nodes, to_nodes)), shape=(node_count, node_count))
    _, node_component = connected_components(graph, connection="strong")
    component_sizes = np.bincount(node_component)
    is_main = component_sizes >= max(2, _MAIN_PART_SHARE * component_sizes.max())

    type_is_motorway = np.array([class_of(name) is CLASSES["motorway"] for name in road_types])
    is_motorway = type_is_motorway[links["road_type"]]
    has_other_road = is_end_of(open_to_trucks & ~is_motorway)
    has_two_way_road = graph.multiply(graph.T).sum(axis=1) > 0
    on_carriageway = is_end_of(is_motorway) & ~has_other_road & ~has_two_way_road
    has_road = is_end_of(np.ones(len(links), bool))

    flags = np.zeros(node_count, np.uint8)
    flags[~is_main[node_component]] |= NodeFlag.CUT_OFF.value
    flags[on_carriageway] |= NodeFlag.CARRIAGEWAY.value
    flags[~has_road] |= NodeFlag.NO_ROAD.value
    return Connectivity(node_flags=flags, main_parts=component_sizes[is_main].astype(np.int32))
