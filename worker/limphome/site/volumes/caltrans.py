"""California's annual average daily traffic, from Caltrans.

A point is where a route's volume changes. "Ahead" is the side of the higher postmiles, and "back" the other.
Where the carriageways part, each has its own points: R runs with the postmiles, and L against them.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from limphome.messages.errors import LimphomeError
from limphome.model.arrays import Floats
from limphome.site.matching.links import apart_m
from limphome.site.volumes.any_layout import coordinate_columns
from limphome.site.volumes.records import Records
from limphome.site.volumes.station import Course, Place, Publication, Station, Volumes

HEADINGS = ("ROUTE", "COUNTY", "PM", "PM_SFX", "BACK_AADT", "AHEAD_AADT")
_M_PER_MILE = 1609.344
_SLACK_M = 150
_MIN_NEIGHBOUR_M = 50
_MIN_STRAIGHTNESS = 0.35  # of a mountain road between two points
_MAX_NEIGHBOURS_TRIED = 8
_MAX_LOOK_KM = 15.0
_LIKELY_TWO_WAY_RATIO = 1.5


class _Point(NamedTuple):
    route: str
    county: str
    postmile: float | None
    carriageway: str  # R, L, or empty for both
    place: Place | None
    back: float | None
    ahead: float | None
    name: str


def is_caltrans(records: Records) -> bool:
    return len(records.all_of(["BACK_AADT", "AHEAD_AADT"])) == 2


def read_caltrans(records: Records) -> Publication:
    points = _read_points(records)
    courses = _courses(points)
    stations = []
    for index, point in enumerate(points):
        before = points[index - 1] if index else None
        after = points[index + 1] if index + 1 < len(points) else None
        course = courses.get(index)
        back = _side(point, point.back, other_side=point.ahead, neighbour=before)
        ahead = _side(point, point.ahead, other_side=point.back, neighbour=after)
        # Postmiles stand still while a route shares another's road. Its volume is then of the far end.
        station = Station(
            name=point.name,
            road=point.route,
            place=point.place,
            back=back._replace(is_doubtful=course is None or course.away_from is None),
            ahead=ahead._replace(is_doubtful=course is None or course.towards is None),
            course=course,
            is_in_a_chain=True,
        )
        stations.append(station)
    return Publication(
        layout="Caltrans's AADT, with a volume back and ahead of each point", stations=stations
    )


def _read_points(records: Records) -> list[_Point]:
    lat_column, lon_column = coordinate_columns(records)
    if not records.has_geometry and (lat_column is None or lon_column is None):
        raise LimphomeError(f"{records.name}: Caltrans's CSV export has no coordinates. Download its GeoJSON")
    columns = {name: records.named(name, "Caltrans's layout") for name in HEADINGS}
    route_suffix_column = records.first_of("RTE_SFX")
    prefix_column = records.first_of("PM_PFX")
    points = []
    for record in records:
        route = record.id(columns["ROUTE"]).lstrip("0") + record.text(route_suffix_column).upper()
        county = record.text(columns["COUNTY"])
        postmile = record.decimal(columns["PM"])
        suffix = record.text(columns["PM_SFX"]).upper()
        name = f"{county} {route} {record.text(prefix_column)}{postmile or 0:g}{suffix}"
        point = _Point(
            route=route,
            county=county,
            postmile=postmile,
            carriageway=suffix if suffix in ("R", "L") else "",
            place=record.place(lat_column, lon_column),
            back=record.volume(columns["BACK_AADT"]),
            ahead=record.volume(columns["AHEAD_AADT"]),
            name=name,
        )
        points.append(point)
    return points


def _side(
    point: _Point, volume: float | None, *, other_side: float | None, neighbour: _Point | None
) -> Volumes:
    if not point.carriageway:
        return Volumes.of_total(volume)
    # Where the carriageways part or join, the outer side may be of one of them or of both.
    is_outer = not neighbour or (neighbour.route, neighbour.carriageway) != (point.route, point.carriageway)
    if is_outer and volume and other_side and volume >= _LIKELY_TWO_WAY_RATIO * other_side:
        return Volumes()
    return Volumes(forward=volume) if point.carriageway == "R" else Volumes(backward=volume)


def _courses(points: list[_Point]) -> dict[int, Course]:
    """By each point's index. Postmiles start again in each county, and the file is not always in order."""
    indices_by_stretch: dict[tuple[str, str], list[int]] = defaultdict(list)
    for index, point in enumerate(points):
        if point.place and point.postmile is not None:
            indices_by_stretch[point.route, point.county].append(index)
    courses = {}
    for indices in indices_by_stretch.values():
        indices.sort(key=lambda index: points[index].postmile or 0)
        in_order = [points[index] for index in indices]
        for position, index in enumerate(indices):
            point = points[index]
            later = in_order[position + 1 : position + 1 + _MAX_NEIGHBOURS_TRIED]
            earlier = in_order[max(position - _MAX_NEIGHBOURS_TRIED, 0) : position]
            towards, towards_km = _neighbour(point, later)
            away_from, away_km = _neighbour(point, reversed(earlier))
            if look_km := min(max(towards_km, away_km), _MAX_LOOK_KM):
                courses[index] = Course(towards=towards, away_from=away_from, look_km=look_km)
    return courses


def _neighbour(point: _Point, others: Iterable[_Point]) -> tuple[Floats | None, float]:
    """One whose distance fits the postmiles, and the km to it.

    A realigned part has postmiles of its own, which may fit by chance. So a shared volume comes first.
    """
    assert point.place is not None
    fitting = []
    for other in others:
        assert other.place is not None
        miles_ahead = (other.postmile or 0) - (point.postmile or 0)
        by_road_m = abs(miles_ahead) * _M_PER_MILE
        straight_m = apart_m(tuple(point.place.point), tuple(other.place.point))
        is_other_carriageway = {point.carriageway, other.carriageway} == {"R", "L"}
        fits = max(_MIN_STRAIGHTNESS * by_road_m, _MIN_NEIGHBOUR_M) <= straight_m <= by_road_m + _SLACK_M
        if fits and not is_other_carriageway:
            if point.ahead == other.back if miles_ahead > 0 else point.back == other.ahead:
                return other.place.point, by_road_m / 1000
            fitting.append((other.place.point, by_road_m / 1000))
    return fitting[0] if fitting else (None, 0.0)
