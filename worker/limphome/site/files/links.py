"""link.csv, as it is written: units and defaults come later."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import count
from unicodedata import normalize

import numpy as np

from limphome.model.arrays import Bools, Ints, Records
from limphome.model.network import LinkFlag
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import Nodes, number_ids, unknown_node
from limphome.site.files.wkt import NO_LINE, WktLines, read_shared_lines
from limphome.site.tables.cells import parse_flag, parse_words
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block, TableRow

MAX_NAME_CHARS = 200
_HIGHEST = {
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
        *("directed", "facility_type", "name", "geometry", "geometry_id", "dir_flag", "allowed_uses"),
        *("hard_shoulder", "hgv", *list(_HIGHEST)[2:]),
    ),
    aliases={
        **{"id": "link_id", "from_node": "from_node_id", "to_node": "to_node_id", "wkt": "geometry"},
        **{
            "allow_uses": "allowed_uses",
            "link_type_name": "facility_type",
            "number_of_lanes": "lanes",
            "lane_capacity": "capacity",
        },
    },
    unused=("parent_link_id", "grade", "bike_facility", "ped_facility", "link_type", "free_speed_source"),
)
# NaN is blank.
WRITTEN = np.dtype(
    [(name, np.int32) for name in ("row", "from_node", "to_node", "road_type", "name", "line", "flags")]
    + [(name, np.bool_) for name in ("directed", "hard_shoulder", "drawn_backwards")]
    + [(name, np.float64) for name in _HIGHEST]
)

_NOT_ROADS = parse_words(
    "footway,footpath,foot,path,sidewalk,crosswalk,walkway,walk,pedestrian,steps,trail,bridleway,corridor,"
    "bikeway,cycleway,bike,bike path,bikepath,cycle path,shared use path,rail,railway,tram,subway,busway"
)
_NOT_CARS = parse_words("walk,foot,ped,pedestrian,bike,bicycle,cycle,bus,transit,rail,tram,w,b,p,none")
_NOT_TRUCKS = _NOT_CARS | parse_words("car,sov,hov,hov2,hov3,hov3+,taxi,motorcycle")


@dataclass
class WrittenRoads:
    rows: Records = field(default_factory=lambda: np.empty(0, WRITTEN))
    ids: list[str] = field(default_factory=list)
    left_out_ids: list[str] = field(default_factory=list)
    names: dict[str, int] = field(default_factory=lambda: defaultdict(count(1).__next__, {"": 0}))
    road_types: dict[str, int] = field(default_factory=lambda: defaultdict(count().__next__))
    lines: WktLines = field(default_factory=WktLines)


def read_links(files: SiteFolder, nodes: Nodes | None) -> WrittenRoads | None:
    """None if it is not known which roads there are."""
    table = files.table("link.csv", _COLUMNS)
    if table is None:
        return None
    roads = WrittenRoads()
    shared_lines = read_shared_lines(files, roads.lines) if "geometry_id" in table else {}
    seen: dict[str, int] = {}
    parts = [roads.rows]
    for block in table.blocks():
        new = np.zeros(len(block), bool)
        new[number_ids(block, "link_id", seen)] = True
        keep = _is_road(block)
        rows = _read_block(block.where(keep), nodes, roads, shared_lines)
        usable = new[keep] & (rows["from_node"] >= 0) & (rows["to_node"] >= 0)
        parts.append(rows[usable])
        keep[keep] = usable
        roads.ids += block.where(keep).ids("link_id")
        roads.left_out_ids += block.where(new & ~keep).ids("link_id")
    if nodes is None or not all(map(table.has_all, _COLUMNS.required)):
        return None
    roads.rows = np.concatenate(parts)
    if not roads.ids and not files.problems.error_counts[table.name]:
        files.problems.error(table.name, "has no roads that a vehicle may use")
    return roads if roads.ids else None


def type_name(row: TableRow) -> str:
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


def _read_block(block: Block, nodes: Nodes | None, roads: WrittenRoads, shared: dict[str, int]) -> Records:
    rows = np.zeros(len(block), WRITTEN)
    rows["row"] = block.lines
    rows["from_node"] = _node_indices(block, "from_node_id", nodes)
    rows["to_node"] = _node_indices(block, "to_node_id", nodes)
    rows["road_type"] = block.mapped("facility_type", lambda row: roads.road_types[type_name(row)])
    rows["name"] = block.mapped("name", lambda row: roads.names[_road_name(row)])
    rows["directed"] = block.flags("directed", default=True)
    rows["hard_shoulder"] = block.flags("hard_shoulder", default=False)
    rows["drawn_backwards"] = block.mapped("dir_flag", lambda row: row.id("dir_flag") == "-1")
    rows["flags"] = block.mapped("hgv", lambda row: row.parsed("hgv", _parse_hgv) or 0)
    rows["flags"][np.array(block.mapped("allowed_uses", bars_trucks), bool)] = LinkFlag.NO_TRUCKS
    for column, highest in _HIGHEST.items():
        rows[column] = block.numbers(column, high=highest) if column in block.table else np.nan
    rows["line"] = roads.lines.add(block)
    if shared:
        by_id = [shared.get(value, NO_LINE) for value in block.ids("geometry_id", required=False)]
        rows["line"] = np.where(rows["line"] == NO_LINE, by_id, rows["line"])
    return rows


def _node_indices(block: Block, column: str, nodes: Nodes | None) -> Ints:
    ids = block.ids(column)
    if nodes is None:
        return np.full(len(ids), -1, np.int32)
    indices = np.array([nodes.indices.get(value, -1) for value in ids], np.int32)
    for at in np.flatnonzero(indices < 0).tolist():
        if ids[at]:
            block.row(at).error(unknown_node(column, ids[at], nodes.indices))
    return indices


def _road_name(row: TableRow) -> str:
    return "" if row.is_blank("name") else " ".join(row.text("name").split())[:MAX_NAME_CHARS]


def _parse_hgv(text: str) -> int:
    if text.lower() in ("destination", "delivery", "local"):
        return LinkFlag.LOCAL_TRUCKS_ONLY
    try:
        return 0 if text.lower() == "designated" or parse_flag(text) else LinkFlag.NO_TRUCKS
    except ValueError:
        raise ValueError("must be yes, no or destination") from None
