"""A history file to its cases, or to an error that lists every problem."""

import re
from collections import Counter, defaultdict
from collections.abc import Container
from pathlib import Path

import numpy as np

from limphome.fitting.forms import Unit
from limphome.fitting.history.cases import CASE, LAMPS, History
from limphome.fitting.history.endings import Ending, EndingWords
from limphome.fitting.history.headings import HISTORY_COLUMNS, HistoryLayout, heading_of, layout_of
from limphome.fitting.history.lengths import read_lengths
from limphome.messages.errors import LimphomeError
from limphome.messages.fields import MAX_ID_CHARS
from limphome.model.arrays import Bools, Records
from limphome.site.faults import fault_table_code
from limphome.site.problems import Problems, SiteError, quoted
from limphome.site.tables.blocks import Block, blocks_of
from limphome.site.tables.cells import BLANKS, ExactNumber, NumberStyle, canonical_id, clean
from limphome.site.tables.table import Table, TableRow

MAX_CASES = 10_000_000
MAX_CODES = 5_000
_TELLING_CASES = 20
_ODOMETER_LIKE_DISTANCE = 10_000
_DATE = re.compile(r"\d{4}-\d\d-\d\d\b.*|\d\d?[./-]\d\d?[./-]\d{2,4}|\d\d?-[^\W\d]{3}|[^\W\d]{3}-\d\d")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Such as `SPN 110 FMI 0, SPN 100 FMI 1`, or a code with its description after it.
_STANDARD_CODE = re.compile(r"(?:^|_)(?:SPN_?\d+|[PCBU][0-3]\d[0-9A-F]{2})(?:_|$)|^\d+_\d\d?_")


def read_history(
    path: Path,
    *,
    code: str | None = None,
    unit: Unit | None = None,
    words: EndingWords | None = None,
    known_codes: Container[str] = (),
) -> History:
    """`code` and `unit` are for a file that does not give them. Raises LimphomeError."""
    if path.exists() and not path.is_file():
        raise LimphomeError(f"{path}: is not a plain file: save the history as one")
    table = Table(path, HISTORY_COLUMNS, Problems())
    layout = layout_of(table, has_one_code=code is not None, distance_unit=unit) if table.intact else None
    _raise_errors(table)
    assert layout is not None
    return _Reader(table, layout, code, words or EndingWords(), known_codes).history()


def parse_code(text: str, known_codes: Container[str] = ()) -> str:
    """Raises ValueError for what is plainly not one code. `known_codes` are those of faults.csv."""
    if len(text) > MAX_ID_CHARS:
        raise ValueError(f"is longer than {MAX_ID_CHARS} characters")
    letters = "".join(filter(str.isalpha, text)).lower()
    if _DATE.fullmatch(text) and letters in ("", *_MONTHS):
        raise ValueError("is a date: a spreadsheet makes one of a code such as 12-3, so write SPN 12 FMI 3")
    if isinstance(text, ExactNumber) and "." in text:
        raise ValueError("is a number, which loses the 0 of FMI 10: write it like SPN 110 FMI 1")
    code = fault_table_code(text)
    if "_" in code and _STANDARD_CODE.search(code) and code not in known_codes:
        raise ValueError("holds more than one code, or a code and other words: give one code alone")
    return code


class _Reader:
    def __init__(
        self,
        table: Table,
        layout: HistoryLayout,
        only_code: str | None,
        words: EndingWords,
        known_codes: Container[str],
    ) -> None:
        self.table = table
        self.layout = layout
        self.only_code = only_code
        self.words = words
        self.known_codes = known_codes
        self.code_numbers: dict[str, int] = {}
        self.code_numbers_by_cells: dict[tuple[str, str], int] = {}
        self.unknown_words: dict[str, list[int]] = defaultdict(list)
        self.alarm_keys: list[str] = []  # empty for a row with no id
        self.shared_lines: list[int] = []
        self.breakdowns_at_0: Counter[str] = Counter()

    def history(self) -> History:
        cases = self._read_cases()
        self._report_unknown_words()
        self._settle_blank_endings(cases)
        _raise_errors(self.table)
        cases = self._usable(cases)
        if not len(cases):
            causes = "".join(f"\n  {warning}" for warning in self.table.problems.warnings)
            raise LimphomeError(f"{self.table.name}: has no case to learn from{causes}")
        return History(
            cases=cases,
            codes=list(self.code_numbers),
            breakdowns_at_0=self.breakdowns_at_0,
            distance_unit=self.layout.distance.unit if self.layout.distance else "km",
            columns_read=self._columns_read(),
            warnings=self.table.problems.warnings,
        )

    def _read_cases(self) -> Records:
        parts = [np.empty(0, CASE)]
        count = 0
        for block in blocks_of(self.table):
            if not count:
                self.table.style = self._style_of(block)
            count += len(block)
            if count > MAX_CASES:
                raise LimphomeError(f"{self.table.name}: has more than {MAX_CASES:,} rows")
            parts.append(self._read_block(block))
        return np.concatenate(parts)

    def _style_of(self, block: Block) -> NumberStyle:
        """A code such as `110.3` or an id says nothing about the decimal mark."""
        not_numbers = {self.table.positions.get(column) for column in (self.layout.code or "", "alarm_id")}
        cells = (
            cell
            for index in range(len(block))
            for position, cell in enumerate(block.row(index).cells)
            if position not in not_numbers
        )
        return NumberStyle.of(cells, self.table.style.delimiter)

    def _read_block(self, block: Block) -> Records:
        cases = np.empty(len(block), CASE)
        cases["line"] = block.lines
        cases["code"] = self._read_codes(block)
        cases["limp_speed_kmh"] = np.nan_to_num(block.numbers("limp_speed_kmh", low=1, high=300))
        cases["lamp"] = block.mapped("lamp", _read_lamp, np.int8)
        cases["ending"] = block.mapped(self.layout.outcome, self._read_ending, np.int8)
        cases["distance"] = read_lengths(block, self.layout.distance)
        cases["hours"] = read_lengths(block, self.layout.hours)
        cases["advised_chance"] = block.numbers("advised_chance", high=1)
        cases["chance_by_end"] = block.numbers("chance_by_end", high=1)
        for index in np.flatnonzero(cases["ending"] < 0).tolist():
            self.unknown_words[block.row(index).text(self.layout.outcome)].append(int(block.lines[index]))
        if "alarm_id" in self.table:
            ids = map(clean, block.cells("alarm_id"))
            self.alarm_keys += (
                "" if alarm_id.lower() in BLANKS else f"{time.strip()} {alarm_id}"
                for alarm_id, time in zip(ids, block.cells("alarm_time"), strict=True)
            )
        self.shared_lines += block.lines[block.numbers("open_alarms") > 1].tolist()
        return cases

    def _read_codes(self, block: Block) -> list[int]:
        if self.layout.code is None:
            return [self._number_of(self.only_code or "")] * len(block)
        numbers = []
        for index, cells in enumerate(zip(block.cells(self.layout.code), block.cells("fmi"), strict=True)):
            number = self.code_numbers_by_cells.get(cells)
            if number is None:
                row = block.row(index)
                number = self._number_of(self._read_code(row, self.layout.code))
                if row.ok:
                    self.code_numbers_by_cells[cells] = number
            numbers.append(number)
        return numbers

    def _read_code(self, row: TableRow, column: str) -> str:
        # In the service's own history a code is whatever the alarm said, and an alarm may have had none.
        if "chance_by_end" in self.table:
            return row.parsed(column, fault_table_code) or ""
        row.require(column)
        if row.is_blank("fmi") and column != "spn":
            return row.parsed(column, lambda text: parse_code(text, self.known_codes)) or ""
        # Where the FMI has a column of its own, `110.0` is a whole number that a program has written so.
        code = row.parsed(column, lambda text: parse_code(canonical_id(text))) or ""
        fmi = "" if row.is_blank("fmi") else row.id("fmi")
        if not fmi or not code:
            return code
        with_fmi = fault_table_code(f"{code.partition(' FMI ')[0]} FMI {fmi}")
        if not with_fmi.startswith("SPN ") or (" FMI " in code and code != with_fmi):
            row.error(f"fmi {quoted(fmi)} does not go with the code {quoted(code)}")
        return with_fmi

    def _number_of(self, code: str) -> int:
        number = self.code_numbers.setdefault(code, len(self.code_numbers))
        if number >= MAX_CODES:
            assert self.layout.code
            heading = heading_of(self.table, self.layout.code)
            raise LimphomeError(
                f"{self.table.name}: has more than {MAX_CODES:,} different codes in {heading}"
            )
        return number

    def _read_ending(self, row: TableRow) -> int:
        """Below 0 for a word that is not known."""
        text = row.text(self.layout.outcome)
        ending = self.words.find(text, self.layout.outcome)
        if ending is None:
            return Ending.BLANK if text.lower() in BLANKS else -1
        return ending

    def _report_unknown_words(self) -> None:
        heading = heading_of(self.table, self.layout.outcome)
        for word, lines in self.unknown_words.items():
            others = f", here and in {len(lines) - 1:,} more," if len(lines) > 1 else ""
            options = f"--breakdown {quoted(word)} or --survived {quoted(word)}"
            advice = f"write breakdown or repaired, or give {options}"
            text = f"{quoted(word)} in {heading}{others} does not say whether the truck broke down: {advice}"
            self.table.problems.error(self.table.name, text, lines[0])

    def _settle_blank_endings(self, cases: Records) -> None:
        """In a column of ticks, a blank is a no. Beside a written no, it is a gap."""
        is_blank = cases["ending"] == Ending.BLANK
        unticked = {"failed": Ending.SURVIVED, "censored": Ending.BREAKDOWN}.get(self.layout.outcome)
        heading = heading_of(self.table, self.layout.outcome)
        if unticked is not None and not is_blank.all() and not (cases["ending"] == unticked).any():
            cases["ending"][is_blank] = unticked
            self._warn(cases, is_blank, f"a blank in {heading} is read as no")
            return
        for line in cases["line"][is_blank].tolist():
            text = f"{heading} is blank: write breakdown, repaired or unknown"
            self.table.problems.error(self.table.name, text, line)

    def _usable(self, cases: Records) -> Records:
        cases = self._without(cases, self._is_repeated(cases), "a later row is of the same alarm")
        cases = self._without(cases, cases["ending"] == Ending.UNSEEN, "no life was seen")
        longest = np.fmax(cases["distance"], cases["hours"])
        is_at_once = (longest == 0) & (cases["ending"] == Ending.BREAKDOWN)
        cause = (
            "a breakdown at 0 is no life, as advice is for trucks that still drive. If it drove, say how far"
        )
        codes = list(self.code_numbers)
        self.breakdowns_at_0.update(codes[number] for number in cases["code"][is_at_once].tolist())
        cases = self._without(cases, is_at_once, cause)
        is_unknown = np.isnan(cases["distance"]) & np.isnan(cases["hours"])
        cause = "it is not known how far the truck drove"
        if breakdowns := np.count_nonzero(is_unknown & (cases["ending"] == Ending.BREAKDOWN)):
            cause += f". {breakdowns:,} of these broke down, so the fitted lives may be too long"
        cases = self._without(cases, is_unknown, cause)
        self._warn_of_odometer(cases)
        if len(cases) >= _TELLING_CASES and not (cases["ending"] == Ending.BREAKDOWN).any():
            text = (
                "has no breakdown at all. If breakdowns are not recorded in it, the fitted lives are too long"
            )
            self.table.problems.warn(self.table.name, text)
        text = "one breakdown ended several alarms, and counts for each. Mark those not to blame as repaired"
        self._warn(cases, np.isin(cases["line"], self.shared_lines), text)
        return cases

    def _is_repeated(self, cases: Records) -> Bools:
        """As where two exports are joined. The later one has seen more."""
        is_repeated = np.zeros(len(cases), bool)
        if len(set(self.alarm_keys)) == len(self.alarm_keys):
            return is_repeated
        latest: dict[tuple[str, int], int] = {}
        for index, key in enumerate(zip(self.alarm_keys, cases["code"].tolist(), strict=True)):
            if key[0] and key in latest:
                is_repeated[latest[key]] = True
            latest[key] = index
        return is_repeated

    def _warn_of_odometer(self, cases: Records) -> None:
        measure = self.layout.distance
        is_far = cases["distance"] > _ODOMETER_LIKE_DISTANCE
        if measure and not measure.start_column and np.count_nonzero(is_far) > len(cases) / 2:
            text = (
                f"most of {heading_of(self.table, measure.column)} is over {_ODOMETER_LIKE_DISTANCE:,}. "
                "It is read as the distance since the alarm, and must not be the odometer"
            )
            self.table.problems.warn(self.table.name, text)

    def _without(self, cases: Records, is_left_out: Bools, cause: str) -> Records:
        self._warn(cases, is_left_out, f"left out: {cause}")
        return cases[~is_left_out]

    def _warn(self, cases: Records, chosen: Bools, text: str) -> None:
        if chosen.any():
            self.table.problems.warn(self.table.name, text, cases["line"][chosen].tolist())

    def _columns_read(self) -> str:
        code, outcome, distance, hours = self.layout
        parts = []
        if code:
            headings = [heading_of(self.table, column) for column in (code, "fmi") if column in self.table]
            parts.append(f"the code from {' and '.join(headings)}")
        for measure in filter(None, (distance, hours)):
            headings = [heading_of(self.table, column) for column in reversed(measure.columns)]
            unit = "hours of driving" if measure.unit == "h" else measure.unit
            parts.append(f"{unit} from {' less '.join(headings)}")
        return ", ".join([*parts, f"the outcome from {heading_of(self.table, outcome)}"])


def _read_lamp(row: TableRow) -> int:
    """Any other lamp is as good as none."""
    lamp = fault_table_code(row.text("lamp"))
    return LAMPS.index(lamp) if lamp in LAMPS else 0


def _raise_errors(table: Table) -> None:
    try:
        table.problems.raise_errors()
    except SiteError as error:
        heading = ["the history has these problems:"] if len(error.problems) > 1 else []
        raise LimphomeError("\n  ".join([*heading, *error.problems])) from None
