"""Any table or GeoJSON file with a place and a volume, such as the DfT's AADF or an HPMS extract."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from limphome.messages.errors import LimphomeError
from limphome.site.problems import quoted, some_of
from limphome.site.volumes.records import Column, Record, Records
from limphome.site.volumes.station import Course, Place, Publication, Station, Volumes

_VOLUME_NAMES = (
    *("vehicles_per_day", "daily_volume", "volume", "aadt", "aadf", "adt", "cur_aadt", "all_motor_vehicles"),
    *("dtv", "ådt", "tmja", "tmda", "imd"),
)
_LAT_NAMES = ("lat", "latitude")
_LON_NAMES = ("lon", "longitude", "lng", "long")
_DIRECTION_NAMES = ("direction", "direction_of_travel", "dir", "heading", "heading_deg", "bearing")
# Of these, the first that the file has is taken.
_ROAD_NAMES = ("road", "road_number", "route_number", "route", "ref", "st_rt_no", "road_name", "route_name")
_ID_NAMES = ("station_id", "count_point_id", "site_id", "station")
_YEAR_NAMES = ("year", "year_record", "aadt_year")
HEADINGS = (*_VOLUME_NAMES, *_LAT_NAMES, *_LON_NAMES, *_DIRECTION_NAMES, *_ROAD_NAMES, *_ID_NAMES)

_COMPASS_DEG = {name: 45.0 * index for index, name in enumerate(("n", "ne", "e", "se", "s", "sw", "w", "nw"))}
_BOTH_WAYS = ("both", "b", "c", "combined", "total", "twoway", "2way", "bothways", "bothdirections", "all")
_COMPASS_LOOK_KM = 3.0
_BEARING_LOOK_KM = 0.1
_MAX_DIRECTION_CODE = 9


@dataclass(frozen=True)
class Layout:
    """What the user says of the file. A column that is not named is found by its heading."""

    volume_column: str | None = None
    lat_column: str | None = None
    lon_column: str | None = None
    road_column: str | None = None
    direction_column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)

    @property
    def named_columns(self) -> list[str]:
        names = (
            self.volume_column,
            self.lat_column,
            self.lon_column,
            self.road_column,
            self.direction_column,
        )
        return [name for name in names if name]


class _Columns(NamedTuple):
    volume: int
    latitude: Column
    longitude: Column
    road: Column
    direction: Column
    station: Column
    year: Column


class _Heading(NamedTuple):
    degrees: float
    look_km: float


class _Count(NamedTuple):
    label: str
    vehicles: float


@dataclass(eq=False)
class _Counts:
    """Of one station, in its latest year that has any."""

    name: str
    road: str
    place: Place | None
    year: float
    by_heading: dict[_Heading | None, _Count] = field(default_factory=dict)  # None is both ways


def read_any_layout(records: Records, layout: Layout) -> Publication:
    columns = _find_columns(records, layout)
    counts_by_key: dict[object, _Counts] = {}
    for record in records:
        _add(record, columns, counts_by_key)
    headings = {heading for counts in counts_by_key.values() for heading in counts.by_heading if heading}
    if headings and all(heading.look_km == _BEARING_LOOK_KM for heading in headings):
        _refuse_direction_codes(records, headings)
    stations = [station for counts in counts_by_key.values() for station in _stations(counts)]
    return Publication(layout=_describe(records, columns), stations=stations)


def coordinate_columns(records: Records, layout: Layout | None = None) -> tuple[Column, Column]:
    layout = layout or Layout()
    if records.has_geometry and not layout.lat_column and not layout.lon_column:
        return records.first_of(*_LAT_NAMES), records.first_of(*_LON_NAMES)  # for a feature with no geometry
    lat = _column(records, layout.lat_column, "--lat-column", _LAT_NAMES)
    lon = _column(records, layout.lon_column, "--lon-column", _LON_NAMES)
    return records.first_of("y") if lat is None else lat, records.first_of("x") if lon is None else lon


def _find_columns(records: Records, layout: Layout) -> _Columns:
    volume = _column(records, layout.volume_column, "--volume-column", _VOLUME_NAMES)
    if volume is None:
        raise _not_found(records, "vehicles a day", "--volume-column")
    lat, lon = coordinate_columns(records, layout)
    if not records.has_geometry and (lat is None or lon is None):
        raise _not_found(records, "latitude and longitude", "--lat-column and --lon-column")
    road = records.first_of(*_ROAD_NAMES)
    return _Columns(
        volume=volume,
        latitude=lat,
        longitude=lon,
        road=records.named(layout.road_column, "--road-column") if layout.road_column else road,
        direction=_column(records, layout.direction_column, "--direction-column", _DIRECTION_NAMES),
        station=records.first_of(*_ID_NAMES),
        year=records.first_of(*_YEAR_NAMES),
    )


def _column(records: Records, named: str | None, option: str, usual_names: tuple[str, ...]) -> Column:
    if named:
        return records.named(named, option)
    columns = records.all_of(usual_names)
    if len(columns) > 1:
        headings = " and ".join(quoted(records.headings[column]) for column in columns)
        raise LimphomeError(f"{records.name}: has both {headings}. Choose one with {option}")
    return columns[0] if columns else None


def _not_found(records: Records, what: str, options: str) -> LimphomeError:
    return LimphomeError(
        f"{records.name}: no heading is known for {what}. Name it with {options}. "
        f"The file has {records.some_headings()}"
    )


def _describe(records: Records, columns: _Columns) -> str:
    parts = [
        f"{role} from {quoted(records.headings[column])}"
        for role, column in columns._asdict().items()
        if column is not None and role in ("volume", "road", "direction")
    ]
    if columns.direction is None:
        parts.append("each as the total of both directions")
    if columns.year is not None:
        parts.append("in each station's latest year")
    return ", ".join(parts)


def _add(record: Record, columns: _Columns, counts_by_key: dict[object, _Counts]) -> None:
    station_id = record.id(columns.station)
    road = record.id(columns.road)
    place = record.place(columns.latitude, columns.longitude)
    vehicles = record.volume(columns.volume)
    year = (record.decimal(columns.year) or 0) if vehicles else -1
    try:
        heading = _heading(record.text(columns.direction))
    except ValueError as error:
        record.error(str(error))
        return

    key: object = station_id or record.label
    if place and place.lines:  # the sections of a road may share a station
        key = road, b"".join(line.tobytes() for line in place.lines)
    elif place and (not station_id or columns.year is None):  # over the years, a station may move
        key = road, station_id, place.point.tobytes()
    counts = counts_by_key.get(key)
    if counts is None or year > counts.year:
        counts = counts_by_key[key] = _Counts(
            name=station_id or record.label, road=road, place=place, year=year
        )
    if vehicles is None or year < counts.year:
        return
    earlier = counts.by_heading.setdefault(heading, _Count(label=record.label, vehicles=vehicles))
    if earlier.vehicles != vehicles:
        record.error(
            f"{earlier.label} gives the same place another volume. If they are directions, give "
            "--direction-column. If they are lanes, add them up. Otherwise choose rows with --where"
        )


def _heading(text: str) -> _Heading | None:
    """None is both ways."""
    word = re.sub(r"[\s_-]", "", text.casefold())
    if not word or word in _BOTH_WAYS:
        return None
    letters = re.sub("orth|outh|ast|est|bound|b$", "", word)
    if letters in _COMPASS_DEG:
        return _Heading(degrees=_COMPASS_DEG[letters], look_km=_COMPASS_LOOK_KM)
    if re.fullmatch(r"\d{1,3}([.,]\d+)?", text) and (degrees := float(text.replace(",", "."))) <= 360:
        return _Heading(degrees=degrees % 360, look_km=_BEARING_LOOK_KM)
    raise ValueError(f"the direction {quoted(text)} must be such as N, SW, eastbound or both, or degrees")


def _refuse_direction_codes(records: Records, headings: set[_Heading]) -> None:
    degrees = sorted(heading.degrees for heading in headings)
    if 0 < degrees[-1] <= _MAX_DIRECTION_CODE:
        codes = some_of(degrees, name="{:g}".format)
        advice = "Write N, E, S or W in their place"
        records.problems.error(records.name, f"its directions ({codes}) are codes, not degrees. {advice}")


def _stations(counts: _Counts) -> list[Station]:
    """Two opposite directions make one station. A total counts only where they are not both given."""

    def station(volumes: Volumes, heading: _Heading | None) -> Station:
        course = None
        if heading and counts.place:
            course = Course.of_heading(counts.place.point, heading.degrees, look_km=heading.look_km)
        return Station(
            name=counts.name,
            road=counts.road,
            place=counts.place,
            back=volumes,
            ahead=volumes,
            course=course,
            is_cross_section=heading is None,
            may_be_on_a_ramp=True,
        )

    total = counts.by_heading.get(None)
    one_way = [(heading, count.vehicles) for heading, count in counts.by_heading.items() if heading]
    if not one_way:
        return [station(Volumes.of_total(total.vehicles if total else None), None)]
    heading, forward = one_way[0]
    if len(one_way) == 1 and total and total.vehicles > forward:
        return [station(Volumes(forward=forward, backward=total.vehicles - forward), heading)]
    if len(one_way) == 2 and 135 <= abs(heading.degrees - one_way[1][0].degrees) <= 225:
        return [station(Volumes(forward=forward, backward=one_way[1][1]), heading)]
    return [station(Volumes(forward=vehicles), heading) for heading, vehicles in one_way]
