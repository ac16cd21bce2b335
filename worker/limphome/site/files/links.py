"""link.csv, as it is written: units and defaults come later."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from unicodedata import normalize

import numpy as np

from limphome.model.arrays import Bools, Ints, Records
from limphome.model.network import LinkFlag
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import Nodes, index_new_ids, unknown_node_message
from limphome.site.files.wkt import NO_LINE, WktLines, read_shared_lines
from limphome.site.tables.cells import parse_flag, parse_words
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block, TableRow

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
        ("line", np.int32),  # an index into `RawRoads.lines`, or NO_LINE
        ("flags", np.int32),
        ("directed", np.bool_),
        ("hard_shoulder", np.bool_),
        ("drawn_backwards", np.bool_),
        *((column, np.float64) for column in _NUMBER_LIMITS),  # NaN where blank
    ]
)
_NO_NODE = -1

_NOT_ROADS = parse_words(
    "footway,footpath,foot,path,sidewalk,crosswalk,walkway,walk,pedestrian,steps,trail,bridleway,corridor,"
    "bikeway,cycleway,bike,bike path,bikepath,cycle path,shared use path,rail,railway,tram,subway,busway"
)
_NOT_CARS = parse_words("walk,foot,ped,pedestrian,bike,bicycle,cycle,bus,transit,rail,tram,w,b,p,none")
_NOT_TRUCKS = _NOT_CARS | parse_words("car,sov,hov,hov2,hov3,hov3+,taxi,motorcycle")


@dataclass
class RawRoads:
    """The roads in link.csv's own units, with no defaults filled in."""

    rows: Records = field(default_factory=lambda: np.empty(0, _RAW_ROAD))
    ids: list[str] = field(default_factory=list)
    left_out_ids: list[str] = field(default_factory=list)
    # Looking up a new name or type gives it the next index.
    names: dict[str, int] = field(default_factory=lambda: defaultdict(count(1).__next__, {"": 0}))
    road_types: dict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))
    lines: WktLines = field(default_factory=WktLines)


def read_links(files: SiteFolder, nodes: Nodes | None) -> RawRoads | None:
    """None if it is not known which roads there are."""
    table = files.table("link.csv", _COLUMNS)
    if table is None:
        return None
    roads = RawRoads()
    shared_lines = read_shared_lines(files, roads.lines) if "geometry_id" in table else {}
    seen_ids: dict[str, int] = {}
    row_blocks = [roads.rows]
    for block in table.blocks():
        is_new = np.zeros(len(block), bool)
        is_new[index_new_ids(block, "link_id", seen_ids)] = True
        is_road = _is_road(block)
        rows = _read_block(block.where(is_road), nodes, roads, shared_lines)
        has_both_nodes = (rows["from_node"] != _NO_NODE) & (rows["to_node"] != _NO_NODE)
        is_kept = is_new & is_road
        is_kept[is_road] &= has_both_nodes
        row_blocks.append(rows[is_kept[is_road]])
        roads.ids += block.where(is_kept).ids("link_id")
        roads.left_out_ids += block.where(is_new & ~is_kept).ids("link_id")
    if nodes is None or not all(map(table.has_all, _COLUMNS.required)):
        return None
    roads.rows = np.concatenate(row_blocks)
    if not roads.ids and not files.problems.error_counts[table.name]:
        files.problems.error(table.name, "has no roads that a vehicle may use")
    return roads if roads.ids else None


def read_road_type(row: TableRow) -> str:
    return "" if row.is_blank("facility_type") else normalize("NFKC", row.id("facility_type")).casefold()


def bars_trucks(row: TableRow) -> bool:
    return not row.is_blank("allowed_uses") and parse_words(row.text("allowed_uses")) <= _NOT_TRUCKS


def _is_road(block: Block) -> Bools:
    def bars_cars(row: TableRow) -> bool:
        return not row.is_blank("allowed_uses") and parse_words(row.text("allowed_uses")) <= _NOT_CARS

    def is_path(row: TableRow) -> bool:
        return row.text("facility_type").casefold().replace("_", " ") in _NOT_ROADS

    is_other: Bools = np.logical_or(
        block.mapped("facility_type", is_path), block.mapped("allowed_uses", bars_cars)
    )
    return ~is_other


def _read_block(block: Block, nodes: Nodes | None, roads: RawRoads, shared: dict[str, int]) -> Records:
    rows = np.zeros(len(block), _RAW_ROAD)
    rows["row"] = block.lines
    rows["from_node"] = _node_indices(block, "from_node_id", nodes)
    rows["to_node"] = _node_indices(block, "to_node_id", nodes)
    rows["road_type"] = block.mapped("facility_type", lambda row: roads.road_types[read_road_type(row)])
    rows["name"] = block.mapped("name", lambda row: roads.names[_road_name(row)])
    rows["directed"] = block.flags("directed", default=True)
    rows["hard_shoulder"] = block.flags("hard_shoulder", default=False)
    rows["drawn_backwards"] = block.mapped("dir_flag", lambda row: row.id("dir_flag") == "-1")
    rows["flags"] = block.mapped("hgv", lambda row: row.parsed("hgv", _parse_hgv) or 0)
    closed_to_trucks = np.array(block.mapped("allowed_uses", bars_trucks), bool)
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
    indices = np.array([nodes.indices.get(node_id, _NO_NODE) for node_id in ids], np.int32)
    for position in np.flatnonzero(indices == _NO_NODE).tolist():
        if ids[position]:  # a blank id has been reported already
            block.row(position).error(unknown_node_message(column, ids[position], nodes.indices))
    return indices


def _road_name(row: TableRow) -> str:
    return "" if row.is_blank("name") else " ".join(row.text("name").split())[:MAX_NAME_CHARS]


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
