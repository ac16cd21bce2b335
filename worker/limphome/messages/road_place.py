"""A place on a road as an outside source tells it, which holds for any map."""

from typing import NamedTuple


class RoadPlace(NamedTuple):
    points: tuple[tuple[float, float], ...]  # (lat, lon). One point, or a path in driving order
    heading_deg: float | None = None  # of the traffic at a point, clockwise from north
    heading_is_rough: bool = False  # it is a compass side, which tells only the road's overall course
    road: str = ""  # its number or name
    both_directions: bool = False
    is_ramp: bool | None = None  # None where the source does not say
