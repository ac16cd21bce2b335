"""surroundings.csv: the lines beside the roads that decide where a place attaches to them."""

import numpy as np

from limphome.model.arrays import NO_LINKS, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import unknown_node_message
from limphome.site.files.projection import lat_lon_of
from limphome.site.files.wkt import NO_LINE, WktLines
from limphome.site.geometry.lines import Geometry
from limphome.site.roads import Roads
from limphome.site.surroundings import NO_NODE, LineKind, Surroundings
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

_COLUMNS = Columns(required=("kind", "geometry"), optional=("entry_node_id", "exit_node_id"))
_KINDS = {kind.name.lower(): kind for kind in LineKind}


def read_surroundings(files: SiteFolder, roads: Roads) -> Surroundings:
    table = files.table("surroundings.csv", _COLUMNS)
    if table is None or not all(column in table for column in _COLUMNS.required):
        return Surroundings()
    lines = WktLines(lat_lon_of)
    rows = [NO_LINKS]
    kinds = [NO_LINKS]
    entry_nodes = [NO_LINKS]
    exit_nodes = [NO_LINKS]
    for every_row in blocks_of(table):
        block = every_row.where(lines.add(every_row) != NO_LINE)
        rows.append(block.lines)
        kinds.append(block.mapped("kind", _kind, np.int32))
        entry_nodes.append(_nodes(block, "entry_node_id", roads))
        exit_nodes.append(_nodes(block, "exit_node_id", roads))

    for row in np.concatenate(rows)[lines.off_globe].tolist():
        files.problems.error(table.name, "geometry must be in degrees of longitude and latitude", row)
    if lines.off_globe:
        return Surroundings()
    points, starts = lines.arrays()
    return Surroundings(
        lines=Geometry(nodes=NO_LINKS.reshape(0, 2), points=points, starts=starts),
        kinds=np.concatenate(kinds),
        entry_nodes=np.concatenate(entry_nodes),
        exit_nodes=np.concatenate(exit_nodes),
    )


def _kind(row: TableRow) -> int:
    text = row.text("kind").lower()
    if text not in _KINDS:
        row.error(f"kind must be one of {', '.join(_KINDS)}")
    return _KINDS.get(text, LineKind.DRIVEWAY)


def _nodes(block: Block, column: str, roads: Roads) -> Ints:
    def node_of(row: TableRow) -> int:
        node_id = row.id(column)
        node = roads.node_ids.find(node_id) if node_id else None
        if node_id and node is None:
            row.error(unknown_node_message(column, node_id, roads.node_ids))
        return NO_NODE if node is None else node

    return block.mapped(column, node_of, np.int32)
