"""The mission's stops on the site, as far as they can be planned.

A stop that is off the map or cut off ends the plan. The times of those after it would be made up.
"""

from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.messages.mission import Mission, stop_label
from limphome.model.arrays import Bools
from limphome.model.driving import tree_from, tree_to
from limphome.model.rescue.tows import tow_route
from limphome.model.tour import Stop, Tour
from limphome.site.geometry.serving import OpenRoads
from limphome.site.site import Site
from limphome.stages.clock import in_zone
from limphome.stages.enrich.locate import locate_customer


class PlacedStop(NamedTuple):
    number: int  # among the mission's stops, from 1
    name: str | None
    label: str  # what the texts call it
    node: int
    moved_m: float | None  # how far its GPS point lies from the node
    earliest: datetime | None
    deadline: datetime | None
    service_h: float
    off_road_m: float = 0.0  # how far it lies from any road that routes use
    by_driveway: bool = False
    short_of: int | None = None  # the link that serves it, if this truck cannot get there

    def in_hours_from(self, start: datetime) -> Stop:
        def hours_to(time: datetime | None, default_h: float) -> float:
            return (time - start) / timedelta(hours=1) if time else default_h

        return Stop(
            node=self.node,
            deadline_h=hours_to(self.deadline, np.inf),
            earliest_h=hours_to(self.earliest, -np.inf),
            service_h=self.service_h,
        )


class Unplanned(NamedTuple):
    """The first stop that cannot be planned."""

    number: int
    label: str
    cause: str


class PlacedMission(NamedTuple):
    stops: tuple[PlacedStop, ...] = ()
    unplanned: Unplanned | None = None

    def ended_at(self, position: int, cause: str) -> "PlacedMission":
        stop = self.stops[position]
        return PlacedMission(self.stops[:position], Unplanned(stop.number, stop.label, cause))


def place_mission(
    site: Site, mission: Mission | None, open_roads: OpenRoads | None, stops_served: int = 0
) -> PlacedMission:
    """The stops that are left. Raises `MessageError` for an unknown node, or a window that runs backwards.

    Without `open_roads`, which `roads_open_to` gives, each stop goes to the nearest node.
    """
    if mission is None:
        return PlacedMission()
    zone = site.settings.zone
    if problem := mission.backward_window(zone):
        raise MessageError(Reason.INVALID_MESSAGE, problem, field="mission")
    placed: list[PlacedStop] = []
    for index, stop in enumerate(mission.all_stops[stops_served:], stops_served):
        label = stop_label(index, stop.name) if len(mission.all_stops) > 1 else stop.name or "the customer"
        field = f"{mission.field_of(index)}.customer"
        try:
            serving = locate_customer(site, stop.customer, field, open_roads)
        except MessageError as error:
            cause = error.message.removeprefix(f"{error.field}: ")
            if error.reason == Reason.INVALID_LOCATION:
                return PlacedMission(
                    tuple(placed), Unplanned(index + 1, label, f"is off the map, because {cause}")
                )
            which = f", in {stop_label(index, stop.name)}" if mission.stops else ""
            raise MessageError(error.reason, cause + which, field=error.field) from None
        if serving.cut_off:
            return PlacedMission(
                tuple(placed), Unplanned(index + 1, label, f"is cut off. It is {serving.cut_off}")
            )
        placed.append(
            PlacedStop(
                number=index + 1,
                name=stop.name,
                label=label,
                node=serving.node,
                moved_m=serving.moved_m,
                earliest=stop.earliest and in_zone(stop.earliest, zone),
                deadline=stop.deadline and in_zone(stop.deadline, zone),
                service_h=stop.service_h or 0.0,
                off_road_m=serving.off_road_m,
                by_driveway=serving.by_driveway,
                short_of=serving.short_of,
            )
        )
    return PlacedMission(tuple(placed))


def within_reach(
    mission: PlacedMission,
    tour: Tour,
    usable: Bools,
    start: int,
    is_towed: bool,
    why: Callable[[list[int], int], str],
) -> PlacedMission:
    """Up to the first stop that is cut off.

    `usable` says which workshops can do the repair. `start` is the vertex at the end of the truck's link.
    `why` ends the sentence that says that there is no way from some nodes to another.
    """
    if not mission.stops:
        return mission
    graph = tour.driving.roads.graph
    timetable = tour.timetable
    leads_on = np.isfinite(timetable.from_workshop["hours"])
    no_way = "is cut off. This truck has no way to it from"
    is_any_cut_off = not leads_on[
        :, usable
    ].all()  # Then it matters which of the others the truck can get to.
    if not is_towed:
        first_stop = tour.stops[0].node
        has_direct_way = tree_to(tour.driving, first_stop).cost[start] < np.inf
        if not has_direct_way or is_any_cut_off:
            # A truck may turn at a workshop or a stop, so either can open the way to the other.
            usable = usable & _can_drive_to(
                tour, [start, graph.first_vertex(first_stop)] if has_direct_way else [start]
            )
        if not has_direct_way and not (usable & leads_on[0]).any():
            return mission.ended_at(0, f"{no_way} where it is{why([graph.node_at(start)], first_stop)}")
    elif is_any_cut_off:
        usable = _can_be_towed_to(tour, start, usable)
    for position in range(len(mission.stops)):
        node = tour.stops[position].node
        if timetable.stops["hours"][position] == np.inf:
            before = mission.stops[position - 1]
            return mission.ended_at(position, f"{no_way} {before.label}{why([before.node], node)}")
        if not (usable & leads_on[position]).any():
            shops = np.array(tour.workshop_nodes)[usable].tolist()
            return mission.ended_at(position, f"{no_way} any workshop that can repair it{why(shops, node)}")
        usable = usable & leads_on[position]
    return mission


def _can_drive_to(tour: Tour, starts: list[int]) -> Bools:
    """Of each workshop, from any of these vertices."""
    hours = np.min([tree_from(tour.driving, start, None).cost for start in starts], axis=0)
    _, least = tour.driving.roads.graph.cheapest_vertices(np.array(tour.workshop_nodes, np.int32), hours)
    return np.isfinite(least)


def _can_be_towed_to(tour: Tour, start: int, usable: Bools) -> Bools:
    """Of each workshop. Only the usable ones are tried."""
    roads = tour.driving.roads
    workshops = zip(tour.workshop_nodes, usable, strict=True)
    return np.array(
        [is_usable and tow_route(roads, start, node) is not None for node, is_usable in workshops]
    )
