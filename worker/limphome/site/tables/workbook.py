"""The sheets of an .xlsx workbook, as rows of text like those of a CSV file."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from limphome.site.tables.cells import ExactNumber

MAX_UNPACKED_BYTES = 50_000_000
MAX_CELLS = 5_000_000
_ZIP_START = b"PK\x03\x04"
_MERGED_RANGE = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]{1,3}\d{1,7}:[A-Z]{1,3}\d{1,7})")
_FORMULA_CELL = re.compile(rb"<(?:\w+:)?c\b(?P<attributes>[^<>]*)>\s*<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>)?")
_HAS_VALUE = re.compile(rb"\s*<(?:\w+:)?(?:v>[^<]|is>)")
_END_OF_DAY_ZERO = datetime(1900, 1, 1)  # what 24:00 becomes in a cell that shows a time of day

_CellsByRow = dict[int, list[str]]


class WorkbookError(Exception):
    """Its text is the cause, worded to follow the file's name."""


class Sheet(NamedTuple):
    name: str
    rows: _CellsByRow  # those that hold something, without the empty cells at their ends
    width: int
    uncalculated: str | None  # such as `cell D2`

    def records(self) -> Iterator[tuple[int, list[str]]]:
        for number, cells in self.rows.items():
            yield number, cells + [""] * (self.width - len(cells))


class _Allowance:
    """A few bytes can stand for a million empty cells or for one long text, so these are counted too."""

    def __init__(self) -> None:
        self._cells = 0
        self._characters = 0

    def spend(self, *, cells: int, characters: int = 0) -> None:
        self._cells += cells
        self._characters += characters
        if self._cells > MAX_CELLS:
            raise WorkbookError(f"spans more than {MAX_CELLS:,} cells: save the table as CSV")
        if self._characters > MAX_UNPACKED_BYTES:
            raise _too_large()


def is_workbook(path: Path) -> bool:
    """By its content, since a workbook is often saved under the name of a CSV file."""
    with path.open("rb") as file:
        return file.read(len(_ZIP_START)) == _ZIP_START


def read_sheets(path: Path) -> list[Sheet]:
    """The visible sheets. Raises WorkbookError."""
    try:
        with zipfile.ZipFile(path) as archive, warnings.catch_warnings():
            # zipfile never unpacks more than an entry claims to hold.
            if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise _too_large()
            warnings.simplefilter("ignore")  # openpyxl warns of styles and drawings that it drops
            return _visible_sheets(path, archive)
    except WorkbookError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise
        cause = "is a spreadsheet workbook or a zip archive that cannot be read: save it as .xlsx or CSV"
        raise WorkbookError(cause) from error


def _too_large() -> WorkbookError:
    return WorkbookError(f"unpacks to more than {MAX_UNPACKED_BYTES // 10**6} MB: save the table as CSV")


def _visible_sheets(path: Path, archive: zipfile.ZipFile) -> list[Sheet]:
    from openpyxl import load_workbook

    allowance = _Allowance()
    sheets = []
    with path.open("rb") as file:  # given a path, openpyxl would go by its suffix
        for worksheet in load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
            if worksheet.sheet_state == "visible":
                # A streamed worksheet tells neither of formulas nor of merged cells, but its XML does.
                xml = archive.read(worksheet._worksheet_path)
                sheets.append(_sheet(worksheet, xml, allowance))
    return sheets


def _first_formula_without_result(xml: bytes) -> str | None:
    """A program may save a formula without its result, which would then read as a blank."""
    for cell in _FORMULA_CELL.finditer(xml):
        gives_text = re.search(rb"\bt=[\"']str", cell["attributes"])
        if not gives_text and not _HAS_VALUE.match(xml, cell.end()):
            address = re.search(rb"\br=[\"'](\w+)", cell["attributes"])
            return f"cell {address[1].decode()}" if address else "a cell"
    return None


def _sheet(worksheet: Any, xml: bytes, allowance: _Allowance) -> Sheet:
    worksheet.reset_dimensions()  # some programs state them wrongly, which would cut the table short
    rows: _CellsByRow = {}
    for number, cells in enumerate(worksheet.iter_rows(), start=1):
        texts = ["" if cell.value is None else _text(cell.value, cell.number_format) for cell in cells]
        allowance.spend(cells=len(texts) or 1, characters=sum(map(len, texts)))
        while texts and not texts[-1]:
            texts.pop()
        if texts:
            rows[number] = texts
    _fill_merged_rows(rows, xml, allowance)
    width = max(map(len, rows.values()), default=0)
    allowance.spend(cells=sum(width - len(texts) for texts in rows.values()))
    return Sheet(
        name=worksheet.title, rows=rows, width=width, uncalculated=_first_formula_without_result(xml)
    )


def _fill_merged_rows(rows: _CellsByRow, xml: bytes, allowance: _Allowance) -> None:
    """A cell that is merged down over several rows holds for each of them."""
    from openpyxl.utils import range_boundaries

    for merged in _MERGED_RANGE.findall(xml):
        column, top, _, bottom = range_boundaries(merged.decode())
        if len(rows.get(top, ())) < column:
            continue
        text = rows[top][column - 1]
        allowance.spend(cells=max(bottom - top, 0))
        for cells in filter(None, map(rows.get, range(top + 1, bottom + 1))):
            allowance.spend(cells=max(column - len(cells), 0), characters=len(text))
            cells += [""] * (column - len(cells))
            cells[column - 1] = text


def _text(value: object, number_format: str) -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() | float():
            shows_leading_zeros = set(number_format) == {"0"} and value == int(value)
            return ExactNumber(f"{value:.15g}".zfill(len(number_format) if shows_leading_zeros else 0))
        case datetime() if value == _END_OF_DAY_ZERO:
            return "24:00"
        case datetime():
            return f"{value + timedelta(seconds=0.5):%Y-%m-%d %H:%M:%S}"  # to the nearest second
        case time():
            return _clock(3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6)
        case timedelta():
            return _clock(value.total_seconds())
        case _:
            return str(value).replace("_x000D_", "")  # how a workbook spells a carriage return


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    clock = f"{minutes // 60:02}:{minutes % 60:02}"
    return f"{clock}:{second:02}" if second else clock
