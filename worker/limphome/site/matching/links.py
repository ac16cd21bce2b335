"""What matching needs to know of single links. It reads no array of the map's size."""

import math
from functools import cache
from typing import NamedTuple

from limphome.model.network import SIDE_STREETS
from limphome.site.geometry.globe import M_PER_DEGREE, UNITS_PER_DEGREE
from limphome.site.matching.road_numbers import Agreement, compare_roads, read_road
from limphome.site.road_classes import CLASSES, class_of
from limphome.site.roads import Roads

Point = tuple[float, float]  # (lat, lon)

_RANKS = {name: rank for rank, name in enumerate(CLASSES)}
_TRUNK_RANK = _RANKS["trunk"]


class RoadKind(NamedTuple):
    rank: int | None  # 0 for a motorway, and higher for each lesser class; None if it has no known class
    is_ramp: bool
    is_side_street: bool


class Road(NamedTuple):
    label: str  # all its numbers and names, with semicolons between them
    kind: RoadKind

    def continues(self, other: "Road") -> bool:
        """Whether the two are parts of one road."""
        if self.kind.is_ramp or other.kind.is_ramp:
            return self.kind.is_ramp == other.kind.is_ramp
        agreement = compare_roads(self.label, other.label)
        return self.kind == other.kind if agreement is Agreement.UNKNOWN else agreement is Agreement.SAME


class LinkReader:
    """It remembers the roads that it has read, so it should live for one batch of places."""

    def __init__(self, roads: Roads) -> None:
        self.roads = roads
        self.from_node = roads.links["from_node"].item
        self.to_node = roads.links["to_node"].item
        self._length_km = roads.links["length_km"].item
        self._road_type = roads.links["road_type"].item
        self._has_names = len(roads.names) > 1
        self._known: dict[tuple[int, int, int], Road] = {}

    def length_m(self, link: int) -> float:
        length_km: float = self._length_km(link)
        return 1000 * length_km

    def road(self, link: int) -> Road:
        roads = self.roads
        row = roads.link_road.item(link)
        other_names = roads.road_other_names.item(row) if len(roads.road_other_names) else 0
        key = roads.road_name.item(row), other_names, self._road_type(link)
        if key not in self._known:
            label = ";".join(roads.names[index] for index in key[:2] if index)
            self._known[key] = Road(label=label, kind=_kind_of(roads.road_types[key[2]]))
        return self._known[key]

    def agreement(self, road: Road, wanted: str) -> Agreement:
        """As `compare_roads`, but with what the kind of road says where the texts do not settle it."""
        if not wanted or not self._has_names:
            return Agreement.UNKNOWN
        agreement = compare_roads(wanted, road.label)
        if road.kind.is_ramp:  # a map may give a ramp the number of either road, or that of its exit
            return Agreement.UNKNOWN if agreement is Agreement.OTHER else agreement
        if agreement is Agreement.UNKNOWN and read_road(wanted).numbers:
            is_named_street = bool(road.label) and (road.kind.rank or 0) > _TRUNK_RANK
            if is_named_street or road.kind.is_side_street:
                return Agreement.OTHER
        return agreement

    def leaving(self, node: int) -> list[int]:
        links: list[int] = self.roads.outgoing.of_node(node).tolist()
        return links

    def onward(self, link: int) -> list[int]:
        """The links that follow it, but for the way back."""
        return [out for out in self.leaving(self.to_node(link)) if not self.are_twins(link, out)]

    def are_twins(self, link: int, other: int) -> bool:
        """Whether they are the two directions of one piece of road."""
        return (
            self.from_node(link) == self.to_node(other)
            and self.to_node(link) == self.from_node(other)
            and link != other
            and math.isclose(self._length_km(link), self._length_km(other), rel_tol=0.02)
        )

    def twin(self, link: int) -> int | None:
        return next((out for out in self.leaving(self.to_node(link)) if self.are_twins(link, out)), None)

    def node_point(self, node: int) -> Point:
        nodes = self.roads.geometry.nodes
        return nodes.item(node, 0) / UNITS_PER_DEGREE, nodes.item(node, 1) / UNITS_PER_DEGREE

    def turn_deg(self, link: int, onward: int) -> float:
        return angle_deg(self.end_bearing_deg(link, at_start=False), self.end_bearing_deg(onward))

    def end_bearing_deg(self, link: int, *, at_start: bool = True) -> float:
        shape = self.roads.geometry.shape(self.roads.link_road.item(link))
        if self.roads.runs_backwards(link):
            shape = shape[::-1]
        end, *others = (shape if at_start else shape[::-1]).tolist()
        inner = next((point for point in others if point != end), end)
        return bearing_deg(end, inner) if at_start else bearing_deg(inner, end)


@cache
def _kind_of(facility_type: str) -> RoadKind:
    road_class = class_of(facility_type)
    return RoadKind(
        rank=_RANKS[road_class.name] if road_class else None,
        is_ramp=facility_type.endswith(("link", "ramp")),
        is_side_street=road_class is not None and road_class.name in SIDE_STREETS,
    )


# For single points, these are many times quicker than the functions on arrays in `globe`.
def _offset_m(start: Point, end: Point) -> tuple[float, float]:
    east_deg = (end[1] - start[1] + 180) % 360 - 180
    narrowing = math.cos(math.radians((start[0] + end[0]) / 2))
    return (end[0] - start[0]) * M_PER_DEGREE, east_deg * narrowing * M_PER_DEGREE


def apart_m(start: Point, end: Point) -> float:
    return math.hypot(*_offset_m(start, end))


def bearing_deg(start: Point, end: Point) -> float:
    north_m, east_m = _offset_m(start, end)
    return math.degrees(math.atan2(east_m, north_m)) % 360


def angle_deg(one_deg: float, other_deg: float) -> float:
    """Between two bearings, from 0 to 180."""
    return abs((one_deg - other_deg + 180) % 360 - 180)
