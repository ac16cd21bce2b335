"""Where a table of counts has its times and its numbers of vehicles.

It may have a row for each interval, a row for each day with a column for each hour, or the reverse.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from limphome.messages.errors import LimphomeError
from limphome.site.counts.hour_headings import HourColumns, hour_columns, span_start
from limphome.site.counts.times import DateOrder, clock_text, date_text, is_date, is_timestamp
from limphome.site.problems import quoted, some_of
from limphome.site.tables.cells import canonical_id, clean
from limphome.site.tables.columns import name_key
from limphome.site.tables.table import Table, TableRow

# The headings that are recognised for each kind of column, the likeliest first.
_TIMESTAMP_HEADINGS = (
    "date_time",
    "timestamp",
    "start",
    "start_time",
    "period_start",
    "interval_start",
    "date_and_time",
    "end_time",
    "period_end",
    "interval_end",
)
_DATE_HEADINGS = ("date", "local_date", "count_date", "report_date", "datum", "data", "fecha", "tag", "day")
_CLOCK_HEADINGS = (
    "time",
    "hour",
    "local_time",
    "hour_beginning",
    "hour_ending",
    "time_period_ending",
    "stunde",
    "uhrzeit",
    "hh",
)
_COUNT_HEADINGS = (
    "count",
    "volume",
    "vol",
    "traffic_volume",
    "total_volume",
    "vehicles",
    "all_motor_vehicles",
    "total_flow",
    "total_carriageway_flow",
    "flow",
    "flow_vph",
    "vph",
    "veh/h",
    "flow (veh/h)",
    "total",
    "kfz",
)
_LONGEST_CLOCK_CHARS = len("12:00:00 AM")
_DATE_PART_HEADINGS = (("year", "yr", "jahr"), ("month", "m", "monat"), ("day", "d", "tag"))
_SAMPLE_ROWS = 10
_MINUTE_HEADINGS = ("minute", "mm")
# The hourly files of Germany's BASt have a count for each direction, and a flag `K_…` beside each count.
_BAST_HEADINGS = ("Zst", "Datum", "Stunde")
_BAST_COUNT_HEADINGS = ("KFZ_R1", "KFZ_R2")
KNOWN_HEADINGS = (
    *_TIMESTAMP_HEADINGS,
    *_DATE_HEADINGS,
    *_CLOCK_HEADINGS,
    *_COUNT_HEADINGS,
    *_BAST_COUNT_HEADINGS,
)


@dataclass(frozen=True)
class Layout:
    """What the user says about a file that does not explain itself."""

    time_columns: Sequence[str] = ()
    count_column: str | None = None
    day_first: bool | None = None
    year_first: bool = False
    where: Mapping[str, str] = field(default_factory=dict)

    @property
    def date_order(self) -> DateOrder | None:
        if self.year_first:
            return DateOrder.YEAR_FIRST
        if self.day_first is None:
            return None
        return DateOrder.DAY_FIRST if self.day_first else DateOrder.MONTH_FIRST


class Arrangement(NamedTuple):
    count_positions: Sequence[int]
    time_of: Callable[[TableRow, int], str]  # the date and time of a row's count at a position
    timed_at_end: bool = False  # if not, the times themselves may still show it
    per_hour: bool = False
    date_order: DateOrder | None = None
    flag_position: int | None = None


def find_arrangement(table: Table, layout: Layout) -> Arrangement:
    named = [column_position(table, name) for name in layout.time_columns]
    has_clock = len(named) > 1 or bool(_positions_of(table, _CLOCK_HEADINGS))
    if not layout.count_column:
        if not has_clock and (hours := hour_columns(table.headings)):
            return _column_for_each_hour(table, named, hours)
        dates = [position for position, heading in enumerate(table.headings) if is_date(heading)]
        if dates and (clock := named or _positions_of(table, _CLOCK_HEADINGS)):
            return _column_for_each_day(table, clock[0], dates)
    return _row_for_each_interval(table, named, layout.count_column)


def _column_for_each_hour(table: Table, named: list[int], hours: HourColumns) -> Arrangement:
    date = named or _date_positions(table) or _positions_of(table, _TIMESTAMP_HEADINGS)[:1]
    if not date:
        raise _cannot_tell(table, "which column has the date: name it with --time-column")
    if hours.passes_midnight:
        text = "the columns run past midnight, and all are taken to be of their row's date"
        table.problems.warn(table.name, text, [table.header_row])
    return Arrangement(
        list(hours.clocks), lambda row, position: f"{_date(row, date)} {hours.clocks[position]}"
    )


def _column_for_each_day(table: Table, clock: int, dates: list[int]) -> Arrangement:
    def time_of(row: TableRow, position: int) -> str:
        return f"{date_text(table.headings[position])} {_clock(row, [clock])}"

    return Arrangement(dates, time_of, timed_at_end=_say_end(table, [clock]))


def _row_for_each_interval(table: Table, named: list[int], count_column: str | None) -> Arrangement:
    date, clock = (named[:1], named[1:]) if named else _time_positions(table)
    count = column_position(table, count_column) if count_column else _count_position(table)

    def time_of(row: TableRow, _position: int) -> str:
        if date and clock:
            return f"{_date(row, date)} {_clock(row, clock)}"
        return clock_text(clean(row.cells[(date or clock)[0]]))

    arrangement = Arrangement(
        count_positions=[count],
        time_of=time_of,
        timed_at_end=_say_end(table, date + clock),
        per_hour=bool(re.search("vph|vehh|vehhr|perhour", name_key(table.headings[count]))),
    )
    if len(_positions_of(table, _BAST_HEADINGS)) < len(_BAST_HEADINGS) or not _has_bast_counts(table):
        return arrangement
    flags = _positions_of(table, [f"K_{table.headings[count]}"])
    has_bare_dates = any(_date(row, date).isdecimal() for row in islice(table.rows(), _SAMPLE_ROWS))
    return arrangement._replace(
        timed_at_end=True,
        date_order=DateOrder.YEAR_FIRST if has_bare_dates else None,
        flag_position=flags[0] if flags else None,
    )


def _has_bast_counts(table: Table) -> bool:
    return bool(_positions_of(table, _BAST_COUNT_HEADINGS))


def _date(row: TableRow, positions: Sequence[int]) -> str:
    """From one column, or from three with the year, the month and the day."""
    return "-".join(date_text(canonical_id(row.cells[position])) for position in positions)


def _clock(row: TableRow, positions: Sequence[int]) -> str:
    first, *others = (clean(row.cells[position]) for position in positions)
    if len(others) == 1 and first.isdecimal() and others[0].isdecimal():
        return f"{first}:{others[0].zfill(2)}"
    return " ".join([clock_text(span_start(first)), *others])


def _say_end(table: Table, positions: Sequence[int]) -> bool:
    return any(name_key(table.headings[at]).endswith(("end", "ending", "endtime")) for at in positions)


def _positions_of(table: Table, headings: Sequence[str]) -> list[int]:
    """Of those headings that the table has."""
    keys = list(map(name_key, table.headings))
    return [keys.index(key) for key in map(name_key, headings) if key in keys]


def _date_positions(table: Table) -> list[int]:
    """One column, or else three with the year, the month and the day."""
    parts = [position for headings in _DATE_PART_HEADINGS for position in _positions_of(table, headings)[:1]]
    first_row = next(table.rows(), None)
    for position in _positions_of(table, _DATE_HEADINGS):
        # A column such as `day` may as well hold a weekday, or the day of the month.
        if position not in parts or (first_row and is_date(clean(first_row.cells[position]))):
            return [position]
    return parts if len(parts) == len(_DATE_PART_HEADINGS) else []


def _time_positions(table: Table) -> tuple[list[int], list[int]]:
    """The columns of a row's date, and those of its time. One alone holds both."""
    timestamp = _positions_of(table, _TIMESTAMP_HEADINGS)[:1]
    date = _date_positions(table)
    clock = _positions_of(table, _CLOCK_HEADINGS)[:1]
    first_row = next(table.rows(), None)
    if timestamp and date and first_row:
        example = clean(first_row.cells[timestamp[0]])
        if len(example) <= _LONGEST_CLOCK_CHARS:
            return date, timestamp  # a start time with no date in it
    if timestamp:
        return timestamp, []
    clock_example = clean(first_row.cells[clock[0]]) if clock and first_row else ""
    if is_timestamp(clock_example):
        return clock, []
    if clock_example.isdecimal():
        clock += _positions_of(table, _MINUTE_HEADINGS)[:1]
    if clock or len(date) == 1:
        return date, clock
    raise _cannot_tell(table, "which column has the time: name it with --time-column")


def _count_position(table: Table) -> int:
    directions = _positions_of(table, _BAST_COUNT_HEADINGS)
    if len(directions) > 1:
        options = " or ".join(f"--count-column {table.headings[position]}" for position in directions)
        raise LimphomeError(f"{table.name} has counts for both directions: choose one with {options}.")
    positions = directions or _positions_of(table, _COUNT_HEADINGS)
    if len(positions) != 1:
        raise _cannot_tell(table, "which column has the counts: name it with --count-column")
    return positions[0]


def column_position(table: Table, name: str) -> int:
    keys = list(map(name_key, table.headings))
    if name_key(name) not in keys:
        raise _cannot_tell(table, f"which column is {quoted(name)}")
    return keys.index(name_key(name))


def _cannot_tell(table: Table, question: str) -> LimphomeError:
    headings = some_of([quoted(heading) for heading in table.headings], most=40)
    return LimphomeError(f"{table.name}: cannot tell {question}. Row {table.header_row} has {headings}.")
