"""How a place is really reached: by its own driveway, or from a road with nothing in between."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.site.geometry.lines import Geometry, Segments
from limphome.site.surroundings import NO_NODE, LineKind, Surroundings

# Penalties: how much farther a road may be, and still win over one that lies across this.
CROSSING_PENALTIES_M = {
    LineKind.FENCE: 400.0,
    LineKind.RAILWAY: 500.0,
    LineKind.MOTORWAY: 500.0,
    LineKind.WATER: 2_000.0,
}
OFF_GROUND_PENALTY_M = 2_000.0
LAY_BY_OFF_GROUND_PENALTY_M = 30.0  # a bridge or a tunnel can have a bay of its own
# A workshop for trucks is not entered by a road that a full-size one may not use, if another is near.
FULL_SIZE_HEIGHT_M = 4.0
FULL_SIZE_WEIGHT_T = 40.0
LIMITED_PENALTY_M = 100.0
DRIVEWAY_PENALTY_M = 10.0  # so that GPS noise does not take a point off its road
# A place by a road that is cut off is cut off too, unless another road is within this much more.
LAST_STRETCH_M = 300.0
BY_FERRY = "on roads that only a ferry leads to, and ferries are not planned"

_FIRST_RADIUS_M = 100.0
_NEAREST_TRIED = 150
_SIDE_ROADS = (LineKind.DRIVEWAY, LineKind.CUT_OFF, LineKind.BY_FERRY)


class Nearby(NamedTuple):
    """The closest point of one line."""

    segment: Segments  # only that one
    cost_m: float  # the distance plus the penalties

    @property
    def line(self) -> int:
        return int(self.segment.line[0])

    @property
    def distance_m(self) -> float:
        return float(self.segment.distance_m[0])


class Approach(NamedTuple):
    road: Nearby | None = None  # the best of those that routes use
    driveway: Nearby | None = None  # a line of the surroundings that is better still, and is joined to them
    cut_off: Nearby | None = None  # a road that is better than both, and is not


def approach_to(
    lat: float,
    lon: float,
    roads: Geometry,
    surroundings: Surroundings,
    *,
    road_penalties_m: Callable[[Ints], Floats],
    within_m: float,
    driveway_penalty_m: float = DRIVEWAY_PENALTY_M,
) -> Approach:
    """`road_penalties_m` gives those of the roads with these indices. inf rules a road out."""
    road = None
    radius_m = min(_FIRST_RADIUS_M, within_m)
    while True:
        segments = roads.segments_within(lat, lon, radius_m).closest_of_each_line()
        road = _cheapest(surroundings, lat, lon, segments, road_penalties_m(segments.line))
        if radius_m >= within_m or (road and road.cost_m <= radius_m):
            break
        radius_m = min(4 * radius_m, road.cost_m if road else np.inf, within_m)
    to_beat_m = min(road.cost_m if road else np.inf, within_m) - driveway_penalty_m
    driveway, cut_off = side_roads(surroundings, lat, lon, to_beat_m, surroundings.entry_nodes)
    return Approach(road=road, driveway=driveway, cut_off=cut_off)


def side_roads(
    surroundings: Surroundings, lat: float, lon: float, to_beat_m: float, joining_nodes: Ints
) -> tuple[Nearby | None, Nearby | None]:
    """(the best that has a joining node, a better public road that has none), of those under the cost."""
    nearby = surroundings.near(lat, lon, max(to_beat_m, 0.0), _SIDE_ROADS)
    if not len(nearby):
        return None, None
    segments = surroundings.lines.segments_within(lat, lon, to_beat_m, nearby).closest_of_each_line()
    is_joined = joining_nodes[segments.line] != NO_NODE
    is_public = surroundings.kinds[segments.line] != LineKind.DRIVEWAY
    found = []
    for chosen in (is_joined, is_public & ~is_joined):
        best = _cheapest(surroundings, lat, lon, segments.where(chosen), np.zeros(chosen.sum()))
        found.append(best if best and best.cost_m < to_beat_m else None)
        to_beat_m = min(to_beat_m, best.cost_m if best else np.inf)
    return found[0], found[1]


def why_cut_off(surroundings: Surroundings, approach: Approach) -> str | None:
    """None unless the place is. The text follows "it is"."""
    if approach.cut_off is None:
        return None
    if surroundings.kinds[approach.cut_off.line] == LineKind.BY_FERRY:
        return BY_FERRY
    other = approach.driveway or approach.road
    if other and other.cost_m <= approach.cut_off.cost_m + LAST_STRETCH_M:
        return None
    return "on roads that the map does not join to the others for a truck"


def crossing_penalties_m(
    surroundings: Surroundings,
    lat: float,
    lon: float,
    targets_m: Floats,
    kinds: tuple[LineKind, ...] = tuple(CROSSING_PENALTIES_M),
) -> Floats:
    """Of the straight line to each target, which is a row of (north, east). Each kind counts once.

    Only the nearest targets are tried, and the others get inf.
    """
    distances_m = np.hypot(*targets_m.T)
    tried = np.argsort(distances_m, kind="stable")[:_NEAREST_TRIED]
    penalties_m = np.full(len(targets_m), np.inf)
    penalties_m[tried] = 0.0
    radius_m = float(distances_m[tried].max(initial=0))
    nearby = surroundings.near(lat, lon, radius_m, kinds)
    if not len(nearby):
        return penalties_m
    obstacles = surroundings.lines.segments_within(lat, lon, radius_m, nearby)
    # Rows are targets and columns are obstacles. The lines meet at these shares of each.
    targets = targets_m[tried, np.newaxis]
    with np.errstate(divide="ignore", invalid="ignore"):
        scale = 1 / _cross(targets, obstacles.step_m)
        to_target = _cross(obstacles.start_m, obstacles.step_m) * scale
        along_obstacle = _cross(obstacles.start_m, targets) * scale
    crosses = (to_target > 0) & (to_target < 0.999) & (along_obstacle >= 0) & (along_obstacle <= 1)
    obstacle_kinds = surroundings.kinds[obstacles.line]
    for kind in np.unique(obstacle_kinds).tolist():
        penalties_m[tried] += CROSSING_PENALTIES_M[LineKind(kind)] * crosses[:, obstacle_kinds == kind].any(
            axis=1
        )
    return penalties_m


def _cheapest(
    surroundings: Surroundings, lat: float, lon: float, segments: Segments, penalties_m: Floats
) -> Nearby | None:
    costs_m = segments.distance_m + penalties_m
    tried = np.argsort(costs_m, kind="stable")[:_NEAREST_TRIED]
    tried = tried[np.isfinite(costs_m[tried])]
    if not len(tried):
        return None
    costs_m = costs_m[tried] + crossing_penalties_m(surroundings, lat, lon, segments.closest_m[tried])
    best = int(costs_m.argmin())
    return Nearby(segment=segments.where(tried[best : best + 1]), cost_m=float(costs_m[best]))


def _cross(first: Floats, second: Floats) -> Floats:
    product: Floats = first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]
    return product
