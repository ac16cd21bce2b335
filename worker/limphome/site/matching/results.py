"""What matching a place gives."""

from enum import StrEnum
from typing import NamedTuple


class Cause(StrEnum):
    NO_COORDINATES = "no_coordinates"  # the site has none
    INVALID_PLACE = "invalid_place"
    OFF_THE_MAP = "off_the_map"
    NO_ROAD_NEAR = "no_road_near"
    NO_SUCH_ROAD = "no_such_road"  # roads are near, but none of that number, name or kind
    WRONG_DIRECTION = "wrong_direction"
    TWO_DIRECTIONS_FIT = "two_directions_fit"
    TWO_ROADS_FIT = "two_roads_fit"
    NO_WAY_BETWEEN = "no_way_between"


class Match(NamedTuple):
    # For each direction, its links in driving order. With `both_directions`, a one-way road still has one.
    directions: tuple[tuple[int, ...], ...]
    distance_m: float  # from the point to its link, or from the farther end of a path
    is_partial: bool = False  # a part of the path is not on the site's roads

    @property
    def links(self) -> tuple[int, ...]:
        """Those of all directions, each once."""
        return tuple(dict.fromkeys(link for direction in self.directions for link in direction))


class Mismatch(NamedTuple):
    cause: Cause
    text: str  # one sentence for the user
