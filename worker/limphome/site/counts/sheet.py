"""Read a file of counts: a row for each interval, with its time and its number of vehicles."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from limphome.messages.errors import LimphomeError
from limphome.site.counts.profile import Count, CountSeries
from limphome.site.counts.times import Timestamp, clock_text, day_comes_first, parse_timestamp
from limphome.site.problems import Problems, quoted, some_of
from limphome.site.tables.cells import BLANKS, NumberStyle, canonical_id, clean
from limphome.site.tables.columns import Columns, name_key
from limphome.site.tables.table import Table, TableRow

MAX_ROWS = 2_000_000
_MAX_VEHICLES = 50_000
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
_DATE_HEADINGS = ("date", "local_date", "count_date", "report_date", "datum", "data", "fecha")
_CLOCK_HEADINGS = (
    "time",
    "hour",
    "local_time",
    "hour_beginning",
    "hour_ending",
    "time_period_ending",
    "stunde",
    "uhrzeit",
)
_COUNT_HEADINGS = (
    "count",
    "volume",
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
_SUMMARY = re.compile(r"(grand )?(totals?|sum|average|mean):?", re.IGNORECASE)
_MISSING = {"nan", "#n/a", "missing", "?", "--", "."}


@dataclass(frozen=True)
class Layout:
    """What the user says about a file that does not explain itself."""

    time_columns: Sequence[str] = ()
    count_column: str | None = None
    day_first: bool | None = None
    where: Mapping[str, str] = field(default_factory=dict)


def read_counts(path: Path, layout: Layout, problems: Problems) -> CountSeries:
    named = (*layout.time_columns, *filter(None, [layout.count_column]), *layout.where)
    known = (*_TIMESTAMP_HEADINGS, *_DATE_HEADINGS, *_CLOCK_HEADINGS, *_COUNT_HEADINGS)
    table = Table(path, Columns(unused=(*known, *named)), problems)  # the names only help to find the header
    problems.raise_errors()
    time_positions = [_position(table, name) for name in layout.time_columns] or _time_positions(table)
    count_position = _position(table, layout.count_column) if layout.count_column else _count_position(table)

    rows = _chosen_rows(table, layout.where)
    time_texts = [_time_text(row, time_positions) for row in rows]
    timestamps = _timestamps(rows, time_texts, layout.day_first)
    style = NumberStyle.of((row.cells[count_position] for row in rows), table.style.delimiter)
    vehicle_counts = [_vehicles(row, count_position, style) for row in rows]
    problems.raise_errors()

    counts = [
        Count(row=row.line, time=timestamp.time, vehicles=vehicles)
        for row, timestamp, vehicles in zip(rows, timestamps, vehicle_counts, strict=True)
        if timestamp
    ]
    time_headings = [name_key(table.headings[position]) for position in time_positions]
    heading_says_end = any(heading.endswith(("end", "ending", "endtime")) for heading in time_headings)
    count_heading = name_key(table.headings[count_position])
    return CountSeries(
        name=table.name,
        counts=counts,
        timed_at_end=heading_says_end or _look_like_ends(list(filter(None, timestamps))),
        per_hour=bool(re.search("vph|vehh|vehhr|perhour", count_heading)),
    )


def _time_text(row: TableRow, positions: Sequence[int]) -> str:
    return " ".join(clock_text(clean(row.cells[position])) for position in positions)


def _look_like_ends(timestamps: Sequence[Timestamp]) -> bool:
    """Whether the day has a 24:00 and no 00:00, or its times run 07:14, 07:29 and so on."""
    if sum(timestamp.minute_written % 5 == 4 for timestamp in timestamps) > len(timestamps) / 2:
        return True
    on_the_hour = {timestamp.hour_written for timestamp in timestamps if timestamp.minute_written == 0}
    return 24 in on_the_hour and 0 not in on_the_hour


def _positions_of(table: Table, headings: Sequence[str]) -> list[int]:
    """Of those headings that the table has."""
    keys = list(map(name_key, table.headings))
    return [keys.index(key) for key in map(name_key, headings) if key in keys]


def _time_positions(table: Table) -> list[int]:
    """The one or two columns that together give a row's date and time."""
    timestamp = _positions_of(table, _TIMESTAMP_HEADINGS)[:1]
    date = _positions_of(table, _DATE_HEADINGS)[:1]
    clock = _positions_of(table, _CLOCK_HEADINGS)[:1]
    first_row = next(table.rows(), None)
    if timestamp and date and first_row:
        example = clean(first_row.cells[timestamp[0]])
        if len(example) <= _LONGEST_CLOCK_CHARS:
            return date + timestamp  # a start time with no date in it
    if timestamp:
        return timestamp
    if date or clock:
        return date + clock
    raise _cannot_tell(table, "which column has the time: name it with --time-column")


def _count_position(table: Table) -> int:
    positions = _positions_of(table, _COUNT_HEADINGS)
    if len(positions) != 1:
        raise _cannot_tell(table, "which column has the counts: name it with --count-column")
    return positions[0]


def _position(table: Table, name: str) -> int:
    keys = list(map(name_key, table.headings))
    if name_key(name) not in keys:
        raise _cannot_tell(table, f"which column is {quoted(name)}")
    return keys.index(name_key(name))


def _cannot_tell(table: Table, question: str) -> LimphomeError:
    headings = some_of([quoted(heading) for heading in table.headings], most=40)
    return LimphomeError(f"{table.name}: cannot tell {question}. Row {table.header_row} has {headings}.")


def _chosen_rows(table: Table, where: Mapping[str, str]) -> list[TableRow]:
    wanted = {_position(table, name): canonical_id(value).casefold() for name, value in where.items()}
    rows = []
    for row in table.rows():
        if _SUMMARY.fullmatch(clean(row.cells[0])):
            row.warn("is a summary, so it is left out")
        elif all(canonical_id(row.cells[position]).casefold() == value for position, value in wanted.items()):
            rows.append(row)
            if len(rows) > MAX_ROWS:
                raise LimphomeError(f"{table.name} has over {MAX_ROWS:,} rows: pick a station with --where.")
    if not rows:
        table.problems.raise_errors()
        seen = list(dict.fromkeys(quoted(row.cells[position]) for row in table.rows() for position in wanted))
        matching = f" that match --where. It has {some_of(seen)}" if seen else ""
        raise LimphomeError(f"{table.name} has no counts{matching}.")
    return rows


def _timestamps(
    rows: Sequence[TableRow], texts: Sequence[str], day_first: bool | None
) -> list[Timestamp | None]:
    if day_first is None:
        day_first = day_comes_first(texts)
    if day_first is None:
        raise LimphomeError(
            f"{rows[0].table.name} row {rows[0].line}: dates such as {quoted(texts[0])} could have the day "
            "or the month first. Add --day-first or --month-first."
        )
    return [_timestamp(row, text, day_first) for row, text in zip(rows, texts, strict=True)]


def _timestamp(row: TableRow, text: str, day_first: bool) -> Timestamp | None:
    try:
        return parse_timestamp(text, day_first)
    except ValueError:
        row.error(f"{quoted(text)} is not a date with a time, such as 2026-03-10 07:00")
        return None


def _vehicles(row: TableRow, position: int, style: NumberStyle) -> float | None:
    """None for a blank, or for a negative code such as -1."""
    text = clean(row.cells[position])
    if text.lower() in BLANKS | _MISSING:
        return None
    try:
        vehicles = style.parse(text, vehicles=True)
        if vehicles > _MAX_VEHICLES:
            raise ValueError("is more than any road carries. If it is a code for missing, make it blank")
    except ValueError as error:
        row.error(f"the count {quoted(text)} {error}")
        return None
    return vehicles if vehicles >= 0 else None
