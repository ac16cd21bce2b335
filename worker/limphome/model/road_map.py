"""What routing derives from a network once. It holds only arrays, so all processes can share one copy."""

import threading
from dataclasses import dataclass

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.graph import Graph, build_graph
from limphome.model.network import Network
from limphome.model.rules import Rules, rules_of

_per_thread = threading.local()


@dataclass(frozen=True, eq=False)
class RoadMap:
    graph: Graph
    plain_graph: Graph  # for a tow truck on its own, which can turn anywhere, and for lower bounds
    rules: Rules
    has_workshop: Bools  # of each node
    from_node: Ints  # of each link, like the rest
    length_km: Floats
    speed_kmh: Floats
    towing_speed_kmh: Floats
    is_side_street: Bools
    never_closed: Bools  # all False

    def slots(self) -> Ints:
        """A number for each vertex, which a search on the whole map uses to find its own record of it.

        The array is made once and never cleared. A slot counts only if the record there names the vertex.
        """
        size = len(self.graph.node)
        if len(getattr(_per_thread, "slots", ())) < size:
            _per_thread.slots = np.zeros(size, np.int32)
        slots: Ints = _per_thread.slots
        return slots


def build_road_map(network: Network, workshop_nodes: Ints) -> RoadMap:
    links = network.links
    graph = build_graph(network)
    has_workshop = np.zeros(network.node_count, bool)
    has_workshop[workshop_nodes] = True
    return RoadMap(
        graph=graph,
        plain_graph=build_graph(network, turns_anywhere=True) if len(network.turns_round) else graph,
        rules=rules_of(network),
        has_workshop=has_workshop,
        from_node=links["from_node"].copy(),
        length_km=links["length_km"].copy(),
        speed_kmh=links["speed_kmh"].copy(),
        towing_speed_kmh=np.minimum(links["towing_speed_kmh"], links["speed_kmh"]),
        is_side_street=np.isin(links["road_type"], network.side_street_types),
        never_closed=np.zeros(len(links), bool),
    )
