"""The one table reader. It finds the encoding, the separator or sheet and the header, and gives the rows."""

import csv
import math
import re
from collections.abc import Callable, Container, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from limphome.messages.fields import MAX_ID_CHARS
from limphome.site.problems import Problems, quoted
from limphome.site.tables.cells import BLANKS, NumberStyle, canonical_id, clean, parse_flag
from limphome.site.tables.columns import MAX_COLUMNS, MAX_TITLE_ROWS, Columns
from limphome.site.tables.sheet_choice import choose_sheet
from limphome.site.tables.text import NotTextError, broken_encoding, file_encoding, is_guess
from limphome.site.tables.workbook import Sheet, WorkbookError, is_workbook

MAX_CELL_CHARS = 4_000_000
_LINE_END = re.compile(r"\r\n?|\n")
_DELIMITERS = ",;\t|"
_NO_DELIMITER = ""  # that of a workbook
_STYLE_ROWS = 500

Value = TypeVar("Value")
# The line that a record starts on, and its cells. A plain tuple, because a large file has millions.
CsvRecord = tuple[int, list[str]]
MAX_LINE_CHARS = 500


class _HeaderCandidate(NamedTuple):
    delimiter: str
    line: int
    cells: list[str]


class Table:
    """A CSV file or a workbook. What is wrong goes to `problems`; a file that cannot be read has no rows.

    The header is the early row that has most of `columns`, or else the first row of full width.
    """

    def __init__(self, path: Path, columns: Columns, problems: Problems) -> None:
        self.path = path
        self.name = path.name
        self.problems = problems
        self.headings: list[str] = []
        self.positions: dict[str, int] = {}  # of each known column that the file has
        self.style = NumberStyle()
        self.header_row = 0
        self.intact = True  # false once rows may have been missed
        self._encoding = "utf-8"
        self._delimiter = ","
        self._sheet: Sheet | None = None
        csv.field_size_limit(max(csv.field_size_limit(), MAX_CELL_CHARS))
        try:
            if is_workbook(path):
                self._sheet = choose_sheet(path, columns, problems)
            else:
                self._encoding = file_encoding(path)
            self._read_header(columns)
        except WorkbookError as error:
            self._give_up(str(error))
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
        return (TableRow(self, line, cells) for line, cells in self.body())

    def _give_up(self, cause: str, row: int | None = None) -> None:
        if self.intact:
            self.problems.error(self.name, cause, row)
        self.intact = False

    def _records(self, delimiter: str) -> Iterator[CsvRecord]:
        return self._sheet.records() if self._sheet else self._csv_records(delimiter)

    def _csv_records(self, delimiter: str) -> Iterator[CsvRecord]:
        line = 1
        with self.path.open(encoding=self._encoding, newline="") as file:
            reader = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
            try:
                for cells in reader:
                    has_line_breaks = reader.line_num > line
                    if has_line_breaks and self.headings and self._contains_other_rows(cells):
                        self._give_up("has a quote that is not closed", line)
                    yield line, cells
                    line = reader.line_num + 1
            except UnicodeDecodeError as error:
                self._give_up(broken_encoding(error))
            except csv.Error:
                self._give_up(f"has an unclosed quote, or a cell of over {MAX_CELL_CHARS:,} characters", line)

    def _contains_other_rows(self, cells: list[str]) -> bool:
        """Whether a cell holds what looks like whole rows, as it does after a quote that is not closed."""
        delimiters_in_a_row = max(len(self.headings) - 1, 1)
        texts = (cell for cell in cells if "LINESTRING" not in cell)
        later_lines = (line for text in texts for line in _LINE_END.split(text)[1:])
        return any(line.count(self._delimiter) >= delimiters_in_a_row for line in later_lines)

    def _read_header(self, columns: Columns) -> None:
        header = self._find_header(columns)
        if header is None:
            self._give_up("is empty")
            return
        self._delimiter = header.delimiter
        self.header_row = header.line
        if len(header.cells) > MAX_COLUMNS:
            self._give_up(f"has more than {MAX_COLUMNS:,} columns", self.header_row)
            return
        if columns.required and not columns.count_known(header.cells):
            self._give_up(f"has no header row with the columns {', '.join(columns.required)}")
            return

        self.headings = list(map(clean, header.cells))
        self.positions = columns.locate(self.headings, self.name, self.header_row, self.problems)
        sample = islice(self._records(self._delimiter), _STYLE_ROWS)
        self.style = NumberStyle.of((cell for _, cells in sample for cell in cells), self._delimiter)
        if is_guess(self._encoding):
            advice = "If names look wrong, save it as UTF-8"
            self.problems.warn(self.name, f"is not UTF-8, and was read as {self._encoding}. {advice}")

    def _find_header(self, columns: Columns) -> _HeaderCandidate | None:
        """Try the first rows with each delimiter. Most known columns wins, then widest, then earliest."""

        def score(candidate: _HeaderCandidate) -> tuple[int, int, int]:
            cells = candidate.cells[:MAX_COLUMNS]
            has_letters = any(character.isalpha() for cell in cells for character in cell)
            width = sum(cell != "" for cell in cells) if has_letters else 0
            return columns.count_known(cells), width, -candidate.line

        candidates = [
            _HeaderCandidate(delimiter=delimiter, line=line, cells=cells)
            for delimiter in ([_NO_DELIMITER] if self._sheet else _DELIMITERS)
            for line, cells in islice(self._records(delimiter), MAX_TITLE_ROWS)
            if not _all_empty(cells)
        ]
        return max(candidates, key=score, default=None)

    def body(self) -> Iterator[CsvRecord]:
        """The records below the header, each with exactly one cell for each heading."""
        width = len(self.headings)
        if width == 0:
            return
        first_heading = self.headings[0]
        for line, cells in self._records(self._delimiter):
            is_surely_data = cells and cells[0][:1].isalnum() and not cells[0].startswith(first_heading)
            if line <= self.header_row or (not is_surely_data and self._is_filler(cells)):
                continue
            if len(cells) == width:
                yield line, cells
            elif _all_empty(cells[width:]):
                padded = cells + [""] * width
                yield line, padded[:width]
            else:
                advice = f"put quotes around a value that holds {self._delimiter!r}"
                self.problems.error(self.name, f"has {len(cells)} cells for {width} columns: {advice}", line)
                self.intact = False

    def _is_filler(self, cells: list[str]) -> bool:
        """An empty row, a comment, a Markdown fence, or the header again."""
        first = cells[0].strip(" \t\xa0\ufeff\x1a\0") if cells else ""
        if not first or first[0] == "#":
            # An id may start with `#`, but a comment with commas in it seldom has the header's width.
            is_comment_with_delimiters = first.startswith("# ") and len(cells) != len(self.headings)
            return _all_empty(cells[1:]) or is_comment_with_delimiters
        if first.startswith("```"):
            return len(cells) == 1
        return first == self.headings[0] and list(map(clean, cells)) == self.headings


class TableRow:
    """One row. A cell that cannot be read is reported, and then counts as blank."""

    def __init__(self, table: Table, line: int, cells: list[str]) -> None:
        self.table = table
        self.line = line
        self.cells = cells
        self.ok = True  # false once it has an error

    def error(self, text: str) -> None:
        self.ok = False
        self.table.problems.error(self.table.name, text, self.line)

    def warn(self, text: str) -> None:
        self.table.problems.warn(self.table.name, text, [self.line])

    def text(self, column: str) -> str:
        position = self.table.positions.get(column)
        return "" if position is None else clean(self.cells[position])

    def line_of_text(self, column: str) -> str | None:
        """For people to read. None if it is blank."""
        line = " ".join(self.text(column).split())
        if len(line) > MAX_LINE_CHARS:
            self.warn(f"{column} is cut to its first {MAX_LINE_CHARS} characters")
            return line[: MAX_LINE_CHARS - 1] + "…"
        return line or None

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
        """None if the cell is blank, or if `parse` raises ValueError, which is then reported."""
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
            value = self.table.style.parse(text, vehicles=counts_vehicles(column))
            if value < low:
                raise ValueError(f"must be at least {low:g}")
            if value > high:
                raise ValueError(f"must be at most {high:g}")
            return value

        return self.parsed(column, in_range)


def _all_empty(cells: list[str]) -> bool:
    return not "".join(cells).strip()


def counts_vehicles(column: str) -> bool:
    return column.endswith(("flow", "capacity"))
