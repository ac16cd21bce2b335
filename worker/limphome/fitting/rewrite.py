"""Put edits into faults.csv, and leave the rest of it as the user saved it."""

import codecs
import csv
import io
import re
import tempfile
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from limphome.fitting.edits import Cell, Cells, Edit
from limphome.fitting.present import FAULTS_FILE, PresentFaults
from limphome.messages.errors import LimphomeError
from limphome.site.tables.cells import NumberStyle, clean
from limphome.site.tables.text import file_encoding
from limphome.site.tables.workbook import is_workbook
from limphome.site.tables.writing import escape_formula, replace_files

_MARK = "\ufeff"
_LIKE_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_FIRST_COLUMNS = ("code", "distribution", "unit")


class _Record(NamedTuple):
    line: int
    cells: list[str]
    text: str  # as it was saved, without the line's end
    line_end: str


def is_in_workbook(present: PresentFaults) -> bool:
    return present.table is not None and is_workbook(present.path)


def rewritten(present: PresentFaults, edits: Collection[Edit]) -> bytes:
    """The new file, once the site's own reader has found the right lives in it. Raises LimphomeError."""
    if is_in_workbook(present):
        advice = f"save it as {FAULTS_FILE} in place of the workbook, or copy the lives from --dry-run"
        raise LimphomeError(f"{present.path.name} is a workbook, which `fit` cannot edit safely: {advice}")
    encoding = _exact_encoding(present)
    text = (present.content or b"").decode(encoding)
    mark = _MARK if text.startswith(_MARK) else ""
    try:
        content = (mark + _Sheet(present, text.removeprefix(_MARK), edits).text()).encode(encoding)
    except UnicodeEncodeError as error:
        letters = error.object[error.start : error.end]
        raise LimphomeError(
            f"{present.path.name} is saved as {encoding}, which cannot hold {letters!r}: save it as UTF-8"
        ) from None
    _check(content, present, edits)
    return content


def replace_faults(present: PresentFaults, content: bytes) -> None:
    """All at once or not at all."""
    path = present.path.resolve()  # several sites may link to one file
    if (path.read_bytes() if path.exists() else None) != present.content:
        raise LimphomeError(f"{present.path} was changed during the fit, so nothing was written: try again")
    replace_files(path.parent, {path.name: content}, must_load=False)


class _Sheet:
    def __init__(self, present: PresentFaults, text: str, edits: Collection[Edit]) -> None:
        table = present.table
        self.edits = edits
        self.style = table.style if table else NumberStyle()
        self.headings = table.headings if table else list(_FIRST_COLUMNS)
        self.header_line = table.header_row if table else 1
        self.data_lines = {row.cells.line for row in present.rows.values()}
        self.records = list(_records(text if table else ",".join(_FIRST_COLUMNS), self.style.delimiter))
        self.line_end = next((record.line_end for record in self.records if record.line_end), "\n")
        known = table.positions if table else {name: at for at, name in enumerate(_FIRST_COLUMNS)}
        filled = (column for edit in edits for column, cell in edit.cells.items() if not _is_blank(cell))
        self.added = [column for column in dict.fromkeys(filled) if column not in known]
        self.positions = known | {column: len(self.headings) + at for at, column in enumerate(self.added)}
        self.width = len(self.headings) + len(self.added)

    def text(self) -> str:
        changes = {edit.row.cells.line: edit.cells for edit in self.edits if edit.row}
        new_rows = [self._changed([], edit.cells) for edit in self.edits if edit.row is None]
        last_line = max(self.data_lines, default=self.header_line)
        parts = []
        for record in self.records:
            parts.append(self._text_of(record, changes.get(record.line)))
            if record.line == last_line:
                parts += [self.line_end + row for row in new_rows]
            parts.append(record.line_end or self.line_end)
        return "".join(parts)

    def _text_of(self, record: _Record, changes: Cells | None) -> str:
        if changes:
            return self._changed(record.cells, changes)
        if not self.added or record.line < self.header_line:
            return record.text
        delimiter = self.style.delimiter
        if list(map(clean, record.cells)) == self.headings or record.line == self.header_line:
            return delimiter.join([record.text, *self.added])
        if record.line in self.data_lines:
            return record.text + delimiter * (self.width - len(record.cells))
        return record.text

    def _changed(self, old_cells: Sequence[str], changes: Cells) -> str:
        cells = [*old_cells, *[""] * self.width][: self.width]
        for column, cell in changes.items():
            # A mark that stays true keeps the user's own word for it.
            is_kept = cell is True and old_cells
            if column in self.positions and not is_kept:
                cells[self.positions[column]] = self._cell_text(cell)
        line = io.StringIO()
        csv.writer(line, delimiter=self.style.delimiter, lineterminator="\r\n").writerow(cells)
        return line.getvalue().removesuffix("\r\n")

    def _cell_text(self, cell: Cell) -> str:
        if cell is None or isinstance(cell, bool):
            return "true" if cell else ""
        if isinstance(cell, str):
            return str(escape_formula(cell))
        text = f"{cell:.15g}"
        if _LIKE_THOUSANDS.fullmatch(text):
            text += "0"
        marks = self.style.decimal_marks
        # Where no number shows the mark, a semicolon comes from a country of decimal commas.
        has_decimal_commas = marks == {","} or (not marks and self.style.delimiter == ";")
        return text.replace(".", ",") if has_decimal_commas else text


def _is_blank(cell: Cell) -> bool:
    """A 0 is not."""
    return cell is None or cell is False


def _records(text: str, delimiter: str) -> Iterator[_Record]:
    """Split as the table reader does, so that the line numbers agree."""
    lines = io.StringIO(text, newline="").readlines()
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 0
    for cells in reader:
        saved = "".join(lines[start : reader.line_num])
        bare = saved.rstrip("\r\n")
        yield _Record(line=start + 1, cells=cells, text=bare, line_end=saved[len(bare) :])
        start = reader.line_num


def _exact_encoding(present: PresentFaults) -> str:
    """One that leaves a byte-order mark in the text, so that it is written again as it was."""
    if present.content is None or present.table is None:
        return "utf-8"
    encoding = file_encoding(present.path)
    if encoding in ("utf-16", "utf-32"):
        return f"{encoding}-{'le' if present.content.startswith(codecs.BOM_UTF16_LE) else 'be'}"
    return encoding.removesuffix("-sig")


def _check(content: bytes, present: PresentFaults, edits: Collection[Edit]) -> None:
    refusal = f"nothing was written, as the new {present.path.name} would not be read rightly"
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / FAULTS_FILE).write_bytes(content)
        try:
            rows = PresentFaults.read(Path(folder)).rows
        except LimphomeError as error:
            raise LimphomeError(f"{refusal}: {error}") from None
    lives = {key: row.life for key, row in present.rows.items()} | {edit.key: edit.life for edit in edits}
    if {key: row.life for key, row in rows.items()} != lives:
        raise LimphomeError(f"{refusal}: save it as plain CSV in UTF-8, and try again")
