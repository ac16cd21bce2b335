"""Which of two faults is the graver."""

from math import hypot, inf, log
from statistics import median

from limphome.feeds.findings import Sighting
from limphome.messages.life import (
    ExponentialLife,
    LognormalLife,
    NormalLife,
    RemainingLife,
    SampledLife,
    WeibullLife,
)
from limphome.site.faults import FaultTable

# An hour counts as 70 km, only to rank a life in hours against one in km.
_KM_PER_UNIT = {"km": 1.0, "mi": 1.609344, "h": 70.0}


def gravity(table: FaultTable, fault: Sighting) -> tuple[bool, float, bool, bool]:
    """Higher is graver: a red lamp, then the shorter median life, then having a row, then an amber lamp."""
    row = table.find(fault.code, fault.lamp if fault.lamp != "off" else None)
    life_km = _median(row.remaining_life) * _KM_PER_UNIT[row.remaining_life.unit] if row else inf
    return fault.lamp == "red", -life_km, row is not None, fault.lamp == "amber"


def counts(table: FaultTable, fault: Sighting) -> bool:
    if not fault.needs_row:
        return True
    row = table.find(fault.code, None)
    return row is not None and row.code == fault.code


def _median(life: RemainingLife) -> float:
    match life:
        case NormalLife():
            return life.mean
        case LognormalLife():
            return life.mean * life.mean / hypot(life.mean, life.std)
        case WeibullLife():
            return float(life.scale * log(2) ** (1 / life.shape))
        case ExponentialLife():
            return life.mean * log(2)
        case SampledLife():
            return median(inf if value is None else value for value in life.values)
