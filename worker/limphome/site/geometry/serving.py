"""The node at which routes to a customer, a workshop or a stopping place end, on a strict network."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats, Ints
from limphome.model.connections import ConnectedNodes
from limphome.model.network import LinkFlag
from limphome.model.rules import LinkSet
from limphome.site.geometry.approach import (
    FULL_SIZE_HEIGHT_M,
    FULL_SIZE_WEIGHT_T,
    LAST_STRETCH_M,
    LAY_BY_OFF_GROUND_PENALTY_M,
    LIMITED_PENALTY_M,
    OFF_GROUND_PENALTY_M,
    Approach,
    approach_to,
    crossing_penalties_m,
    why_cut_off,
)
from limphome.site.geometry.globe import UNITS_PER_DEGREE, distance_m, flat_offsets_m
from limphome.site.geometry.snap import (
    BARRED_PENALTY_M,
    CARRIAGEWAY_PENALTY_M,
    CUT_OFF_PENALTY_M,
    MAX_PLACE_DISTANCE_M,
    nearest_node,
)
from limphome.site.roads import NodeFlag, Roads


class OpenRoads(NamedTuple):
    """For one size of truck."""

    barred: LinkSet
    nodes: ConnectedNodes  # it can get there from a workshop, and back


class ServingNode(NamedTuple):
    node: int
    moved_m: float | None  # from the place to the node. None if the place is given as a node
    off_road_m: float = 0.0  # how much of that is no road that routes use
    by_driveway: bool = False
    short_of: int | None = None  # the link that serves the place, if this truck cannot get there
    cut_off: str | None = None  # why no truck can get there. It follows "it is"


def yard_node(roads: Roads, lat: float, lon: float, field: str, *, lay_by: bool) -> ServingNode:
    """For a workshop or a stopping place, on a road for trucks. Raises `MessageError` off the map."""

    def penalties_m(road_indices: Ints) -> Floats:
        links = roads.links[roads.forward_links(road_indices)]
        is_cut_off = roads.node_flags[links["to_node"]] & NodeFlag.CUT_OFF.value > 0
        closed_m = np.where(links["flags"] & LinkFlag.NO_TRUCKS.value, np.inf, CUT_OFF_PENALTY_M * is_cut_off)
        is_limited = (links["max_height_m"] < FULL_SIZE_HEIGHT_M) | (
            links["max_weight_t"] < FULL_SIZE_WEIGHT_T
        )
        yard_m = _unfit_penalties_m(roads, road_indices) + LIMITED_PENALTY_M * is_limited
        bay_m = LAY_BY_OFF_GROUND_PENALTY_M * (links["flags"] & LinkFlag.OFF_GROUND.value > 0)
        total_m: Floats = closed_m + (bay_m if lay_by else yard_m)
        return total_m

    approach = _approach(roads, lat, lon, penalties_m)
    if approach.driveway:
        entry = int(roads.surroundings.entry_nodes[approach.driveway.line])
        if roads.node_flags[entry] & NodeFlag.CUT_OFF.value:
            approach = approach._replace(driveway=None)
    return _choices(roads, lat, lon, field, approach)[0]


def customer_node(roads: Roads, lat: float, lon: float, field: str, open_roads: OpenRoads) -> ServingNode:
    """Where the truck cannot get to the place's own road, a node within `LAST_STRETCH_M` stands in.

    Failing that, the result is the node that it cannot get to. Raises `MessageError` for a point off the map.
    """

    def is_open(road_indices: Ints) -> Bools:
        last_links = roads.link_road.searchsorted(road_indices, side="right") - 1
        either_way: Bools = (
            ~open_roads.barred[roads.forward_links(road_indices)] | ~open_roads.barred[last_links]
        )
        return either_way

    def penalties_m(road_indices: Ints) -> Floats:
        return _unfit_penalties_m(roads, road_indices) + BARRED_PENALTY_M * ~is_open(road_indices)

    approach = _approach(roads, lat, lon, penalties_m)
    choices = _choices(roads, lat, lon, field, approach)
    if choices[0].cut_off or approach.road is None:
        return choices[0]
    own_road = approach.road.segment.line
    reachable = next((choice for choice in choices if open_roads.nodes[choice.node]), None)
    if reachable and (approach.driveway or is_open(own_road)[0]):
        return reachable
    own_link = int(roads.forward_links(own_road)[0])
    if stand_in := _nearest_reachable(roads, lat, lon, approach.road.distance_m + LAST_STRETCH_M, open_roads):
        return stand_in._replace(short_of=own_link)
    unreachable = [choice for choice in choices if not open_roads.nodes[choice.node]]
    return unreachable[0] if unreachable else choices[0]._replace(short_of=own_link)


def _unfit_penalties_m(roads: Roads, road_indices: Ints) -> Floats:
    """No yard is entered from a motorway, a bridge or a tunnel."""
    links = roads.links[roads.forward_links(road_indices)]
    is_off_ground = links["flags"] & LinkFlag.OFF_GROUND.value > 0
    penalties_m: Floats = OFF_GROUND_PENALTY_M * is_off_ground
    penalties_m += CARRIAGEWAY_PENALTY_M * roads.type_is_motorway[links["road_type"]]
    return penalties_m


def _approach(roads: Roads, lat: float, lon: float, penalties_m: Callable[[Ints], Floats]) -> Approach:
    return approach_to(
        lat,
        lon,
        roads.geometry,
        roads.surroundings,
        road_penalties_m=penalties_m,
        within_m=MAX_PLACE_DISTANCE_M,
    )


def _choices(roads: Roads, lat: float, lon: float, field: str, approach: Approach) -> list[ServingNode]:
    """The driveway's entry, or the ends of the road with the nearer first."""

    def away_m(node: int) -> float:
        return float(distance_m(roads.geometry.nodes[node] / UNITS_PER_DEGREE, np.array([lat, lon])))

    cut_off = why_cut_off(roads.surroundings, approach)
    if approach.driveway:
        node = int(roads.surroundings.entry_nodes[approach.driveway.line])
        return [ServingNode(node, away_m(node), off_road_m=away_m(node), by_driveway=True, cut_off=cut_off)]
    if approach.road is None:
        return [ServingNode(*nearest_node(roads, lat, lon, field), cut_off=cut_off)]
    link = roads.links[roads.forward_links(approach.road.segment.line)[0]]
    ends = [int(link["from_node"]), int(link["to_node"])]
    if roads.geometry.share_of_line(approach.road.segment, 0) > 0.5:
        ends.reverse()
    return [ServingNode(node, away_m(node), approach.road.distance_m, cut_off=cut_off) for node in ends]


def _nearest_reachable(
    roads: Roads, lat: float, lon: float, within_m: float, open_roads: OpenRoads
) -> ServingNode | None:
    nearby = roads.geometry.index.near(lat, lon, within_m)
    links = roads.links[roads.forward_links(nearby[_unfit_penalties_m(roads, nearby) == 0])]
    nodes = np.union1d(links["from_node"], links["to_node"])
    offsets_m = flat_offsets_m(roads.geometry.nodes[nodes] / UNITS_PER_DEGREE, lat, lon)
    distances_m = np.hypot(*offsets_m.T)
    costs_m = distances_m + crossing_penalties_m(roads.surroundings, lat, lon, offsets_m)
    for index in np.argsort(costs_m, kind="stable")[: (costs_m <= within_m).sum()].tolist():
        if open_roads.nodes[int(nodes[index])]:
            return ServingNode(node=int(nodes[index]), moved_m=float(distances_m[index]))
    return None
