"""Where the truck's routes begin, if that is not simply on along its link."""

import heapq
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.messages.recommendation import Notice
from limphome.model.driving import Driving, tree_to
from limphome.model.graph import Graph
from limphome.model.network import LinkFlag
from limphome.site.geometry.serving import OpenRoads
from limphome.site.limits import LimitKind
from limphome.site.routing import usual_roads_of
from limphome.site.site import Site
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.locate import Position
from limphome.stages.enrich.obstacles import road_label, what_bars
from limphome.stages.enrich.stops import place_mission
from limphome.stages.wording import Words, upper_first

FARTHEST_WAY_OFF_KM = 2.0
_AT_THE_END_KM = 1e-6
_SAME_LENGTH_KM = 0.001
_CANNOT_PASS = (LimitKind.HEIGHT, LimitKind.WIDTH)


class SettingOff(NamedTuple):
    facing: Position  # where the truck is
    position: Position  # where its routes begin
    notice: Notice | None = None
    by_any_road: bool = False  # from the end of that link


class _WayOff(NamedTuple):
    km: float
    node: int
    is_back: bool


def ways_to_set_off(
    site: Site,
    truck: Position,
    completed: CompletedAlarm,
    binding: Collection[int],
    open_roads: OpenRoads | None,
    words: Words,
    *,
    has_stops: bool,
) -> list[SettingOff]:
    """One for each direction that it may face. With no heading, its next stop is to decide between them."""
    opposite = _facing_back(site, truck) if open_roads and truck.direction_guessed and has_stops else None
    if opposite and open_roads and open_roads.barred[opposite.link]:
        opposite = None
    ways: list[SettingOff] = []
    for facing in filter(None, (truck, opposite)):
        try:
            way = _off_a_barred_link(site, facing, binding, open_roads, words)
        except MessageError:
            if ways or (facing is truck and opposite):
                continue
            raise
        by_any_road = way.position.in_a_yard or _is_at_served_stop(site, way.position, completed, open_roads)
        ways.append(way._replace(by_any_road=by_any_road))
    return ways


def _off_a_barred_link(
    site: Site, truck: Position, binding: Collection[int], open_roads: OpenRoads | None, words: Words
) -> SettingOff:
    """`binding` are the numbers of the limits that hold now. Only a strict network has `open_roads`.

    The map does not say where on the link the obstacle is, but the truck has got this far, so back is safe.
    """
    link = site.network.links[truck.link]
    own_limits = {number for number in site.limits_on(truck.link) if number in binding}
    bans_trucks = open_roads is not None and link["flags"] & LinkFlag.NO_TRUCKS
    if truck.in_a_yard or not (own_limits or bans_trucks):
        return SettingOff(truck, truck)
    if open_roads is None and truck.offset_km >= link["length_km"] - _AT_THE_END_KM:
        return SettingOff(truck, truck)

    problem = what_bars(site, truck.link, binding)
    if open_roads is None:
        if opposite := _facing_back(site, truck):
            text = f"The truck must not drive on, because {problem}. The routes turn round where it stands."
            return SettingOff(truck, opposite, Notice(code="on_barred_road", message=text))
    elif way_off := _way_off(site, truck, own_limits, binding, open_roads):
        return _departure_from(site, truck, way_off, f"{problem}", open_roads, words)
    raise MessageError(
        Reason.NO_ROUTE, f"this truck must not drive on, because {problem}, and it has no way back"
    )


def facing_its_stop(ways: list[SettingOff], driving: Driving, stop_node: int) -> SettingOff:
    """With no heading, it more likely drives towards its next stop. A wrong guess would cost a long loop."""
    roads = driving.roads
    to_stop = tree_to(driving, stop_node).cost

    def cost(way: SettingOff) -> float:
        link, offset_km = way.facing.link, way.facing.offset_km
        if way is not ways[0] and np.isinf(driving.weights(np.array([link], np.int32))[0]):
            return np.inf
        left_h = (roads.length_km[link] - offset_km) / driving.speed_kmh(link)
        return float(left_h + to_stop[roads.graph.vertex_after(link)])

    return min(ways, key=cost)


def _is_at_served_stop(
    site: Site, truck: Position, completed: CompletedAlarm, open_roads: OpenRoads | None
) -> bool:
    """Whether its link ends at the stop that it served last, where it has room to turn."""
    if open_roads is None or not completed.stops_served:
        return False
    served = place_mission(site, completed.mission, open_roads, completed.stops_served - 1).stops[:1]
    return any(stop.node == site.network.links["to_node"][truck.link] for stop in served)


def _facing_back(site: Site, truck: Position) -> Position | None:
    links = site.network.links
    link = links[truck.link]
    for back in site.links_between(int(link["to_node"]), int(link["from_node"])):
        if abs(links["length_km"][back] - link["length_km"]) < _SAME_LENGTH_KM:
            return truck._replace(
                link=back, offset_km=max(float(links["length_km"][back]) - truck.offset_km, 0.0)
            )
    return None


def _way_off(
    site: Site, truck: Position, own_limits: set[int], binding: Collection[int], open_roads: OpenRoads
) -> _WayOff | None:
    """Back from a limit on size. From a mere ban, or where there is no way back, the nearer end."""
    graph = usual_roads_of(site).map.plain_graph
    links = site.network.links
    own = links[truck.link]

    def kinds_on(link: int, among: Collection[int]) -> list[LimitKind]:
        return [site.limits[number].kind for number in site.limits_on(link) if number in among]

    other_limits = set(binding) - own_limits

    def nearest(*, is_back: bool) -> _WayOff | None:
        near_end, far_end = ("from_node", "to_node") if is_back else ("to_node", "from_node")
        waiting = [(truck.offset_km if is_back else own["length_km"] - truck.offset_km, int(own[near_end]))]
        seen = {int(own[far_end])}
        while waiting and waiting[0][0] <= FARTHEST_WAY_OFF_KM:
            km, node = heapq.heappop(waiting)
            if node in seen:
                continue
            if open_roads.nodes[node]:
                return _WayOff(km=float(km), node=node, is_back=is_back)
            seen.add(node)
            for link in _links_into(graph, node) if is_back else graph.exits(node).tolist():
                if not any(kind.is_size for kind in kinds_on(link, other_limits)):
                    heapq.heappush(waiting, (km + links["length_km"][link], int(links[near_end][link])))
        return None

    kinds = kinds_on(truck.link, own_limits)
    back = nearest(is_back=True)
    if any(kind in _CANNOT_PASS for kind in kinds) or (back and set(kinds) - {LimitKind.TRUCKS}):
        return back
    return min(filter(None, (back, nearest(is_back=False))), default=None)


def _departure_from(
    site: Site, truck: Position, way_off: _WayOff, problem: str, open_roads: OpenRoads, words: Words
) -> SettingOff:
    arriving = _links_into(usual_roads_of(site).map.plain_graph, way_off.node)
    link = min(arriving, key=lambda link: bool(open_roads.barred[link]), default=truck.link)
    position = Position(
        link=link,
        offset_km=float(site.network.links["length_km"][link]),
        moved_m=1000 * way_off.km + (truck.moved_m or 0.0),
        direction_guessed=truck.direction_guessed,
        in_a_yard=True,
    )
    start = f"{words.short_distance(1000 * way_off.km)} {'back' if way_off.is_back else 'ahead'}"
    order = " It must not drive on." if way_off.is_back else ""
    text = (
        f"{upper_first(problem)}, and the truck is on it.{order} "
        f"The routes start {start}, on {road_label(site, link)}. "
        "Their times leave out getting there, for which it may need help."
    )
    return SettingOff(truck, position, Notice(code="on_barred_road", message=text))


def _links_into(graph: Graph, node: int) -> list[int]:
    return sorted(
        {link for vertex in graph.vertices_at(node) for link in graph.incoming.links_of(vertex).tolist()}
    )
