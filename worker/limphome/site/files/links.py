"""link.csv, as it is written: units and defaults come later."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, repeat
from unicodedata import normalize

import numpy as np

from limphome.model.arrays import Bools, Ints, Records
from limphome.model.network import LinkFlag
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import Nodes, duplicate_id_message, unknown_node_message
from limphome.site.files.projection import Projection
from limphome.site.files.road_uses import (
    Admits,
    admitted,
    bars_trucks,
    flags_of_type,
    is_ferry,
    is_other_than_road,
)
from limphome.site.files.wkt import NO_LINE, WktLines, read_shared_lines
from limphome.site.packed import Texts, TextsBuilder
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.cells import parse_flag
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Table, TableRow

MAX_NAME_CHARS = 200
# The columns that hold numbers, and the highest value of each.
_NUMBER_LIMITS = {
    "length": 1e8,
    "free_speed": 1e5,
    "towing_speed": 1e5,
    "lanes": 30,
    "capacity": 1e7,
    "breakdown_capacity": 1e7,
    "towing_capacity": 1e7,
    "max_height_m": 100,
    "max_weight_t": 1000,
}
_COLUMNS = Columns(
    required=("link_id", "from_node_id", "to_node_id", "length", "free_speed"),
    optional=(
        "directed",
        "facility_type",
        "name",
        "other_names",
        "geometry",
        "geometry_id",
        "dir_flag",
        "allowed_uses",
        "hard_shoulder",
        "hgv",
        "room_to_turn",
        "off_ground",
        "towing_speed",
        "lanes",
        "capacity",
        "breakdown_capacity",
        "towing_capacity",
        "max_height_m",
        "max_weight_t",
    ),
    aliases={
        "id": "link_id",
        "from_node": "from_node_id",
        "to_node": "to_node_id",
        "wkt": "geometry",
        "allow_uses": "allowed_uses",
        "link_type_name": "facility_type",
        "number_of_lanes": "lanes",
        "lane_capacity": "capacity",
    },
    unused=("parent_link_id", "grade", "bike_facility", "ped_facility", "link_type", "free_speed_source"),
)
_RAW_ROAD = np.dtype(
    [
        ("row", np.int32),  # in link.csv, for messages
        ("from_node", np.int32),
        ("to_node", np.int32),
        ("road_type", np.int32),  # an index from `RawRoads.road_types`
        ("name", np.int32),  # an index from `RawRoads.names`
        ("other_names", np.int32),  # likewise
        ("line", np.int32),  # an index into `RawRoads.lines`, or NO_LINE
        ("flags", np.int32),
        ("directed", np.bool_),
        ("hard_shoulder", np.bool_),
        ("drawn_backwards", np.bool_),
        *((column, np.float64) for column in _NUMBER_LIMITS),  # NaN where blank
    ]
)
_NO_NODE = -1
_FERRY_WARNING = "is a ferry, so it is left out. If it carries trucks, put truck in its allowed_uses"
_USES_WARNING = "allowed_uses is not known, so trucks are let in: write truck, car or none to settle it"


@dataclass
class RawRoads:
    """The roads in link.csv's own units, with no defaults filled in."""

    lines: WktLines
    rows: Records = field(default_factory=lambda: np.empty(0, _RAW_ROAD))
    ids: Texts = field(default_factory=lambda: Texts.of([]))
    left_out_ids: Texts = field(default_factory=lambda: Texts.of([]))
    # Looking up a new name or type gives it the next index.
    names: dict[str, int] = field(default_factory=lambda: defaultdict(count(1).__next__, {"": 0}))
    road_types: dict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))


def read_links(files: SiteFolder, nodes: Nodes | None, project: Projection | None) -> RawRoads | None:
    """None if it is not known which roads there are."""
    table = files.table("link.csv", _COLUMNS)
    if table is None:
        return None
    roads = RawRoads(lines=WktLines(project))
    shared_lines = read_shared_lines(files, roads.lines) if "geometry_id" in table else {}
    # These grow in place, with no Python object for each row. All but the last have every row with an id.
    ids = TextsBuilder()
    id_lines = array("i")
    id_is_kept = bytearray()
    kept_rows = bytearray()
    doubtful_lines: dict[str, list[int]] = defaultdict(list)
    for block in blocks_of(table):
        block_ids = block.ids("link_id")
        has_id = np.fromiter(map(bool, block_ids), bool, len(block))
        is_road = _is_road(block, doubtful_lines)
        rows = _read_block(block.where(is_road), nodes, roads, shared_lines)
        is_kept = has_id & is_road
        is_kept[is_road] &= (rows["from_node"] != _NO_NODE) & (rows["to_node"] != _NO_NODE)
        ids.extend(filter(None, block_ids))
        id_lines.frombytes(block.lines[has_id].tobytes())
        id_is_kept += is_kept[has_id].tobytes()
        kept_rows += (rows if is_kept.all() else rows[is_kept[is_road]]).tobytes()
    for warning, lines in doubtful_lines.items():
        if lines:
            files.problems.warn(table.name, warning, lines)

    all_ids = ids.finish()
    is_new = _report_duplicates(table, all_ids, id_lines)
    if nodes is None or not all(map(table.has_all, _COLUMNS.required)):
        return None
    is_kept = np.frombuffer(id_is_kept, bool)
    roads.rows = np.frombuffer(kept_rows, _RAW_ROAD)
    if not is_new.all():
        roads.rows = roads.rows[is_new[is_kept]]
    roads.ids = all_ids.only(np.flatnonzero(is_new & is_kept))
    roads.left_out_ids = all_ids.only(np.flatnonzero(is_new & ~is_kept))
    if not roads.ids and not files.problems.error_counts[table.name]:
        files.problems.error(table.name, "has no roads that a vehicle may use")
    return roads if roads.ids else None


def _report_duplicates(table: Table, ids: Texts, lines: Sequence[int]) -> Bools:
    """Returns which ids are the first of their kind."""
    is_new = np.ones(len(ids), bool)
    for index in ids.repeats():
        table.problems.error(table.name, duplicate_id_message("link_id", ids[index]), lines[index])
        is_new[index] = False
    return is_new


def read_road_type(row: TableRow) -> str:
    return "" if row.is_blank("facility_type") else normalize("NFKC", row.id("facility_type")).casefold()


def _is_road(block: Block, doubtful_lines: dict[str, list[int]]) -> Bools:
    """Adds to `doubtful_lines`, by their warning, the rows for which it had to assume."""

    def by_type(test: Callable[[str], bool]) -> Bools:
        in_facility_type = block.mapped("facility_type", lambda row: test(row.text("facility_type")), bool)
        in_link_type = block.mapped("link_type", lambda row: test(row.text("link_type")), bool)
        found: Bools = np.logical_or(in_facility_type, in_link_type)
        return found

    admits = block.mapped("allowed_uses", admitted, int)
    is_road: Bools = (admits != Admits.NO_MOTOR_TRAFFIC) & ~by_type(is_other_than_road)
    names_no_uses = block.mapped("allowed_uses", lambda row: row.is_blank("allowed_uses"), bool)
    is_doubtful_ferry = is_road & names_no_uses & by_type(is_ferry)
    doubtful_lines[_FERRY_WARNING] += block.lines[is_doubtful_ferry].tolist()
    doubtful_lines[_USES_WARNING] += block.lines[is_road & (admits == Admits.UNKNOWN)].tolist()
    is_road &= ~is_doubtful_ferry
    return is_road


def _read_block(block: Block, nodes: Nodes | None, roads: RawRoads, shared: dict[str, int]) -> Records:
    rows = np.zeros(len(block), _RAW_ROAD)
    rows["row"] = block.lines
    rows["from_node"] = _node_indices(block, "from_node_id", nodes)
    rows["to_node"] = _node_indices(block, "to_node_id", nodes)
    rows["road_type"] = block.mapped("facility_type", lambda row: roads.road_types[read_road_type(row)], int)
    rows["name"] = block.mapped("name", lambda row: roads.names[_road_name(row, "name")], int)
    rows["other_names"] = block.mapped(
        "other_names", lambda row: roads.names[_road_name(row, "other_names")], int
    )
    rows["directed"] = block.flags("directed", default=True)
    rows["hard_shoulder"] = block.flags("hard_shoulder", default=False)
    rows["drawn_backwards"] = block.mapped("dir_flag", lambda row: row.id("dir_flag") == "-1", bool)
    rows["flags"] = block.mapped("hgv", lambda row: row.parsed("hgv", _parse_hgv) or 0, int)
    # The type decides only where the row says nothing of trucks itself.
    by_type = block.mapped("facility_type", lambda row: flags_of_type(row.text("facility_type")), int)
    if by_type.any():
        is_silent = [
            block.mapped(name, partial(TableRow.is_blank, column=name), bool)
            for name in ("hgv", "allowed_uses")
        ]
        rows["flags"] = np.where(np.all(is_silent, axis=0), by_type, rows["flags"])
    closed_to_trucks = block.mapped("allowed_uses", bars_trucks, bool)
    rows["flags"][closed_to_trucks] = LinkFlag.NO_TRUCKS
    rows["flags"][block.flags("room_to_turn", default=False)] |= LinkFlag.ROOM_TO_TURN
    rows["flags"][block.flags("off_ground", default=False)] |= LinkFlag.OFF_GROUND
    for column, highest in _NUMBER_LIMITS.items():
        rows[column] = block.numbers(column, high=highest) if column in block.table else np.nan
    rows["line"] = roads.lines.add(block)
    if shared:
        by_id = [shared.get(value, NO_LINE) for value in block.ids("geometry_id", required=False)]
        rows["line"] = np.where(rows["line"] == NO_LINE, by_id, rows["line"])
    return rows


def _node_indices(block: Block, column: str, nodes: Nodes | None) -> Ints:
    ids = block.ids(column)
    if nodes is None:
        return np.full(len(ids), _NO_NODE, np.int32)
    indices = np.fromiter(map(nodes.indices.get, ids, repeat(_NO_NODE)), np.int32, len(ids))
    for position in np.flatnonzero(indices == _NO_NODE).tolist():
        if ids[position]:  # a blank id has been reported already
            block.row(position).error(unknown_node_message(column, ids[position], nodes.indices))
    return indices


def _road_name(row: TableRow, column: str) -> str:
    return "" if row.is_blank(column) else " ".join(row.text(column).split())[:MAX_NAME_CHARS]


def _parse_hgv(text: str) -> int:
    """The `LinkFlag`s for a value of the hgv column."""
    if text.lower() in ("destination", "delivery", "local"):
        return LinkFlag.LOCAL_TRUCKS_ONLY
    if text.lower() == "discouraged":
        return LinkFlag.DISCOURAGED
    try:
        return 0 if text.lower() == "designated" or parse_flag(text) else LinkFlag.NO_TRUCKS
    except ValueError:
        raise ValueError("must be yes, no or destination") from None
