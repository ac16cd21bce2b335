"""node.csv."""

import math
import re
from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.problems import quoted
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block

_COLUMNS = Columns(
    required=("node_id", "x_coord", "y_coord"),
    aliases={
        "id": "node_id",
        **dict.fromkeys(("x", "lon", "lng", "longitude"), "x_coord"),
        **dict.fromkeys(("y", "lat", "latitude"), "y_coord"),
    },
    unused=("z_coord", "zone_id", "parent_node_id"),
)


@dataclass(frozen=True)
class Nodes:
    indices: dict[str, int]
    xy: Floats  # as written; NaN where blank
    lines: Ints


def read_nodes(files: SiteFolder) -> Nodes | None:
    """None if it is not known which nodes there are."""
    table = files.table("node.csv", _COLUMNS)
    if table is None:
        return None
    indices: dict[str, int] = {}
    xy, lines = [], []
    for block in table.blocks():
        new = number_ids(block, "node_id", indices)
        xy.append(np.column_stack([block.numbers(name, -math.inf) for name in ("x_coord", "y_coord")])[new])
        lines.append(block.lines[new])
    if not table.has_all("node_id"):
        return None
    if not indices:
        files.problems.error(table.name, "has no nodes")
        return None
    return Nodes(indices, np.concatenate(xy), np.concatenate(lines))


def number_ids(block: Block, column: str, indices: dict[str, int]) -> Ints:
    """Give each new id the next index, and report the others. Returns the rows whose ids are new."""
    new = []
    for at, value in enumerate(block.ids(column)):
        if value in indices:
            block.row(at).error(repeated_id(column, value))
        elif value:
            indices[value] = len(indices)
            new.append(at)
    return np.array(new, np.int32)


def repeated_id(column: str, value: str) -> str:
    rounded = re.fullmatch(r"\d[.,]?\d*E\+\d+", value, re.IGNORECASE)
    cause = ": a spreadsheet has rounded these ids, so export them again as text" if rounded else ""
    return f"{column} {quoted(value)} is a duplicate of an earlier row's{cause}"


def unknown_node(column: str, value: str, indices: Container[str]) -> str:
    padded = (value.lstrip("0").zfill(width) for width in range(1, 13) if value.isdigit())
    twin = next((other for other in padded if other in indices), None)
    cause = f" (it has {quoted(twin)}: leading zeros count, and spreadsheets drop them)" if twin else ""
    return f"{column} {quoted(value)} is not in node.csv{cause}"
