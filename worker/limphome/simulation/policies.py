"""The plans that limphome and the simple rules would order. The rules take fastest routes and no spare."""

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.driving import route_from_root, tree_from
from limphome.model.plan import ORDINARY, Plan
from limphome.model.situation import Situation
from limphome.model.strategies.drive import Itinerary, WorkshopRoute, driving_plan
from limphome.model.strategies.tow import towing_plan
from limphome.model.strategies.van import van_plan
from limphome.simulation.drivers import Drivers
from limphome.stages.enrich import Case
from limphome.stages.enrich.workshops import WorkshopStatus
from limphome.stages.select import Ranking

POLICIES = {
    "limphome": "limphome",
    "carry_on": "Carry on",
    "nearest_workshop": "Nearest workshop",
    "nearest_open_workshop": "Nearest open, with the skill",
    "stop_at_once": "Stop at once",
    "call_the_van": "Call the van",
}
VAN_POLICY = "call_the_van"


def plans_of(case: Case, ranking: Ranking) -> dict[str, Plan | None]:
    """One for each of POLICIES. None if the truck would wait for a tow that cannot come."""
    situation = case.situation
    rescuers_workshop = situation.rescuers_workshop(None)
    tow = None if rescuers_workshop is None else towing_plan(situation, rescuers_workshop)
    plans = {
        "limphome": ranking[ranking.pick].plan,
        "stop_at_once": tow,
        VAN_POLICY: van_plan(situation) or tow,
    }
    if situation.broken_down:  # then the other rules come to the tow too
        return dict.fromkeys(POLICIES, tow) | plans
    return plans | {
        "carry_on": ranking[ranking.carrying_on].plan,
        "nearest_workshop": _nearest_workshop(case),
        "nearest_open_workshop": _nearest_open_workshop(situation),
    }


def _nearest_workshop(case: Case) -> Plan:
    """It waits there if the workshop is shut, and is sent on to the next if it lacks the skill."""
    situation = case.situation
    skilled = situation.usable_workshops
    unskilled = {
        index: shop.node
        for index, shop in enumerate(case.site.workshops)
        if case.workshop_status[index] == WorkshopStatus.LACKS_SKILL
    }
    route = _quickest_first(situation, situation.start, skilled | unskilled)[0]
    if route.workshop in unskilled:
        onward = _quickest_first(
            situation, situation.roads.graph.first_vertex(unskilled[route.workshop]), skilled
        )[0]
        route = WorkshopRoute(onward.workshop, np.concatenate((route.links, onward.links)))
    return _plan_along(situation, route)


def _nearest_open_workshop(situation: Situation) -> Plan:
    """The nearest that is open when the truck gets there, or else the one that lets it in first."""

    def shut_until_h(route: WorkshopRoute) -> float:
        drive_h = situation.travel_from_truck(route.links, ORDINARY).hours
        _, (arrival_h,), _ = Drivers.like(situation.driver, count=1).drive(np.zeros(1), drive_h)
        opens_h = situation.workshops.doors_open_h(route.workshop, arrival_h)
        return opens_h if opens_h > arrival_h else 0.0

    routes = _quickest_first(situation, situation.start, situation.usable_workshops)
    return _plan_along(situation, min(routes, key=shut_until_h))


def _quickest_first(situation: Situation, start: int, workshop_nodes: dict[int, int]) -> list[WorkshopRoute]:
    """From the vertex `start`."""
    driving = situation.modes[ORDINARY].driving
    tree = tree_from(driving, start, None)
    routes = [
        WorkshopRoute(workshop, links)
        for workshop, node in workshop_nodes.items()
        if (links := route_from_root(driving, tree, node)) is not None
    ]
    if not routes:
        text = "the simple rules find no way to a workshop, so there is nothing to compare"
        raise MessageError(Reason.NO_ROUTE, text)
    return sorted(routes, key=lambda route: driving.weights(route.links).sum())


def _plan_along(situation: Situation, route: WorkshopRoute) -> Plan:
    """A truck that passes its next stop on the way serves it."""
    to_stops = []
    links = route.links
    node = int(situation.traffic.links["to_node"][situation.link])
    for stop in situation.tour.stops:
        passings = np.flatnonzero(np.append(node, situation.traffic.links["to_node"][links]) == stop.node)
        if not len(passings):
            break
        to_stop, links = np.split(links, passings[:1])
        to_stops.append(to_stop)
        node = stop.node
    return driving_plan(situation, ORDINARY, Itinerary(tuple(to_stops), route._replace(links=links)))
