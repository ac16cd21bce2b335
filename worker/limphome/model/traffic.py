"""What the queue needs to know: weekly profiles, live readings, closed lanes and the local clock."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records
from limphome.model.network import WEEK_H, Network, Profiles

# Times here are hours since 1970, so that one table serves every alarm.
READING = np.dtype([("time_h", np.float64), ("until_h", np.float64), ("excess_vph", np.float64)])
# A link's capacities while some of its lanes are closed.
NARROWING = np.dtype(
    [
        ("link", np.int32),
        ("from_h", np.float64),
        ("until_h", np.float64),
        ("capacity_vph", np.float64),
        ("breakdown_capacity_vph", np.float64),
        ("towing_capacity_vph", np.float64),
    ],
    align=True,
)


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


class Narrowings(NamedTuple):
    first_number: Ints  # of each link's first row, as in `LiveFlows`
    rows: Records  # of NARROWING: by link, and the narrowest first


class Traffic(NamedTuple):
    links: Records
    speed_kmh: Floats
    towing_speed_kmh: Floats
    profiles: Profiles
    live: LiveFlows
    narrowings: Narrowings
    clock: Clock


def live_flows(
    network: Network,
    *,
    links: Ints,
    flows_vph: Floats,
    taken_h: Floats,
    taken_week_h: Floats,
    until_h: Floats,
    fade_h: float,
) -> LiveFlows:
    """Keep of each reading its excess over the profile at the time it was taken."""
    table = np.empty(len(links), READING)
    table["time_h"] = taken_h
    table["until_h"] = until_h
    table["excess_vph"] = flows_vph - _usual_vph(
        network.profiles, network.links["profile"][links], taken_week_h
    )
    reading_number = np.zeros(len(network.links) if len(links) else 0, np.int32)
    reading_number[links] = np.arange(1, len(links) + 1)
    return LiveFlows(reading_number=reading_number, readings=table, fade_h=fade_h)


def narrowings_by_link(network: Network, parts: list[Records]) -> Narrowings:
    rows = np.concatenate([np.empty(0, NARROWING), *parts]).astype(NARROWING)
    rows = rows[np.lexsort((rows["capacity_vph"], rows["link"]))]
    firsts = np.flatnonzero(np.diff(rows["link"], prepend=-1))
    first_number = np.zeros(len(network.links) if len(rows) else 0, np.int32)
    first_number[rows["link"][firsts]] = firsts + 1
    return Narrowings(first_number=first_number, rows=rows)


def _usual_vph(profiles: Profiles, profile: Ints, week_h: Floats) -> Floats:
    # With the profiles laid end to end, two weeks apart, one interpolation serves every link.
    owner = np.repeat(np.arange(len(profiles.starts) - 1), np.diff(profiles.starts))
    knots_h = profiles.week_h + 2 * WEEK_H * owner
    return np.asarray(np.interp(week_h + 2 * WEEK_H * profile, knots_h, profiles.flow_vph))
