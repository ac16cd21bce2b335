"""The made-up roads between neighbouring copies: motorways with interchanges, and two-way main roads."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tests.support.country_tiles import FIRST_ID_PREFIX, ID_DIGITS, KM_PER_DEGREE, tags_opl

_MOTORWAYS_PER_BORDER = 2
_MAIN_ROADS_PER_BORDER = 3
_STEP_KM = 0.25
_STEPS_BETWEEN_JUNCTIONS = 16
_HALF_MEDIAN_KM = 0.012
_BEND_SHARE = 0.04  # of a road's length, to either side
_MOTORWAY = {"highway": "motorway", "oneway": "yes", "lanes": "2", "maxspeed": "120", "shoulder": "right"}
_RAMP = {"highway": "motorway_link", "oneway": "yes", "maxspeed": "60"}
_MAIN_ROAD = {"highway": "primary", "lanes": "2", "maxspeed": "80"}
_CROSS_ROAD = {"highway": "secondary", "maxspeed": "70"}
_NORTH, _EAST = 0, 1


class Node(NamedTuple):
    node_id: int
    degrees: np.ndarray


class Joins:
    def __init__(self, tiles, rng):
        self._rng = rng
        self._ids = itertools.count((FIRST_ID_PREFIX + len(tiles)) * 10**ID_DIGITS)
        self._road_numbers = itertools.count(100)
        self._nodes = []
        self._ways = []
        by_cell = {tile.cell: tile for tile in tiles}
        for (row, column), tile in by_cell.items():
            for axis, cell in ((_NORTH, (row + 1, column)), (_EAST, (row, column + 1))):
                if cell in by_cell:
                    self._join(tile, by_cell[cell], axis)

    def nodes_opl(self):
        return "".join(self._nodes)

    def ways_opl(self):
        return "".join(self._ways)

    def relations_opl(self):
        return ""

    def _join(self, tile, neighbour, axis):
        junctions = []
        for band in range(_MAIN_ROADS_PER_BORDER):
            start, end = (
                _node(
                    each,
                    _outermost(each, each.region.gates.main_roads, axis, side, band, _MAIN_ROADS_PER_BORDER),
                )
                for each, side in ((tile, 1), (neighbour, -1))
            )
            junctions += self._two_way_road(start, end, _MAIN_ROAD | {"ref": f"N {next(self._road_numbers)}"})
        for band in range(_MOTORWAYS_PER_BORDER):
            self._motorway(
                _motorway_end(tile, axis, 1, band), _motorway_end(neighbour, axis, -1, band), junctions
            )

    def _two_way_road(self, start, end, tags):
        """Returns the nodes at which another road may join it."""
        nodes = [start, *map(self._new_node, self._course(start.degrees, end.degrees)), end]
        self._add_ways(nodes, tags)
        return nodes[::_STEPS_BETWEEN_JUNCTIONS]

    def _motorway(self, near, far, junctions):
        """`near` and `far` are each an exit from a tile and an entry to it."""
        (near_exit, near_entry), (far_exit, far_entry) = near, far
        course = self._course(near_exit.degrees, far_entry.degrees)
        right = _km_to_the_right(near_exit.degrees, far_entry.degrees)
        out = [self._new_node(point + _HALF_MEDIAN_KM * right) for point in course]
        back = [self._new_node(point - _HALF_MEDIAN_KM * right) for point in course]
        tags = _MOTORWAY | {"ref": f"A {next(self._road_numbers)}"}
        self._add_ways([near_exit, *out, far_entry], tags)
        self._add_ways([far_exit, *back[::-1], near_entry], tags)

        for step in range(_STEPS_BETWEEN_JUNCTIONS, len(course) - 8, _STEPS_BETWEEN_JUNCTIONS):
            out_side, back_side = (self._new_node(course[step] + km * right) for km in (0.1, -0.1))
            self._add_ways([out[step - 1], out_side, out[step + 1]], _RAMP)
            self._add_ways([back[step + 1], back_side, back[step - 1]], _RAMP)
            self._add_ways([out_side, back_side], _CROSS_ROAD | {"bridge": "yes"})
            nearest = min(junctions, key=lambda node, step=step: _apart_km(node.degrees, course[step]))
            self._two_way_road(out_side, nearest, _CROSS_ROAD)
            if step % (3 * _STEPS_BETWEEN_JUNCTIONS) == _STEPS_BETWEEN_JUNCTIONS:
                for km in (0.03, -0.03):
                    self._new_node(course[step + 5] + km * right, {"highway": "rest_area"})

    def _course(self, start, end):
        """The points between the two, on a gentle S-bend."""
        length_km = _apart_km(start, end)
        shares = np.linspace(0, 1, max(2, round(length_km / _STEP_KM)) + 1)[1:-1, None]
        bend_km = self._rng.uniform(-_BEND_SHARE, _BEND_SHARE) * length_km * np.sin(2 * np.pi * shares)
        return start + shares * (end - start) + bend_km * _km_to_the_right(start, end)

    def _new_node(self, degrees, tags=None):
        node = Node(next(self._ids), degrees)
        self._nodes.append(f"n{node.node_id} {tags_opl(tags or {})} y{degrees[0]:.7f} x{degrees[1]:.7f}\n")
        return node

    def _add_ways(self, nodes, tags):
        for first in range(0, len(nodes) - 1, _STEPS_BETWEEN_JUNCTIONS):
            refs = ",".join(
                f"n{node.node_id}" for node in nodes[first : first + _STEPS_BETWEEN_JUNCTIONS + 1]
            )
            self._ways.append(f"w{next(self._ids)} {tags_opl(tags)} N{refs}\n")


def _node(tile, index):
    return Node(tile.node_id(index), tile.degrees(index))


def _outermost(tile, indices, axis, side, band, band_count):
    """The node that is furthest towards the neighbour, in one of several bands along their border."""
    offsets_km = tile.region.offsets_km
    along_border = indices[np.argsort(offsets_km[indices, 1 - axis], kind="stable")]
    in_band = np.array_split(along_border, band_count)[band]
    return in_band[np.argmax(side * offsets_km[in_band, axis])]


def _motorway_end(tile, axis, side, band):
    """Where a motorway leaves the tile, and the nearest node from which one leads back in."""
    gates = tile.region.gates
    offsets_km = tile.region.offsets_km
    way_out = _outermost(tile, gates.motorway_exits, axis, side, band, _MOTORWAYS_PER_BORDER)
    # A node on the same carriageway would send the arriving truck straight out again.
    entries = np.setdiff1d(gates.motorway_entries, [way_out])
    entries = entries[side * tile.region.headings[entries, axis] < 0]
    way_in = entries[np.argmin(np.hypot(*(offsets_km[entries] - offsets_km[way_out]).T))]
    return _node(tile, way_out), _node(tile, way_in)


def _north_east_km(start, end):
    return (end - start) * KM_PER_DEGREE * (1, math.cos(math.radians(start[0])))


def _apart_km(start, end):
    return math.hypot(*_north_east_km(start, end))


def _km_to_the_right(start, end):
    """One km to the right of the line, in degrees."""
    north, east = _north_east_km(start, end) / _apart_km(start, end)
    return np.array([-east, north / math.cos(math.radians(start[0]))]) / KM_PER_DEGREE
