"""workshops.csv, stops.csv and spares.csv."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from limphome.messages.errors import MessageError
from limphome.messages.fields import MAX_HOURS
from limphome.site.files.folder import SiteFolder
from limphome.site.files.links import MAX_NAME_CHARS
from limphome.site.files.nodes import duplicate_id_message, unknown_node_message
from limphome.site.geometry.serving import ServingNode, yard_node
from limphome.site.geometry.snap import nearest_node
from limphome.site.hours import checked_hours
from limphome.site.hours.calendar import ever_opens
from limphome.site.hours.doubts import doubts
from limphome.site.roads import NodeFlag, Roads
from limphome.site.site import DEFAULT_HANDOVER_H, SpareTruck, StoppingPlace, Workshop
from limphome.site.tables.cells import parse_words
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Table, TableRow

MAX_WORKSHOPS = 10_000
MAX_SPARES = 10_000
_LIKE_MINUTES_ABOVE_H = {"handover_h": 8, "ready_h": 14, "roadside_repair_h": 8}
MAX_BAYS = 1_000
_FAR_M = 1_000
_ROUNDED_NUMBER = re.compile(r"\d([.,]\d+)?E\+\d+", re.IGNORECASE)
_SUM_LABELS = ("total", "totals", "grand total", "sum", "summa", "summe")
_PLACE_COLUMNS = ("node_id", "lat", "lon", "name")
_PLACE_ALIASES = {"node": "node_id", "latitude": "lat", "longitude": "lon", "lng": "lon", "long": "lon"}
WORKSHOP_COLUMNS = Columns(
    required=("workshop_id", "repair_h", "breakdown_repair_h"),
    optional=(
        *_PLACE_COLUMNS,
        "available",
        "wait_h",
        "can_tow",
        "tow_dispatch_h",
        "opening_hours",
        "skills",
        "placeholder",
        "bays",
        "has_van",
        "phone",
        "address",
    ),
    aliases={
        **_PLACE_ALIASES,
        "id": "workshop_id",
        "workshop_name": "name",
        "skill": "skills",
        "van": "has_van",
        "telephone": "phone",
        "phone_number": "phone",
        "repair_hours": "repair_h",
        "breakdown_repair_hours": "breakdown_repair_h",
        "wait_hours": "wait_h",
        "tow_dispatch_hours": "tow_dispatch_h",
    },
)
_STOP_COLUMNS = Columns(
    required=("stop_id",), optional=_PLACE_COLUMNS, aliases={**_PLACE_ALIASES, "id": "stop_id"}
)
_SPARE_COLUMNS = Columns(
    required=("spare_id",),
    optional=(*_PLACE_COLUMNS, "ready_h", "handover_h", "available"),
    aliases={**_PLACE_ALIASES, "id": "spare_id", "ready_hours": "ready_h", "handover_hours": "handover_h"},
)


class _NodeOfPlace(NamedTuple):
    node: int
    moved_m: float | None  # None if the row names the node itself
    is_cut_off: bool = False  # the node is only the nearest, and no way leads on from it to the place


# For a row with an error. The site is then refused, so this never reaches the model.
_NOWHERE = _NodeOfPlace(node=-1, moved_m=None)


class _PlaceRow(NamedTuple):
    """What a workshop, a stop and a spare have in common."""

    row: TableRow
    place_id: str
    name: str
    position: _NodeOfPlace


def read_workshops(files: SiteFolder, roads: Roads | None) -> tuple[Workshop, ...]:
    table = files.table("workshops.csv", WORKSHOP_COLUMNS)
    if table is None:
        return ()
    has_coordinates = roads is None or roads.geometry.usable
    workshops = tuple(_workshop(place, has_coordinates) for place in _places(table, "workshop_id", roads))
    _check_workshop_list(workshops, table)
    return workshops


def read_stops(files: SiteFolder, roads: Roads | None) -> tuple[StoppingPlace, ...]:
    table = files.table("stops.csv", _STOP_COLUMNS)
    if table is None:
        return ()
    return tuple(
        StoppingPlace(
            stop_id=place.place_id, name=place.name, node=place.position.node, moved_m=place.position.moved_m
        )
        for place in _places(table, "stop_id", roads)
        if not place.position.is_cut_off
    )


def read_spares(files: SiteFolder, roads: Roads | None) -> tuple[SpareTruck, ...]:
    table = files.table("spares.csv", _SPARE_COLUMNS)
    if table is None:
        return ()
    spares = tuple(_spare(place) for place in _places(table, "spare_id", roads))
    if len(spares) > MAX_SPARES:
        table.problems.error(table.name, f"has more than {MAX_SPARES:,} spares: split the site by region")
    return spares


def _spare(place: _PlaceRow) -> SpareTruck:
    row = place.row
    handover_h = read_short_hours(row, "handover_h")
    return SpareTruck(
        spare_id=place.place_id,
        name=place.name,
        node=place.position.node,
        moved_m=place.position.moved_m,
        ready_h=read_short_hours(row, "ready_h") or 0.0,
        handover_h=DEFAULT_HANDOVER_H if handover_h is None else handover_h,
        available=row.flag("available", default=True) and not place.position.is_cut_off,
    )


def read_short_hours(row: TableRow, column: str) -> float | None:
    """A time that people often think of in minutes."""
    hours = row.number(column, high=MAX_HOURS)
    if hours and hours > _LIKE_MINUTES_ABOVE_H[column]:
        row.warn(f"{column} is {hours:g} hours. If minutes are meant, divide by 60")
    return hours


def _check_workshop_list(workshops: tuple[Workshop, ...], table: Table) -> None:
    problems = table.problems
    if len(workshops) > MAX_WORKSHOPS:
        problems.error(table.name, f"has more than {MAX_WORKSHOPS:,} workshops: split the site by region")
    if problems.error_counts[table.name]:
        return
    if not workshops:
        problems.error(table.name, "has no workshops: add a row for at least one")
    elif not any(workshop.available and workshop.can_tow for workshop in workshops):
        text = "no workshop is available and can tow, so alarms need an update that says so"
        problems.warn(table.name, text)


def _workshop(place: _PlaceRow, has_coordinates: bool) -> Workshop:
    row = place.row

    def hours(column: str) -> float:
        return row.number(column, high=MAX_HOURS) or 0.0

    row.require("repair_h", "breakdown_repair_h")
    opening_hours = row.parsed("opening_hours", checked_hours)
    opens = opening_hours is None or ever_opens(opening_hours)
    if not opens:
        row.warn("it never opens, so it is unavailable")
    if opening_hours:
        for doubt in doubts(opening_hours, has_coordinates=has_coordinates):
            row.warn(doubt)
    return Workshop(
        workshop_id=place.place_id,
        name=place.name,
        node=place.position.node,
        moved_m=place.position.moved_m,
        repair_h=hours("repair_h"),
        breakdown_repair_h=hours("breakdown_repair_h"),
        available=row.flag("available", default=True) and opens and not place.position.is_cut_off,
        wait_h=hours("wait_h"),
        can_tow=row.flag("can_tow", default=True),
        tow_dispatch_h=hours("tow_dispatch_h"),
        opening_hours=opening_hours,
        skills=row.parsed("skills", parse_words) or frozenset(),
        placeholder=row.flag("placeholder", default=False),
        bays=read_bays(row),
        has_van=row.flag("has_van", default=False),
        phone=read_phone(row),
        address=row.line_of_text("address"),
    )


def read_bays(row: TableRow) -> int | None:
    bays = row.number("bays", high=MAX_BAYS)
    if bays == 0:
        row.error("bays is 0: leave it blank for no limit, or set available to false")
    elif bays is not None and not bays.is_integer():
        row.error(f"bays must be a whole number (got {bays:g})")
    return int(bays) if bays else None


def read_phone(row: TableRow) -> str | None:
    # A spreadsheet marks a number as text with an apostrophe, and otherwise may round it.
    phone = (row.line_of_text("phone") or "").removeprefix("'")
    if _ROUNDED_NUMBER.fullmatch(phone):
        row.warn(f"phone {phone} has lost digits in a spreadsheet, so it is not shown: format it as text")
        return None
    return phone or None


def _places(table: Table, id_column: str, roads: Roads | None) -> Iterator[_PlaceRow]:
    has_positions = "node_id" in table or ("lat" in table and "lon" in table)
    if table.headings and not has_positions:
        table.problems.error(table.name, "needs a node_id column, or lat and lon columns", table.header_row)
    seen_ids: set[str] = set()
    cut_off_lines = []
    far_lines = []
    for row in table.rows():
        place_id = row.id(id_column, required=True)
        if place_id and place_id in seen_ids:
            row.error(duplicate_id_message(id_column, place_id))
        elif place_id.casefold() in _SUM_LABELS and row.is_blank("name"):
            row.error(f"{place_id} looks like a spreadsheet's sum: remove the row, or give it a name")
        seen_ids.add(place_id)

        position = _position(row, roads) if has_positions else _NOWHERE
        if roads and position is not _NOWHERE and roads.node_flags[position.node] & NodeFlag.CUT_OFF:
            cut_off_lines.append(row.line)
        if position.moved_m and position.moved_m > _FAR_M:
            far_lines.append(row.line)
        name = " ".join(row.text("name").split())[:MAX_NAME_CHARS]
        yield _PlaceRow(row=row, place_id=place_id, name=name, position=position)
    if cut_off_lines:
        text = "a truck cannot both reach it from the main network and leave it"
        table.problems.warn(table.name, text, cut_off_lines)
    if far_lines:
        table.problems.warn(table.name, f"its nearest good node is more than {_FAR_M:,} m away", far_lines)


def _position(row: TableRow, roads: Roads | None) -> _NodeOfPlace:
    node_id = row.reference("node_id", roads.node_ids if roads else ())
    if not node_id:
        return _snapped_position(row, roads)
    if roads is None:
        return _NOWHERE
    node = roads.node_ids.find(node_id)
    if node is None:
        row.error(unknown_node_message("node_id", node_id, roads.node_ids))
        return _NOWHERE
    return _NodeOfPlace(node=node, moved_m=None)


def _snapped_position(row: TableRow, roads: Roads | None) -> _NodeOfPlace:
    if row.is_blank("lat") or row.is_blank("lon"):
        row.error("needs a node_id, or both lat and lon")
        return _NOWHERE
    # A lat above 90 passes here, so that snapping can say that lat and lon are swapped.
    lat = row.number("lat", low=-180, high=180)
    lon = row.number("lon", low=-180, high=180)
    if roads is None or lat is None or lon is None:
        return _NOWHERE
    errors = row.table.problems.error_counts
    if not roads.geometry.usable and (errors["node.csv"] or errors["config.csv"]):
        return _NOWHERE  # the fault is in those files, and not in this row
    try:
        nearest = _nearest(row, roads, lat, lon)
    except MessageError as error:
        row.error(error.message)
        return _NOWHERE
    if nearest.cut_off:
        row.warn(f"it is not used, because it is {nearest.cut_off}. If that is wrong, give its node_id")
    return _NodeOfPlace(node=nearest.node, moved_m=nearest.moved_m, is_cut_off=bool(nearest.cut_off))


def _nearest(row: TableRow, roads: Roads, lat: float, lon: float) -> ServingNode:
    is_lay_by = "stop_id" in row.table
    if roads.is_strict and roads.geometry.usable:
        return yard_node(roads, lat, lon, "lat, lon", lay_by=is_lay_by)
    return ServingNode(*nearest_node(roads, lat, lon, field="lat, lon", lay_by=is_lay_by))
