"""What a route does only if there is no other way, however long.

Each has a rank. A search adds `RANK_H` hours for each unit of rank, which is more than any drive takes. So
it finds the routes with the least sum of ranks, and among those the fastest. No risk or time counts them.
"""

from enum import IntEnum

import numpy as np

from limphome.model.arrays import Floats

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
