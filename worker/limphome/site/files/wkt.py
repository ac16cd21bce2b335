"""Lines in well-known text, from link.csv and geometry.csv."""

import re
from array import array

import numpy as np
import shapely

from limphome.model.arrays import Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import index_new_ids
from limphome.site.files.projection import Projection, lat_lon_of, on_globe, to_stored_units
from limphome.site.problems import quoted
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.cells import BLANKS
from limphome.site.tables.columns import Columns

NO_LINE = -1
_COLUMNS = Columns(required=("geometry_id", "geometry"), aliases={"wkt": "geometry"})
_ANY_LINE = re.compile(
    r"\s*(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING\s*Z?M?\s*(?:\((?P<points>[^\0]*)\)|EMPTY)\s*", re.IGNORECASE
)
_EMPTY_LINE = "LINESTRING EMPTY"


class WktLines:
    """All lines read so far. Their points are put on the globe at once, which halves their memory."""

    def __init__(self, project: Projection | None) -> None:
        """With no projection, the lines are only checked."""
        self._project = project or lat_lon_of
        # These grow in place. Joining a list of arrays at the end would need twice the memory.
        self._points = bytearray()
        self._starts = array("i", [0])
        self.off_globe: list[int] = []  # the lines that have such a point

    def add(self, block: Block) -> Ints:
        """The index of each row's line, or `NO_LINE`."""
        indices = np.full(len(block), NO_LINE, np.int32)
        if "geometry" not in block.table:
            return indices
        cells = block.cells("geometry")
        # Given a list, numpy would pad every text to the length of the longest.
        texts = np.fromiter(map(_as_linestring, cells), object, len(cells))
        with np.errstate(all="ignore"):  # a point that is not finite is reported later, as off the globe
            lines = shapely.from_wkt(texts, on_invalid="ignore")
        for index in np.flatnonzero(shapely.is_missing(lines)).tolist():
            text = f"geometry {quoted(cells[index])} must be WKT, as in LINESTRING (x y, x y)"
            block.row(index).error(text)

        point_counts = shapely.get_num_coordinates(lines)
        has_line = point_counts > 0
        lines_so_far = len(self._starts) - 1
        indices[has_line] = lines_so_far + np.arange(has_line.sum())
        ends = self._starts[-1] + np.cumsum(point_counts[has_line])
        self._starts.extend(ends.tolist())
        lat_lon = self._project(shapely.get_coordinates(lines))
        self._points += to_stored_units(lat_lon).tobytes()
        if not (is_on_globe := on_globe(lat_lon)).all():
            self.off_globe += np.unique(np.repeat(indices, point_counts)[~is_on_globe]).tolist()
        return indices

    def arrays(self) -> tuple[Ints, Ints]:
        """(all points as they are stored, where each line starts)."""
        return np.frombuffer(self._points, np.int32).reshape(-1, 2), np.frombuffer(self._starts, np.int32)


def read_shared_lines(files: SiteFolder, lines: WktLines) -> dict[str, int]:
    """The line of each `geometry_id` in geometry.csv."""
    table = files.table("geometry.csv", _COLUMNS)
    ids: dict[str, int] = {}
    found: list[int] = []
    for block in blocks_of(table) if table else ():
        indices = lines.add(block)
        new_rows = index_new_ids(block, "geometry_id", ids)
        found += indices[new_rows].tolist()
    return dict(zip(ids, found, strict=True))


def _as_linestring(cell: str) -> str | None:
    """A plain LINESTRING for shapely to read, or None if the cell holds no kind of line.

    Exports also have an SRID in front, several parts, or a Z with no heights. shapely refuses some of those.
    """
    if not cell:
        return _EMPTY_LINE
    line = _ANY_LINE.fullmatch(cell)
    if line is None:
        return _EMPTY_LINE if cell.strip().lower() in BLANKS else None
    if line["points"] is None:
        return _EMPTY_LINE
    points = line["points"].replace("(", " ").replace(")", " ").replace("\xa0", " ")
    return f"LINESTRING ({points})"
