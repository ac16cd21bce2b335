"""Which turns take a truck round, so that it faces the way that it came."""

import math

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints, kernel
from limphome.model.network import LinkFlag
from limphome.site.roads import Roads

# The turn between two roads that meet at less than this is a hairpin, by how many of them are one-way.
# The tip of a traffic island has no room. Two ordinary roads have a mouth between them.
HAIRPIN_DEG = (0.0, 20.0, 35.0)
_SAME_ROAD_DEG = 35.0
_LOOK_AHEAD_UNITS = 1800.0  # 20 m, in the units of stored points
_UNITS_PER_RADIAN = 1e7 * 180 / math.pi


def turns_round(roads: Roads) -> Ints:
    """Rows of (link in, link out), but for those that are banned or that have room."""
    links = roads.links
    has_no_room = links["flags"] & LinkFlag.ROOM_TO_TURN.value == 0
    turns = roads.turns_from(np.flatnonzero(has_no_room).astype(np.int32))
    turns = turns[~np.isin(roads.turn_keys(*turns.T), roads.turn_keys(*roads.banned_turns.T))]
    link_in, link_out = turns.T
    leads_back = links["to_node"][link_out] == links["from_node"][link_in]
    if not roads.geometry.usable:
        return np.ascontiguousarray(turns[leads_back])
    is_one_way = (~_two_way_links(roads)).astype(np.int32)
    one_way_count = is_one_way[link_in] + is_one_way[link_out]
    sharp_deg = np.where(leads_back, _SAME_ROAD_DEG, np.array(HAIRPIN_DEG)[one_way_count])
    return np.ascontiguousarray(turns[_corners_deg(roads, link_in, link_out) < sharp_deg])


def _two_way_links(roads: Roads) -> Bools:
    starts, ends = roads.links["from_node"].astype(np.int64), roads.links["to_node"].astype(np.int64)
    return np.isin((starts << 32) + ends, (ends << 32) + starts)


def _corners_deg(roads: Roads, link_in: Ints, link_out: Ints) -> Floats:
    """0 for going straight back, and 180 for going straight on."""
    bearings_rad = _bearings_from_ends(roads.geometry.points, roads.geometry.starts)
    runs_backwards = (np.diff(roads.link_road, prepend=-1) == 0).astype(np.int32)
    back_rad = bearings_rad[roads.link_road[link_in], 1 - runs_backwards[link_in]]
    on_rad = bearings_rad[roads.link_road[link_out], runs_backwards[link_out]]
    corners_deg: Floats = np.degrees(np.arccos(np.cos(back_rad - on_rad)))
    return corners_deg


@kernel
def _bearings_from_ends(points: Ints, starts: Ints) -> Floats:
    """For each road: into it from its first point, and from its last."""
    bearings_rad = np.empty((len(starts) - 1, 2))
    for road in range(len(bearings_rad)):
        shape = points[starts[road] : starts[road + 1]]
        bearings_rad[road, 0] = _bearing_rad(shape)
        bearings_rad[road, 1] = _bearing_rad(shape[::-1])
    return bearings_rad


@kernel
def _bearing_rad(shape: Ints) -> float:
    east_per_lon = math.cos(shape[0, 0] / _UNITS_PER_RADIAN)
    north = east = 0.0
    for point in shape[1:]:
        north = float(point[0]) - float(shape[0, 0])
        east = (float(point[1]) - float(shape[0, 1])) * east_per_lon
        if math.hypot(north, east) >= _LOOK_AHEAD_UNITS:
            break
    return math.atan2(east, north)
