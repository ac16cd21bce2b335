"""When a plan passes each of its links, if the truck does not break down."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from limphome.model.arrays import Floats, Ints, sums_before
from limphome.model.plan import ORDINARY, Drive, Plan, Tow
from limphome.model.situation import Situation
from limphome.model.timeline import timeline_of

MAY_RUN_LATE_H = 0.1


class Passage(NamedTuple):
    """One drive or tow, without the truck's own link."""

    step: int  # its position in the plan
    links: Ints
    passed_h: Floats  # when it enters each link, and then when it leaves the last


def passages(situation: Situation, plan: Plan, is_wanted: Callable[[Ints], object]) -> Iterator[Passage]:
    """Only of the steps whose links are wanted, which saves following most plans."""
    ends_h = None
    for at, step in enumerate(plan.steps):
        if not isinstance(step, Drive | Tow) or not is_wanted(step.links):
            continue
        ends_h = ends_h or timeline_of(situation, plan).ends_h
        links = step.links[1:] if at == 0 else step.links
        if isinstance(step, Tow):
            hours = situation.roads.length_km[links] / situation.roads.towing_speed_kmh[links]
        else:
            hours = situation.modes[plan.mode if at < plan.repair_at else ORDINARY].driving.hours(links)
        passed_h = sums_before(hours)
        yield Passage(step=at, links=links, passed_h=passed_h + ends_h[at] - passed_h[-1])
