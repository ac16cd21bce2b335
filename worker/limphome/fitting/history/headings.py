"""The headings under which people keep a history, and which of a file's columns will be read."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from limphome.fitting.forms import Unit
from limphome.site.problems import quoted, some_of
from limphome.site.tables.columns import Columns, name_key
from limphome.site.tables.table import Table

_NO_UNIT = "distance"
_UNIT_WORDS = {
    "km": ("km", "kms", "kilometres", "kilometers"),
    "mi": ("mi", "miles"),
    "h": ("h", "hrs", "hours"),
}
UNIT_BY_WORD = {word: unit for unit, words in _UNIT_WORDS.items() for word in words}
_ALARM = ("alarm", "fault", "code", "alert", "warning")
_SINCE = (
    *("", "driven", "travelled", "traveled", "run", "to failure", "to breakdown"),
    *map(" ".join, product(("since", "after", "driven since", "driven after"), _ALARM)),
)
_START = ("start", "from", *_ALARM)
_END = ("end", "to", "repair", "breakdown", "failure", "outcome", "workshop", "shop")

_ALIASES = {
    "code": ("fault code", "error code", "trouble code", "alarm code", "dtc", "dtc code", "spn/fmi"),
    "outcome": ("ending", "how it ended", "what happened"),
    "failed": ("breakdown", "broke down", "broken down", "failure"),
    "censored": ("survived", "suspended"),
    "lamp": ("lamp colour", "lamp color", "warning lamp", "warning light"),
    "limp_speed_kmh": ("limp speed",),
    "quantity": ("qty", "count", "cases"),
    "odometer": ("odo", "mileage", "odometer km", "odometer mi", "odometer miles", "odometer reading"),
}
_OTHERS = ("spn", "fmi", "fault", "result", "status", "event", "alarm_id", "alarm_time", "open_alarms")
_CHANCES = ("advised_chance", "chance_by_end")
# Of each, the first that the file has is read. The later ones are words that may mean something else.
_CODE_COLUMNS = ("code", "spn", "fault")
_OUTCOME_COLUMNS = ("outcome", "failed", "censored", "result", "status", "event")


def _length_aliases() -> Iterator[tuple[str, str]]:
    """Such as `Miles since alarm` for `mi`, and `Odometer at repair (km)` for `end_km`."""
    for unit, words in {**_UNIT_WORDS, _NO_UNIT: ("",)}.items():
        since_nouns = ("driving", "driving time") if unit == "h" else ("distance",)
        meter_nouns = ("engine",) if unit == "h" else ("odometer", "odo", "mileage")
        for word, noun, since in product(words, ("", *since_nouns), _SINCE):
            if word or noun:
                yield f"{noun} {word} {since}", unit
                yield f"{noun} {since} {word}", unit
        for side, moments in (("start", _START), ("end", _END)):
            for word, noun, moment in product(words, ("", *meter_nouns), moments):
                if not word and not noun:
                    continue
                # `Fault km` and `Repair hours` could be anything, so they are not taken for a reading.
                is_plainly_a_reading = noun or moment in ("start", "end")
                for when in (f"at {moment}", *([moment] if is_plainly_a_reading else [])):
                    for order in ((noun, word, when), (noun, when, word), (when, noun, word)):
                        yield " ".join(order), f"{side}_{unit}"


_LENGTH_ALIASES = dict(_length_aliases())
# What is missing or doubled is worded here, where one column can stand in for another.
HISTORY_COLUMNS = Columns(
    unused=(*_ALIASES, *_OTHERS, *_CHANCES, *dict.fromkeys(_LENGTH_ALIASES.values())),
    aliases={alias: name for name, aliases in _ALIASES.items() for alias in aliases} | _LENGTH_ALIASES,
)
_COLUMN_BY_KEY = {name_key(alias): name for alias, name in HISTORY_COLUMNS.aliases.items()} | {
    name_key(name): name for name in HISTORY_COLUMNS.unused
}


class Measure(NamedTuple):
    """How far, or how long: a column of its own, or the difference between two readings of a meter."""

    unit: Unit
    column: str
    start_column: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        return (self.start_column, self.column) if self.start_column else (self.column,)


class HistoryLayout(NamedTuple):
    code: str | None  # None if one code is given for the whole file
    outcome: str
    distance: Measure | None
    hours: Measure | None


def layout_of(table: Table, *, has_one_code: bool, distance_unit: Unit | None) -> HistoryLayout | None:
    """None if the headings will not do, which is then reported."""
    code = next((column for column in _CODE_COLUMNS if column in table), None)
    outcome = next((column for column in _OUTCOME_COLUMNS if column in table), None)
    distance = _distance(table, distance_unit)
    hours = _measure(table, "h", "h")
    if code is None and not has_one_code:
        _missing(table, "code", "add one, or give the code of every row with --code")
    if code and has_one_code:
        _error(table, f"has codes in the column {heading_of(table, code)}: leave out --code")
    if outcome is None:
        _missing(table, "outcome", "add one that says breakdown or repaired")
    if distance is None and hours is None and not table.problems.error_counts:
        _missing(table, "km, miles or hours", _length_advice(table))
    lengths = [column for measure in (distance, hours) if measure for column in measure.columns]
    _refuse_doubles(table, {code, outcome, "fmi", "lamp", "limp_speed_kmh", *lengths})
    if "quantity" in table:
        text = f"the column {heading_of(table, 'quantity')} is not read: each row counts as one case"
        table.problems.warn(table.name, text)
    if outcome is None or table.problems.error_counts:
        return None
    return HistoryLayout(code=code, outcome=outcome, distance=distance, hours=hours)


def heading_of(table: Table, column: str) -> str:
    return quoted(table.headings[table.positions[column]])


def _distance(table: Table, given_unit: Unit | None) -> Measure | None:
    if measure := _measure(table, "km", "km") or _measure(table, "mi", "mi"):
        if given_unit not in (None, measure.unit):
            _error(
                table, f"the column {heading_of(table, measure.column)} is not in {given_unit}: drop --unit"
            )
        return measure
    measure = _measure(table, _NO_UNIT, given_unit or "km")
    if measure and given_unit is None:
        heading = heading_of(table, measure.column)
        _error(table, f"the column {heading} could be in km or in miles: say which, with --unit km or mi")
    return measure


def _measure(table: Table, name: str, unit: Unit) -> Measure | None:
    if name in table:
        return Measure(unit=unit, column=name)
    if f"start_{name}" in table and f"end_{name}" in table:
        return Measure(unit=unit, column=f"end_{name}", start_column=f"start_{name}")
    return None


def _length_advice(table: Table) -> str:
    if any(column == "odometer" or column.startswith(("start_", "end_")) for column in table.positions):
        return "a meter needs two readings in one unit, such as 'odometer at alarm' and 'odometer at end'"
    return "add one for how far the truck drove after the alarm"


def _refuse_doubles(table: Table, read_columns: set[str | None]) -> None:
    headings_by_column = defaultdict(list)
    for heading in table.headings:
        column = _COLUMN_BY_KEY.get(name_key(heading))
        # Beside a column `Breakdown?`, an outcome of `repaired` may hold for every truck.
        is_second_outcome = column in ("failed", "censored") and "outcome" in table
        headings_by_column["outcome" if is_second_outcome else column].append(heading)
    for column, headings in headings_by_column.items():
        if column and column in read_columns and len(headings) > 1:
            names = some_of(headings, name=quoted)
            _error(table, f"the columns {names} seem to hold the same thing: rename all but one")


def _missing(table: Table, name: str, advice: str) -> None:
    headings = some_of([heading for heading in table.headings if heading], most=12, name=quoted)
    _error(table, f"has no column {name}: {advice}. Its columns are {headings}")


def _error(table: Table, text: str) -> None:
    table.problems.error(table.name, text, table.header_row)
