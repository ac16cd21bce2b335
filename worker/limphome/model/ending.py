"""How an option ends if the truck does not break down."""

from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Ints
from limphome.model.delay import repaired_at
from limphome.model.points import single_points
from limphome.model.situation import Leg, Option, Situation, Strategy


class Ending(NamedTuple):
    workshop: int
    workshop_arrival_h: float
    repaired_h: float
    finished_h: float  # at the customer, or repaired if there is none
    public_h: float  # of a planned stop and its tow
    flags: int


def exposed_links(situation: Situation, option: Option, leg: Leg | None) -> Ints:
    """The links on which the truck can break down."""
    if stops_on_the_spot(option):
        return option.links
    return situation.driven(option.links, leg.links) if leg else situation.driven(option.links)


def stops_on_the_spot(option: Option) -> bool:
    return option.strategy is Strategy.STOP_AND_TOW and option.stop < 0


def unbroken_ending(situation: Situation, option: Option, leg: Leg | None) -> Ending:
    _, driven_h = situation.km_and_hours(option.links, option.pace)
    workshop, arrival_h, public_h, flags = option.workshop, driven_h, 0.0, 0
    if leg:
        workshop = leg.workshop
        arrival_h += float(situation.paces[option.pace].driving.hours[leg.links].sum())
    elif option.strategy is Strategy.STOP_AND_TOW:
        workshop, arrival_h, public_h, flags = _planned_tow(situation, option, driven_h)
        if workshop < 0:
            return Ending(workshop, np.inf, np.inf, np.inf, np.inf, flags)
    repaired_h = float(
        repaired_at(situation.workshops, np.array([workshop], np.int32), np.array([arrival_h]))[0]
    )
    finished_h = driven_h if leg else repaired_h + float(situation.workshops.table["onward_h"][workshop])
    return Ending(workshop, arrival_h, repaired_h, finished_h, public_h, flags)


def _planned_tow(situation: Situation, option: Option, driven_h: float) -> tuple[int, float, float, int]:
    roads = situation.roads
    if stops_on_the_spot(option):
        row, offset_km, called_h = situation.link, situation.offset_km, 0.0
        on_link_h = offset_km / roads.speed_kmh[row]
        on_link_h += (roads.length_km[row] - offset_km) / roads.towing_speed_kmh[row]
    else:
        row, offset_km, called_h, on_link_h = len(roads.length_km) + option.stop, 0.0, driven_h, 0.0
    losses, flags = situation.losses(single_points(np.array([row]), offset_km, called_h))
    rescue = situation.rescue.rows[row]
    arrival_h = called_h + rescue["callout_h"] + on_link_h + rescue["tow_h"]
    return int(rescue["workshop"]), float(arrival_h), float(losses[0]), int(flags[0])
