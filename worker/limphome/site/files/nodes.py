"""node.csv."""

import math
import re
from collections.abc import Container
from dataclasses import dataclass
from itertools import count

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.problems import quoted
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.columns import Columns

_COLUMNS = Columns(
    required=("node_id", "x_coord", "y_coord"),
    aliases={
        "id": "node_id",
        **dict.fromkeys(("x", "lon", "lng", "longitude"), "x_coord"),
        **dict.fromkeys(("y", "lat", "latitude"), "y_coord"),
    },
    unused=("z_coord", "zone_id", "parent_node_id"),
)
_SCIENTIFIC_NOTATION = re.compile(r"\d[.,]?\d*E\+\d+", re.IGNORECASE)
_MAX_PADDED_DIGITS = 12


@dataclass(frozen=True)
class Nodes:
    indices: dict[str, int]  # by node id
    xy: Floats  # as written; NaN where blank
    lines: Ints  # each node's row in node.csv, for messages


def read_nodes(files: SiteFolder) -> Nodes | None:
    """None if it is not known which nodes there are."""
    table = files.table("node.csv", _COLUMNS)
    if table is None:
        return None
    indices: dict[str, int] = {}
    xy_blocks = []
    line_blocks = []
    for block in blocks_of(table):
        new_rows = index_new_ids(block, "node_id", indices)
        x = block.numbers("x_coord", low=-math.inf)
        y = block.numbers("y_coord", low=-math.inf)
        xy_blocks.append(np.column_stack((x, y))[new_rows])
        line_blocks.append(block.lines[new_rows])
    if not table.has_all("node_id"):
        return None
    if not indices:
        files.problems.error(table.name, "has no nodes")
        return None
    return Nodes(indices=indices, xy=np.concatenate(xy_blocks), lines=np.concatenate(line_blocks))


def index_new_ids(block: Block, column: str, indices: dict[str, int]) -> Ints:
    """Give each new id the next index, and report duplicates. Returns the rows whose ids are new."""
    ids = block.ids(column)
    if all(ids) and len(set(ids)) == len(ids) and indices.keys().isdisjoint(ids):
        indices.update(zip(ids, count(len(indices))))
        return np.arange(len(ids), dtype=np.int32)
    new_rows = []
    for position, value in enumerate(ids):
        if value in indices:
            block.row(position).error(duplicate_id_message(column, value))
        elif value:
            indices[value] = len(indices)
            new_rows.append(position)
    return np.array(new_rows, np.int32)


def duplicate_id_message(column: str, value: str) -> str:
    message = f"{column} {quoted(value)} is a duplicate of an earlier row's"
    if _SCIENTIFIC_NOTATION.fullmatch(value):
        return f"{message}: a spreadsheet has rounded these ids, so export them again as text"
    return message


def unknown_node_message(column: str, value: str, node_ids: Container[str]) -> str:
    message = f"{column} {quoted(value)} is not in node.csv"
    if value.isdigit():
        for width in range(1, _MAX_PADDED_DIGITS + 1):
            padded = value.lstrip("0").zfill(width)
            if padded in node_ids:
                return f"{message} (it has {quoted(padded)}: leading zeros count, and spreadsheets drop them)"
    return message
