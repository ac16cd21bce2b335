"""From the values of each lane to those of the carriageway."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from limphome.feeds.traffic.content import Measurement, SkipReason
from limphome.feeds.traffic.fields import MAX_SPEED_KMH
from limphome.feeds.traffic.skipping import SkipError

DEFAULT_PERIOD_S = 60.0
MAX_PERIOD_S = 86_400
_MAX_FLOW_VEH_H = 50_000


class LaneValues(NamedTuple):
    flow_veh_h: float | None
    speed_kmh: float | None


def possible_flow(veh_h: float) -> float | None:
    return veh_h if 0 <= veh_h <= _MAX_FLOW_VEH_H else None


def possible_speed(kmh: float) -> float | None:
    """Detectors write -1 or 0 when nothing has passed. Neither means that traffic stands still."""
    return kmh if 0 < kmh <= MAX_SPEED_KMH else None


def combined(lanes: Sequence[LaneValues]) -> LaneValues:
    """A lane with no flow leaves the total unknown, since the others alone would undercount."""
    flows = [lane.flow_veh_h for lane in lanes if lane.flow_veh_h is not None]
    total = sum(flows) if flows and len(flows) == len(lanes) else None
    weighted = [(speed, flow) for flow, speed in lanes if flow and speed]
    if weighted:
        return LaneValues(total, fmean(*zip(*weighted, strict=True)))
    unweighted = [speed for flow, speed in lanes if flow is None and speed]
    return LaneValues(total, fmean(unweighted) if unweighted else None)


def measurement_of(detector_id: str, values: LaneValues, *, end_s: float, period_s: float) -> Measurement:
    if values.flow_veh_h is None and values.speed_kmh is None:
        raise SkipError(SkipReason.DATA_ERROR)
    return Measurement(
        detector_id=detector_id,
        end_s=end_s,
        period_s=period_s,
        flow_veh_h=values.flow_veh_h,
        speed_kmh=values.speed_kmh,
    )
