"""banned_paths.csv: runs of links that no route may drive from the first to the last."""

from collections import defaultdict
from itertools import accumulate, pairwise, product

import numpy as np

from limphome.site.files.folder import SiteFolder
from limphome.site.files.limits import links_named
from limphome.site.problems import quoted
from limphome.site.roads import BannedPaths, Roads
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import TableRow

_COLUMNS = Columns(required=("path_id", "link_id"))


def read_banned_paths(files: SiteFolder, roads: Roads) -> BannedPaths:
    table = files.table("banned_paths.csv", _COLUMNS)
    if table is None or not all(column in table for column in _COLUMNS.required):
        return BannedPaths()
    rows_by_path: dict[str, list[TableRow]] = defaultdict(list)
    for row in table.rows():
        rows_by_path[row.id("path_id", required=True)].append(row)
    paths = [path for path_id, rows in rows_by_path.items() for path in _paths(path_id, rows, roads)]
    return BannedPaths(
        links=np.array([link for path in paths for link in path], np.int32),
        starts=np.array([0, *accumulate(map(len, paths))], np.int32),
    )


def _paths(path_id: str, rows: list[TableRow], roads: Roads) -> list[tuple[int, ...]]:
    """An undirected road is taken in the direction in which it joins the others."""
    directions = [links_named(row, roads) for row in rows]
    if not all(directions):
        return []
    if len(rows) < 2:
        rows[0].error(f"path {quoted(path_id)} needs a row for each of at least two links")
        return []
    links = roads.links
    paths: list[tuple[int, ...]] = [(link,) for link in directions[0]]
    for (before, row), choices in zip(pairwise(rows), directions[1:], strict=True):
        paths = [
            (*path, link)
            for path, link in product(paths, choices)
            if links["to_node"][path[-1]] == links["from_node"][link]
        ]
        if not paths:
            row.error(
                f"link {quoted(row.id('link_id'))} does not start where {quoted(before.id('link_id'))} ends"
            )
            break
    return paths
