"""The road network of a site, as it is with no live updates."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from enum import IntFlag
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints, Records, no_pairs

WEEK_H = 168.0
MAX_LOAD = 0.95  # flows are capped at this share of capacity, so that every queue ends
SIDE_STREETS = ("residential", "living_street", "unclassified")


class LinkFlag(IntFlag):
    NO_TRUCKS = 1  # a tow may still use it, unless the network is strict
    LOCAL_TRUCKS_ONLY = 2  # the truck's routes avoid it where they reasonably can
    NO_TRAFFIC_DATA = 4  # no profile covers it, so its flow is taken as 0
    GUESSED_TRAFFIC = 8
    DEFAULT_CAPACITY = 16  # any of its three capacities, or its towing speed, is a default
    DEFAULT_SPEED = 32
    ROOM_TO_TURN = 64  # at its end
    OFF_GROUND = 128  # a bridge or a tunnel, from which no yard is entered
    DISCOURAGED = 256  # routes avoid it where they reasonably can, also on a strict network
    DAILY_VOLUME = 512  # its profile is scaled to a counted number of vehicles a day


# One record for each direction of a road. Capacities are for all lanes; an absent limit is inf.
LINK = np.dtype(
    [
        ("from_node", np.int32),
        ("to_node", np.int32),
        ("road_type", np.int32),
        ("profile", np.int32),
        ("length_km", np.float64),
        ("speed_kmh", np.float64),
        ("towing_speed_kmh", np.float64),
        ("capacity_vph", np.float64),
        ("breakdown_capacity_vph", np.float64),
        ("towing_capacity_vph", np.float64),
        ("max_height_m", np.float32),
        ("max_weight_t", np.float32),
        ("flags", np.int32),
    ],
    align=True,
)


class Profiles(NamedTuple):
    """Flows over a week, linear between knots. Profile `p` has the knots `starts[p]:starts[p + 1]`."""

    starts: Ints
    week_h: Floats  # local hours from Monday 00:00; each profile runs from 0 to 168
    flow_vph: Floats
    peak_vph: Floats  # one for each profile


def weekly_profiles(points: Sequence[tuple[Floats, Floats]]) -> Profiles:
    """Join profiles given as (hours from Monday 00:00, flows); each wraps around the week."""
    knots = [np.unique(np.concatenate(([0.0, WEEK_H], hours))) for hours, _ in points]
    flows = [
        np.interp(at, hours, flow, period=WEEK_H) for at, (hours, flow) in zip(knots, points, strict=True)
    ]
    return Profiles(
        starts=np.cumsum([0, *map(len, knots)]).astype(np.int32),
        week_h=np.concatenate(knots),
        flow_vph=np.concatenate(flows),
        peak_vph=np.array([flow.max() for flow in flows]),
    )


@dataclass(frozen=True, eq=False)
class Network:
    node_count: int
    links: Records  # of LINK
    banned_turns: Ints  # rows of (link in, link out)
    profiles: Profiles
    side_street_types: tuple[int, ...] = ()  # the road types that are SIDE_STREETS
    # On a strict network, a road for local trucks takes no others, and a tow keeps to the truck's roads.
    is_strict: bool = False
    turns_round: Ints = field(default_factory=no_pairs)  # rows of (link in, link out) with no room for that
    banned_paths: Collection[tuple[int, ...]] = ()  # each of two links or more
    limited_links: Ints = field(default_factory=no_pairs)  # rows of (link, a limit's number)
