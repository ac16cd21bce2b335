"""When a plan passes each of its links, if the truck does not break down."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from limphome.model.arrays import Floats, Ints, sums_before
from limphome.model.plan import ORDINARY, Drive, HandOver, Plan, Tow
from limphome.model.recovery import ON_TIME_H
from limphome.model.situation import Situation
from limphome.model.timeline import spares_driver, timeline_of

MAY_RUN_LATE_H = 0.1


class Passage(NamedTuple):
    """One drive or tow, or a spare's way to the workshop, without the truck's own link."""

    step: int  # its position in the plan
    links: Ints
    passed_h: Floats  # when it enters each link, and then when it leaves the last


def passages(situation: Situation, plan: Plan, is_wanted: Callable[[Ints], object]) -> Iterator[Passage]:
    """Only of the steps whose links are wanted, which saves following most plans."""
    timeline = None
    for at, step in enumerate(plan.steps):
        if not isinstance(step, Drive | Tow | HandOver) or not is_wanted(step.links):
            continue
        timeline = timeline or timeline_of(situation, plan)
        links = step.links[1:] if at == plan.own_link_at else step.links
        if isinstance(step, Tow):
            hours = situation.roads.length_km[links] / situation.roads.towing_speed_kmh[links]
        else:
            hours = situation.modes[plan.mode if at < plan.repair_at else ORDINARY].driving.hours(links)
        driven_h = sums_before(hours)
        pauses = [pause for pause in timeline.pauses if pause.step == at]
        if isinstance(step, HandOver):
            _, start_h = spares_driver(situation, step.spare)
        else:
            paused_h = sum(pause.end_h - pause.start_h for pause in pauses)
            start_h = timeline.ends_h[at] - paused_h - driven_h[-1]
        passed_h = start_h + driven_h
        for pause in pauses:
            passed_h[passed_h > pause.start_h - ON_TIME_H] += pause.end_h - pause.start_h
        yield Passage(step=at, links=links, passed_h=passed_h)
