"""The yearly file of Germany's permanent counting stations, `Jawe<year>.csv` from BASt."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from limphome.model.arrays import Floats
from limphome.site.geometry.globe import distance_m, flat_offsets_m
from limphome.site.volumes.records import Record, Records
from limphome.site.volumes.station import Course, Publication, Station, Volumes

_TOTAL = "DTV_Kfz_MobisSo_Q"
_FIRST_WAY = "DTV_Kfz_MobisSo_Ri1"
_SECOND_WAY = "DTV_Kfz_MobisSo_Ri2"
HEADINGS = (
    *("DZ_Nr", "Str_Kl", "Str_Nr", "Hi_Ri1", "Koor_WGS84_N", "Koor_WGS84_E"),
    *(_TOTAL, _FIRST_WAY, _SECOND_WAY),
)
_HEADINGS_DEG = {"N": 0.0, "O": 90.0, "S": 180.0, "W": 270.0}
_WHOLE_NUMBER = re.compile(r"\d{1,3}(?:[.,'’\s]\d{3})+|\d+(?=(?:[.,]00?)?$)")
_LOOK_KM = 15.0
_MIN_NEIGHBOUR_M = 5_000  # nearer stations are sometimes listed in the wrong order
_MAX_SUM_ERROR = 0.02


class _Entry(NamedTuple):
    sequence: float
    point: Floats
    station: int


def is_bast(records: Records) -> bool:
    return len(records.all_of(["DZ_Nr", _TOTAL])) == 2


def read_bast(records: Records) -> Publication:
    columns = {name: records.named(name, "BASt's layout") for name in HEADINGS}
    suffix_column = records.first_of("Str_Zus")
    sequence_column = records.first_of("Geo_Sequ")
    stations: list[Station] = []
    entries_by_road: dict[str, list[_Entry]] = defaultdict(list)
    for record in records:
        road = f"{record.text(columns['Str_Kl'])} {record.id(columns['Str_Nr'])}{record.text(suffix_column)}"
        place = record.place(columns["Koor_WGS84_N"], columns["Koor_WGS84_E"])
        volumes = _volumes(record, columns)
        heading_deg = _HEADINGS_DEG.get(record.text(columns["Hi_Ri1"]).upper())
        course = None
        if place and heading_deg is not None:
            course = Course.of_heading(place.point, heading_deg, look_km=_LOOK_KM)
            if (sequence := record.parsed(sequence_column, _whole_number)) is not None:
                entries_by_road[road].append(_Entry(sequence, place.point, len(stations)))
        name = record.id(columns["DZ_Nr"]) or record.label
        stations.append(
            Station(name=name, road=road, place=place, back=volumes, ahead=volumes, course=course)
        )
    for entries in entries_by_road.values():
        _follow_the_sequence(sorted(entries, key=lambda entry: entry.sequence), stations)
    return Publication(layout="BASt's yearly file, with a volume for each direction", stations=stations)


def _whole_number(text: str) -> float:
    if not (number := _WHOLE_NUMBER.match(text)) or text[number.end() :].strip(".,0"):
        raise ValueError("must be a whole number, such as 40.298 or 40298")
    return float(re.sub(r"\D", "", number[0]))


def _volumes(record: Record, columns: dict[str, int]) -> Volumes:
    total = record.volume(columns[_TOTAL], _whole_number)
    first = record.volume(columns[_FIRST_WAY], _whole_number)
    second = record.volume(columns[_SECOND_WAY], _whole_number)
    if first is None and second is None:
        return Volumes.of_total(total)
    # A spreadsheet that takes the point for a decimal one turns 40.000 into 40.
    if total and first and second and abs(first + second - total) > _MAX_SUM_ERROR * total:
        record.error(f"its directions do not add up to {_TOTAL}. Use the file as it was published")
    return Volumes(forward=first, backward=second)


def _follow_the_sequence(entries: list[_Entry], stations: list[Station]) -> None:
    """`Hi_Ri1` is the course of the whole road, which may run any way at a station.

    `Geo_Sequ` numbers a road's stations in that direction, so the neighbours show it locally.
    """
    first = entries[0]
    compass = stations[first.station].course
    assert compass is not None
    assert compass.towards is not None
    whole_road_m = flat_offsets_m(entries[-1].point, *first.point)
    if whole_road_m @ flat_offsets_m(compass.towards, *first.point) <= 0:
        return
    for index, entry in enumerate(entries):
        towards = _first_far_enough(entry, entries[index + 1 :])
        away_from = _first_far_enough(entry, reversed(entries[:index]))
        if towards is not None or away_from is not None:
            course = Course(towards=towards, away_from=away_from, look_km=_LOOK_KM)
            stations[entry.station] = replace(stations[entry.station], course=course)


def _first_far_enough(entry: _Entry, others: Iterable[_Entry]) -> Floats | None:
    points = (other.point for other in others)
    return next((point for point in points if distance_m(point, entry.point) >= _MIN_NEIGHBOUR_M), None)
