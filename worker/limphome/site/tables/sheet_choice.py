"""Which sheet of a workbook holds the table."""

from itertools import islice
from pathlib import Path

from limphome.site.problems import Problems, quoted, some_of
from limphome.site.tables.columns import MAX_COLUMNS, MAX_TITLE_ROWS, Columns, name_key
from limphome.site.tables.workbook import Sheet, WorkbookError, read_sheets


def choose_sheet(path: Path, columns: Columns, problems: Problems) -> Sheet:
    """The one with the table's columns. Of several, only one that is named like the file will do.

    Raises WorkbookError.
    """

    def known_count(sheet: Sheet) -> int:
        first_rows = islice(sheet.rows.values(), MAX_TITLE_ROWS)
        return max(columns.count_known(cells[:MAX_COLUMNS]) for cells in first_rows)

    ranked = sorted((sheet for sheet in read_sheets(path) if sheet.rows), key=known_count, reverse=True)
    if not ranked:
        raise WorkbookError("is empty")
    chosen = ranked[0]
    # A sheet of notes may mention a column or two, and a second table may lack an optional one.
    enough = max(min(known_count(chosen), max(len(columns.required), 2)), 1)
    tables = [sheet for sheet in ranked if known_count(sheet) >= enough]
    if len(tables) > 1:
        names = some_of([quoted(sheet.name) for sheet in tables])
        named = [sheet for sheet in tables if name_key(sheet.name) == name_key(path.stem)]
        if not named:
            advice = f"join them, or name the one to read {quoted(path.stem)}"
            raise WorkbookError(f"has such a table on several sheets, {names}: {advice}")
        chosen = named[0]
        problems.warn(path.name, f"of the sheets {names}, only {quoted(chosen.name)} is read")
    if chosen.uncalculated:
        advice = "open it in a spreadsheet program and save it again"
        raise WorkbookError(f"has a formula with no result in {chosen.uncalculated}: {advice}")
    return chosen
