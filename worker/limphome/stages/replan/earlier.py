"""The earlier advice under the present conditions: what is left of it costs this much, or cannot be done."""

from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError
from limphome.model.arrays import Ints
from limphome.model.driving import Driving, route_from_root, tree_from
from limphome.model.risk import Score
from limphome.model.situation import NO_LINKS, Leg, Option, Strategy
from limphome.model.trees import links_to_root
from limphome.stages.enrich import Case
from limphome.stages.evaluate import evaluate
from limphome.stages.replan.causes import road_name
from limphome.stages.replan.watch import Advice, Trip
from limphome.stages.select.ranking import Ranking

_WORKSHOP_TROUBLES = {
    "unavailable": "is no longer available",
    "lacks_skill": "no longer has the skill for this repair",
    "cut_off": "is cut off from the customer",
}
_NOT_ON_THE_SITE = "The site's files have changed, and no longer allow the earlier advice."


class VoidAdviceError(Exception):
    """The earlier advice cannot be followed. The text says why, to the dispatcher."""


class Kept(NamedTuple):
    """Keeping to the earlier advice."""

    cost: float
    score: Score
    strayed: str | None  # how the truck has departed from it


def keep_to(case: Case, advice: Advice, trip: Trip, route: Ints) -> Kept:
    """Raises `VoidAdviceError` if that is impossible."""
    _check_mission(case, advice, trip)
    workshop = _usable_workshop(case, advice)
    options = [Option(Strategy.STOP_AND_TOW, NO_LINKS)]
    if not advice.stops_here:
        options = _driving_options(case, advice, trip, route, workshop)
    try:
        ranking = Ranking(case, options, evaluate(case, options))
    except MessageError:
        if case.situation.must_stop_within_km is not None and not advice.stops_here:
            raise VoidAdviceError("The advised stop is now out of reach under a red lamp.") from None
        text = "The earlier advice no longer ends in a repair: a tow truck or the workshop is out of reach."
        raise VoidAdviceError(text) from None
    score = ranking.scores[ranking.pick]
    if score.workshop != workshop:
        raise VoidAdviceError(f"A tow from there no longer goes to workshop {advice.workshop_id}.")
    return Kept(float(ranking.cost[ranking.pick]), score, _strayed(case, advice, trip, route))


def _strayed(case: Case, advice: Advice, trip: Trip, route: Ints) -> str | None:
    if advice.stops_here:
        return None
    if case.situation.link not in route[trip.reached :]:
        return "The truck has left the advised route"
    if advice.strategy != Strategy.DELIVER_FIRST and trip.reached >= advice.first_links:
        return "The truck has passed the place where it was sent"
    return None


def _check_mission(case: Case, advice: Advice, trip: Trip) -> None:
    customer = case.situation.customer
    if customer is not None and case.site.node_id(customer) != advice.customer:
        raise VoidAdviceError("The truck has a new customer.")
    if customer is None and advice.strategy == Strategy.DELIVER_FIRST and not trip.delivered_to:
        raise VoidAdviceError("The mission has ended, so there is nothing to deliver.")


def _usable_workshop(case: Case, advice: Advice) -> int:
    if (workshop := case.site.find_workshop(advice.workshop_id)) is None:
        raise VoidAdviceError(_NOT_ON_THE_SITE)
    if trouble := _WORKSHOP_TROUBLES.get(case.workshop_status[workshop]):
        raise VoidAdviceError(f"Workshop {advice.workshop_id} {trouble}.")
    return workshop


def _driving_options(case: Case, advice: Advice, trip: Trip, route: Ints, workshop: int) -> list[Option]:
    situation = case.situation
    speeds_kmh = [pace.limp_kmh for pace in situation.paces]
    stop = next(
        (at for at, each in enumerate(case.site.stopping_places) if each.stop_id == advice.stop_id), -1
    )
    if not len(route) or advice.limp_kmh not in speeds_kmh or (advice.stop_id and stop < 0):
        raise VoidAdviceError(_NOT_ON_THE_SITE)
    pace = speeds_kmh.index(advice.limp_kmh)
    first, second = route[: advice.first_links], route[advice.first_links :]
    option = Option(situation.workshop_strategy, NO_LINKS, pace, workshop)
    if stop >= 0:
        option = Option(Strategy.STOP_AND_TOW, NO_LINKS, pace, stop=stop)
    elif advice.strategy == Strategy.DELIVER_FIRST and situation.customer is not None:
        option = Option(Strategy.DELIVER_FIRST, NO_LINKS, pace, onward=(Leg(workshop, second),))
    elif advice.strategy == Strategy.DELIVER_FIRST:
        first = route

    driving = situation.paces[pace].driving
    goal = int(case.site.network.links["to_node"][first[-1]])
    ways = _ways_on(case, driving, first[trip.reached :], goal)
    if not ways:
        raise VoidAdviceError("From where the truck is now, no road leads to where it was sent.")
    to_drive = ways[0] if situation.customer is None else np.concatenate((ways[0], second))
    if len(barred := to_drive[np.isinf(driving.weights[to_drive])]):
        raise VoidAdviceError(f"The advised route is closed at {road_name(case.site, int(barred[0]))}.")
    return [option._replace(links=links) for links in ways]


def _ways_on(case: Case, driving: Driving, ahead: Ints, goal: int) -> list[Ints]:
    """The rest of the route. A truck that has left it may return where that is nearest, or go straight."""
    situation = case.situation
    if len(on_route := np.flatnonzero(ahead == situation.link)):
        return [ahead[on_route[0] + 1 :].copy()]
    tree, ways = tree_from(driving, situation.start, situation.customer), []
    vertices = situation.roads.graph.arrival[ahead]
    if np.isfinite(tree.cost[vertices]).any():
        nearest = int(tree.cost[vertices].argmin())
        ways.append(np.concatenate((links_to_root(tree, int(vertices[nearest]))[::-1], ahead[nearest + 1 :])))
    if (fastest := route_from_root(driving, tree, goal)) is not None:
        ways.append(fastest)
    return ways
