"""`TrafficFlow`. Each object is one lane, so the lanes of a carriageway are put together here."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from limphome.feeds.records import Record
from limphome.feeds.traffic.content import Detector, Measurement, SkipReason
from limphome.feeds.traffic.fields import field_text, number, short_text, time_s
from limphome.feeds.traffic.lanes import (
    DEFAULT_PERIOD_S,
    MAX_PERIOD_S,
    LaneValues,
    combined,
    measurement_of,
    possible_flow,
    possible_speed,
)
from limphome.feeds.traffic.places import compass_heading_deg
from limphome.feeds.traffic.skipping import SkipError
from limphome.feeds.traffic.trafikverket.geometry import SWEDISH_TIME, wkt_parts
from limphome.messages.road_place import RoadPlace
from limphome.site.geometry.globe import M_PER_DEGREE, distance_m

SAME_CARRIAGEWAY_M = 15
_MAX_LAG_PERIODS = 2  # lanes report one after another, so one may be a little behind
_UNKNOWN = LaneValues(flow_veh_h=None, speed_kmh=None)


class LaneFlow(NamedTuple):
    site_id: str
    point: tuple[float, float]
    heading_deg: float | None
    lane: str
    end_s: float
    period_s: float
    values: LaneValues


def read_lane_flow(flow: Record, site_id: str) -> LaneFlow:
    if (vehicle_type := field_text(flow, "VehicleType")) not in ("anyVehicle", ""):
        raise SkipError(SkipReason.NO_TOTAL, short_text(vehicle_type))
    period = field_text(flow, "MeasurementOrCalculationPeriod") or "0"
    return LaneFlow(
        site_id=site_id,
        point=wkt_parts(field_text(flow, "Geometry", "WGS84"))[0][0],
        heading_deg=compass_heading_deg(field_text(flow, "MeasurementSide")),
        lane=short_text(field_text(flow, "SpecificLane")),
        end_s=time_s(field_text(flow, "MeasurementTime"), "MeasurementTime", SWEDISH_TIME),
        period_s=number(period, "MeasurementOrCalculationPeriod", most=MAX_PERIOD_S) or DEFAULT_PERIOD_S,
        values=_UNKNOWN if field_text(flow, "DataQuality") == "bad" else _values(flow),
    )


def _values(flow: Record) -> LaneValues:
    rate, speed = field_text(flow, "VehicleFlowRate"), field_text(flow, "AverageVehicleSpeed")
    return LaneValues(
        flow_veh_h=possible_flow(number(rate, "VehicleFlowRate", least=-1)) if rate else None,
        speed_kmh=possible_speed(number(speed, "AverageVehicleSpeed", least=-1)) if speed else None,
    )


def carriageways(lanes: Iterable[LaneFlow]) -> list[list[LaneFlow]]:
    """Lanes belong together if they are close, face one way and have different names."""
    groups: list[list[LaneFlow]] = []
    within_reach: list[list[LaneFlow]] = []
    for lane in sorted(lanes, key=lambda each: (each.point, each.site_id)):
        least_lat = lane.point[0] - SAME_CARRIAGEWAY_M / M_PER_DEGREE
        within_reach = [group for group in within_reach if group[-1].point[0] >= least_lat]
        gaps = [(_gap_m(lane, group), group) for group in within_reach if _could_join(lane, group)]
        gap_m, nearest = min(gaps, key=lambda gap: gap[0], default=(np.inf, []))
        if gap_m <= SAME_CARRIAGEWAY_M:
            nearest.append(lane)
        else:
            groups.append([lane])
            within_reach.append(groups[-1])
    return groups


def _could_join(lane: LaneFlow, group: list[LaneFlow]) -> bool:
    faces_the_same_way = lane.heading_deg is not None and lane.heading_deg == group[0].heading_deg
    return faces_the_same_way and all(lane.lane != other.lane for other in group)


def _gap_m(lane: LaneFlow, group: list[LaneFlow]) -> float:
    return float(distance_m(np.array(lane.point), np.array([other.point for other in group])).min())


def detector_of(lanes: list[LaneFlow]) -> Detector:
    named_after = min(lanes, key=lambda lane: (len(lane.site_id), lane.site_id))
    place = RoadPlace(
        points=(named_after.point,),
        heading_deg=named_after.heading_deg,
        heading_is_rough=named_after.heading_deg is not None,
    )
    return Detector(id=named_after.site_id, place=place, lanes=len(lanes))


def measure_lanes(detector_id: str, lanes: list[LaneFlow]) -> Measurement:
    latest = max(lanes, key=lambda lane: lane.end_s)
    oldest_end_s = latest.end_s - _MAX_LAG_PERIODS * latest.period_s
    values = [lane.values if lane.end_s >= oldest_end_s else _UNKNOWN for lane in lanes]
    return measurement_of(detector_id, combined(values), end_s=latest.end_s, period_s=latest.period_s)
