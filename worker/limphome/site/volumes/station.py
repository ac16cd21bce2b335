"""A published volume and its place, whatever file it came from."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats
from limphome.site.geometry.globe import M_PER_DEGREE

_FAR_M = 200_000


class Cause(StrEnum):
    """Why a station is left out."""

    NO_VOLUME = "no volume in the file"
    NO_PLACE = "no coordinates in the file"
    OFF_THE_MAP = "off the map"
    NO_ROAD = "no road of the site is near"
    OTHER_ROAD = "the roads there have other numbers"
    SEVERAL_ROADS = "several roads are about as near"
    NO_DIRECTION = "its direction could be either way along the road"
    NO_CARRIAGEWAY = "the site has no carriageway in its direction"


def causes_text(causes: Mapping[int, Cause]) -> str:
    return "; ".join(f"{cause} ({count:,})" for cause, count in Counter(causes.values()).most_common())


class Volumes(NamedTuple):
    """Vehicles a day, with and against a station's course."""

    forward: float | None = None
    backward: float | None = None
    is_doubtful: bool = False  # they may be of another part of the route, so any others come first

    @classmethod
    def of_total(cls, total: float | None) -> "Volumes":
        return cls() if total is None else cls(forward=total / 2, backward=total / 2)


class Course(NamedTuple):
    """Which way along the road is forward: towards one point and away from another, each (lat, lon)."""

    towards: Floats | None
    away_from: Floats | None
    look_km: float  # how much of the road is followed to tell

    @classmethod
    def of_heading(cls, point: Floats, heading_deg: float, *, look_km: float) -> "Course":
        heading_rad = math.radians(heading_deg)
        north_and_east = (math.cos(heading_rad), math.sin(heading_rad) / math.cos(math.radians(point[0])))
        step_deg = np.array(north_and_east) * _FAR_M / M_PER_DEGREE
        return cls(towards=point + step_deg, away_from=point - step_deg, look_km=look_km)


class Place(NamedTuple):
    """Points are (lat, lon)."""

    point: Floats  # of lines, one of their points
    lines: tuple[Floats, ...] = ()  # the volume holds along them, and no farther


@dataclass(frozen=True, eq=False)
class Station:
    name: str  # its id, or where it stands in the file
    road: str
    place: Place | None
    back: Volumes  # before the point, as the course runs
    ahead: Volumes
    course: Course | None = None
    is_cross_section: bool = False  # a total of whatever passes there, so a one-way road gets all of it
    may_be_on_a_ramp: bool = False
    is_in_a_chain: bool = False  # the publisher has a point wherever the road's volume changes

    @property
    def has_volume(self) -> bool:
        return any(side.forward or side.backward for side in (self.back, self.ahead))

    @property
    def needs_course(self) -> bool:
        return len({self.back.forward, self.back.backward, self.ahead.forward, self.ahead.backward}) > 1


class Publication(NamedTuple):
    layout: str  # how the file was read, for the report
    stations: list[Station]
