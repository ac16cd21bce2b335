"""surroundings.csv: the lines beside the roads that decide where a place attaches to them."""

import numpy as np

from limphome.model.arrays import NO_LINKS
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import unknown_node_message
from limphome.site.files.wkt import NO_LINE, WktLines
from limphome.site.geometry.globe import UNITS_PER_DEGREE
from limphome.site.geometry.lines import Geometry
from limphome.site.roads import Roads
from limphome.site.surroundings import NO_NODE, LineKind, Surroundings
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block, TableRow

_COLUMNS = Columns(required=("kind", "geometry"), optional=("entry_node_id", "exit_node_id"))
_KINDS = {kind.name.lower(): kind for kind in LineKind}


def read_surroundings(files: SiteFolder, roads: Roads) -> Surroundings:
    table = files.table("surroundings.csv", _COLUMNS)
    if table is None or not all(column in table for column in _COLUMNS.required):
        return Surroundings()
    lines = WktLines()
    rows: list[int] = []
    kinds: list[int] = []
    entry_nodes: list[int] = []
    exit_nodes: list[int] = []
    for every_row in table.blocks():
        block = every_row.where(lines.add(every_row) != NO_LINE)
        rows += block.lines.tolist()
        kinds += block.mapped("kind", _kind)
        entry_nodes += _nodes(block, "entry_node_id", roads)
        exit_nodes += _nodes(block, "exit_node_id", roads)

    lon_lat, starts = lines.arrays()
    off_the_globe = np.flatnonzero(~(np.abs(lon_lat) <= (180, 90)).all(axis=1))
    for line in np.unique(starts.searchsorted(off_the_globe, side="right") - 1).tolist():
        files.problems.error(table.name, "geometry must be in degrees of longitude and latitude", rows[line])
    if len(off_the_globe):
        return Surroundings()
    points = np.round(lon_lat[:, ::-1] * UNITS_PER_DEGREE).astype(np.int32)
    return Surroundings(
        lines=Geometry(nodes=NO_LINKS.reshape(0, 2), points=points, starts=starts.copy()),
        kinds=np.array(kinds, np.int32),
        entry_nodes=np.array(entry_nodes, np.int32),
        exit_nodes=np.array(exit_nodes, np.int32),
    )


def _kind(row: TableRow) -> int:
    text = row.text("kind").lower()
    if text not in _KINDS:
        row.error(f"kind must be one of {', '.join(_KINDS)}")
    return _KINDS.get(text, LineKind.DRIVEWAY)


def _nodes(block: Block, column: str, roads: Roads) -> list[int]:
    def node_of(row: TableRow) -> int:
        node_id = row.id(column)
        node = roads.node_ids.find(node_id) if node_id else None
        if node_id and node is None:
            row.error(unknown_node_message(column, node_id, roads.node_ids))
        return NO_NODE if node is None else node

    return block.mapped(column, node_of)
