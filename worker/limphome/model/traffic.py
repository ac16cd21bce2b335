"""What the queue needs to know about flows: weekly profiles, live readings and the local clock."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Ints, Records
from limphome.model.network import Network

# Times here are hours since 1970, so that one table serves every alarm.
READING = np.dtype([("time_h", np.float64), ("until_h", np.float64), ("excess_vph", np.float64)])


class Clock(NamedTuple):
    """The moment the truck sets off, and the next change of the clocks."""

    epoch_h: float
    week_h: float  # local hours since Monday 00:00
    change_after_h: float = np.inf
    change_by_h: float = 0.0


class LiveFlows(NamedTuple):
    reading_of_link: Ints  # -1 for none
    readings: Records
    fade_h: float


class FlowReading(NamedTuple):
    link: int
    flow_vph: float
    taken: Clock
    until_h: float


def live_flows(network: Network, readings: list[FlowReading], fade_h: float) -> LiveFlows:
    """Keep of each reading its excess over the profile at the time it was taken."""
    profiles, profile_of_link = network.profiles, network.links["profile"]
    reading_of_link = np.full(len(network.links), -1, np.int32)
    table = np.empty(len(readings), READING)
    for index, (link, flow_vph, taken, until_h) in enumerate(readings):
        knots = slice(*profiles.starts[profile_of_link[link] :][:2])
        usual_vph = np.interp(taken.week_h, profiles.week_h[knots], profiles.flow_vph[knots])
        table[index], reading_of_link[link] = (taken.epoch_h, until_h, flow_vph - usual_vph), index
    return LiveFlows(reading_of_link, table, fade_h)
