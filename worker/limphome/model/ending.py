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


class _Arrival(NamedTuple):
    workshop: int
    time_h: float  # inf if no tow truck can help
    public_h: float
    flags: int


def exposed_links(situation: Situation, option: Option, leg: Leg | None) -> Ints:
    """The links on which the truck can break down."""
    if stops_on_the_spot(option):
        return option.links
    return situation.driven(option.links, leg.links) if leg else situation.driven(option.links)


def stops_on_the_spot(option: Option) -> bool:
    return option.strategy is Strategy.STOP_AND_TOW and option.stop < 0


def unbroken_endings(
    situation: Situation, options: list[Option], legs: list[Leg | None], exposed_h: list[float]
) -> list[Ending]:
    """`exposed_h` is each option's driving time on its `exposed_links`."""
    arrivals = [
        _planned_tow(situation, option, hours)
        if option.strategy is Strategy.STOP_AND_TOW
        else _Arrival((leg or option).workshop, hours, 0.0, 0)
        for option, leg, hours in zip(options, legs, exposed_h, strict=True)
    ]
    workshops = np.array([max(arrival.workshop, 0) for arrival in arrivals], np.int32)
    repaired_h = repaired_at(
        situation.workshops, workshops, np.array([arrival.time_h for arrival in arrivals])
    )
    finished_h = repaired_h + situation.workshops.table["onward_h"][workshops]
    for index, option in enumerate(options):
        if option.onward:
            finished_h[index] = situation.km_and_hours(option.links, option.pace)[1]
    return [
        Ending(workshop, time_h, repaired, finished, public_h, flags)
        for (workshop, time_h, public_h, flags), repaired, finished in zip(
            arrivals, repaired_h.tolist(), finished_h.tolist(), strict=True
        )
    ]


def _planned_tow(situation: Situation, option: Option, driven_h: float) -> _Arrival:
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
    return _Arrival(int(rescue["workshop"]), float(arrival_h), float(losses[0]), int(flags[0]))
