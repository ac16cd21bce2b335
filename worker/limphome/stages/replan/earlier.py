"""The earlier advice under the present conditions: what is left of it costs this much, or cannot be done."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from limphome.messages.errors import MessageError
from limphome.model.arrays import NO_LINKS, Ints
from limphome.model.driving import Driving, route_from_root, tree_from
from limphome.model.plan import ORDINARY, Drive, Plan
from limphome.model.score import ScoredPlan
from limphome.model.strategies.drive import Itinerary, WorkshopRoute, driving_plan
from limphome.model.strategies.spare import spare_plan
from limphome.model.strategies.tow import towing_plan
from limphome.model.strategies.van import van_plan
from limphome.model.trees import links_to_root
from limphome.stages.enrich import Case
from limphome.stages.enrich.obstacles import what_bars
from limphome.stages.enrich.timing import breaches
from limphome.stages.enrich.vans_and_spares import spares_of_others
from limphome.stages.enrich.workshops import WorkshopStatus
from limphome.stages.evaluate import evaluate
from limphome.stages.replan.advice import Advice, StepKind
from limphome.stages.replan.causes import road_name
from limphome.stages.replan.trip import Trip
from limphome.stages.round_closures import plan_round_closures, round_closures
from limphome.stages.select import Ranking

_WORKSHOP_TROUBLES = {
    WorkshopStatus.UNAVAILABLE: "is no longer available",
    WorkshopStatus.LACKS_SKILL: "no longer has the skill for this repair",
    WorkshopStatus.CUT_OFF: "is cut off from the customer",
}
_NOT_ON_THE_SITE = "The site's files have changed, and no longer allow the earlier advice."


class VoidAdviceError(Exception):
    """The earlier advice cannot be followed. The text says why, to the dispatcher."""


class SpareTakenError(VoidAdviceError):
    """Another truck's choice has reserved the advised spare."""


class KeptAdvice(NamedTuple):
    cost: float
    entry: ScoredPlan
    departure: str | None  # how the truck has departed from it


def keep_to(case: Case, advice: Advice, trip: Trip, route: Ints) -> KeptAdvice:
    """Raises `VoidAdviceError` if that is impossible."""
    if case.situation.broken_down and not advice.broken_down:
        raise VoidAdviceError("The truck has broken down.")
    _check_mission(case, advice, trip)
    workshop = _usable_workshop(case, advice)
    _check_rescuer(case, advice)
    spare = _free_spare(case, advice)
    rests = (
        [_halt(case, advice, workshop)] if advice.stands_here else _rests(case, advice, trip, route, workshop)
    )
    if spare is not None and any(rests):
        rests = [spare_plan(case.situation, plan, spare) for plan in rests if plan]
        if not any(rests):
            raise VoidAdviceError(f"Spare truck {advice.spare_id} no longer has a way to the workshop.")
    plans = _in_time(case, _past_no_closure(case, advice, route, [plan for plan in rests if plan]))
    try:
        ranking = Ranking(case, plans, evaluate(case, plans))
    except MessageError:
        if case.situation.must_stop_within_km is not None and not advice.stands_here:
            raise VoidAdviceError("The advised stop is now out of reach under a red lamp.") from None
        text = "The earlier advice no longer ends in a repair: a tow truck or the workshop is out of reach."
        if advice.has_van:
            text = "The van, or a tow truck if it fails, can no longer reach the truck."
        raise VoidAdviceError(text) from None
    departure = _departure(case, advice, trip, route)
    return KeptAdvice(cost=ranking.cost[ranking.pick], entry=ranking[ranking.pick], departure=departure)


def _past_no_closure(case: Case, advice: Advice, route: Ints, plans: list[Plan]) -> list[Plan]:
    """The drives after the repair are judged as they were published, but priced as the fastest."""
    if not case.events.closures.any():
        return plans
    plans = [_with_the_spare_led_round(case, plan) for plan in plans]
    closures = [case.closure_met_by(_with_published_end(case, advice, route, plan)) for plan in plans]
    if plans and all(closures):
        raise VoidAdviceError(f"On the advised route, {closures[0]}.")
    return round_closures(case, [plan for plan, met in zip(plans, closures, strict=True) if not met])


def _with_the_spare_led_round(case: Case, plan: Plan) -> Plan:
    """The advice does not hold the spare to one way."""
    led_round = plan_round_closures(case, plan) if plan.hand_over else None
    if led_round is None or led_round.hand_over is None:
        return plan
    at = plan.repair_at + 1
    return replace(plan, steps=(*plan.steps[:at], led_round.hand_over, *plan.steps[at + 1 :]))


def _with_published_end(case: Case, advice: Advice, route: Ints, plan: Plan) -> Plan:
    steps = list(plan.steps)
    drives = [at for at, step in enumerate(steps) if at > plan.repair_at and isinstance(step, Drive)]
    counts = [step.link_count for step in advice.steps if step.kind == StepKind.DRIVE]
    end = len(route)
    for at, count in zip(reversed(drives), reversed(counts) if len(route) else (), strict=False):
        links = route[end - count : end]
        steps[at] = Drive(case.situation.from_truck(links) if at == plan.own_link_at else links)
        end -= count
    return replace(plan, steps=tuple(steps))


def _in_time(case: Case, plans: list[Plan]) -> list[Plan]:
    """Those that meet no timed limit while it holds."""
    met = [breaches(case.site, case.situation, case.timed, plan) for plan in plans]
    if plans and all(met):
        link, limit = met[0][0]
        raise VoidAdviceError(f"On the advised route, {what_bars(case.site, link, [limit])}.")
    return [plan for plan, found in zip(plans, met, strict=True) if not found]


def _departure(case: Case, advice: Advice, trip: Trip, route: Ints) -> str | None:
    if advice.stands_here:
        return None
    if case.situation.link not in route[trip.reached :]:
        return "The truck has left the advised route"
    if trip.reached >= advice.leg_ends[-1]:
        return "The truck has passed the place where it was sent"
    return None


def _check_mission(case: Case, advice: Advice, trip: Trip) -> None:
    ahead = [stop.place_id for stop in trip.stops_ahead(advice)]
    left = [case.site.node_id(stop.node) for stop in case.stops]
    if case.unplanned and (left != ahead or not advice.leaves_out_stops):
        raise VoidAdviceError(f"The delivery to {case.unplanned.label} cannot be planned.")
    if left == ahead:
        return
    if left and advice.leaves_out_stops:
        raise VoidAdviceError("The delivery can now be planned.")
    if left:
        is_tour = max(len(left), len(advice.stops)) > 1
        raise VoidAdviceError(
            "The truck's stops have changed." if is_tour else "The truck has a new customer."
        )
    if trip.stops_until_repair(advice):
        raise VoidAdviceError("The mission has ended, so there is nothing to deliver.")


def _check_rescuer(case: Case, advice: Advice) -> None:
    """A tow truck that was called stays the one, unless it can no longer come."""
    rescuer = case.site.find_workshop(advice.rescuer_id) if advice.rescuer_id else None
    if rescuer is not None and not (
        case.workshop_status[rescuer].usable and case.live.updates.workshops[rescuer].can_tow
    ):
        raise VoidAdviceError(f"Workshop {advice.rescuer_id} can no longer send its tow truck.")


def _usable_workshop(case: Case, advice: Advice) -> int:
    if (workshop := case.site.find_workshop(advice.workshop_id)) is None:
        raise VoidAdviceError(_NOT_ON_THE_SITE)
    if advice.has_van:
        if case.situation.vans is None or workshop not in case.situation.vans.workshops:
            raise VoidAdviceError(f"Workshop {advice.workshop_id} can no longer send its van.")
    elif trouble := _WORKSHOP_TROUBLES.get(case.workshop_status[workshop]):
        raise VoidAdviceError(f"Workshop {advice.workshop_id} {trouble}.")
    return workshop


def _free_spare(case: Case, advice: Advice) -> int | None:
    """The advised one among the situation's spares. None if the advice has none."""
    if advice.spare_id is None:
        return None
    if not case.stops:
        raise VoidAdviceError("The mission has ended, so no spare truck is needed.")
    if advice.spare_id in spares_of_others(case.live.updates, case.alarm.vehicle_id):
        raise SpareTakenError(f"Spare truck {advice.spare_id} has been reserved for another truck.")
    number = case.site.find_spare(advice.spare_id)
    trucks = case.situation.spares.trucks if case.situation.spares else ()
    spare = next((spare for spare, truck in enumerate(trucks) if truck.number == number), None)
    if spare is None:
        raise VoidAdviceError(f"Spare truck {advice.spare_id} is no longer available.")
    return spare


def _halt(
    case: Case,
    advice: Advice,
    workshop: int,
    place: int | None = None,
    to_place: Ints = NO_LINKS,
    mode: int = ORDINARY,
) -> Plan | None:
    """A van that was called stays the one."""
    situation = case.situation
    if advice.has_van and situation.vans:
        return van_plan(replace(situation, vans=situation.vans.only_from(workshop)), place, to_place, mode)
    return towing_plan(situation, workshop, place, to_place, mode)


def _rests(case: Case, advice: Advice, trip: Trip, route: Ints, workshop: int) -> list[Plan | None]:
    """What is left of the advice, once for each way on from the truck's position."""
    situation = case.situation
    speeds_kmh = [mode.limp_kmh for mode in situation.modes]
    place_ids = [place.stop_id for place in case.site.stopping_places]
    if (
        not len(route)
        or advice.limp_kmh not in speeds_kmh
        or advice.stopping_place_id not in (None, *place_ids)
    ):
        raise VoidAdviceError(_NOT_ON_THE_SITE)
    mode = speeds_kmh.index(advice.limp_kmh)
    driving = situation.modes[mode].driving

    stops_first = trip.stops_until_repair(advice)
    leg_ends = advice.leg_ends[-1 - stops_first :]
    goal = int(case.site.network.links["to_node"][route[leg_ends[0] - 1]])
    ways = _ways_on(case, driving, route[trip.reached : leg_ends[0]], goal)
    if not ways:
        raise VoidAdviceError("From where the truck is now, no road leads to where it was sent.")
    _check_is_open(case, driving, ways[0])
    if case.stops:
        _check_is_open(case, driving, route[max(leg_ends[0], trip.reached) : leg_ends[-1]])
        _check_is_open(case, situation.tour.driving, route[max(leg_ends[-1], trip.reached) :])

    if advice.stopping_place_id:
        place = place_ids.index(advice.stopping_place_id)
        return [_halt(case, advice, workshop, place, way, mode) for way in ways]
    later_legs = [route[start:end] for start, end in pairwise(leg_ends)]
    plans: list[Plan | None] = []
    for way in ways:
        *to_stops, to_workshop = way, *later_legs
        itinerary = Itinerary(tuple(to_stops), WorkshopRoute(workshop, to_workshop))
        plans.append(driving_plan(situation, mode, itinerary))
    return plans


def _check_is_open(case: Case, driving: Driving, links: Ints) -> None:
    """Events are judged later, at the times at which the truck passes them."""
    told = case.live.traffic.told
    for link in links[np.isinf(driving.weights(links))].tolist():
        if limit := what_bars(case.site, link, case.barring):
            raise VoidAdviceError(f"On the advised route, {limit}.")
        if link in told.closed:
            raise VoidAdviceError(f"The advised route is closed at {road_name(case.site, link)}.")


def _ways_on(case: Case, driving: Driving, ahead: Ints, goal: int) -> list[Ints]:
    """The rest of the route. A truck that has left it may return where that is nearest, or go straight."""
    situation = case.situation
    if len(on_route := np.flatnonzero(ahead == situation.link)):
        return [ahead[on_route[0] + 1 :].copy()]
    tree = tree_from(driving, situation.start, situation.next_stop_node)
    ways = []
    vertices = situation.roads.graph.arrival[situation.roads.graph.rows_of(ahead)]
    if np.isfinite(tree.cost[vertices]).any():
        nearest = int(tree.cost[vertices].argmin())
        back_to_route = links_to_root(tree, int(vertices[nearest]))[::-1]
        ways.append(np.concatenate((back_to_route, ahead[nearest + 1 :])))
    if (fastest := route_from_root(driving, tree, goal)) is not None:
        ways.append(fastest)
    return ways
