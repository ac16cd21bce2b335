"""A table read a column at a time, for files too long to read cell by cell."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import compress, count, islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from limphome.messages.fields import MAX_ID_CHARS
from limphome.model.arrays import Bools, Floats, Ints
from limphome.site.tables.cells import canonical_id, is_plain_id
from limphome.site.tables.table import Table, TableRow, counts_vehicles

_BLOCK_ROWS = 1_000


class _DistinctCells(NamedTuple):
    first_rows: list[int]  # where each first appears, ascending
    of_row: Ints  # each row's index into `first_rows`


class Block:
    """Some rows. Only a cell that is not plain takes the slow way, through `TableRow`."""

    def __init__(self, table: Table, lines: Ints, rows: Sequence[list[str]]) -> None:
        self.table = table
        self.lines = lines
        self._rows = rows
        self._distinct: dict[str, _DistinctCells] = {}

    def __len__(self) -> int:
        return len(self._rows)

    def row(self, index: int) -> TableRow:
        return TableRow(self.table, int(self.lines[index]), self._rows[index])

    def where(self, keep: Bools) -> "Block":
        if keep.all():
            return self
        return Block(self.table, self.lines[keep], list(compress(self._rows, keep.tolist())))

    def cells(self, column: str) -> Sequence[str]:
        position = self.table.positions.get(column)
        return self._columns[position] if position is not None and self._rows else [""] * len(self)

    def ids(self, column: str, *, required: bool = True) -> Sequence[str]:
        values = self.cells(column)
        if not is_plain_id("".join(values)):
            values = list(map(canonical_id, values))
        if (required and not all(values)) or max(map(len, values), default=0) > MAX_ID_CHARS:
            for index, value in enumerate(values):
                if (required and not value) or len(value) > MAX_ID_CHARS:
                    self.row(index).id(column, required=required)  # reports the error
        return values

    def mapped(self, column: str, read: Callable[[TableRow], object], dtype: DTypeLike) -> NDArray[Any]:
        """`read` of each row. It may look only at this column, since equal cells share one call."""
        distinct = self._distinct_cells(column)
        values = []
        is_bad = []
        for row in map(self.row, distinct.first_rows):
            values.append(read(row))
            is_bad.append(not row.ok)
        if any(is_bad):
            # Every row with a bad cell must be reported.
            is_unreported = np.array(is_bad)[distinct.of_row]
            is_unreported[distinct.first_rows] = False
            for index in np.flatnonzero(is_unreported).tolist():
                read(self.row(index))
        return np.array(values, dtype)[distinct.of_row]

    def flags(self, column: str, *, default: bool) -> Bools:
        return self.mapped(column, lambda row: row.flag(column, default=default), bool)

    def numbers(self, column: str, low: float = 0.0, high: float = math.inf) -> Floats:
        """NaN where blank. A cell that was reported reads as 1, so that it is not reported again."""
        if self.table.style.point_is_decimal(vehicles=counts_vehicles(column)):
            # The fast path, for a column in which every cell is a plain number in range.
            try:
                values = np.fromiter(map(float, self.cells(column)), float, len(self))
                if (np.isfinite(values) & (values >= low) & (values <= high)).all():
                    return values
            except ValueError:
                pass

        def read(row: TableRow) -> float | None:
            value = row.number(column, low, high)
            return value if row.ok else 1.0

        return self.mapped(column, read, float)

    @cached_property
    def _columns(self) -> list[tuple[str, ...]]:
        return list(zip(*self._rows, strict=True))

    def _distinct_cells(self, column: str) -> _DistinctCells:
        if column not in self._distinct:
            self._distinct[column] = _distinct_cells(self.cells(column))
        return self._distinct[column]


def blocks_of(table: Table) -> Iterator[Block]:
    body = table.body()
    while records := list(islice(body, _BLOCK_ROWS)):
        lines, rows = zip(*records, strict=True)
        yield Block(table, np.array(lines, np.int32), rows)


def _distinct_cells(cells: Sequence[str]) -> _DistinctCells:
    if cells and cells.count(cells[0]) == len(cells):
        return _DistinctCells(first_rows=[0], of_row=np.zeros(len(cells), np.int32))
    first_row_of: dict[str, int] = {}
    first_rows = np.fromiter(map(first_row_of.setdefault, cells, count()), np.int32, len(cells))
    is_first = first_rows == np.arange(len(cells))
    numbers = np.cumsum(is_first, dtype=np.int32) - 1
    return _DistinctCells(first_rows=list(first_row_of.values()), of_row=numbers[first_rows])
