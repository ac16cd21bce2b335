"""workshops.csv and stops.csv."""

from collections.abc import Iterator

from limphome.messages.errors import MessageError
from limphome.messages.fields import MAX_HOURS
from limphome.site.files.folder import SiteFolder
from limphome.site.files.links import MAX_NAME_CHARS
from limphome.site.files.nodes import repeated_id, unknown_node
from limphome.site.geometry.snap import nearest_node
from limphome.site.hours import checked_hours, ever_opens, is_cut_at_midnight
from limphome.site.roads import NodeFlag, Roads
from limphome.site.site import StoppingPlace, Workshop
from limphome.site.tables.cells import parse_words
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Table, TableRow

MAX_WORKSHOPS = 10_000
_FAR_M = 1_000
_SUMS = ("total", "totals", "grand total", "sum", "summa", "summe")
_PLACE = ("node_id", "lat", "lon", "name")
_PLACE_ALIASES = {"node": "node_id", "latitude": "lat", **dict.fromkeys(("longitude", "lng", "long"), "lon")}
WORKSHOP_COLUMNS = Columns(
    required=("workshop_id", "repair_h", "breakdown_repair_h"),
    optional=(
        *_PLACE,
        *("available", "wait_h", "can_tow", "tow_dispatch_h", "opening_hours", "skills", "placeholder"),
    ),
    aliases={
        **_PLACE_ALIASES,
        **{"id": "workshop_id", "workshop_name": "name", "skill": "skills"},
        **{f"{name}_hours": f"{name}_h" for name in ("repair", "breakdown_repair", "wait", "tow_dispatch")},
    },
)
_STOP_COLUMNS = Columns(required=("stop_id",), optional=_PLACE, aliases={**_PLACE_ALIASES, "id": "stop_id"})


def read_workshops(files: SiteFolder, roads: Roads | None) -> tuple[Workshop, ...]:
    table, problems = files.table("workshops.csv", WORKSHOP_COLUMNS), files.problems
    if table is None:
        return ()
    workshops = tuple(_workshop(row, place) for row, place in _places(table, "workshop_id", roads))
    if len(workshops) > MAX_WORKSHOPS:
        problems.error(table.name, f"has more than {MAX_WORKSHOPS:,} workshops: split the site by region")
    elif problems.error_counts[table.name]:
        pass
    elif not workshops:
        problems.error(table.name, "has no workshops: add a row for at least one")
    elif not any(workshop.available and workshop.can_tow for workshop in workshops):
        problems.warn(
            table.name, "no workshop is available and can tow, so alarms need an update that says so"
        )
    return workshops


def read_stops(files: SiteFolder, roads: Roads | None) -> tuple[StoppingPlace, ...]:
    table = files.table("stops.csv", _STOP_COLUMNS)
    return tuple(place for _, place in _places(table, "stop_id", roads)) if table else ()


def _workshop(row: TableRow, place: StoppingPlace) -> Workshop:
    def hours(column: str) -> float:
        return row.number(column, high=MAX_HOURS) or 0.0

    row.require("repair_h", "breakdown_repair_h")
    opening_hours = row.parsed("opening_hours", checked_hours)
    opens = opening_hours is None or ever_opens(opening_hours)
    if not opens:
        row.table.problems.warn(row.table.name, "it never opens, so it is unavailable", [row.line])
    elif opening_hours and is_cut_at_midnight(opening_hours):
        cause = "a rule after a `;` replaces its whole day, so the night before ends at midnight"
        row.table.problems.warn(row.table.name, f"{cause}: join the rules with `,` to keep both", [row.line])
    return Workshop(
        workshop_id=place.stop_id,
        name=place.name,
        node=place.node,
        moved_m=place.moved_m,
        repair_h=hours("repair_h"),
        breakdown_repair_h=hours("breakdown_repair_h"),
        available=row.flag("available", default=True) and opens,
        wait_h=hours("wait_h"),
        can_tow=row.flag("can_tow", default=True),
        tow_dispatch_h=hours("tow_dispatch_h"),
        opening_hours=opening_hours,
        skills=row.parsed("skills", parse_words) or frozenset(),
        placeholder=row.flag("placeholder", default=False),
    )


def _places(table: Table, id_column: str, roads: Roads | None) -> Iterator[tuple[TableRow, StoppingPlace]]:
    locatable = "node_id" in table or ("lat" in table and "lon" in table)
    if table.headings and not locatable:
        table.problems.error(table.name, "needs a node_id column, or lat and lon columns", table.header_row)
    seen: set[str] = set()
    cut_off, far = [], []
    for row in table.rows():
        place_id = row.id(id_column, required=True)
        if place_id and place_id in seen:
            row.error(repeated_id(id_column, place_id))
        elif place_id.casefold() in _SUMS and row.is_blank("name"):
            row.error(f"{place_id} looks like a spreadsheet's sum: remove the row, or give it a name")
        seen.add(place_id)
        node, moved_m = (_position(row, roads) if locatable else None) or (-1, None)
        if roads and node >= 0 and roads.node_flags[node] & NodeFlag.CUT_OFF:
            cut_off.append(row.line)
        if moved_m and moved_m > _FAR_M:
            far.append(row.line)
        yield row, StoppingPlace(place_id, " ".join(row.text("name").split())[:MAX_NAME_CHARS], node, moved_m)
    if cut_off:
        table.problems.warn(
            table.name, "a truck cannot both reach it from the main network and leave it", cut_off
        )
    if far:
        table.problems.warn(table.name, f"its nearest good node is more than {_FAR_M:,} m away", far)


def _position(row: TableRow, roads: Roads | None) -> tuple[int, float | None] | None:
    if node_id := row.reference("node_id", roads.node_ids if roads else ()):
        node = roads.node_ids.find(node_id) if roads else None
        if roads and node is None:
            row.error(unknown_node("node_id", node_id, roads.node_ids))
        return None if node is None else (node, None)
    if row.is_blank("lat") or row.is_blank("lon"):
        row.error("needs a node_id, or both lat and lon")
        return None
    lat, lon = row.number("lat", -180, 180), row.number("lon", -180, 180)
    # After an error in the roads, a point may miss them through no fault of its own.
    if roads is None or lat is None or lon is None or _lost_their_map(roads, row):
        return None
    try:
        return nearest_node(roads, lat, lon, field="lat, lon", lay_by="stop_id" in row.table)
    except MessageError as error:
        row.error(error.message)
        return None


def _lost_their_map(roads: Roads, row: TableRow) -> bool:
    errors = row.table.problems.error_counts
    return not roads.geometry.usable and bool(errors["node.csv"] or errors["config.csv"])
