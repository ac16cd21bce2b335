"""Who drives on after a breakdown at each point: the truck's own driver, or a spare's."""

import numpy as np

from limphome.model.arrays import Ints, Records
from limphome.model.cells import Routes
from limphome.model.recovery import RELIEF, Crews, after_drive
from limphome.model.situation import Situation
from limphome.model.timeline import Timeline, spares_driver


def crews_at(situation: Situation, timelines: list[Timeline], routes: Routes, points: Records) -> Crews:
    """`routes` are those of the timelines, and `points` lie on them."""
    crews = Crews(rules=situation.driver.rules, stints=routes.stints, first_stint=routes.first_stint)
    if not situation.spares or all(timeline.spare is None for timeline in timelines):
        return crews
    spare_of_leg = [-1 if each.spare is None else each.spare for each in timelines for _ in each.legs]
    spares = np.array(spare_of_leg, np.int64)[points["leg"]]
    workshops = situation.rescue.rows["workshop"][points["row"]]
    workshop_count = len(situation.workshops.table)
    pairs = np.where((spares >= 0) & (workshops >= 0), spares * workshop_count + workshops, -1)
    distinct = np.unique(pairs[np.diff(pairs, prepend=-2) != 0])
    reliefs = np.zeros(len(distinct), RELIEF)
    numbers: Ints = np.full(len(distinct), -1, np.int32)
    for number, pair in enumerate(distinct.tolist()):
        if pair >= 0 and (relief := _relief(situation, *divmod(pair, workshop_count))):
            reliefs[number] = tuple(relief[name] for name in RELIEF.names or ())
            numbers[number] = number
    return crews._replace(reliefs=reliefs, relief_of_point=numbers[distinct.searchsorted(pairs)])


def _relief(situation: Situation, spare: int, workshop: int) -> dict[str, float] | None:
    """The fields of a RELIEF. None if the spare has no way to that workshop."""
    assert situation.spares
    approach = situation.spares.approach(spare, workshop)
    if approach is None:
        return None
    driver, ready_h = spares_driver(situation, spare)
    clocks, paused_h = after_drive(*driver, ready_h, approach.travel.hours)
    return {
        "there_h": ready_h + approach.travel.hours + paused_h,
        "handover_h": situation.spares.trucks[spare].handover_h,
        "km": approach.travel.km,
        "side_street_km": approach.travel.side_street_km,
        **clocks._asdict(),
    }
