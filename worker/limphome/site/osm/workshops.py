"""The imported site's workshops: the user's spreadsheet, and the map's truck repair shops."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from limphome.messages.errors import LimphomeError
from limphome.messages.fields import MAX_HOURS
from limphome.site.files.places import MAX_WORKSHOPS, WORKSHOP_COLUMNS, read_bays, read_phone
from limphome.site.hours import checked_hours
from limphome.site.osm.attach import MAX_WORKSHOP_DISTANCE_KM, Attacher
from limphome.site.osm.places import MapPlace, is_truck_workshop
from limphome.site.osm.points import Point, distance_km
from limphome.site.osm.tables import CsvRows
from limphome.site.problems import Problems, quoted
from limphome.site.tables.cells import parse_flag
from limphome.site.tables.table import Table, TableRow

_SAME_SHOP_KM = 0.1
_GUESSED_H = {"repair_h": "2", "breakdown_repair_h": "4"}
_COLUMNS = (
    "workshop_id",
    "name",
    "lat",
    "lon",
    "node_id",
    "repair_h",
    "breakdown_repair_h",
    "available",
    "wait_h",
    "can_tow",
    "tow_dispatch_h",
    "opening_hours",
    "skills",
    "placeholder",
)
_COLUMNS_IF_USED = ("bays", "has_van", "phone", "address")
_POINT_COLUMNS = ("lat", "lon")
_SHEET_COLUMNS = replace(
    WORKSHOP_COLUMNS,
    required=_POINT_COLUMNS,
    optional=tuple(name for name in (*_COLUMNS, *_COLUMNS_IF_USED) if name not in _POINT_COLUMNS),
)


class ImportedWorkshop(NamedTuple):
    cells: dict[str, str]  # its row of workshops.csv, by column
    point: Point
    where: str  # its file and row, or its place on the map


def read_sheet(path: Path, problems: Problems) -> list[ImportedWorkshop]:
    """Only `lat`, `lon` and an id or a name are needed. Repair times left out become placeholders."""
    workshops = [_from_row(row) for row in Table(path, _SHEET_COLUMNS, problems).rows()]
    if len(workshops) > MAX_WORKSHOPS:
        problems.error(path.name, f"has more than {MAX_WORKSHOPS:,} workshops: split it by region")
    elif not workshops and not problems.error_counts:
        problems.error(path.name, "has no workshops")
    seen_ids: set[str] = set()
    for workshop in workshops:
        workshop_id = workshop.cells["workshop_id"]
        if workshop_id and workshop_id in seen_ids:
            problems.error(
                workshop.where, f"{quoted(workshop_id)} is used twice: give each its own workshop_id"
            )
        seen_ids.add(workshop_id)
    return workshops


def existing_points(path: Path) -> list[Point]:
    """Where the workshops of an existing site are. Loading the site reports what is wrong with them."""
    points = []
    for row in Table(path, WORKSHOP_COLUMNS, Problems()).rows():
        lat = row.number("lat", low=-90, high=90) or 0
        lon = row.number("lon", low=-180, high=180) or 0
        points.append(Point(lat=lat, lon=lon))
    return points


def from_map(places: Iterable[MapPlace], listed: Sequence[ImportedWorkshop]) -> list[ImportedWorkshop]:
    """The map's shops, except those that the user lists too."""
    shops = [_from_place(place) for place in places if is_truck_workshop(place.tags)]
    ids = {workshop.cells["workshop_id"] for workshop in listed}
    return [
        shop
        for shop in shops
        if shop.cells["workshop_id"] not in ids
        and all(distance_km(shop.point, workshop.point) > _SAME_SHOP_KM for workshop in listed)
    ]


def why_left_out(workshop: ImportedWorkshop, attacher: Attacher) -> str:
    """A warning. If its coordinates look mistyped, this raises instead, as the user can mend that."""
    lat = workshop.point.lat
    lon = workshop.point.lon
    name = quoted(workshop.cells["workshop_id"])
    if cut_off := attacher.why_cut_off(lat, lon):
        return f"{workshop.where}: {name} is left out, as it is {cut_off}"
    corrections = {
        "lat and lon are swapped": (lon, lat),
        "lon has the wrong sign": (lat, -lon),
        "lat has the wrong sign": (-lat, lon),
    }
    for cause, corrected in corrections.items():
        if attacher.workshop(*corrected):
            raise LimphomeError(f"{workshop.where}: {lat:g}, {lon:g} is off the map: probably {cause}")
    cause = f"no imported road for trucks is within {MAX_WORKSHOP_DISTANCE_KM:g} km"
    return f"{workshop.where}: {name} is left out, as {cause}"


def workshop_rows(workshops: Iterable[ImportedWorkshop]) -> CsvRows:
    workshops = list(workshops)
    columns = [column for column in _COLUMNS if column != "node_id"]
    columns += [column for column in _COLUMNS_IF_USED if any(each.cells.get(column) for each in workshops)]
    yield columns
    for workshop in workshops:
        yield [workshop.cells.get(column, "") for column in columns]


def _from_row(row: TableRow) -> ImportedWorkshop:
    row.require("lat", "lon")
    lat = row.number("lat", low=-180, high=180) or 0.0
    lon = row.number("lon", low=-180, high=180) or 0.0
    if row.ok and lat == 0 and lon == 0:
        row.error("is at 0, 0, which stands for a missing position")
    cells = {"name": row.text("name"), "workshop_id": row.id("workshop_id") or row.id("name")}
    if not cells["workshop_id"]:
        row.error("needs a workshop_id or a name")
    for column in (*_GUESSED_H, "wait_h", "tow_dispatch_h"):
        if (hours := row.number(column, high=MAX_HOURS)) is not None:
            cells[column] = f"{hours:.10g}"
    for column in ("available", "can_tow", "placeholder", "has_van"):
        if (flag := row.parsed(column, parse_flag)) is not None:
            cells[column] = str(flag).lower()
    cells["opening_hours"] = row.parsed("opening_hours", checked_hours) or ""
    cells["skills"] = row.parsed("skills", str) or ""
    cells["bays"] = str(read_bays(row) or "")
    cells["phone"] = read_phone(row) or ""
    cells["address"] = row.line_of_text("address") or ""
    return _workshop(cells, lat, lon, f"{row.table.name} row {row.line}")


def _from_place(place: MapPlace) -> ImportedWorkshop:
    cells = {"workshop_id": place.osm_id, "name": " ".join(place.tags.get("name", "").split())}
    with suppress(ValueError):
        cells["opening_hours"] = checked_hours(place.tags.get("opening_hours", ""))
    return _workshop(cells, place.lat, place.lon, place.osm_id)


def _workshop(cells: dict[str, str], lat: float, lon: float, where: str) -> ImportedWorkshop:
    if any(column not in cells for column in _GUESSED_H):
        cells = _GUESSED_H | cells | {"placeholder": "true"}
    return ImportedWorkshop(
        cells=cells | {"lat": f"{lat:.6f}", "lon": f"{lon:.6f}"},
        point=Point(lat=lat, lon=lon),
        where=where,
    )
