"""What the queue needs to know about flows: weekly profiles, live readings and the local clock."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.network import Network, Profiles

# Times here are hours since 1970, so that one table serves every alarm.
READING = np.dtype([("time_h", np.float64), ("until_h", np.float64), ("excess_vph", np.float64)])


class Clock(NamedTuple):
    """The moment the truck sets off, and the next change of the clocks."""

    epoch_h: float
    week_h: float  # local hours since Monday 00:00
    change_after_h: float = np.inf
    change_by_h: float = 0.0


class LiveFlows(NamedTuple):
    reading_number: Ints  # of each link, from 1, or 0 for none. It is empty if there are no readings
    readings: Records
    fade_h: float


class Traffic(NamedTuple):
    links: Records
    speed_kmh: Floats
    towing_speed_kmh: Floats
    profiles: Profiles
    live: LiveFlows
    clock: Clock


class FlowReading(NamedTuple):
    link: int
    flow_vph: float
    taken: Clock
    until_h: float


def live_flows(network: Network, readings: list[FlowReading], fade_h: float) -> LiveFlows:
    """Keep of each reading its excess over the profile at the time it was taken."""
    profiles = network.profiles
    profile_of_link = network.links["profile"]
    usual_vph = []
    for reading in readings:
        profile = profile_of_link[reading.link]
        knots = slice(profiles.starts[profile], profiles.starts[profile + 1])
        usual_vph.append(np.interp(reading.taken.week_h, profiles.week_h[knots], profiles.flow_vph[knots]))

    table = np.empty(len(readings), READING)
    table["time_h"] = [reading.taken.epoch_h for reading in readings]
    table["until_h"] = [reading.until_h for reading in readings]
    table["excess_vph"] = np.subtract([reading.flow_vph for reading in readings], usual_vph)
    reading_number = np.zeros(len(network.links) if readings else 0, np.int32)
    reading_number[[reading.link for reading in readings]] = np.arange(1, len(readings) + 1)
    return LiveFlows(reading_number=reading_number, readings=table, fade_h=fade_h)
