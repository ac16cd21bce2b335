"""The speeds that the truck may keep, each with its remaining life."""

from math import inf

from limphome.messages.alarm import Vehicle
from limphome.messages.life import (
    ExponentialLife,
    LognormalLife,
    NormalLife,
    RemainingLife,
    SampledLife,
    WeibullLife,
)
from limphome.model import life as tables
from limphome.model.driving import Limits, driving_on
from limphome.model.life import Life
from limphome.model.roads import RoadState
from limphome.model.situation import Pace
from limphome.stages.enrich.complete import Completed

KM_PER_MILE = 1.609344


def paces_of(roads: RoadState, vehicle: Vehicle | None, job: Completed) -> tuple[Pace, ...]:
    limits = Limits()
    if vehicle:
        limits = Limits(vehicle.height_m or 0.0, vehicle.weight_t or 0.0, vehicle.max_speed_kmh or inf)
    paces = [Pace(driving_on(roads, limits), _table(job.life, job))]
    for limp in job.limp:
        slow = limits._replace(speed_kmh=min(limits.speed_kmh, limp.speed_kmh))
        paces.append(Pace(driving_on(roads, slow), _table(limp.remaining_life, job), limp.speed_kmh))
    return tuple(paces)


def outlived(life: RemainingLife, job: Completed) -> bool:
    """True if the truck has driven past every sample, so that there is nothing left to condition on."""
    survived = _survived(life, job)
    return isinstance(life, SampledLife) and all(
        value is not None and value <= survived for value in life.values
    )


def _survived(life: RemainingLife, job: Completed) -> float:
    return {"km": job.survived_km, "mi": job.survived_km / KM_PER_MILE, "h": job.survived_h}[life.unit]


def _table(life: RemainingLife, job: Completed) -> Life:
    survived = 0.0 if outlived(life, job) else _survived(life, job)
    match life:
        case NormalLife():
            table = tables.normal(life.mean, life.std, survived)
        case LognormalLife():
            table = tables.lognormal(life.mean, life.std, survived)
        case WeibullLife():
            table = tables.weibull(life.shape, life.scale, survived)
        case ExponentialLife():
            table = tables.weibull(1.0, life.mean, 0.0)  # it has no memory
        case SampledLife():
            table = tables.samples([inf if value is None else value for value in life.values], survived)
    return table.scaled(KM_PER_MILE) if life.unit == "mi" else table._replace(in_hours=life.unit == "h")
