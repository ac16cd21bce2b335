"""Any plan that leaves stops unserved at a workshop, with a spare truck that takes the load on from there."""

from dataclasses import replace
from itertools import islice

import numpy as np

from limphome.model.plan import HandOver, Plan
from limphome.model.situation import Situation
from limphome.model.spares import Spares
from limphome.model.timeline import timeline_of

# Of more spares, those are tried that get the load away first, and the nearest.
MOST_SPARES_TRIED = 4


def spare_plans(situation: Situation, plan: Plan) -> list[Plan]:
    """The plan with each spare that may be the best for it."""
    spares = situation.spares
    if spares is None or not _leaves_a_load(situation, plan):
        return []
    tried = list(range(len(spares.trucks)))
    if len(tried) > (MOST_SPARES_TRIED if spares.is_whole_map else 1):
        arrival_h = timeline_of(situation, plan).ends_h[plan.repair_at - 1]
        tried = _promising(spares, plan.workshop, arrival_h)
    return [each for spare in tried if (each := spare_plan(situation, plan, spare))]


def spare_plan(situation: Situation, plan: Plan, spare: int) -> Plan | None:
    """None if the spare has no way to the workshop, or nothing to take on from there."""
    assert situation.spares
    approach = situation.spares.approach(spare, plan.workshop) if _leaves_a_load(situation, plan) else None
    if approach is None:
        return None
    after = plan.repair_at + 1
    return replace(plan, steps=(*plan.steps[:after], HandOver(spare, approach.links), *plan.steps[after:]))


def _leaves_a_load(situation: Situation, plan: Plan) -> bool:
    return plan.van is None and plan.stops_before_repair < len(situation.tour.stops)


def _promising(spares: Spares, workshop: int, arrival_h: float) -> list[int]:
    drives_h = spares.least_drives_h(workshop)
    ready_h = np.array([truck.ready_h for truck in spares.trucks])
    leaves_h = np.maximum(ready_h + drives_h, arrival_h) + [truck.handover_h for truck in spares.trucks]

    may_be_best = np.isfinite(drives_h)

    def first_with_a_way(order: np.ndarray, count: int) -> list[int]:
        return list(
            islice(
                (spare for spare in order[may_be_best[order]].tolist() if spares.approach(spare, workshop)),
                count,
            )
        )

    soonest_first = np.lexsort((drives_h, leaves_h))
    if not spares.is_whole_map:
        # Each route costs a search, so one that can be neither sooner nor nearer than the first is left out.
        for first in first_with_a_way(soonest_first, 1):
            approach = spares.approach(first, workshop)
            assert approach
            drive_h = approach.travel.hours
            first_leaves_h = max(ready_h[first] + drive_h, arrival_h) + spares.trucks[first].handover_h
            may_be_best &= (leaves_h < first_leaves_h) | (drives_h < drive_h)
            may_be_best[first] = True
    soonest = first_with_a_way(soonest_first, MOST_SPARES_TRIED - 1)
    nearest = first_with_a_way(np.lexsort((leaves_h, drives_h)), 1)
    return sorted({*soonest, *nearest})
