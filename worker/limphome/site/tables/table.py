"""The one CSV reader. It finds the encoding, the separator and the header, and streams the rows."""

import csv
import math
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TypeVar

import numpy as np

from limphome.messages.fields import MAX_ID_CHARS
from limphome.model.arrays import Bools, Floats
from limphome.site.problems import Problems, quoted
from limphome.site.tables.cells import BLANKS, NumberStyle, canonical_id, clean, parse_flag
from limphome.site.tables.columns import Columns
from limphome.site.tables.text import NotTextError, broken_encoding, file_encoding, is_guess

MAX_CELL_CHARS = 4_000_000
MAX_COLUMNS = 2_000
MAX_TITLE_ROWS = 50
_DELIMITERS = ",;\t|"
_STYLE_ROWS = 500
_BLOCK_ROWS = 2_000

Value = TypeVar("Value")
Record = tuple[int, list[str]]  # the line that it starts on, and its cells


class Table:
    """A CSV file. What is wrong with it goes to `problems`; a file that cannot be read has no rows.

    The header is the early row that has most of `columns`, or else the first row of full width.
    """

    def __init__(self, path: Path, columns: Columns, problems: Problems) -> None:
        self.path, self.name, self.problems = path, path.name, problems
        self.headings: list[str] = []
        self.positions: dict[str, int] = {}
        self.style = NumberStyle()
        self.header_row = 0
        self._encoding, self._delimiter = "utf-8", ","
        csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARS))
        self.intact = True  # false once rows may have been missed
        try:
            self._encoding = file_encoding(path)
            self._read_header(columns)
        except NotTextError as error:
            self._give_up(error.cause)
        except OSError as error:
            self._give_up(f"cannot be read: {error.strerror}")

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def has_all(self, column: str) -> bool:
        """Whether every value of the column was seen, so that other files can be checked against it."""
        return self.intact and column in self

    def rows(self) -> Iterator["TableRow"]:
        return (TableRow(self, line, cells) for line, cells in self._body())

    def blocks(self) -> Iterator["Block"]:
        """Many rows at a time, for files too long to read cell by cell."""
        body = self._body()
        while records := list(islice(body, _BLOCK_ROWS)):
            yield Block(self, records)

    def _give_up(self, cause: str, row: int | None = None) -> None:
        if self.intact:
            self.problems.error(self.name, cause, row)
        self.intact = False

    def _records(self, delimiter: str) -> Iterator[Record]:
        line = 1
        with self.path.open(encoding=self._encoding, newline="") as file:
            reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    if self.headings and reader.line_num > line and self._swallowed_rows(cells):
                        self._give_up("has a quote that is not closed", line)
                    yield line, cells
                    line = reader.line_num + 1
            except UnicodeDecodeError as error:
                self._give_up(broken_encoding(error))
            except csv.Error:
                self._give_up(f"has an unclosed quote, or a cell of over {MAX_CELL_CHARS:,} characters", line)

    def _swallowed_rows(self, cells: list[str]) -> bool:
        later_lines = (line for cell in cells if "LINESTRING" not in cell for line in cell.splitlines()[1:])
        return any(line.count(self._delimiter) >= max(len(self.headings) - 1, 1) for line in later_lines)

    def _read_header(self, columns: Columns) -> None:
        def fit(candidate: tuple[str, Record]) -> tuple[int, int, int]:
            _, (line, cells) = candidate
            cells = cells[:MAX_COLUMNS]
            words = sum(any(map(str.isalpha, cell)) for cell in cells)
            return columns.count_known(cells), min(words, 2) and sum(map(bool, cells)), -line

        candidates = [
            (delimiter, record)
            for delimiter in _DELIMITERS
            for record in islice(self._records(delimiter), MAX_TITLE_ROWS)
            if "".join(record[1]).strip()
        ]
        if not candidates:
            return self._give_up("is empty")
        self._delimiter, (self.header_row, cells) = max(candidates, key=fit)
        if len(cells) > MAX_COLUMNS:
            return self._give_up(f"has more than {MAX_COLUMNS:,} columns", self.header_row)
        if columns.required and not columns.count_known(cells):
            return self._give_up(f"has no header row with the columns {', '.join(columns.required)}")
        self.headings = list(map(clean, cells))
        self.positions = columns.locate(self.headings, self.name, self.header_row, self.problems)
        sample = islice(self._records(self._delimiter), _STYLE_ROWS)
        self.style = NumberStyle.of((cell for _, row in sample for cell in row), self._delimiter)
        if is_guess(self._encoding):
            advice = "If names look wrong, save it as UTF-8"
            self.problems.warn(self.name, f"is not UTF-8, and was read as {self._encoding}. {advice}")
        return None

    def _body(self) -> Iterator[Record]:
        width = len(self.headings)
        for line, cells in self._records(self._delimiter) if width else ():
            if line <= self.header_row or self._is_filler(cells):
                continue
            if len(cells) > width and "".join(cells[width:]).strip():
                advice = f"put quotes around a value that holds {self._delimiter!r}"
                self.problems.error(self.name, f"has {len(cells)} cells for {width} columns: {advice}", line)
                self.intact = False
                continue
            yield line, cells if len(cells) == width else (cells + [""] * width)[:width]

    def _is_filler(self, cells: list[str]) -> bool:
        """An empty row, a comment, a Markdown fence, or the header again."""
        first = cells[0].strip(" \t\xa0\ufeff\x1a\0") if cells else ""
        if not first or first[0] == "#":
            return not "".join(cells[1:]).strip() or (first[:2] == "# " and len(cells) != len(self.headings))
        if first.startswith("```"):
            return len(cells) == 1
        return first == self.headings[0] and list(map(clean, cells)) == self.headings


class TableRow:
    """One row. A cell that cannot be read is reported, and then counts as blank."""

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self.table, self.line, self.cells = table, line, cells
        self.ok = True

    def error(self, text: str) -> None:
        self.ok = False
        self.table.problems.error(self.table.name, text, self.line)

    def warn(self, text: str) -> None:
        self.table.problems.warn(self.table.name, text, [self.line])

    def text(self, column: str) -> str:
        position = self.table.positions.get(column)
        return "" if position is None else clean(self.cells[position])

    def is_blank(self, column: str) -> bool:
        return self.text(column).lower() in BLANKS

    def require(self, *columns: str) -> None:
        for column in columns:
            if column not in self.table:
                self.ok = False  # reported once, for the header
            elif self.is_blank(column):
                self.error(f"{column} is blank")

    def id(self, column: str, *, required: bool = False) -> str:
        value = canonical_id(self.text(column))
        if len(value) > MAX_ID_CHARS:
            self.error(f"{column} is longer than {MAX_ID_CHARS} characters")
        elif required and not value:
            self.require(column)
        return value

    def reference(self, column: str, ids: Container[str]) -> str:
        """An optional id. `NULL` or `NA` is no value, unless something really has that id."""
        value = self.id(column)
        return "" if self.is_blank(column) and value not in ids else value

    def parsed(self, column: str, parse: Callable[[str], Value]) -> Value | None:
        if self.is_blank(column):
            return None
        try:
            return parse(self.text(column))
        except ValueError as error:
            self.error(f"{column} {quoted(self.text(column))} {error}")
            return None

    def flag(self, column: str, *, default: bool) -> bool:
        flag = self.parsed(column, parse_flag)
        return default if flag is None else flag

    def number(self, column: str, low: float = 0.0, high: float = math.inf) -> float | None:
        def in_range(text: str) -> float:
            value = self.table.style.parse(text, vehicles=_counts_vehicles(column))
            if not low <= value <= high:
                raise ValueError(f"must be at least {low:g}" if value < low else f"must be at most {high:g}")
            return value

        return self.parsed(column, in_range)


class Block:
    """Rows read a column at a time. Only a cell that is not plain takes the slow way, through `TableRow`."""

    def __init__(self, table: Table, records: Sequence[Record]) -> None:
        self.table, self.records = table, records
        self.lines = np.array([line for line, _ in records], np.int32)

    def __len__(self) -> int:
        return len(self.records)

    def row(self, index: int) -> TableRow:
        return TableRow(self.table, *self.records[index])

    def where(self, keep: Bools) -> "Block":
        return (
            self
            if keep.all()
            else Block(self.table, [self.records[at] for at in np.flatnonzero(keep).tolist()])
        )

    def cells(self, column: str) -> list[str]:
        position = self.table.positions.get(column)
        return [""] * len(self) if position is None else [cells[position] for _, cells in self.records]

    def ids(self, column: str, *, required: bool = True) -> list[str]:
        values = list(map(canonical_id, self.cells(column)))
        for index, value in enumerate(values):
            if (required and not value) or len(value) > MAX_ID_CHARS:
                self.row(index).id(column, required=required)
        return values

    def mapped(self, column: str, read: Callable[[TableRow], Value]) -> list[Value]:
        """`read` of each row, called once for each different good cell of the column."""
        known: dict[str, Value] = {}

        def first_time(index: int, cell: str) -> Value:
            row = self.row(index)
            value = read(row)
            if row.ok:
                known[cell] = value
            return value

        cells = self.cells(column)
        return [known[cell] if cell in known else first_time(at, cell) for at, cell in enumerate(cells)]

    def flags(self, column: str, *, default: bool) -> Bools:
        return np.array(self.mapped(column, lambda row: row.flag(column, default=default)), bool)

    def numbers(self, column: str, low: float = 0.0, high: float = math.inf) -> Floats:
        """NaN where blank. A cell that was reported reads as 1, so that it is not reported again."""
        if self.table.style.point_is_decimal(vehicles=_counts_vehicles(column)):
            try:
                values = np.array(list(map(float, self.cells(column))))
                if (np.isfinite(values) & (values >= low) & (values <= high)).all():
                    return values
            except ValueError:
                pass

        def read(row: TableRow) -> float | None:
            value = row.number(column, low, high)
            return value if row.ok else 1.0

        return np.array(self.mapped(column, read), float)


def _counts_vehicles(column: str) -> bool:
    return column.endswith(("flow", "capacity"))
