"""What a road is assumed to be like where its row does not say.

Truck speeds are openrouteservice's and lane capacities are osm2gmns's. The shares left beside a standing
vehicle are from the Highway Capacity Manual 2010, as FHWA-HOP-13-042 gives them; the single lane is our own.
"""

import re
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Bools, Floats

TOWING_SPEED_KMH = 30.0


class RoadClass(NamedTuple):
    name: str
    speed_kmh: float
    ramp_speed_kmh: float
    lane_capacity_vph: float


CLASSES = {
    road_class.name: road_class
    for road_class in (
        RoadClass("motorway", speed_kmh=85, ramp_speed_kmh=50, lane_capacity_vph=2300),
        RoadClass("trunk", speed_kmh=80, ramp_speed_kmh=50, lane_capacity_vph=2200),
        RoadClass("primary", speed_kmh=60, ramp_speed_kmh=50, lane_capacity_vph=1800),
        RoadClass("secondary", speed_kmh=60, ramp_speed_kmh=50, lane_capacity_vph=1600),
        RoadClass("tertiary", speed_kmh=50, ramp_speed_kmh=40, lane_capacity_vph=1200),
        RoadClass("residential", speed_kmh=30, ramp_speed_kmh=30, lane_capacity_vph=1000),
        RoadClass("unclassified", speed_kmh=30, ramp_speed_kmh=30, lane_capacity_vph=800),
    )
}
_SYNONYMS = {
    **dict.fromkeys(("freeway", "interstate", "autobahn", "ramp"), "motorway"),
    **dict.fromkeys(("expressway", "highway"), "trunk"),
    **dict.fromkeys(("service", "living", "track", "connector"), "unclassified"),
    "arterial": "primary",
    "collector": "tertiary",
    "local": "residential",
}
# The share of capacity that is left beside a standing vehicle, by the number of lanes.
_LANES = (1, 2, 3, 4, 5, 6, 7, 8)
_SHARE_WITH_LANE_BLOCKED = (0.4, 0.35, 0.49, 0.58, 0.65, 0.71, 0.75, 0.78)
_SHARE_WITH_SHOULDER = (0.95, 0.95, 0.99, 0.99, 0.99, 0.99, 0.99, 0.99)


def class_of(facility_type: str) -> RoadClass | None:
    """By the first word that names a class, so `motorway_link`, `on-ramp` and `minor arterial` work."""
    names = (_SYNONYMS.get(word, word) for word in re.findall("[a-z]+", facility_type))
    return next((CLASSES[name] for name in names if name in CLASSES), None)


def is_ramp(facility_type: str) -> bool:
    return facility_type.endswith(("link", "ramp"))


def default_speed_kmh(facility_type: str) -> float:
    road_class = class_of(facility_type) or CLASSES["unclassified"]
    return road_class.ramp_speed_kmh if is_ramp(facility_type) else road_class.speed_kmh


def lane_capacity_by_speed(speed_kmh: Floats) -> Floats:
    """For a road of no known class: that of the best class whose speed it reaches."""
    best_first = [CLASSES[name] for name in ("motorway", "trunk", "secondary", "tertiary")]
    return np.select(
        [speed_kmh >= road_class.speed_kmh for road_class in best_first],
        [float(road_class.lane_capacity_vph) for road_class in best_first],
        CLASSES["unclassified"].lane_capacity_vph,
    )


def breakdown_share(lanes: Floats, hard_shoulder: Bools) -> Floats:
    """The share of capacity that is left beside a truck that has broken down."""
    in_lane = np.interp(lanes, _LANES, _SHARE_WITH_LANE_BLOCKED)
    on_shoulder = np.interp(lanes, _LANES, _SHARE_WITH_SHOULDER)
    return np.where(hard_shoulder, on_shoulder, in_lane)


def towing_share(lanes: Floats) -> Floats:
    """The share of capacity that is left beside a tow, which takes one lane."""
    return np.maximum((lanes - 1) / lanes, 0.5)
