"""Lines in well-known text, from link.csv and geometry.csv."""

import re
from array import array

import numpy as np

from limphome.model.arrays import Floats, Ints
from limphome.site.files.folder import SiteFolder
from limphome.site.files.nodes import number_ids
from limphome.site.problems import quoted
from limphome.site.tables.cells import BLANKS
from limphome.site.tables.columns import Columns
from limphome.site.tables.table import Block

NO_LINE = -1
_COLUMNS = Columns(required=("geometry_id", "geometry"), aliases={"wkt": "geometry"})
_LINE = re.compile(r"\s*(?:SRID=\d+;)?\s*(?:MULTI)?LINESTRING\s*Z?M?\s*(?:\((.*)\)|EMPTY)\s*", re.I | re.S)


class Lines:
    """All lines read so far, in the site's own coordinates."""

    def __init__(self) -> None:
        self._values = array("d")
        self._starts = array("i", [0])

    def add(self, block: Block) -> Ints:
        """The index of each row's line, or `NO_LINE`."""
        indices = np.full(len(block), NO_LINE, np.int32)
        for at, cell in enumerate(block.cells("geometry")):
            try:
                if cell and (values := _parse(cell)):
                    indices[at] = len(self._starts) - 1
                    self._values.extend(values)
                    self._starts.append(len(self._values) // 2)
            except ValueError:
                block.row(at).error(f"geometry {quoted(cell)} must be WKT, as in LINESTRING (x y, x y)")
        return indices

    def arrays(self) -> tuple[Floats, Ints]:
        """(x and y of all points, where each line starts)."""
        return np.frombuffer(self._values).reshape(-1, 2), np.frombuffer(self._starts, np.int32)


def read_shared_lines(files: SiteFolder, lines: Lines) -> dict[str, int]:
    """The line of each `geometry_id` in geometry.csv."""
    table = files.table("geometry.csv", _COLUMNS)
    ids: dict[str, int] = {}
    found: list[int] = []
    for block in table.blocks() if table else ():
        found += lines.add(block)[number_ids(block, "geometry_id", ids)].tolist()
    return dict(zip(ids, found, strict=True))


def _parse(cell: str) -> list[float]:
    line = _LINE.fullmatch(cell)
    if line is None and cell.strip().lower() not in BLANKS:
        raise ValueError
    if line is None or line[1] is None:
        return []
    count = line[1].count(",") + 1
    values = list(map(float, line[1].replace(",", " ").replace("(", " ").replace(")", " ").split()))
    dimensions, rest = divmod(len(values), count)
    if rest or count < 2 or not 2 <= dimensions <= 4:
        raise ValueError
    if dimensions == 2:
        return values
    return [value for at, value in enumerate(values) if at % dimensions < 2]
