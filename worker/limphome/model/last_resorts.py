"""What a route does only if there is no other way, however long.

Each has a rank. A search adds `RANK_H` hours for each unit of rank, which is more than any drive takes. So
it finds the routes with the least sum of ranks, and among those the fastest. No risk or time counts them.
"""

from enum import IntEnum

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, Records
from limphome.model.graph import Graph

RANK_H = 65536.0


class Rank(IntEnum):
    HAIRPIN = 1
    TURN_AT_DEAD_END = 8
    ENTER_LOCAL_ROADS = 64  # so only a route that starts or ends there, or behind them, does
    TURN_IN_THE_ROAD = 512
    DOUBTFUL_LIMIT = 4096  # such as one that may hold when the truck gets there


def hours_of(costs: Floats) -> Floats:
    """The costs of a search without their ranks. An infinite one stays so."""
    with np.errstate(invalid="ignore"):
        return np.where(costs == np.inf, costs, costs - RANK_H * np.floor(costs / RANK_H))


def link_ranks(links: Records, node_count: int, barred: Bools, local: Bools, doubtful: Bools) -> Ints:
    """Local roads are entered at the nodes that another open road leads to."""
    is_public = np.zeros(node_count, bool)
    is_public[links["to_node"][~barred & ~local]] = True
    ranks = np.zeros(len(links), np.int32)
    ranks[local & is_public[links["from_node"]]] += Rank.ENTER_LOCAL_ROADS.value
    ranks[doubtful] += Rank.DOUBTFUL_LIMIT.value
    return ranks


def arc_ranks(graph: Graph, ranks_of_links: Ints, blocked: Bools) -> Ints:
    """Of each outgoing arc. A dead end is wherever this truck has no better way on."""
    arcs = graph.outgoing
    ranks = ranks_of_links[arcs.link]
    ranks[graph.is_hairpin] += Rank.HAIRPIN.value
    leads_on = ~graph.turns_back & ~blocked[arcs.link] & (ranks < Rank.TURN_AT_DEAD_END.value)
    ways_on = np.diff(np.concatenate(([0], np.cumsum(leads_on)))[arcs.starts])
    at_dead_end = np.repeat(ways_on == 0, np.diff(arcs.starts))
    ranks[graph.turns_back & at_dead_end] += Rank.TURN_AT_DEAD_END.value
    ranks[graph.turns_back & ~at_dead_end] += Rank.TURN_IN_THE_ROAD.value
    return ranks
