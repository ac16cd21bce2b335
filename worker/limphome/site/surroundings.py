"""What lies between the roads and a place: the driveways that lead to it, and what cannot be crossed."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.site.geometry.lines import Geometry

NO_NODE = -1


class LineKind(IntEnum):
    """A compiled site stores the numbers, and surroundings.csv has the names."""

    DRIVEWAY = 0  # any road that is not routed on, such as a yard's or a service area's
    CUT_OFF = 1  # a public road that is not joined to the others both ways
    BY_FERRY = 2  # one that only a ferry leads to
    FENCE = 3
    WATER = 4
    RAILWAY = 5
    MOTORWAY = 6


@dataclass(frozen=True, eq=False)
class Surroundings:
    """One entry for each line. A compiled site stores these fields by name."""

    lines: Geometry = field(default_factory=Geometry.empty)
    kinds: Ints = field(default_factory=NO_LINKS.copy)
    entry_nodes: Ints = field(default_factory=NO_LINKS.copy)  # where a truck leaves the roads for it
    exit_nodes: Ints = field(default_factory=NO_LINKS.copy)  # and where it joins them from there

    def near(self, lat: float, lon: float, radius_m: float, kinds: tuple[LineKind, ...]) -> Ints:
        if not self.lines.usable:
            return NO_LINKS
        found = self.lines.index.near(lat, lon, radius_m)
        is_wanted = np.zeros(len(LineKind), bool)
        is_wanted[list(kinds)] = True
        of_those_kinds: Ints = found[is_wanted[self.kinds[found]]]
        return of_those_kinds
