"""Lead each plan round the closures that hold when it gets there."""

from collections import defaultdict
from dataclasses import replace

from limphome.model.arrays import Ints
from limphome.model.plan import Drive, HandOver, Plan, Serve, Tow
from limphome.model.search.way_round import way_across_the_map, way_from, way_to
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
        distinct.setdefault(plan.key, plan)
    return list(distinct.values())


def plan_round_closures(case: Case, plan: Plan) -> Plan | None:
    """A drive or tow that meets one is replaced by the fastest that does not."""
    avoided: dict[int, set[int]] = defaultdict(set)
    for _ in range(_MOST_CLOSURES):
        met = case.events.closure_met(case.situation, plan)
        if met is None:
            return plan
        avoided[met.step].update(case.live.traffic.events.events[met.event].links.tolist())
        step = plan.steps[met.step]
        assert isinstance(step, Drive | Tow | HandOver)
        links = _way_round(case.situation, plan, met.step, step, tuple(sorted(avoided[met.step])))
        if links is None:
            return None
        plan = replace(
            plan, steps=(*plan.steps[: met.step], replace(step, links=links), *plan.steps[met.step + 1 :])
        )
    return None


def _way_round(
    situation: Situation, plan: Plan, at: int, step: Drive | Tow | HandOver, closed: tuple[int, ...]
) -> Ints | None:
    roads = situation.traffic.links
    goal = int(roads["to_node"][step.links[-1]])
    if at > plan.repair_at and at == plan.own_link_at:
        links = way_to(situation.tour.driving, situation.start, goal, closed)
        return None if links is None else situation.from_truck(links)
    if at > plan.repair_at:
        origin = int(roads["from_node"][step.links[0]])
        if isinstance(step, HandOver) and not situation.roads.live.area.is_whole_map:
            return way_across_the_map(situation.tour.driving, origin, goal, closed)
        return way_to(situation.tour.driving, situation.roads.graph.first_vertex(origin), goal, closed)
    driving = situation.modes[plan.mode].driving
    if isinstance(step, Tow):
        return way_from(driving, situation.tow_start(plan.stopping_place), goal, closed, None, is_towed=True)
    served = sum(isinstance(each, Serve) for each in plan.steps[:at])
    next_stop = situation.stop_node(served)
    links = way_from(driving, situation.start_after(served), goal, closed, next_stop, is_towed=False)
    return situation.from_truck(links) if at == 0 and links is not None else links
