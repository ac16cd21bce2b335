"""The plans that limphome and four simple rules would order. The rules take the fastest routes."""

import numpy as np

from limphome.messages.errors import MessageError, Reason
from limphome.model.driving import route_from_root, tree_from
from limphome.model.plan import ORDINARY, Plan
from limphome.model.search.routes import WorkshopRoute
from limphome.model.situation import Situation
from limphome.model.strategies.drive import driving_plan
from limphome.model.strategies.tow import towing_plan
from limphome.stages.enrich import Case
from limphome.stages.enrich.workshops import WorkshopStatus
from limphome.stages.select import Ranking

POLICIES = {
    "limphome": "limphome",
    "carry_on": "Carry on",
    "nearest_workshop": "Nearest workshop",
    "nearest_open_workshop": "Nearest open, with the skill",
    "stop_at_once": "Stop at once",
}


def plans_of(case: Case, ranking: Ranking) -> dict[str, Plan | None]:
    """One for each of POLICIES. None if the truck would wait for a tow that cannot come."""
    return {
        "limphome": ranking[ranking.pick].plan,
        "carry_on": ranking[ranking.baseline].plan,
        "nearest_workshop": _nearest_workshop(case),
        "nearest_open_workshop": _nearest_open_workshop(case.situation),
        "stop_at_once": towing_plan(case.situation),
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
        onward = _quickest_first(situation, unskilled[route.workshop], skilled)[0]
        route = WorkshopRoute(onward.workshop, np.concatenate((route.links, onward.links)))
    return _plan_along(situation, route)


def _nearest_open_workshop(situation: Situation) -> Plan:
    """The nearest that is open when the truck gets there, or else the one that lets it in first."""

    def shut_until_h(route: WorkshopRoute) -> float:
        arrival_h = situation.travel_from_truck(route.links, ORDINARY).hours
        periods = situation.workshops.opening_periods(route.workshop)
        opens_h = float(periods[periods[:, 1] > arrival_h, 0].min(initial=np.inf))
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
    return sorted(routes, key=lambda route: driving.weights[route.links].sum())


def _plan_along(situation: Situation, route: WorkshopRoute) -> Plan:
    """A truck that passes its customer on the way delivers."""
    nodes = situation.traffic.links["to_node"][situation.from_truck(route.links)]
    passings = np.flatnonzero(nodes == situation.next_stop_node)
    if not len(passings):
        return driving_plan(situation, ORDINARY, [], route)
    to_customer, onward = np.split(route.links, passings[:1])
    return driving_plan(situation, ORDINARY, [to_customer], route._replace(links=onward))
