"""Options that stop the truck and call the tow."""

import numpy as np

from limphome.model.driving import route_from_root, tree_from
from limphome.model.situation import NO_LINKS, Option, Situation, Strategy

NEAREST_STOPS = 4


def stop_options(situation: Situation) -> list[Option]:
    """On the spot, and at the nearest stopping places. None unless the site has some or the lamp is red."""
    if not situation.stop_nodes and situation.must_stop_within_km is None:
        return []
    options = [Option(Strategy.STOP_AND_TOW, NO_LINKS)]
    if situation.stop_nodes:
        driving, graph = situation.paces[0].driving, situation.roads.graph
        tree = tree_from(driving, situation.start, situation.customer)
        hours = tree.cost[: graph.node_count].copy()
        np.minimum.at(hours, graph.node[graph.node_count :], tree.cost[graph.node_count :])
        for stop in np.argsort(hours[list(situation.stop_nodes)], kind="stable")[:NEAREST_STOPS].tolist():
            if (links := route_from_root(driving, tree, situation.stop_nodes[stop])) is not None:
                paces = range(len(situation.paces))
                options += [Option(Strategy.STOP_AND_TOW, links, pace, stop=stop) for pace in paces]
    return options
