"""faults.csv as it stands before a fit."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from limphome.fitting.history.cases import RowKey
from limphome.messages.life import RemainingLife
from limphome.site.faults import CaseCount, codes_to_try, fault_table_code
from limphome.site.files.faults import FAULT_COLUMNS, read_case_count, read_faults
from limphome.site.files.folder import SiteFolder
from limphome.site.files.remaining_life import life_text, parse_life_text, read_remaining_life
from limphome.site.problems import Problems
from limphome.site.tables.table import Table, TableRow

FAULTS_FILE = "faults.csv"
_PLACEHOLDER = "placeholder "


class Guess(NamedTuple):
    """A life that no fit has touched. Leaning on a fitted one would count its cases twice."""

    life: RemainingLife
    is_placeholder: bool

    def __str__(self) -> str:
        return _PLACEHOLDER * self.is_placeholder + life_text(self.life)

    @classmethod
    def parse(cls, text: str) -> "Guess":
        life = parse_life_text(text.casefold().removeprefix(_PLACEHOLDER))
        return cls(life=life, is_placeholder=text.casefold().startswith(_PLACEHOLDER))


class PresentRow(NamedTuple):
    key: RowKey
    cells: TableRow
    life: RemainingLife
    is_placeholder: bool
    fitted_from: CaseCount | None
    guess: Guess | None  # None if `fit` made the row


@dataclass(frozen=True)
class PresentFaults:
    path: Path
    content: bytes | None  # None if there is no such file
    table: Table | None  # None also if it is empty
    rows: dict[RowKey, PresentRow]

    @classmethod
    def read(cls, folder: Path) -> "PresentFaults":
        """Raises SiteError if the file has errors. The rest of the site is not read."""
        files = SiteFolder(folder)
        path = files.find(FAULTS_FILE)
        content = path.read_bytes() if path else None
        read_faults(files, workshops=())
        files.problems.raise_errors()
        files.problems = Problems()
        table = files.table(FAULTS_FILE, FAULT_COLUMNS)
        rows = [_present_row(cells) for cells in table.rows()] if table else []
        files.problems.raise_errors()
        return cls(
            path=path or folder / FAULTS_FILE,
            content=content,
            table=table,
            rows={row.key: row for row in rows},
        )

    def row_in_use(self, key: RowKey, lamp: str | None) -> PresentRow | None:
        """The one that an alarm gets today. The code that gives the ordinary life gives the limping ones."""
        code = next((code for code in codes_to_try(key.code, lamp) if RowKey(code) in self.rows), None)
        return self.rows.get(key._replace(code=code)) if code else None

    def limp_rows(self, code: str) -> list[PresentRow]:
        return [row for key, row in self.rows.items() if key.code == code and key.limp_speed_kmh]


def _present_row(cells: TableRow) -> PresentRow:
    life = read_remaining_life(cells)
    assert life is not None  # or the site's reader would have refused the file
    is_placeholder = cells.flag("placeholder", default=False)
    fitted_from = read_case_count(cells, life)
    return PresentRow(
        key=RowKey(fault_table_code(cells.text("code")), cells.number("limp_speed_kmh")),
        cells=cells,
        life=life,
        is_placeholder=is_placeholder,
        fitted_from=fitted_from,
        guess=cells.parsed("life_before_fit", Guess.parse) if fitted_from else Guess(life, is_placeholder),
    )
