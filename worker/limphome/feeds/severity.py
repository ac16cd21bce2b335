"""Which of two faults is the more severe, and which are no faults at all."""

from math import hypot, inf, log
from statistics import median
from typing import NamedTuple

from limphome.feeds.faults import ActiveFault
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


class Severity(NamedTuple):
    """The greater is the more severe. The fields are compared in this order."""

    has_red_lamp: bool
    negated_life_km: float  # so that the shorter median life is the greater
    is_in_table: bool
    has_amber_lamp: bool


def severity(table: FaultTable, fault: ActiveFault) -> Severity:
    row = table.find(fault.code, fault.lit_lamp)
    life_km = _median(row.remaining_life) * _KM_PER_UNIT[row.remaining_life.unit] if row else inf
    return Severity(
        has_red_lamp=fault.lamp == "red",
        negated_life_km=-life_km,
        is_in_table=row is not None,
        has_amber_lamp=fault.lamp == "amber",
    )


def counts_as_fault(table: FaultTable, fault: ActiveFault) -> bool:
    if not fault.only_if_in_table:
        return True
    row = table.find(fault.code, None)
    # A fallback row, such as `*`, does not name it.
    return row is not None and row.code == fault.code


def _median(life: RemainingLife) -> float:
    """In the life's own unit."""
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
