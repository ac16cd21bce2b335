"""The speeds that the truck may keep, each with its remaining life."""

from math import inf

from limphome.messages.life import (
    RemainingLife,
    SampledLife,
)
from limphome.model.areas.roads import AreaRoads
from limphome.model.driving import driving_on
from limphome.model.life import Life
from limphome.model.situation import DrivingMode
from limphome.stages.enrich.complete import CompletedAlarm
from limphome.stages.enrich.prognosis import life_table
from limphome.stages.wording import KM_PER_MILE


def top_speed_kmh(completed: CompletedAlarm) -> float:
    return (completed.vehicle and completed.vehicle.max_speed_kmh) or inf


def driving_modes(roads: AreaRoads, completed: CompletedAlarm) -> tuple[DrivingMode, ...]:
    top_kmh = top_speed_kmh(completed)
    modes = [DrivingMode(driving=driving_on(roads, top_kmh), life=_table(completed.life, completed))]
    for limp in completed.limp:
        slow = driving_on(roads, min(top_kmh, limp.speed_kmh))
        life = _table(limp.remaining_life, completed)
        modes.append(DrivingMode(driving=slow, life=life, limp_kmh=limp.speed_kmh))
    return tuple(modes)


def outlived(life: RemainingLife, completed: CompletedAlarm) -> bool:
    """True if the truck has driven past every sample, so that there is nothing left to condition on."""
    survived = _survived(life, completed)
    return isinstance(life, SampledLife) and all(
        value is not None and value <= survived for value in life.values
    )


def _survived(life: RemainingLife, completed: CompletedAlarm) -> float:
    return {
        "km": completed.survived_km,
        "mi": completed.survived_km / KM_PER_MILE,
        "h": completed.survived_h,
    }[life.unit]


def _table(life: RemainingLife, completed: CompletedAlarm) -> Life:
    return life_table(life, 0.0 if outlived(life, completed) else _survived(life, completed))
