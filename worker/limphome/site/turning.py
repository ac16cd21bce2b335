"""Which turns take a truck round, so that it faces the way that it came."""

import math

import numpy as np
from numpy.typing import NDArray

from limphome.model.arrays import Bools, Floats, Ints, no_pairs
from limphome.model.network import LinkFlag
from limphome.site.roads import Roads

# The turn between two roads that meet at less than this is a hairpin, by how many of them are one-way.
# The tip of a traffic island has no room. Two ordinary roads have a mouth between them.
HAIRPIN_DEG = (0.0, 20.0, 35.0)
_SAME_ROAD_DEG = 35.0
_LOOK_AHEAD_UNITS = 1800.0  # 20 m, in the units of stored points
_UNITS_PER_RADIAN = 1e7 * 180 / math.pi
_CHUNK_ROWS = 20_000  # bounds the temporary arrays


def turns_round(roads: Roads) -> Ints:
    """Rows of (link in, link out), but for those that are banned or that have room."""
    links = roads.links
    inbound = np.flatnonzero(links["flags"] & LinkFlag.ROOM_TO_TURN.value == 0).astype(np.int32)
    corners = _Corners(roads) if roads.geometry.usable else None
    found = [no_pairs()]
    for start in range(0, len(inbound), _CHUNK_ROWS):
        turns = roads.turns_from(inbound[start : start + _CHUNK_ROWS])
        link_in, link_out = turns.T
        leads_back = links["to_node"][link_out] == links["from_node"][link_in]
        found.append(turns[corners.are_hairpins(link_in, link_out, leads_back) if corners else leads_back])
    turns = np.concatenate(found)
    is_banned = _is_among(roads.turn_keys(*turns.T), roads.turn_keys(*roads.banned_turns.T))
    return np.ascontiguousarray(turns[~is_banned])


class _Corners:
    def __init__(self, roads: Roads) -> None:
        self._link_road = roads.link_road
        self._is_one_way = (~_two_way_links(roads)).astype(np.uint8)
        self._runs_backwards = (np.diff(roads.link_road, prepend=-1) == 0).astype(np.uint8)
        self._bearings_rad = _bearings_from_ends(roads.geometry.points, roads.geometry.starts)

    def are_hairpins(self, link_in: Ints, link_out: Ints, leads_back: Bools) -> Bools:
        back_rad = self._bearings_rad[self._link_road[link_in], 1 - self._runs_backwards[link_in]]
        on_rad = self._bearings_rad[self._link_road[link_out], self._runs_backwards[link_out]]
        corners_deg = np.degrees(np.arccos(np.cos(back_rad - on_rad)))  # 180 for going straight on
        one_way_count = self._is_one_way[link_in] + self._is_one_way[link_out]
        is_sharp: Bools = corners_deg < np.where(
            leads_back, _SAME_ROAD_DEG, np.array(HAIRPIN_DEG)[one_way_count]
        )
        return is_sharp


def _two_way_links(roads: Roads) -> Bools:
    starts, ends = roads.links["from_node"].astype(np.int64), roads.links["to_node"].astype(np.int64)
    return _is_among((starts << 32) + ends, (ends << 32) + starts)


def _is_among(keys: NDArray[np.int64], others: NDArray[np.int64]) -> Bools:
    """As `np.isin`, in a fraction of its memory."""
    if not len(others):
        return np.zeros(len(keys), bool)
    others = np.sort(others)
    is_found: Bools = others.take(others.searchsorted(keys), mode="clip") == keys
    return is_found


def _bearings_from_ends(points: Ints, starts: Ints) -> Floats:
    """For each road: into it from its first point, and from its last."""
    firsts, lasts = starts[:-1], starts[1:] - 1
    bearings_rad = np.empty((len(firsts), 2))
    for start in range(0, len(firsts), _CHUNK_ROWS):
        part = slice(start, start + _CHUNK_ROWS)
        bearings_rad[part, 0] = _bearings_rad(points, firsts[part], lasts[part], step=1)
        bearings_rad[part, 1] = _bearings_rad(points, lasts[part], firsts[part], step=-1)
    return bearings_rad


def _bearings_rad(points: Ints, firsts: Ints, lasts: Ints, step: int) -> Floats:
    """From each first point to the next one that is far enough away, or else to the last."""
    origins = points[firsts].astype(float)
    east_per_lon = np.cos(origins[:, 0] / _UNITS_PER_RADIAN)
    north, east = np.zeros((2, len(firsts)))
    reached = firsts.copy()
    going_on = np.flatnonzero(reached != lasts)
    while len(going_on):
        reached[going_on] += step
        offsets = points[reached[going_on]] - origins[going_on]
        north[going_on] = offsets[:, 0]
        east[going_on] = offsets[:, 1] * east_per_lon[going_on]
        is_too_near = np.hypot(north[going_on], east[going_on]) < _LOOK_AHEAD_UNITS
        going_on = going_on[is_too_near & (reached[going_on] != lasts[going_on])]
    bearings_rad: Floats = np.arctan2(east, north)
    return bearings_rad
