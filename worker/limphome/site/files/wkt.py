"""Lines in well-known text, from link.csv and geometry.csv."""

import re
from array import array

import numpy as np
import shapely

from limphome.model.arrays import Floats, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import index_new_ids
from limphome.site.problems import quoted
from limphome.site.tables.cells import BLANKS
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block

NO_LINE = -1
_COLUMNS = Columns(required=("geometry_id", "geometry"), aliases={"wkt": "geometry"})
_ANY_LINE = re.compile(
    r"\s*(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING\s*Z?M?\s*(?:\((?P<points>[^\0]*)\)|EMPTY)\s*", re.IGNORECASE
)
_EMPTY_LINE = "LINESTRING EMPTY"


class WktLines:
    """All lines read so far, in the site's own coordinates."""

    def __init__(self) -> None:
        # These grow in place. Joining a list of arrays at the end would need twice the memory.
        self._xy = array("d")
        self._starts = array("i", [0])

    def add(self, block: Block) -> Ints:
        """The index of each row's line, or `NO_LINE`."""
        indices = np.full(len(block), NO_LINE, np.int32)
        if "geometry" not in block.table:
            return indices
        cells = block.cells("geometry")
        with np.errstate(all="ignore"):  # a point that is not finite is reported later, as off the globe
            lines = shapely.from_wkt(list(map(_as_linestring, cells)), on_invalid="ignore")
        for index in np.flatnonzero(shapely.is_missing(lines)).tolist():
            text = f"geometry {quoted(cells[index])} must be WKT, as in LINESTRING (x y, x y)"
            block.row(index).error(text)

        point_counts = shapely.get_num_coordinates(lines)
        has_line = point_counts > 0
        lines_so_far = len(self._starts) - 1
        indices[has_line] = lines_so_far + np.arange(has_line.sum())
        ends = self._starts[-1] + np.cumsum(point_counts[has_line])
        self._starts.extend(ends.tolist())
        self._xy.frombytes(shapely.get_coordinates(lines).tobytes())
        return indices

    def arrays(self) -> tuple[Floats, Ints]:
        """(x and y of all points, where each line starts)."""
        return np.frombuffer(self._xy).reshape(-1, 2), np.frombuffer(self._starts, np.int32)


def read_shared_lines(files: SiteFolder, lines: WktLines) -> dict[str, int]:
    """The line of each `geometry_id` in geometry.csv."""
    table = files.table("geometry.csv", _COLUMNS)
    ids: dict[str, int] = {}
    found: list[int] = []
    for block in table.blocks() if table else ():
        indices = lines.add(block)
        new_rows = index_new_ids(block, "geometry_id", ids)
        found += indices[new_rows].tolist()
    return dict(zip(ids, found, strict=True))


def _as_linestring(cell: str) -> str | None:
    """A plain LINESTRING for shapely to read, or None if the cell holds no kind of line.

    Exports also have an SRID in front, several parts, or a Z with no heights. shapely refuses some of those.
    """
    line = _ANY_LINE.fullmatch(cell)
    if line is None:
        return _EMPTY_LINE if cell.strip().lower() in BLANKS else None
    if line["points"] is None:
        return _EMPTY_LINE
    points = line["points"].replace("(", " ").replace(")", " ").replace("\xa0", " ")
    return f"LINESTRING ({points})"
