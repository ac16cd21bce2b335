"""Lead each plan round the closures that hold when it gets there."""

from collections import defaultdict
from dataclasses import replace

from limphome.model.arrays import Ints
from limphome.model.plan import Drive, Plan, Serve, Tow
from limphome.model.search.way_round import way_from, way_to
from limphome.model.situation import Situation
from limphome.stages.enrich import Case

_MOST_CLOSURES = 20  # that one plan is led round


def round_closures(case: Case, plans: list[Plan]) -> list[Plan]:
    """A plan that has no way round is dropped, and so is one that has become like another."""
    if not case.events.closures.any():
        return plans
    led_round = (plan_round_closures(case, plan) for plan in plans)
    distinct: dict[tuple[object, ...], Plan] = {}
    for plan in filter(None, led_round):
        steps = (step.links.tobytes() if isinstance(step, Drive | Tow) else step for step in plan.steps)
        distinct.setdefault((plan.mode, *steps), plan)
    return list(distinct.values())


def plan_round_closures(case: Case, plan: Plan) -> Plan | None:
    """A drive or tow that meets one is replaced by the fastest that does not."""
    avoided: dict[int, set[int]] = defaultdict(set)
    for _ in range(_MOST_CLOSURES):
        met = case.events.closure_met(case.situation, plan)
        if met is None:
            return plan
        avoided[met.step].update(case.live.traffic.events.events[met.event].links.tolist())
        links = _way_round(case.situation, plan, met.step, tuple(sorted(avoided[met.step])))
        if links is None:
            return None
        step = Tow(links) if isinstance(plan.steps[met.step], Tow) else Drive(links)
        plan = replace(plan, steps=(*plan.steps[: met.step], step, *plan.steps[met.step + 1 :]))
    return None


def _way_round(situation: Situation, plan: Plan, at: int, closed: tuple[int, ...]) -> Ints | None:
    step = plan.steps[at]
    assert isinstance(step, Drive | Tow)
    roads = situation.traffic.links
    goal = int(roads["to_node"][step.links[-1]])
    if at > plan.repair_at:
        start = situation.roads.graph.first_vertex(int(roads["from_node"][step.links[0]]))
        return way_to(situation.tour.driving, start, goal, closed)
    driving = situation.modes[plan.mode].driving
    if isinstance(step, Tow):
        return way_from(driving, situation.tow_start(plan.stopping_place), goal, closed, None, is_towed=True)
    served = sum(isinstance(each, Serve) for each in plan.steps[:at])
    next_stop = situation.stop_node(served)
    links = way_from(driving, situation.start_after(served), goal, closed, next_stop, is_towed=False)
    return situation.from_truck(links) if at == 0 and links is not None else links
